"""A run of several chains: it carries out what the stopping rule decides."""

from __future__ import annotations

import math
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
_WARM_UP_SHARE = 0.85  # of max_time
_NO_LIMIT = 2**62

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
    interlude: Callable[[], object]
    limit: int = 0  # the count of proposals at which the budget is spent
    max_mcse: float = math.nan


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
        interlude: Callable[[], object] = lambda: None,
    ) -> list[Outcome]:
        """Run or go on running. The outcomes are per part.

        ``interlude`` is called between rounds of work, once there are draws.
        """
        try:
            reason = self._finish(_Call(settings, pool, scouts, progress, interlude))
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
                step = self._warm_up_again(call, step)
            self._sample(call, step.n_iter)
            step = stopping.next_step(self._standing(call), settings.tol)
            if isinstance(step, stopping.Stop) and settings.max_time is not None:
                call.limit = _NO_LIMIT  # Up to here, the run was the same as without max_time.
                step = stopping.next_step(self._standing(call), settings.tol)
            if not isinstance(step, stopping.Stop):
                self._adapt(call, step)
        return step.reason

    def _adapt(self, call: _Call, step: stopping.Step) -> None:
        doubts = [r.errors.by_node(self._q, call.settings.tol) for r in self._graph_reviews()]
        for team in self._chains.teams:
            for walker, doubt in zip(team.walkers, doubts):
                walker.aim(doubt)
        if not isinstance(step, stopping.SampleTo) or step.confers:
            self._chains.confer()
            self._chains.conferred_at = self._n_iter()

    def _warm_up_again(self, call: _Call, step: stopping.Step) -> stopping.SampleTo:
        chains, reviews = self._chains, self._reviewed()
        chains.superseded = [review.chains for review in reviews]
        keeps_draws = isinstance(step, stopping.SearchMore) and step.keeps_draws
        if keeps_draws:
            chains.inherited = chains.positions()
        if isinstance(step, stopping.SearchMore):
            self._plan_warm_up(Brief(chains.effort, top_up=self._n_lacking()))
        elif isinstance(step, stopping.WarmUpAgain):
            lacks_searches = not all(review.searched_enough for review in reviews)
            self._plan_warm_up(Brief(2 * chains.effort, lacks_searches=lacks_searches))
        self._warm_up(call, confers=not isinstance(step, stopping.StartAfresh))
        if not isinstance(step, stopping.StartAfresh):
            chains.conferred_at = self._n_iter()
        if keeps_draws:
            return stopping.one_more_stretch(self._n_iter(), self._affordable(call))
        return self._opening(call)

    def _search_counts(self) -> list[tuple[int, int]]:
        return [self._searches(part, r.chains) for part, r in enumerate(self._graph_reviews())]

    def _n_lacking(self) -> int:
        """Searches per chain."""
        most = max(stopping.searches_lacking(self._q, *count) for count in self._search_counts())
        return max(1, math.ceil(most / len(self._chains.teams)))

    def _opening(self, call: _Call) -> stopping.SampleTo:
        """The first stretch. A warm start doubles what it has."""
        wanted = max(self._first_stretch(), 2 * self._n_iter())
        for walker in self.walkers:
            if walker.n_iter == 0:  # Spare it the draws that thinning would drop.
                walker.stage.thin = max(1, 2 * wanted // walker.max_draws)
        return stopping.stretch_to(wanted, self._n_iter(), self._affordable(call))

    def _standing(self, call: _Call) -> stopping.Standing:
        reviews = self._reviewed()
        call.max_mcse = max(review.errors.max_mcse for review in reviews)
        spent = 1 - (call.limit - self._spent()) / self._budget()
        return stopping.Standing(
            n_iter=self._n_iter(),
            first_stretch=self._first_stretch(),
            n_rungs=self._n_rungs(),
            affordable=self._affordable(call),
            max_mcse=call.max_mcse,
            is_precise=all(review.errors.meet(call.settings.tol) for review in reviews),
            searched_enough=all(review.searched_enough for review in reviews),
            effort=self._chains.effort,
            n_top_ups=self._chains.n_top_ups,
            may_warm_up=self._chains.sampler == "tempered" and call.settings.burn_in is None,
            conferred_at=self._chains.conferred_at,
            is_rugged=any(walker.favours_reversible for walker in self.walkers),
            searches_in_vain=call.limit != _NO_LIMIT
            and any(stopping.searches_in_vain(self._q, *n, spent) for n in self._search_counts()),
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
        spent = self._spent() / self._budget()
        searched = stopping.has_searched_enough(self._q, *self._searches(part, chains), spent)
        return Review(chains, measure(chains, self._q), searched)

    def _searches(self, part: int, chains: list[Draws]) -> tuple[int, int]:
        """From scratch: those that ended as well as these draws, and all."""
        walkers = [team.walkers[part] for team in self._chains.teams]
        drawn = np.concatenate([draws.log_posterior for draws in chains])
        n_good = sum(walker.n_good_searches(drawn) for walker in walkers)
        return n_good, sum(len(walker.fresh_peaks) for walker in walkers)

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
        self._chains.effort = brief.effort
        self._chains.n_top_ups = self._chains.n_top_ups + 1 if brief.top_up else 0
        for team in self._chains.teams:
            team.plan_warm_up(brief)

    def _warm_up(self, call: _Call, confers: bool = False) -> None:
        """``max_time`` cuts it short only if there are no draws to fall back on."""
        if self._chains.superseded:
            self._work(call, "warm-up")
            if confers:
                self._chains.confer()
                self._work(call, "warm-up")
        else:
            self._warm_up_first(call)
        for team in self._chains.teams:
            team.begin_sampling()
        for team, positions in zip(self._chains.teams, self._chains.inherited):
            team.resume(positions)
        self._chains.inherited = []

    def _warm_up_first(self, call: _Call) -> None:
        try:
            self._work(call, "warm-up", _WARM_UP_SHARE)
        except Stopped:
            self._borrow([scout.graph for scout in call.scouts])
            if call.pool.interrupted:
                raise

    def _borrow(self, graphs: list[np.ndarray | None]) -> None:
        """Give the scout's graph to chains that were stopped before they had one of their own."""
        for walker, arcs in zip(self.walkers, cycle(graphs)):
            if arcs is not None and not walker.fresh_peaks:
                walker.offer(arcs)
                walker.fresh_peaks.append(-math.inf)  # Their agreement is no evidence now.

    def _sample(self, call: _Call, length: int) -> None:
        for walker in self.walkers:
            walker.stage.length = length
        self._work(call, "sampling")
        self._chains.superseded = []

    def _work(self, call: _Call, phase: str, share: float = 1) -> None:
        def report() -> None:
            total = sum(walker.n_iterations for walker in self.walkers)
            call.progress(phase, total // len(self.walkers), call.max_mcse)
            if self._chains.superseded or self._sampled():
                call.interlude()

        self._reviews = []
        call.pool.finish(self._chains.teams, report, share)
