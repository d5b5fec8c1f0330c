"""One chain as a task: a walker per group, and the moves that come between their turns."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from pgmpy_dbeg._sampling.gaps.walker import LONGEST_TURN, ImputingWalker
from pgmpy_dbeg._sampling.groups.coupling import Coupling
from pgmpy_dbeg._sampling.groups.joint import condition, move_together
from pgmpy_dbeg._sampling.run.checkpoint import Position
from pgmpy_dbeg._sampling.run.recorder import new_recorder
from pgmpy_dbeg._sampling.run.walker import EVERY_OTHER, FIRST_STRIDE, Brief, Walker, next_stride
from pgmpy_dbeg._sampling.tempered import TemperedWalker

_TURN_PER_NODE, _LEAST_TURN = 4, 32  # iterations
_JOINT_MOVES = (0.25, 5)  # per iteration, among loosely and tightly tied groups
_REHEARSAL_PER_NODE, _LEAST_REHEARSAL = 600, 4000
_HALF_PART = 4
_DRAWS_PER_STAGE = 128  # at least, if it has that many iterations


class Team:
    """One walker on a complete table. It is left to itself."""

    slowness = 1  # a factor on the stretch before the first look at the errors

    def __init__(self, walkers: list[Walker]) -> None:
        self.walkers = walkers

    @property
    def parts(self) -> list[Walker | Coupling]:
        """Whatever has draws."""
        return [*self.walkers]

    @property
    def done(self) -> bool:
        return all(walker.done for walker in self.walkers)

    def steps(self) -> Iterator[None]:
        for walker in self.walkers:
            yield from walker.steps()

    def plan_warm_up(self, brief: Brief) -> None:
        for walker in self.walkers:
            walker.is_sampling = False
            if brief.burn_in != 0 and walker.problem.q > 1:
                walker.plan_warm_up(brief)

    def begin_sampling(self) -> None:
        for walker in self.walkers:
            walker.begin_sampling()

    def positions(self) -> list[Position]:
        return [walker.position() for walker in self.walkers]

    def resume(self, positions: list[Position]) -> None:
        for part, position in zip(self.parts, positions):
            part.resume(position)


class JointTeam(Team):
    """With gaps or groups. The walkers warm up alone, and then rehearse and sample in turns."""

    def __init__(self, walkers: list[Walker], coupling: Coupling | None) -> None:
        super().__init__(walkers)
        self._coupling = coupling
        self._rehearsals: list[int] = []
        self._is_rehearsing = False
        self._turn = _power_of_two(2 * _TURN_PER_NODE * walkers[0].problem.q)
        self.slowness = 2
        if any(isinstance(walker, ImputingWalker) for walker in walkers):
            self._turn, self.slowness = min(max(self._turn, _LEAST_TURN), LONGEST_TURN), 4

    @property
    def _tempered(self) -> list[TemperedWalker]:
        return cast(list[TemperedWalker], self.walkers)

    @property
    def parts(self) -> list[Walker | Coupling]:
        return [*self.walkers, *filter(None, [self._coupling])]

    @property
    def done(self) -> bool:
        return super().done and not (self._rehearsals or self._is_rehearsing)

    def plan_warm_up(self, brief: Brief) -> None:
        q = self.walkers[0].problem.q
        length = (
            max(_REHEARSAL_PER_NODE * q, _LEAST_REHEARSAL) * brief.effort * (1 + self.slowness) // 2
        )
        if brief.is_for_half:
            length //= _HALF_PART
        if brief.burn_in is not None:
            length = brief.burn_in // 2
            brief = replace(brief, burn_in=brief.burn_in - length)
        super().plan_warm_up(brief)
        if not brief.top_up and q > 1:
            self._rehearsals = list(filter(None, [length - length // 3, length // 3]))

    def begin_sampling(self) -> None:
        self._rehearsals, self._is_rehearsing = [], False
        super().begin_sampling()
        self._begin_turns()

    def positions(self) -> list[Position]:
        own = super().positions()
        return own if self._coupling is None else [*own, self._coupling.position(own[0])]

    def steps(self) -> Iterator[None]:
        for walker in self.walkers:
            yield from walker.catch_up() if walker.is_apart else walker.steps()
        while not self.done:
            if not super().done:
                yield from self._take_turns()
            elif self._is_rehearsing:
                self._is_rehearsing = False
                for walker in self._tempered:
                    walker.end_rehearsal()
                yield
            else:
                self._is_rehearsing, length = True, self._rehearsals.pop()
                for walker in self.walkers:
                    walker.begin_stage(length, length // (2 * _DRAWS_PER_STAGE))
                self._begin_turns()

    def _begin_turns(self) -> None:
        for walker in self._tempered:
            walker.set_apart()
        if self._coupling:
            self._coupling.keep(slice(0))

    def _take_turns(self) -> Iterator[None]:
        """A draw ends a turn: only there do the groups' graphs belong to one joint state."""
        walkers, lead, coupling = self._tempered, self.walkers[0], self._coupling
        if lead.chain.step == 0:
            thin = max(lead.stage.thin, min(self._turn, lead.stage.length // _DRAWS_PER_STAGE))
            for walker in walkers:
                walker.stage.thin = _power_of_two(thin)
        joint = coupling and coupling.bind(walkers)
        work = [(w, w.loop(), new_recorder(w.problem.q)) for w in walkers]
        n_moves = [int(share * self._turn) for share in _JOINT_MOVES]
        stride, step = FIRST_STRIDE, lead.chain.step
        while step < lead.stage.length:
            started, thin = time.monotonic(), lead.stage.thin
            span, stop = min(self._turn, thin), lead.next_stop
            until = min(step + stride, stop)
            while step < until:
                if step % self._turn == 0:
                    for walker in walkers:
                        walker.between_turns()
                    if joint:
                        move_together(joint, *n_moves)
                step = min((step // span + 1) * span, stop)
                for k, (walker, loop, recorder) in enumerate(work):
                    if joint:
                        condition(joint, k)
                    loop(recorder, step)
                    if walker.chain.step < step:  # The recorder is full.
                        walker.collect(recorder)
                        loop(recorder, step)
                if coupling and step % thin == 0:
                    coupling.record()
            for walker, _, recorder in work:
                walker.collect(recorder)
            if coupling and lead.stage.thin > thin:
                coupling.keep(EVERY_OTHER)
            stride = next_stride(stride, started)
            yield


def _power_of_two(number: int) -> int:
    """The largest that is not above it."""
    return 1 << int(np.log2(number))
