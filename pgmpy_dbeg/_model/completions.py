"""Draws of the missing cells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pgmpy_dbeg._model.draws import Draws


@dataclass(frozen=True, eq=False)
class Completions:
    values: np.ndarray  # (completions, gaps), in the order of `Table.gaps`
    graphs: Draws  # the chain's graph at each

    def __len__(self) -> int:
        return len(self.values)

    @staticmethod
    def join(parts: Sequence[Completions]) -> Completions:
        values = np.concatenate([part.values for part in parts])
        return Completions(values, Draws.join([part.graphs for part in parts]))

    def select(self, which: slice) -> Completions:
        return Completions(self.values[which], self.graphs.select(which))

    def nearest(self, draws: Draws, q: int) -> np.ndarray:
        """Per draw, a completion whose graph differs least. Those that tie take turns.

        A completion that was made without an edge would dilute the CPDs of a graph that has it.
        """
        tails, heads = np.nonzero(np.sum(self.graphs.edge_counts(q), axis=0) % len(self))
        ours, theirs = (d.indicators(tails, heads, q).astype("f4") for d in (self.graphs, draws))
        distance = ours.sum(axis=1) - 2 * theirs @ ours.T
        turn = np.random.default_rng(0).random(distance.shape, np.float32) / 2
        return (distance + turn).argmin(axis=1)
