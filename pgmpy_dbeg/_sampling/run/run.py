"""A run of several chains: rounds of growing length, with searches and adaptation between them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from pgmpy_dbeg._greedy.initialiser import Initialiser
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._sampling.adaptation import modes
from pgmpy_dbeg._sampling.adaptation.adaptation import Adaptation
from pgmpy_dbeg._sampling.adaptation.searches import BATCH
from pgmpy_dbeg._sampling.gaps.settling import Settling
from pgmpy_dbeg._sampling.gaps.walker import ImputingWalker
from pgmpy_dbeg._sampling.run.chain import LENGTH_PER_NODE
from pgmpy_dbeg._sampling.run.chains import GAP_STREAM, SEARCH_STREAM, Chains
from pgmpy_dbeg._sampling.run.outcome import Outcome, rejections
from pgmpy_dbeg._sampling.run.pool import Pool, Stopped
from pgmpy_dbeg._sampling.run.stopping import Round, Standing, next_round

SAMPLERS = ("tempered", "operators")
_FIRST_SEARCHES = 4
_FIRST_SHARE = 0.5  # of max_time, for the first searches
_SEARCH_COST = 100  # A run of fixed length gets a search per so many iterations and nodes.

Progress = Callable[[str, int | None, float | None], None]
"""Told the phase, the iterations per chain so far, and the largest standard error (or NaN).

