"""A run of several chains: it carries out what the stopping rule decides."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from pgmpy_dbeg._greedy.scout import Scout
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.errors import measure
from pgmpy_dbeg._sampling.paper.chain import OperatorWalker
from pgmpy_dbeg._sampling.run import stopping
from pgmpy_dbeg._sampling.run.checkpoint import Checkpoint, Position, freeze, thaw, tuning_version
from pgmpy_dbeg._sampling.run.outcome import Outcome, Review, equally_long, rates_of
from pgmpy_dbeg._sampling.run.pool import Pool, Stopped
from pgmpy_dbeg._sampling.run.walker import Brief, Walker
from pgmpy_dbeg._sampling.target.problem import Problem
from pgmpy_dbeg._sampling.tempered import TemperedWalker

SAMPLERS = ("tempered", "operators")
_STRETCH_PER_NODE, _LEAST_STRETCH = 1400, 16_000  # iterations before the first look at the errors

Progress = Callable[[str, int, float], None]
"""Told the phase, the iterations per chain so far, and the largest standard error (or NaN)."""


@dataclass(frozen=True)
class Settings:
    """How long to run. These may change between the fits of a warm start."""

    n_iter: int | None
    burn_in: int | None
    tol: float
    max_time: float | None
    n_jobs: int | None


@dataclass
class _Call:
    """What lasts for one call of `Run.advance`."""

    settings: Settings
    pool: Pool
    scout: Scout
    progress: Progress
    limit: int = 0  # the count of proposals at which the budget is spent
    max_mcse: float = math.nan

    def halfway(self) -> float:
        return (time.monotonic() + self.pool.deadline) / 2


@dataclass
class _Chains:
    """What a warm start goes on from."""

    seeds: list[np.random.SeedSequence]
    walkers: list[Walker] = field(default_factory=list)
    effort: int = 0  # of the latest warm-up: 1, 2, 4, ...
    n_top_ups: int = 0  # rounds of searches alone, since then
    superseded: list[Draws] = field(
        default_factory=list
    )  # The draws from before the latest of these.
    inherited: list[Position] = field(default_factory=list)  # To be resumed after it.


class Run:
    """Every decision depends on step counts alone, so only ``max_time`` and Ctrl-C can vary it."""

    def __init__(self, problem: Problem, sampler: str, seeds: list[np.random.SeedSequence]) -> None:
        self.problem, self.sampler = problem, sampler
        self._chains = _Chains(seeds)
        self._review: Review | None = None
        self._is_worth_keeping = True  # its tuning

    @classmethod
    def restore(cls, problem: Problem, checkpoint: Checkpoint) -> Run:
        """With another version's tuning, the chains warm up again and then go on."""
        positions = checkpoint.positions
        seeds = [np.random.SeedSequence(position.stream.tolist()) for position in positions]
        run = cls(problem, checkpoint.sampler, seeds)
        if checkpoint.tuning_version == tuning_version():
            run._chains = thaw(checkpoint.tuning, run._shared(positions))
        else:
            run._chains.inherited = positions
            if sampled := [position.draws for position in positions if len(position.draws)]:
                run._chains.superseded = equally_long(sampled)
        return run

    def save(self) -> Checkpoint:
        positions = self._chains.inherited or [walker.position() for walker in self.walkers]
        if not self._is_worth_keeping:
            return Checkpoint(self.sampler, positions, "", b"")
        tuning = freeze(self._chains, self._shared(positions))
        return Checkpoint(self.sampler, positions, tuning_version(), tuning)

    def _shared(self, positions: list[Position]) -> list[Any]:
        """What the tuning refers to, and need not hold again."""
        arrays = [getattr(p.draws, part.name) for p in positions for part in fields(Draws)]
        return [self.problem, *arrays]

    @property
    def walkers(self) -> list[Walker]:
        return self._chains.walkers

    def advance(self, settings: Settings, pool: Pool, scout: Scout, progress: Progress) -> Outcome:
        """Run, or go on running."""
        try:
            reason = self._finish(_Call(settings, pool, scout, progress))
        except Stopped:
            reason = "interrupted" if pool.interrupted else "max_time"
        walkers = self._sampled() or self.walkers
        return Outcome(
            stop_reason=reason,
            review=self._reviewed(),
            best=Draws.join([walker.best() for walker in self.walkers]),
            n_iter=self._n_iter(),
            burn_in=min(walker.n_iterations - walker.n_iter for walker in walkers),
            rates=rates_of(walkers),
        )

    def _finish(self, call: _Call) -> str:
        settings = call.settings
        if not self.walkers:
            self._make_walkers(call)
        for walker in self.walkers:  # A warm start may have a smaller tol.
            walker.max_draws = max(walker.max_draws, self._max_draws(settings.tol))
        call.limit = self._spent() + self.walkers[0].budget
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
                doubt = self._reviewed().errors.by_node(self.problem.q, settings.tol)
                for walker in self.walkers:
                    walker.aim(doubt)
        return step.reason

    def _warm_up_again(self, call: _Call, keeps_draws: bool) -> stopping.SampleTo:
        chains, review = self._chains, self._reviewed()
        chains.superseded = review.chains
        if keeps_draws:
            chains.inherited = [walker.position() for walker in self.walkers]
            self._plan_warm_up(Brief(chains.effort, top_up=chains.n_top_ups + 1))
        else:
            self._plan_warm_up(Brief(2 * chains.effort, lacks_searches=not review.searched_enough))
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
        review, now = self._reviewed(), time.monotonic()
        call.max_mcse = review.errors.max_mcse
        is_free = self.sampler == "tempered" and call.settings.burn_in is None
        return stopping.Standing(
            n_iter=self._n_iter(),
            first_stretch=self._first_stretch(),
            n_rungs=len(self.walkers[0].betas),
            affordable=self._affordable(call),
            max_mcse=call.max_mcse,
            is_precise=review.errors.meet(call.settings.tol),
            searched_enough=review.searched_enough,
            n_top_ups=self._chains.n_top_ups,
            may_warm_up=is_free and call.pool.deadline - now > 3 * (now - call.pool.started),
        )

    def _reviewed(self) -> Review:
        """Before any sampling, each chain has only its best graph."""
        if self._review is None:
            if sampled := self._sampled():
                chains = equally_long([walker.draws for walker in sampled])
            else:
                chains = self._chains.superseded or [walker.best() for walker in self.walkers]
            searched = stopping.has_searched_enough(
                self.problem.q,
                np.array([peak for walker in self.walkers for peak in walker.fresh_peaks]),
                np.concatenate([draws.log_posterior for draws in chains]),
                self._spent() / self.walkers[0].budget,
            )
            self._review = Review(chains, measure(chains, self.problem.q), searched)
        return self._review

    def _sampled(self) -> list[Walker]:
        """Those that have draws. A run that is cut short may not have reached them all."""
        return [walker for walker in self.walkers if walker.n_iter]

    def _n_iter(self) -> int:
        """Iterations per chain since warm-up."""
        counts = [chain.n_iter for chain in self._chains.inherited or self.walkers]
        return min(filter(None, counts), default=0)

    def _make_walkers(self, call: _Call) -> None:
        problem, chains = self.problem, self._chains
        max_draws, burn_in = self._max_draws(call.settings.tol), call.settings.burn_in
        if self.sampler == "operators":
            chains.walkers = [OperatorWalker(problem, seed, max_draws) for seed in chains.seeds]
            burn_in = 0 if self._n_iter() else burn_in  # It has nothing to tune.
        else:
            survey = call.scout.survey
            self._is_worth_keeping = survey.is_complete
            chains.walkers = [TemperedWalker(problem, s, max_draws, survey) for s in chains.seeds]
            if call.settings.max_time is not None and burn_in != 0:
                call.scout.find_graph()  # In case the chains get no time for their own.
        for walker, position in zip(chains.walkers, chains.inherited):
            walker.inherit(position)
        self._plan_warm_up(Brief(1, burn_in))

    def _max_draws(self, tol: float) -> int:
        """Per chain: enough that thinning adds little to the error, as far as memory allows."""
        q = self.problem.q
        wanted = max(min(2**17 // q, 2**14), 2**11, 4 / tol**2 / len(self._chains.seeds))
        return 2 * int(min(wanted, 2**22 // q) // 2)

    def _spent(self) -> int:
        return max(walker.n_proposals for walker in self.walkers)

    def _affordable(self, call: _Call) -> int:
        return (call.limit - self._spent()) // len(self.walkers[0].betas)

    def _first_stretch(self) -> int:
        """The paper's chain mixes slowly, and too short a first look would flatter it."""
        factor = 2 if self.sampler == "operators" else self._chains.effort
        return max(_STRETCH_PER_NODE * self.problem.q, _LEAST_STRETCH) * factor

    def _plan_warm_up(self, brief: Brief) -> None:
        self._chains.effort, self._chains.n_top_ups = brief.effort, brief.top_up
        for walker in self.walkers:
            walker.is_sampling = False
            if brief.burn_in != 0 and self.problem.q > 1:
                walker.plan_warm_up(brief)

    def _warm_up(self, call: _Call) -> None:
        """With ``max_time``, warm-up gets half of the time that is left."""
        try:
            self._work(call, "warm-up", call.halfway())
        except Stopped:
            self._borrow(call.scout.graph)
            if call.pool.interrupted:
                raise
        for walker in self.walkers:
            walker.begin_sampling()
        for walker, position in zip(self.walkers, self._chains.inherited):
            walker.resume(position)
        self._chains.inherited = []

    def _borrow(self, arcs: np.ndarray | None) -> None:
        """Give the scout's graph to chains that were stopped before they had one of their own."""
        for walker in self.walkers:
            if arcs is not None and not walker.fresh_peaks:
                walker.offer(arcs)
                walker.fresh_peaks.append(-math.inf)  # Their agreement is no evidence now.

    def _sample(self, call: _Call, length: int) -> None:
        for walker in self.walkers:
            walker.stage.length = length
        self._work(call, "sampling", call.pool.deadline)
        self._chains.superseded = []

    def _work(self, call: _Call, phase: str, deadline: float) -> None:
        def report() -> None:
            total = sum(walker.n_iterations for walker in self.walkers)
            call.progress(phase, total // len(self.walkers), call.max_mcse)

        self._review = None
        call.pool.finish(self.walkers, deadline, report)
