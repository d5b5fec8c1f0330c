"""What one chain's groups share: the strengths, and the record of them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pgmpy_dbeg._compiled.random import new_stream
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._sampling.groups.joint import Joint
from pgmpy_dbeg._sampling.groups.relatedness import new_relatedness
from pgmpy_dbeg._sampling.moves.local import new_pairs
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._sampling.run.checkpoint import Position
from pgmpy_dbeg._sampling.run.walker import LadderWalker


class Coupling:
    """Its draws are graphs on the groups, with an edge where θ is above 0.

    So the stopping rule and storage treat them like any other chain's.
    """

    def __init__(self, problems: list[Problem], seed: np.random.SeedSequence) -> None:
        edge_chance = 1 / (1 + np.exp(-problems[0].space.log_odds[0, -1]))
        self._prior, self._stream = new_relatedness(len(problems), edge_chance), new_stream(seed)
        self._related: list[bytes] = []  # per draw, a boolean matrix

    def bind(self, walkers: Sequence[LadderWalker]) -> Joint:
        """For the walkers' current round."""
        space = walkers[0].problem.space
        is_open = (space.allowed | space.allowed.T) & ~(space.required | space.required.T)
        joint = Joint(
            prior=self._prior,
            stream=self._stream,
            states=[walker.cold for walker in walkers],
            edits=[walker.edit for walker in walkers],
            pairs=new_pairs(np.sum([w.proposals.pairs.chance for w in walkers], axis=0)),
            is_open=is_open,
            n_open=is_open.sum() // 2,
            gains=np.empty(len(walkers)),
            values=np.empty((len(walkers), 3)),
            chances=np.empty(2 ** len(walkers)),
        )
        self._stream = joint.stream  # a copy, if it came back read-only from another process
        return joint

    def record(self) -> None:
        self._related.append(self._now())

    def keep(self, which: slice) -> None:
        self._related = self._related[which]

    @property
    def draws(self) -> Draws:
        return self._as_draws(self._related)

    def best(self) -> Draws:
        return self._as_draws([self._now()])

    def position(self, beside: Position) -> Position:
        """With the counts of one of its groups."""
        draws, now = self.draws.select(slice(len(beside.draws))), self.best()
        counts = (beside.thin, beside.n_iter, beside.burn_in)
        return Position(self._stream.copy(), now, now, draws, *counts)

    def resume(self, position: Position) -> None:
        size, draws = len(self._prior.theta), position.draws
        self._related = [draws.member(i, size).tobytes() for i in range(len(draws))]

    def _now(self) -> bytes:
        return (self._prior.theta > 0).tobytes()

    def _as_draws(self, related: list[bytes]) -> Draws:
        size, zeros = len(self._prior.theta), np.zeros(len(related))
        edges = np.triu(np.frombuffer(b"".join(related), bool).reshape(-1, size, size))
        edges = edges.reshape(len(related), size * size)
        identity = edges @ (np.uint64(1) << np.arange(size * size, dtype=np.uint64))
        codes = 2 * np.nonzero(edges)[1].astype(np.int32) + 1
        return Draws(codes, edges.sum(axis=1), identity, zeros, zeros)