None leaves a figure as it was.
"""


@dataclass(frozen=True)
class Settings:
    """The options that the sampler reads. They may change between the fits of a warm start."""

    sampler: str
    n_chains: int
    n_iter: int | None
    burn_in: int | None
    tol: float
    max_time: float | None = None
    n_jobs: int | None = None
    seed: int | None = None
    n_resamples: int = 0
    resample_fraction: float = 0.5
    chooses_size: bool = False  # The prior's size is only where the choice starts.


@dataclass
class Run:
    """Every decision depends on step counts alone, so only ``max_time`` and Ctrl-C can vary it."""

    chains: Chains
    initialisers: list[Initialiser]  # per group
    settings: Settings
    pool: Pool
    progress: Progress
    interlude: Callable[[], object] = lambda: None  # called now and then, once there are draws
    _dropped: list[Outcome] | None = None  # of the latest draws that became warm-up

    def advance(self) -> list[Outcome]:
        """Run or go on running. The outcomes are per part."""
        try:
            return self.chains.outcomes(self._make_rounds())
        except Stopped:
            reason = "interrupted" if self.pool.interrupted else "max_time"
        self.chains.forget_reviews()
        if self._dropped and self._dropped[0].n_iter > 2 * self.chains.n_iter:
            return [replace(outcome, stop_reason=reason) for outcome in self._dropped]
        return self.chains.outcomes(reason)

    def _make_rounds(self) -> str:
        chains, n_iter, burn_in = self.chains, self.settings.n_iter, self.settings.burn_in
        if chains.sampler == "operators" and burn_in is None:
            burn_in = LENGTH_PER_NODE * chains.problems[0].q
        kept, lead = 0 if chains.is_warming else chains.n_iter, chains.each[0]
        least = kept + (n_iter or kept)  # A warm start adds n_iter, or doubles what it has.
        limit = lead.n_proposals + lead.walkers[0].budget // lead.slowness
        while True:
            now = self._standing(limit)
            step = next_round(now, burn_in, n_iter, least)
            if step == "budget" and self.settings.max_time is not None:
                limit = 2**62  # Up to here, the run was the same as without max_time.
                continue
            if isinstance(step, str):
                return step
            if chains.sampler != "operators":
                self._adapt_if_due(now, step)
            if step.drops_draws:
                self._drop_draws()
                least = 0
            chains.is_warming = step.is_warming
            self._sample(step.length, now.max_mcse)

    def _standing(self, limit: int) -> Standing:
        chains, lead = self.chains, self.chains.each[0]
        errors = [review.errors for review in chains.reviews]
        most = modes.most_searches(chains.problems[0])
        return Standing(
            n_iter=chains.n_iter,
            n_warm_up=lead.n_warm_up,
            is_warming=chains.is_warming,
            first_length=lead.first_length,
            affordable=(limit - lead.n_proposals) // lead.cost,
            max_mcse=max(each.max_mcse for each in errors) if chains.n_iter else math.nan,
            shortfall=max(each.shortfall(self.settings.tol) for each in errors),
            has_searched=chains.has_searched(),
            may_search=any(len(own.ends) < most for own in chains.adaptations),
            lacks_mode=chains.lacking_mode() is not None,
        )

    def _adapt_if_due(self, now: Standing, step: Round) -> None:
        """Before each fresh start, and whenever an automatic run has doubled."""
        chains, total = self.chains, now.n_warm_up + now.n_iter
        has_doubled = total >= 2 * chains.adapted_at and self.settings.n_iter is None
        is_due = step.drops_draws or has_doubled
        if not chains.n_adaptations:
            scans = (initialiser.associations for initialiser in self.initialisers)
            seeds = chains.seed(SEARCH_STREAM).spawn(len(chains.problems))
            chains.adaptations = list(map(Adaptation, chains.problems, scans, seeds))
            self._adapt(self._initialise, total)
            is_due = not step.is_warming
        if is_due:
            self._adapt(partial(self._search_on, now.is_far), total)

    def _adapt(self, search: Callable[[int], None], total: int) -> None:
        chains = self.chains
        for group, adaptation in enumerate(chains.adaptations):
            search(group)
            walkers = chains.walkers(group)
            draws = Draws.join([walker.draws for walker in walkers])
            if chains.n_iter:
                self.interlude()
            adaptation.refit(chains.bests(group), draws, self.pool)
            if self.pool.must_stop:
                raise Stopped
            if not walkers[0].is_apart:  # A rung with a fixed target could seldom swap with it.
                adaptation.respace(rejections(walkers))
            for walker in walkers:
                walker.refit(adaptation.proposals, adaptation.points)
        chains.n_adaptations, chains.adapted_at = chains.n_adaptations + 1, total

    def _initialise(self, group: int) -> None:
        """Each chain starts from the best of its own searches, or settles its own gaps."""
        walkers, problem = self.chains.walkers(group), self.chains.problems[group]
        may_move = self.settings.burn_in != 0 and not self.chains.n_iter
        found = self._search(group, max(_FIRST_SEARCHES, len(walkers)), _FIRST_SHARE)
        shared = [] if (graph := self.initialisers[group].graph) is None else [graph]
        for k, walker in enumerate(walkers):
            for arcs in found[k :: len(walkers)] or found + shared:
                walker.offer(arcs)
            if may_move:
                walker.move_to(walker.best().member(0, problem.q))
            for arcs in shared:
                walker.offer(arcs)
        if problem.imputes and may_move:
            seeds = self.chains.seed(GAP_STREAM, group).spawn(len(walkers))
            tasks = [Settling(problem, self.initialisers[group].associations, s) for s in seeds]
            self.pool.finish(tasks, lambda: None)
            for walker, task in zip(walkers, tasks):
                cast(ImputingWalker, walker).complete(task.imputer.values, task.arcs)
        self.chains.forget_reviews()

    def _search_on(self, is_far: bool, group: int) -> None:
        """Until enough searches have arrived among the draws. A fixed length bounds their work."""
        chains, adaptation = self.chains, self.chains.adaptations[group]
        problem, most = adaptation.problem, modes.most_searches(adaptation.problem)
        if self.settings.n_iter is not None:
            n_iterations = len(chains.each) * (self.settings.n_iter + (self.settings.burn_in or 0))
            most = min(most, max(BATCH, n_iterations // _SEARCH_COST // problem.q))
        n_rounds = chains.n_adaptations  # The first two are too short to judge the errors by.
        if (n_rounds > 2 and is_far) or (n_rounds > 1 and not chains.have_arrived(group)):
            adaptation.widen()
        is_slow = n_rounds > 3 or (n_rounds > 1 and is_far and not problem.scores.prior.is_modular)
        least = BATCH * max(2 * adaptation.n_widenings, 1 + is_slow)
        while (n_made := len(ends := adaptation.ends)) < most and (
            n_made < least or modes.are_more_due(problem, ends) or not chains.have_arrived(group)
        ):
            if problem.scores.prior.is_modular and n_made >= BATCH:
                adaptation.deepen(chains.bests(group), self.pool)
            self._search(group, BATCH - n_made % BATCH)
            if self.pool.must_stop:
                raise Stopped

    def _search(self, group: int, n_searches: int, share: float = 1) -> list[np.ndarray]:
        """The DAGs that further searches from scratch find, within a share of the time."""
        adaptation = self.chains.adaptations[group]
        tasks = adaptation.new_searches(n_searches)

        def report() -> None:
            self.progress("searching", None, None)
            if self.chains.n_iter:
                self.interlude()

        self.pool.finish_in_turn(tasks, report, share)
        adaptation.note(tasks)
        return [arcs for task in tasks if (arcs := task.arcs) is not None]

    def _drop_draws(self) -> None:
        if self.chains.n_iter:
            self._dropped = self.chains.outcomes("")
            self.chains.move_to_modes()
        for chain in self.chains.each:
            chain.drop_draws()

    def _sample(self, length: int, max_mcse: float) -> None:
        each, q = self.chains.each, self.chains.problems[0].q
        # Enough draws that thinning adds little to the error, as far as memory allows.
        wanted = max(min(2**17 // q, 2**14), 2**11, 4 / self.settings.tol**2 / len(each))
        for chain in each:
            chain.length = length
            chain.max_draws = max(chain.max_draws, 2 * int(min(wanted, 2**22 // q) // 2))

        def report() -> None:
            total = sum(chain.n_warm_up + chain.n_iter for chain in each) // len(each)
            self.progress("warm-up" if self.chains.is_warming else "sampling", total, max_mcse)
            self.interlude()

        self.chains.forget_reviews()
        self.pool.finish(each, report)
