"""The Dirichlet posterior of a CPD."""

from __future__ import annotations

from collections import OrderedDict

import numpy as np

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._inference.families import Family
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._scoring.base import Prior

_MAX_CELLS = 2**24  # that are kept for the next network
_ENTRY_CELLS = 64  # as much memory as an entry takes beside its cells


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
        self._kept: OrderedDict[tuple[Family, int], np.ndarray] = OrderedDict()
        self._n_cells = 0

    def weights(self, family: Family, number: int) -> np.ndarray:
        key, model = (family, number), self._sample.model
        if (weights := self._kept.get(key)) is not None:
            self._kept.move_to_end(key)
            return weights
        weights = dirichlet_weights(model.table, model.prior, family, self._sample.tables[number])
        self._kept[key] = weights
        self._n_cells += weights.size + _ENTRY_CELLS
        while self._n_cells > _MAX_CELLS:
            self._n_cells -= self._kept.popitem(last=False)[1].size + _ENTRY_CELLS
        return weights
