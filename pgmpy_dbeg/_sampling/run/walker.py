"""The Python side of one chain: work that can be left, pickled and resumed anywhere."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._sampling.run.chain import Stage, new_chain
from pgmpy_dbeg._sampling.run.checkpoint import Position
from pgmpy_dbeg._sampling.run.recorder import Recorder, new_recorder, snapshot, take_draws
from pgmpy_dbeg._sampling.run.stopping import least_good
from pgmpy_dbeg._sampling.target.problem import Problem
from pgmpy_dbeg._sampling.target.state import Edit, State, new_state

_SLICE_SECONDS = 0.01
_REVERSIBLE_GAIN = 10.0  # nats
FIRST_STRIDE = 64
EVERY_OTHER = slice(1, None, 2)


@dataclass(frozen=True)
class Brief:
    """What the run asks of a warm-up."""

    effort: int  # 1, 2, 4, ...
    burn_in: int | None = None
    lacks_searches: bool = True
    top_up: int = 0  # If not 0, it is to make so many searches, and nothing else.
    is_for_half: bool = False  # It is one of many, whose errors average out.


class Walker(ABC):
    """A chain that runs one stage after another, and the draws of the latest.

    Subclasses supply the compiled loop, and the warm-up that comes between stages.
    """

    moves: tuple[str, ...]

    def __init__(self, problem: Problem, seed: np.random.SeedSequence, max_draws: int) -> None:
        self.problem = problem
        self.max_draws = max_draws  # An even number. Reaching it doubles the thinning.
        self.chain = new_chain(seed, problem.start, problem.new_edit())
        self.stage = Stage(thin=1)
        self.is_sampling = False
        self.is_apart = False  # whether the cold rung has a target of its own
        self.fresh_peaks: list[float] = []  # log m + log p where each search from scratch ended
        self._parts = [take_draws(new_recorder(problem.q))]
        self._iterations_before = 0
        self._proposals_before = 0
        self._edit: Edit | None = None

    @property
    @abstractmethod
    def budget(self) -> int:
        """The proposals that one automatic run may make, over all temperatures."""

    @abstractmethod
    def plan_warm_up(self, brief: Brief) -> None:
        """Queue a warm-up."""

    @abstractmethod
    def loop(self) -> Callable[[Recorder, int], None]:
        """The compiled loop, bound to the current settings. It runs up to a given iteration."""

    def aim(self, doubt: np.ndarray) -> None:  # noqa: B027 (not every sampler can)
        """Between stretches: spend more steps at the nodes with more weight."""

    @property
    def _has_plan(self) -> bool:
        """Whether more is to come after the current stage."""
        return False

    def _follow_plan(self) -> None:
        """Do a few milliseconds of what comes between stages."""
        raise AssertionError("There is no plan.")

    @property
    def betas(self) -> np.ndarray:
        return np.ones(1)

    @property
    def edit(self) -> Edit:
        if self._edit is None:
            self._edit = self.problem.new_edit()
        return self._edit

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_edit": None}

    @property
    def done(self) -> bool:
        return not self._has_plan and self.chain.step >= self.stage.length

    @property
    def draws(self) -> Draws:
        """The draws of the current stage."""
        if len(self._parts) > 1:
            self._parts = [Draws.join(self._parts)]
        return self._parts[0]

    @property
    def n_iter(self) -> int:
        """Iterations since warm-up."""
        return self.chain.step if self.is_sampling else 0

    @property
    def n_iterations(self) -> int:
        """Over all stages."""
        return self._iterations_before + self.chain.step

    @property
    def n_proposals(self) -> int:
        """Over all stages and temperatures."""
        return self._proposals_before + self.chain.step * len(self.chain.on_rung)

    @property
    def cold(self) -> State:
        return self.chain.replicas[self.chain.on_rung[0]]

    @property
    def favours_reversible(self) -> bool:
        """Nearly deterministic data do. Then reversible edges are no barrier, but an attraction."""
        return self.chain.best.total_excess > _REVERSIBLE_GAIN

    def n_good_searches(self, drawn: np.ndarray) -> int:
        """Those from scratch that ended as well as draws with these scores."""
        return int((np.array(self.fresh_peaks) > least_good(drawn)).sum())

    def current(self) -> Draws:
        return snapshot(self.cold, self.problem.space)

    def best(self) -> Draws:
        return snapshot(self.chain.best, self.problem.space)

    def begin_stage(self, length: int, thin: int) -> None:
        """Drop the draws and the counts of the last stage, and start another."""
        self._iterations_before, self._proposals_before = self.n_iterations, self.n_proposals
        self.chain.step = 0
        self.chain.outcomes[:] = 0
        self.chain.swaps = np.zeros((len(self.chain.on_rung) - 1, 2))
        self.stage = Stage(length=length, thin=max(1, thin))
        self._parts = [self._parts[0].select(slice(0))]

    def begin_sampling(self) -> None:
        """Drop whatever is left of the warm-up. From here on only `aim` adapts."""
        self.begin_stage(0, 1)
        self.is_sampling = True

    def place(self, arcs: np.ndarray, n_rungs: int) -> None:
        """Put a replica on each rung, at a graph that is scored afresh under `problem`."""
        self.chain.replicas = [new_state(arcs, self.edit) for _ in range(n_rungs)]
        self.chain.on_rung = np.arange(n_rungs)
        self.chain.swaps = np.zeros((n_rungs - 1, 2))

    def offer(self, arcs: np.ndarray) -> None:
        """Keep an allowed DAG if it is the best so far."""
        state, best = new_state(arcs, self.edit), self.chain.best
        if state.log_marginal + state.log_prior > best.log_marginal + best.log_prior:
            self.chain.best = state

    def position(self) -> Position:
        return Position(
            stream=self.chain.stream.copy(),
            current=self.current(),
            best=self.best(),
            draws=self.draws if self.is_sampling else self.draws.select(slice(0)),
            thin=self.stage.thin,
            n_iter=self.n_iter,
            burn_in=self.n_iterations - self.n_iter,
            fresh_peaks=np.array(self.fresh_peaks),
        )

    def inherit(self, position: Position) -> None:
        """Before warm-up: take over what an earlier chain had found."""
        self.chain.stream = position.stream.copy()
        self.chain.best = new_state(position.best.member(0, self.problem.q), self.edit)
        self.place(position.current.member(0, self.problem.q), 1)
        self.fresh_peaks = position.fresh_peaks.tolist()
        self._iterations_before = position.burn_in

    def resume(self, position: Position) -> None:
        """After `begin_sampling`: go on from that chain's last draw."""
        if position.n_iter:
            self.place(position.current.member(0, self.problem.q), len(self.betas))
            self.chain.step = position.n_iter
            self.stage = Stage(length=position.n_iter, thin=position.thin)
            self._parts = [position.draws]
            self.max_draws = max(self.max_draws, len(position.draws) // 2 * 2 + 2)

    def catch_up(self) -> Iterator[None]:
        """Follow the plan up to its next stage. While sampling, it has no stages."""
        while self._has_plan and (self.is_sampling or self.chain.step >= self.stage.length):
            self._follow_plan()
            yield

    def steps(self) -> Iterator[None]:
        recorder = new_recorder(self.problem.q)
        while not self.done:
            yield from self.catch_up()
            loop, stride = self.loop(), FIRST_STRIDE
            while self.chain.step < self.stage.length:
                started = time.monotonic()
                loop(recorder, min(self.chain.step + stride, self.next_stop))
                self.collect(recorder)
                stride = next_stride(stride, started)
                yield

    @property
    def next_stop(self) -> int:
        """The iteration at which the stage ends or the draws must be thinned."""
        return min(self.stage.length, self.max_draws * self.stage.thin)

    def collect(self, recorder: Recorder) -> None:
        self._parts.append(take_draws(recorder))
        if self.chain.step == self.max_draws * self.stage.thin:
            self._parts = [self.draws.select(EVERY_OTHER)]
            self.stage.thin *= 2


def next_stride(stride: int, started: float) -> int:
    """The iterations for one slice, if the last has made ``stride`` since it ``started``."""
    pace = _SLICE_SECONDS / max(time.monotonic() - started, 1e-6)
    return int(min(stride * min(pace, 8), 2**20)) + 1
