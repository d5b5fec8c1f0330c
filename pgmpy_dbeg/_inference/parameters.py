"""The Dirichlet posterior of a CPD."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import prod

import numpy as np

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._inference.families import Family
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._scoring.base import Prior

_MAX_CELLS = 2**18  # of one CPD, over all its draws in a batch


def dirichlet_weights(
    table: Table, prior: Prior, family: Family, completion: Table | None = None
) -> np.ndarray:
    """The counts, from ``completion`` if given, plus the prior. The child's axis is last."""
    counts = (completion or table).counts(list(family.scope), family.child)
    return counts + prior.cell_weights(table, list(family.scope), list(family.compelled))


class Dirichlets:
    """The posteriors of a sample's CPDs. A ``number`` is that of one of the sample's tables."""

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._weights = lru_cache(2**13)(self._count)

    def weights(self, family: Family, numbers: Sequence[int]) -> np.ndarray:
        """With a first axis along ``numbers``."""
        if len(set(numbers)) > 1:
            return np.array([self._weights(family, number) for number in numbers])
        weights = self._weights(family, numbers[0])
        return np.broadcast_to(weights, (len(numbers), *weights.shape))

    def means(self, family: Family, numbers: Sequence[int]) -> np.ndarray:
        weights = self.weights(family, numbers)
        return weights / weights.sum(axis=-1, keepdims=True)

    def batches(self, families: Iterable[Family], numbers: list[int]) -> list[list[int]]:
        """The numbers, in parts for which these CPDs can be held at once."""
        levels = self._sample.model.table.levels.tolist()
        cells = max(prod(levels[v] for v in family.scope) for family in families)
        most = min(max(1, _MAX_CELLS // cells), 1000)
        return [numbers[done : done + most] for done in range(0, len(numbers), most)]

    def _count(self, family: Family, number: int) -> np.ndarray:
        model = self._sample.model
        return dirichlet_weights(model.table, model.prior, family, self._sample.tables[number])


def draw_cpds(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A draw for each set of weights. No cell is exactly 0, so any evidence can occur."""
    # Gamma(a) is Gamma(a + 1) U^(1 / a). In logs, that cannot underflow when a is tiny.
    logs = np.log(rng.standard_gamma(weights + 1))
    logs -= rng.standard_exponential(weights.shape) / weights
    values = np.exp(np.maximum(logs - logs.max(axis=-1, keepdims=True), -60))
    return values / values.sum(axis=-1, keepdims=True)
