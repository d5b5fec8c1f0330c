"""Stored draws, as edge lists."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Draws:
    """A sequence of classes, each kept as one of its allowed member DAGs."""

    codes: np.ndarray  # per arc: 2 * (tail * q + head), plus 1 if the class leaves it undirected
    n_edges: np.ndarray  # per draw, like the rest
    identity: np.ndarray  # a 64-bit hash that all members of a class share
    log_marginal: np.ndarray
    log_prior: np.ndarray

    def __len__(self) -> int:
        return len(self.n_edges)

    @staticmethod
    def join(parts: Sequence[Draws]) -> Draws:
        names = [field.name for field in fields(Draws)]
        return Draws(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def select(self, which: slice | np.ndarray) -> Draws:
        """The chosen draws, in their stored order."""
        kept = np.zeros(len(self), bool)
        kept[which] = True
        per_draw = (self.n_edges, self.identity, self.log_marginal, self.log_prior)
        return Draws(self.codes[np.repeat(kept, self.n_edges)], *(a[kept] for a in per_draw))

    def take(self, picks: np.ndarray) -> Draws:
        """In the order of ``picks``, which may repeat."""
        sizes = self.n_edges[picks]
        places = np.repeat(self.offsets[picks] - np.cumsum(sizes) + sizes, sizes)
        per_draw = (self.identity, self.log_marginal, self.log_prior)
        codes = self.codes[places + np.arange(len(places))]
        return Draws(codes, sizes, *(a[picks] for a in per_draw))

    @property
    def log_posterior(self) -> np.ndarray:
        """log m + log p."""
        return self.log_marginal + self.log_prior

    @cached_property
    def offsets(self) -> np.ndarray:
        """Draw i has the codes from ``offsets[i]`` up to ``offsets[i + 1]``."""
        return np.concatenate([[0], np.cumsum(self.n_edges)])

    def member(self, i: int, q: int) -> np.ndarray:
        """The stored DAG of draw i, as a boolean matrix."""
        arcs = np.zeros(q * q, bool)
        arcs[self.codes[self.offsets[i] : self.offsets[i + 1]] >> 1] = True
        return arcs.reshape(q, q)

    def marks(self, i: int, q: int) -> list[tuple[int, int]]:
        """The (tail, head) pairs of draw i, with an undirected edge both ways."""
        codes = self.codes[self.offsets[i] : self.offsets[i + 1]].tolist()
        arcs = [divmod(code >> 1, q) for code in codes]
        return arcs + [(v, u) for (u, v), code in zip(arcs, codes) if code & 1]

    def edge_counts(self, q: int) -> tuple[np.ndarray, np.ndarray]:
        """How many draws have u → v, and how many have u - v (symmetric)."""
        counts = np.bincount(self.codes, minlength=2 * q * q).reshape(q, q, 2)
        return counts[..., 0], counts[..., 1] + counts[..., 1].T

    def indicators(self, tails: np.ndarray, heads: np.ndarray, q: int) -> np.ndarray:
        """Whether each draw (row) has each of the given edges (column)."""
        column = np.full((q, q), -1)  # Other edges go to a spare last column.
        column[tails, heads] = np.arange(len(tails))
        present = np.zeros((len(self), len(tails) + 1), np.int8)
        draw, undirected = np.repeat(np.arange(len(self)), self.n_edges), self.codes & 1 == 1
        present[draw, column.ravel()[self.codes >> 1]] = 1
        present[draw[undirected], column.T.ravel()[self.codes[undirected] >> 1]] = 1
        return present[:, :-1]
