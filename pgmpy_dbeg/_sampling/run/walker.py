"""The Python side of one chain's sampler for one table: its replicas and its draws."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from pgmpy_dbeg._compiled.random import new_stream
from pgmpy_dbeg._graphs.dag import arcs_of
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._sampling.ladder import loop
from pgmpy_dbeg._sampling.ladder.order import new_scratch
from pgmpy_dbeg._sampling.ladder.replicas import Ladder, on_rungs
from pgmpy_dbeg._sampling.ladder.rungs import EVENNESS, coefficients
from pgmpy_dbeg._sampling.moves.jumps import new_archive
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._sampling.run.checkpoint import Position
from pgmpy_dbeg._sampling.run.recorder import Recorder, new_recorder, no_draws, snapshot, take_draws
from pgmpy_dbeg._sampling.state import Edit, State, new_edit, new_state
from pgmpy_dbeg._scoring.family import Scorer

_BUDGET = 40_000_000
_WIDE = 500  # Beyond, a proposal costs more with each node, so there are fewer.

Loop = Callable[[Recorder, int, int], None]
"""Given the iterations per draw, it runs up to an iteration."""


class Walker(ABC):
    moves: tuple[str, ...]

    def __init__(self, problem: Problem, seed: np.random.SeedSequence) -> None:
        self.problem = problem
        self.ladder = Ladder(
            stream=new_stream(seed),
            best=new_state(problem.start, self.edit),
            outcomes=np.zeros((len(self.moves), 3), np.int64),
            **on_rungs(np.ones((1, 4)), [new_state(problem.start, self.edit)]),
        )
        self._parts = [no_draws()]

    @property
    @abstractmethod
    def budget(self) -> int:
        """The proposals that one automatic run may make, over all rungs, times its slowness."""

    @abstractmethod
    def loop(self) -> Loop:
        """The compiled loop, bound to the current settings."""

    @property
    def cost(self) -> float:
        """The proposals of an iteration, on average."""
        return 1

    def between_turns(self) -> None:  # noqa: B027 (most have nothing to do)
        """With gaps or groups, called before each turn."""

    @cached_property
    def edit(self) -> Edit:
        return new_edit(self.problem.scores.scorer(), self.problem.space)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not isinstance(value, Edit)}

    @property
    def cold(self) -> State:
        return self.ladder.states[self.ladder.on_rung[0]]

    @property
    def draws(self) -> Draws:
        if len(self._parts) > 1:
            self._parts = [Draws.join(self._parts)]
        return self._parts[0]

    def collect(self, recorder: Recorder) -> None:
        self._parts.append(take_draws(recorder))

    def keep(self, which: slice) -> None:
        self._parts = [self.draws.select(which)]

    def current(self) -> Draws:
        return snapshot(self.cold, self.problem.space)

    def best(self) -> Draws:
        return snapshot(self.ladder.best, self.problem.space)

    def offer(self, arcs: np.ndarray) -> None:
        """Keep an allowed DAG if it is the best so far."""
        state, best = self.problem.state_at(arcs), self.ladder.best
        if state.log_marginal + state.log_prior > best.log_marginal + best.log_prior:
            self.ladder.best = state

    def move_to(self, arcs: np.ndarray) -> None:
        """Put the cold replica at an allowed DAG."""
        states, cold = list(self.ladder.states), self.ladder.on_rung[0]
        states[cold], self.ladder.orders[cold].is_current = new_state(arcs, self.edit), 0
        self.ladder.states = states
        self.offer(arcs)

    def position(self, thin: int, burn_in: int) -> Position:
        stream, n_iter = self.ladder.stream.copy(), self.ladder.step
        return Position(stream, self.current(), self.best(), self.draws, thin, n_iter, burn_in)

    def resume(self, position: Position) -> None:
        """Go on from another version's chain."""
        self.offer(position.best.member(0, self.problem.q))
        self.move_to(position.current.member(0, self.problem.q))
        self.ladder.stream, self.ladder.step = position.stream.copy(), position.n_iter
        self._parts = [position.draws]


class LadderWalker(Walker):
    """The default sampler. It cannot run before `refit`."""

    moves = loop.MOVES
    proposals: loop.Proposals

    def __init__(self, problem: Problem, seed: np.random.SeedSequence, is_apart: bool) -> None:
        self.is_apart = is_apart  # Its target follows the gaps or other groups. It has no ladder.
        self._points = np.zeros(1)
        super().__init__(problem, seed)

    @property
    def budget(self) -> int:
        return _BUDGET * _WIDE**2 // max(self.problem.q, _WIDE) ** 2

    @cached_property
    def edit(self) -> Edit:
        space = self.problem.space
        space = space.replace(log_odds=space.log_odds.copy()) if self.is_apart else space
        return new_edit(self._scorer(), space).replace(is_apart=self.is_apart)

    @property
    def cost(self) -> float:
        """On a ladder, a reinsertion counts as four."""
        evenness = self.ladder.rungs[:, EVENNESS]
        share = self.proposals.n_local / self.proposals.period if len(evenness) > 1 else 1
        return share * (evenness == 1).sum() + 4 * (1 - share) * len(evenness)

    def _scorer(self) -> Scorer:
        return self.problem.scores.scorer()

    def between_turns(self) -> None:
        self.ladder.orders[self.ladder.on_rung[0]].is_current = 0  # Other moves change the DAG.

    def move_to(self, arcs: np.ndarray) -> None:
        """All replicas: on the bridge, no swap would favour one that has the better mode."""
        super().move_to(arcs)
        if len(self._points) > 1:
            self._fill([arcs] * (len(self._points) - 1))

    def settle_at(self, peak: np.ndarray) -> None:
        """With some sweeps that make no jumps: from the peak itself, one leads straight out."""
        self.move_to(peak)
        ladder, q, step = self.ladder, self.problem.q, self.ladder.step
        proposals, room = self.proposals.replace(archive=new_archive(no_draws(), q)), new_scratch(q)
        loop.advance(ladder, proposals, self.edit, room, new_recorder(q), 2**62, step + 64 * q)
        ladder.step = step

    def refit(self, proposals: loop.Proposals, points: np.ndarray) -> None:
        """Each rung starts from the graph of the nearest old one that has a graph."""
        old, sources = self.ladder, self._points[self.ladder.rungs[:, EVENNESS] > 0]
        replicas = old.on_rung[np.abs(points[1:, None] - sources).argmin(axis=1)]
        self.proposals, self._points = proposals, points
        self._fill([arcs_of(old.states[replica].dag) for replica in replicas])

    def _fill(self, graphs: list[np.ndarray]) -> None:
        """New replicas above the cold one. Those on the bridge draw their own families at first."""
        rungs = coefficients(self._points, self.problem.scores.prior.is_modular)
        listable = self.proposals.surrogate.may_have(self.problem.space.required)
        states = [
            new_state(arcs & (listable | (evenness == 1)), self.edit)
            for arcs, evenness in zip(graphs, rungs[1:, EVENNESS])
        ]
        self.ladder = self.ladder.replace(**on_rungs(rungs, [self.cold, *states]))

    def loop(self) -> Loop:
        scratch = new_scratch(self.problem.q)
        return partial(loop.advance, self.ladder, self.proposals, self.edit, scratch)
