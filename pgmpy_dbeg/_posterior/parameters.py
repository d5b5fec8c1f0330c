"""The Dirichlet posterior of a CPD."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._scoring.prior import Prior


class Family(NamedTuple):
    child: int
    parents: tuple[int, ...]
    compelled: tuple[int, ...]


def dirichlet_weights(table: Table, prior: Prior, family: Family) -> np.ndarray:
    """The counts plus the score's prior. The child is the last axis."""
    columns = [*family.parents, family.child]
    counts = table.counts(columns, family.child)
    return counts + prior.cell_weights(table, columns, list(family.compelled))


def draw_cpds(weights: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    """n draws, along a new first axis. No cell is exactly 0, so any evidence can occur."""
    # Gamma(a) is Gamma(a + 1) U^(1 / a). In logs, that cannot underflow when a is tiny.
    shape = (n, *weights.shape)
    logs = np.log(rng.standard_gamma(weights + 1, shape))
    logs -= rng.standard_exponential(shape) / weights
    values = np.exp(np.maximum(logs - logs.max(axis=-1, keepdims=True), -60))
    return values / values.sum(axis=-1, keepdims=True)
