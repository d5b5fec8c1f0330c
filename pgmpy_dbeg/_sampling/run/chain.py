"""One chain as work that can be left, pickled and resumed anywhere."""

from __future__ import annotations

from collections.abc import Iterator
from typing import cast

import numpy as np

from pgmpy_dbeg._compiled.pace import Pace
from pgmpy_dbeg._sampling.gaps.walker import SLOWNESS, TURN, ImputingWalker
from pgmpy_dbeg._sampling.groups.coupling import Coupling
from pgmpy_dbeg._sampling.groups.joint import condition, move_together
from pgmpy_dbeg._sampling.paper.chain import OperatorWalker
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._sampling.run.checkpoint import Position
from pgmpy_dbeg._sampling.run.recorder import new_recorder
from pgmpy_dbeg._sampling.run.walker import LadderWalker, Walker

# Beyond so many, draws are thinned until they are a sweep apart, or a turn if there are turns.
_FEW_DRAWS, _FEW_TURNS = 2048, 256
_TURN_PER_NODE = 8
LENGTH_PER_NODE, _LEAST_LENGTH = 1000, 12_000  # iterations before the errors are believed


class Chain:
    """A walker per group, and what ties them. With gaps or groups, they take turns."""

    def __init__(self, sampler: str, problems: list[Problem], seed: np.random.SeedSequence) -> None:
        q, (shared, *seeds) = problems[0].q, seed.spawn(1 + len(problems))
        has_groups, has_gaps = len(problems) > 1, any(p.imputes for p in problems)
        self.walkers = [_new_walker(sampler, *own, has_groups) for own in zip(problems, seeds)]
        self._coupling = Coupling(problems, shared) if has_groups else None
        self._turn = _power_of_two(_TURN_PER_NODE * q) if has_groups or has_gaps else 0
        self._turn = min(self._turn, TURN) if has_gaps else self._turn
        self._sweep = self._turn or (1 if sampler == "operators" else _power_of_two(q))
        self.slowness = SLOWNESS if has_gaps else 1 + (has_groups or sampler == "operators")
        self.first_length = max(LENGTH_PER_NODE * q, _LEAST_LENGTH) * self.slowness
        self.length = 0  # the iteration to run to
        self.max_draws = _FEW_DRAWS
        self.n_warm_up = self.n_proposals = 0
        self._thin = 1

    @property
    def parts(self) -> list[Walker | Coupling]:
        """Whatever has draws."""
        return [*self.walkers, *filter(None, [self._coupling])]

    @property
    def n_iter(self) -> int:
        """Since warm-up."""
        return self.walkers[0].ladder.step

    @property
    def cost(self) -> int:
        return round(max(walker.cost for walker in self.walkers))

    @property
    def done(self) -> bool:
        return self.n_iter >= self.length

    def drop_draws(self) -> None:
        """The iterations so far become warm-up."""
        self.n_warm_up, self.length, self._thin = self.n_warm_up + self.n_iter, 0, 1
        for walker in self.walkers:
            walker.ladder.step = walker.ladder.outcomes[:] = 0
        for part in self.parts:
            part.keep(slice(0))

    def positions(self) -> list[Position]:
        own = [walker.position(self._thin, self.n_warm_up) for walker in self.walkers]
        return own if self._coupling is None else [*own, self._coupling.position(own[0])]

    def resume(self, positions: list[Position]) -> None:
        self._thin, self.n_warm_up = positions[0].thin, positions[0].burn_in
        for part, position in zip(self.parts, positions):
            part.resume(position)

    def steps(self) -> Iterator[None]:
        """A draw ends a turn: only there do the groups' graphs belong to one joint state."""
        walkers, coupling, turn = self.walkers, self._coupling, self._turn
        joint = coupling and coupling.bind(cast(list[LadderWalker], walkers))
        work = [(walker, walker.loop(), new_recorder(walker.problem.q)) for walker in walkers]
        pace, step, few = Pace(16), self.n_iter, _FEW_TURNS if turn else _FEW_DRAWS
        while step < self.length:
            stride, first, thin = pace.stride, step, self._thin
            full = thin * (few if thin < self._sweep else self.max_draws)
            span, stop = min(turn, thin) or stride, min(self.length, full)
            while step < min(first + stride, stop):
                if turn and step % turn == 0:
                    for walker in walkers:
                        walker.between_turns()
                    if joint:
                        move_together(joint, turn)
                step = min((step // span + 1) * span, stop)
                for k, (walker, loop, recorder) in enumerate(work):
                    if joint:
                        condition(joint, k)
                    loop(recorder, thin, step)
                    while walker.ladder.step < step:  # The recorder is full.
                        walker.collect(recorder)
                        loop(recorder, thin, step)
                if coupling and step % thin == 0:
                    coupling.record()
            for walker, _, recorder in work:
                walker.collect(recorder)
            if step >= full:
                self._thin *= 2
                for part in self.parts:
                    part.keep(slice(1, None, 2))
            self.n_proposals += (step - first) * self.cost
            pace.note(step - first)
            yield


def _new_walker(
    sampler: str, problem: Problem, seed: np.random.SeedSequence, has_groups: bool
) -> Walker:
    if sampler == "operators":
        return OperatorWalker(problem, seed)
    if problem.imputes:
        return ImputingWalker(problem, seed)
    return LadderWalker(problem, seed, has_groups)


def _power_of_two(number: int) -> int:
    """The largest that is not above it."""
    return 1 << number.bit_length() - 1
