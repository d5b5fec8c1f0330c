"""A run of several chains: it carries out what the stopping rule decides."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from pgmpy_dbeg._greedy.scout import Scout
from pgmpy_dbeg._model.completions import Completions
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.errors import measure
from pgmpy_dbeg._sampling.run import stopping
from pgmpy_dbeg._sampling.run.chains import Chains
from pgmpy_dbeg._sampling.run.checkpoint import Checkpoint
from pgmpy_dbeg._sampling.run.outcome import Outcome, Review, equally_long, rates_of
from pgmpy_dbeg._sampling.run.pool import Pool, Stopped
from pgmpy_dbeg._sampling.run.team import Team
from pgmpy_dbeg._sampling.run.walker import Brief, Walker
from pgmpy_dbeg._sampling.target.problem import Problem

SAMPLERS = ("tempered", "operators")
_STRETCH_PER_NODE, _LEAST_STRETCH = 1400, 16_000  # iterations before the first look at the errors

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
class _Call:
    """What lasts for one call of `Run.advance`."""

    settings: Settings
    pool: Pool
    scouts: list[Scout]  # per group
    progress: Progress
    deadline: float
    limit: int = 0  # the count of proposals at which the budget is spent
    max_mcse: float = math.nan

    def halfway(self) -> float:
        return (time.monotonic() + self.deadline) / 2


class Run:
    """Every decision depends on step counts alone, so only ``max_time`` and Ctrl-C can vary it.

    There is a problem per group. What is listed per *part* has the groups, and then, if there are
    several, their relatedness.
    """

    def __init__(self, problems: list[Problem], chains: Chains) -> None:
        self._problems, self._chains, self._q = problems, chains, problems[0].q
        self._reviews: list[Review] = []

    @classmethod
    def restore(cls, problems: list[Problem], checkpoint: Checkpoint) -> Run:
        return cls(problems, Chains.restore(problems, checkpoint))

    def save(self) -> Checkpoint:
        return self._chains.save(self._problems)

    @property
    def walkers(self) -> list[Walker]:
        return [walker for team in self._chains.teams for walker in team.walkers]

    def advance(
        self,
        settings: Settings,
        pool: Pool,
        scouts: list[Scout],
        progress: Progress,
        share: float = 1,
    ) -> list[Outcome]:
        """Run or go on running, for at most a ``share`` of the time. The outcomes are per part."""
        deadline = pool.started + share * (pool.deadline - pool.started)
        try:
            reason = self._finish(_Call(settings, pool, scouts, progress, deadline))
        except Stopped:
            reason = "interrupted" if pool.interrupted else "max_time"
        return [self._outcome(part, reason) for part in range(len(self._reviewed()))]

    def _outcome(self, part: int, reason: str) -> Outcome:
        chains, group = self._chains, part % len(self._problems)
        walkers = [team.walkers[group] for team in self._sampled() or chains.teams]
        completions = None
        if part == group and self._problems[group].imputes:
            own = (positions[part].completions for positions in chains.positions())
            completions = Completions.join(list(filter(None, own)))
        return Outcome(
            stop_reason=reason,
            review=self._reviewed()[part],
            best=Draws.join([team.parts[part].best() for team in chains.teams]),
            completions=completions,
            n_iter=self._n_iter(),
            burn_in=min(walker.n_iterations - walker.n_iter for walker in walkers),
            rates=rates_of(walkers),
        )

    def _finish(self, call: _Call) -> str:
        settings = call.settings
        if not self.walkers:
            self._make_teams(call)
        for walker in self.walkers:  # A warm start may have a smaller tol.
            walker.max_draws = max(walker.max_draws, self._max_draws(settings.tol))
        call.limit = self._spent() + self._budget()
        if not self.walkers[0].is_sampling:
            self._warm_up(call)
        if settings.n_iter is not None:
            self._sample(call, self._n_iter() + settings.n_iter)
            return "n_iter"
        step: stopping.Step = self._opening(call)
        while not isinstance(step, stopping.Stop):
            if not isinstance(step, stopping.SampleTo):
                step = self._warm_up_again(call, isinstance(step, stopping.SearchMore))
            self._sample(call, step.n_iter)
            step = stopping.next_step(self._standing(call), settings.tol)
            if not isinstance(step, stopping.Stop):
                doubts = [r.errors.by_node(self._q, settings.tol) for r in self._graph_reviews()]
                for team in self._chains.teams:
                    for walker, doubt in zip(team.walkers, doubts):
                        walker.aim(doubt)
        return step.reason

    def _warm_up_again(self, call: _Call, keeps_draws: bool) -> stopping.SampleTo:
        chains, reviews = self._chains, self._reviewed()
        chains.superseded = [review.chains for review in reviews]
        if keeps_draws:
            chains.inherited = chains.positions()
            self._plan_warm_up(Brief(chains.effort, top_up=chains.n_top_ups + 1))
        else:
            lacks_searches = not all(review.searched_enough for review in reviews)
            self._plan_warm_up(Brief(2 * chains.effort, lacks_searches=lacks_searches))
        self._warm_up(call)
        if keeps_draws:
            return stopping.one_more_stretch(self._n_iter(), self._affordable(call))
        return self._opening(call)

    def _opening(self, call: _Call) -> stopping.SampleTo:
        """The first stretch. A warm start doubles what it has."""
        wanted = max(self._first_stretch(), 2 * self._n_iter())
        for walker in self.walkers:
            if walker.n_iter == 0:  # Spare it the draws that thinning would drop.
                walker.stage.thin = max(1, 2 * wanted // walker.max_draws)
        return stopping.stretch_to(wanted, self._n_iter(), self._affordable(call))

    def _standing(self, call: _Call) -> stopping.Standing:
        reviews, now = self._reviewed(), time.monotonic()
        call.max_mcse = max(review.errors.max_mcse for review in reviews)
        is_free = self._chains.sampler == "tempered" and call.settings.burn_in is None
        return stopping.Standing(
            n_iter=self._n_iter(),
            first_stretch=self._first_stretch(),
            n_rungs=self._n_rungs(),
            affordable=self._affordable(call),
            max_mcse=call.max_mcse,
            is_precise=all(review.errors.meet(call.settings.tol) for review in reviews),
            searched_enough=all(review.searched_enough for review in reviews),
            n_top_ups=self._chains.n_top_ups,
            may_warm_up=is_free and call.deadline - now > 3 * (now - call.pool.started),
        )

    def _reviewed(self) -> list[Review]:
        """Per part. Before any sampling, each chain has only its best graph."""
        if not self._reviews:
            teams = self._chains.teams
            if sampled := self._sampled():
                parts = zip(*(team.parts for team in sampled))
                draws = [equally_long([each.draws for each in part]) for part in parts]
            else:
                parts = zip(*(team.parts for team in teams))
                draws = self._chains.superseded or [[each.best() for each in p] for p in parts]
            self._reviews = [self._review(part, chains) for part, chains in enumerate(draws)]
        return self._reviews

    def _graph_reviews(self) -> list[Review]:
        return self._reviewed()[: len(self._problems)]

    def _review(self, part: int, chains: list[Draws]) -> Review:
        if part == len(self._problems):
            return Review(chains, measure(chains, len(self._problems)), True)
        walkers = [team.walkers[part] for team in self._chains.teams]
        drawn = np.concatenate([draws.log_posterior for draws in chains])
        searched = stopping.has_searched_enough(
            self._q,
            sum(walker.n_good_searches(drawn) for walker in walkers),
            sum(len(walker.fresh_peaks) for walker in walkers),
            self._spent() / self._budget(),
        )
        return Review(chains, measure(chains, self._q), searched)

    def _sampled(self) -> list[Team]:
        """Those that have draws. A run that is cut short may not have reached them all."""
        teams = self._chains.teams
        return [team for team in teams if team.walkers[0].n_iter and len(team.walkers[0].draws)]

    def _n_iter(self) -> int:
        """Iterations per chain since warm-up."""
        counts = [own[0].n_iter for own in self._chains.inherited]
        return min(filter(None, counts or [walker.n_iter for walker in self.walkers]), default=0)

    def _make_teams(self, call: _Call) -> None:
        burn_in, is_tempered = call.settings.burn_in, self._chains.sampler == "tempered"
        surveys = [scout.survey for scout in call.scouts if is_tempered]
        self._chains.make_teams(self._problems, surveys, self._max_draws(call.settings.tol))
        if not is_tempered:
            burn_in = 0 if self._n_iter() else burn_in  # It has nothing to tune.
        elif call.settings.max_time is not None and burn_in != 0:
            for scout in call.scouts:
                scout.find_graph()  # In case the chains get no time for their own.
        self._plan_warm_up(Brief(1, burn_in))

    def _max_draws(self, tol: float) -> int:
        """Per chain: enough that thinning adds little to the error, as far as memory allows."""
        q = self._q
        wanted = max(min(2**17 // q, 2**14), 2**11, 4 / tol**2 / len(self._chains.seeds))
        return 2 * int(min(wanted, 2**22 // q) // 2)

    def _spent(self) -> int:
        return max(walker.n_proposals for walker in self.walkers)

    def _budget(self) -> int:
        return min(walker.budget for walker in self.walkers)

    def _n_rungs(self) -> int:
        return max(len(walker.betas) for walker in self._chains.teams[0].walkers)

    def _affordable(self, call: _Call) -> int:
        return (call.limit - self._spent()) // self._n_rungs()

    def _first_stretch(self) -> int:
        """The paper's chain mixes slowly, and too short a first look would flatter it."""
        factor = 2 if self._chains.sampler == "operators" else self._chains.effort
        least = max(_STRETCH_PER_NODE * self._q, _LEAST_STRETCH)
        return least * factor * self._chains.teams[0].slowness

    def _plan_warm_up(self, brief: Brief) -> None:
        self._chains.effort, self._chains.n_top_ups = brief.effort, brief.top_up
        for team in self._chains.teams:
            team.plan_warm_up(brief)

    def _warm_up(self, call: _Call) -> None:
        """With ``max_time``, warm-up gets half of the time that is left."""
        try:
            self._work(call, "warm-up", call.halfway())
        except Stopped:
            self._borrow([scout.graph for scout in call.scouts])
            if call.pool.interrupted:
                raise
        for team in self._chains.teams:
            team.begin_sampling()
        for team, positions in zip(self._chains.teams, self._chains.inherited):
            team.resume(positions)
        self._chains.inherited = []

    def _borrow(self, graphs: list[np.ndarray | None]) -> None:
        """Give the scout's graph to chains that were stopped before they had one of their own."""
        for walker, arcs in zip(self.walkers, cycle(graphs)):
            if arcs is not None and not walker.fresh_peaks:
                walker.offer(arcs)
                walker.fresh_peaks.append(-math.inf)  # Their agreement is no evidence now.

    def _sample(self, call: _Call, length: int) -> None:
        for walker in self.walkers:
            walker.stage.length = length
        self._work(call, "sampling", call.deadline)
        self._chains.superseded = []

    def _work(self, call: _Call, phase: str, deadline: float) -> None:
        def report() -> None:
            total = sum(walker.n_iterations for walker in self.walkers)
            call.progress(phase, total // len(self.walkers), call.max_mcse)

        self._reviews = []
        call.pool.finish(self._chains.teams, deadline, report)
