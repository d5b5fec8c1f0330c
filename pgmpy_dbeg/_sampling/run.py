"""A run of several chains, and the rule that ends it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np

from pgmpy_dbeg._sampling.diagnostics import measure
from pgmpy_dbeg._sampling.draws import Draws
from pgmpy_dbeg._sampling.operator_chain import OperatorWalker
from pgmpy_dbeg._sampling.pool import Pool, Stopped, open_pool
from pgmpy_dbeg._sampling.problem import Problem, smallest_problem
from pgmpy_dbeg._sampling.relations import MarginalScan, marginal_affinity
from pgmpy_dbeg._sampling.walker import Walker
from pgmpy_dbeg._sampling.warm_up import TemperedWalker

SAMPLERS = ("tempered", "operators")
_FEW_VARIABLES = 6  # One block move can redraw the whole graph.
_PATIENCE = 8  # Sampling may grow to this many first stretches before a longer warm-up is tried.

Progress = Callable[[str, int, float], None]
"""Told the phase, the iterations per chain so far, and the largest standard error (or NaN)."""


@dataclass(frozen=True)
class Settings:
    """How long to run. These may change between the fits of a warm start."""

    n_iter: int | None
    burn_in: int | None
    tol: float
    max_time: float | None
    n_jobs: int


@dataclass
class _Call:
    """What lasts for one call of `Run.advance`."""

    settings: Settings
    pool: Pool
    progress: Progress
    started: float
    deadline: float
    max_mcse: float = math.nan

    def halfway(self) -> float:
        return (time.monotonic() + self.deadline) / 2


class Run:
    """Every decision depends on step counts alone, so only ``max_time`` and Ctrl-C can vary it."""

    def __init__(self, problem: Problem, sampler: str, seeds: list[np.random.SeedSequence]) -> None:
        self.problem, self.sampler = problem, sampler
        self.walkers: list[Walker] = []
        self.stop_reason = ""
        self._seeds = seeds
        self._effort = 0  # of the latest warm-up: 1, 2, 4, ...
        self._is_sampling = False
        self._superseded: list[Draws] = []  # The draws from before that warm-up.

    @property
    def n_iter(self) -> int:
        """Iterations per chain since warm-up."""
        return min((walker.chain.step for walker in self.sampled_walkers()), default=0)

    def sampled_walkers(self) -> list[Walker]:
        """Those that have draws. A run that is cut short may not have reached them all."""
        return [walker for walker in self.walkers if self._is_sampling and walker.chain.step]

    def chains(self) -> list[Draws]:
        """The chains' draws, equally many. Before any sampling, each has only its best graph."""
        walkers = self.sampled_walkers()
        if not walkers:
            return self._superseded or [walker.best() for walker in self.walkers]
        n = min(len(walker.draws) for walker in walkers)
        return [w.draws.select(np.arange(n) * len(w.draws) // n) for w in walkers]

    def has_searched_enough(self) -> bool:
        """Chains that agree may all have missed a mode, if searches seldom find a good graph.

        So nearly all searches from scratch must have ended among graphs as good as the draws, or
        many must have (more where they are cheap), or a quarter of the budget must be spent.
        """
        q = self.problem.q
        peaks = np.array([peak for walker in self.walkers for peak in walker.fresh_peaks])
        if q <= _FEW_VARIABLES or self._spent() > self.walkers[0].budget // 4:
            return True
        typical = np.quantile(np.concatenate([d.log_posterior for d in self.chains()]), 0.1) - 1
        return bool((peaks > typical).sum() >= min(0.9 * len(peaks), max(10, 45 - q)))

    def advance(self, settings: Settings, progress: Progress) -> None:
        """Run, or go on running, and set `stop_reason`."""
        _load_kernels(self.sampler)
        started = time.monotonic()
        deadline = started + (settings.max_time or math.inf)
        try:
            with open_pool(settings.n_jobs, len(self._seeds)) as pool:
                self.stop_reason = self._finish(_Call(settings, pool, progress, started, deadline))
        except Stopped:
            self.stop_reason = "interrupted" if pool.interrupted else "max_time"
        finally:
            for walker in self.walkers:
                walker.release()
            self.problem.scores.release()

    def _finish(self, call: _Call) -> str:
        if not self.walkers:
            self._make_walkers(call)
        for walker in self.walkers:  # A warm start may have a smaller tol.
            walker.max_draws = max(walker.max_draws, self._max_draws(call.settings.tol))
        limit = self._spent() + self.walkers[0].budget
        if not self._is_sampling:
            self._warm_up(call)
        if call.settings.n_iter is not None:
            self._sample(call, self.n_iter + call.settings.n_iter)
            return "n_iter"
        length = max(self._first_stretch(), 2 * self.n_iter)
        while True:
            self._sample(call, min(length, self.n_iter + max(self._affordable(limit), 1000)))
            errors = measure(self.chains(), self.problem.q)
            call.max_mcse = errors.max_mcse
            is_met, stretch = errors.meet(call.settings.tol), self._first_stretch()
            needed = self.n_iter * (errors.max_mcse / max(call.settings.tol, 0.02)) ** 2
            wants_search = (
                not self.has_searched_enough() if is_met else needed > _PATIENCE * stretch
            )
            if wants_search and self._can_warm_up_again(call, limit):
                self._superseded = self.chains()
                self._plan_warm_up(None, errors.by_node(self.problem.q))
                self._warm_up(call)
                length = self._first_stretch()
            elif is_met:
                return "tol"
            elif self._affordable(limit) < 1:
                return "budget"
            else:
                length = 5 * self.n_iter // 4

    def _make_walkers(self, call: _Call) -> None:
        problem, q = self.problem, self.problem.q
        max_draws = self._max_draws(call.settings.tol)
        if self.sampler == "operators":
            self.walkers = [OperatorWalker(problem, seed, max_draws) for seed in self._seeds]
        else:
            n = call.pool.n_workers
            scans = [MarginalScan(problem, range(first, q, n)) for first in range(n)]
            with suppress(Stopped):
                call.pool.finish(scans, call.halfway())
            affinity = marginal_affinity(scans)
            self.walkers = [TemperedWalker(problem, s, max_draws, affinity) for s in self._seeds]
        self._plan_warm_up(call.settings.burn_in, None)

    def _max_draws(self, tol: float) -> int:
        """Per chain: enough that thinning adds little to the error, as far as memory allows."""
        q = self.problem.q
        wanted = max(min(2**17 // q, 2**14), 2**11, 4 / tol**2 / len(self._seeds))
        return 2 * int(min(wanted, 2**22 // q) // 2)

    def _spent(self) -> int:
        return max(walker.n_proposals for walker in self.walkers)

    def _affordable(self, limit: int) -> int:
        """The iterations that are left before ``limit`` proposals have been made."""
        return (limit - self._spent()) // len(self.walkers[0].betas)

    def _first_stretch(self) -> int:
        return max(1400 * self.problem.q, 6000) * max(2, self._effort)

    def _can_warm_up_again(self, call: _Call, limit: int) -> bool:
        """The next warm-up costs twice the last, and must leave room to sample."""
        now = time.monotonic()
        return (
            self.sampler == "tempered"
            and call.settings.burn_in is None
            and call.deadline - now > 3 * (now - call.started)
            and self._affordable(limit) > 8 * self._first_stretch()
        )

    def _plan_warm_up(self, burn_in: int | None, focus: np.ndarray | None) -> None:
        self._effort, self._is_sampling = max(1, 2 * self._effort), False
        if burn_in != 0 and self.problem.q > 1:
            for walker in self.walkers:
                walker.plan_warm_up(self._effort, burn_in, focus)

    def _warm_up(self, call: _Call) -> None:
        """With ``max_time``, warm-up gets half of the time that is left."""
        try:
            self._work(call, "warm-up", call.halfway())
        except Stopped:
            if call.pool.interrupted:
                raise
        for walker in self.walkers:
            walker.begin_sampling()
        self._is_sampling = True

    def _sample(self, call: _Call, length: int) -> None:
        for walker in self.walkers:
            walker.stage.length = length
        self._work(call, "sampling", call.deadline)
        self._superseded = []

    def _work(self, call: _Call, phase: str, deadline: float) -> None:
        def report() -> None:
            total = sum(walker.n_iterations for walker in self.walkers)
            call.progress(phase, total // len(self.walkers), call.max_mcse)

        call.pool.finish(self.walkers, deadline, report)


@cache
def _load_kernels(sampler: str) -> None:
    """Compile or load the kernels before the clock starts, and while Ctrl-C still raises."""
    problem, seed = smallest_problem(), np.random.SeedSequence(0)
    walker: Walker
    if sampler == "operators":
        walker = OperatorWalker(problem, seed, 2)
    else:
        scan = MarginalScan(problem, range(problem.q))
        list(scan.steps())
        walker = TemperedWalker(problem, seed, 2, marginal_affinity([scan]))
    walker.plan_warm_up(1, 8, None)
    list(walker.steps())
    walker.best()
