"""The posteriors of CPDs."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Sequence

import numpy as np

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._inference.families import Family
from pgmpy_dbeg._scoring.base import Prior
from pgmpy_dbeg._scoring.cpd import Cpd
from pgmpy_dbeg._scoring.fitting import Fitter, check_size
from pgmpy_dbeg._scoring.mixed import Mixed

_MAX_CELLS = 2**24  # that are kept for the next network
_ENTRY_CELLS = 64  # as much memory as an entry takes beside its cells


class Parameters:
    """Of any family. A ``number`` is that of one of the ``tables``, which are complete."""

    def __init__(self, tables: Sequence[Table], prior: Prior) -> None:
        self._tables, self._prior = tables, prior
        self._fitters: dict[int, Fitter] = {}
        self._kept: OrderedDict[tuple[Family, int], Cpd] = OrderedDict()
        self._n_cells = 0

    def cpd(self, family: Family, number: int) -> Cpd:
        if (cpd := self._kept.get(key := (family, number))) is not None:
            self._kept.move_to_end(key)
            return cpd
        table, prior, scope = self._tables[number], self._prior, list(family.scope)
        if prior.is_dirichlet or table.is_given[family.child]:
            counts = table.counts(scope, family.child)
            cpd = Cpd(counts + prior.cell_weights(table, scope, list(family.compelled)))
        else:
            cpd = self.fitter(number).cpd(family.child, family.parents)
        self._kept[key] = cpd
        self._n_cells += cpd.size + _ENTRY_CELLS
        while self._n_cells > _MAX_CELLS:
            self._n_cells -= self._kept.popitem(last=False)[1].size + _ENTRY_CELLS
        return cpd

    def fitter(self, number: int) -> Fitter:
        """The ordinal score has no CPDs of its own, and takes the mixed score's."""
        if number not in self._fitters:
            self._fitters[number] = Mixed(self._prior.ess).fitter(self._tables[number])
        return self._fitters[number]

    def mean_table(self, family: Family) -> np.ndarray:
        """With axes (parents..., child), and averaged over the tables."""
        table, n = self._tables[0], len(self._tables)
        if not self._prior.is_dirichlet:
            check_size(table, family.scope)
        codes = np.indices(table.levels[list(family.parents)].tolist(), sparse=True)
        return np.asarray(sum(self.cpd(family, number).at(codes) for number in range(n))) / n
