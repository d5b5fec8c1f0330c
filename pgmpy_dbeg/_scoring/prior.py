"""The Dirichlet prior on the cells."""

from __future__ import annotations

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._messages import check_between, check_choice

_DEFAULT_SIZES = {"dbeg": 1.0, "bdeu": 10.0, "adaptive": 8.0}
PRIORS = tuple(_DEFAULT_SIZES)


class Prior(NamedTuple):
    name: str
    ess: float

    def shares(self, table: Table, column: int) -> np.ndarray:
        """How the column's levels divide the prior's mass."""
        if self.name == "adaptive":
            return level_shares(table.level_counts[column])
        return np.full(table.levels[column], 1 / table.levels[column])

    def cell_weights(self, table: Table, columns: list[int], compelled: list[int]) -> np.ndarray:
        """The weight of each cell of the columns' table, one axis each.

        Under "dbeg", each configuration of the ``compelled`` ones has the whole mass.
        """
        whole = compelled if self.name == "dbeg" else []
        shares = (
            np.ones(table.levels[v]) if v in whole else self.shares(table, v) for v in columns
        )
        return reduce(np.multiply.outer, shares, np.array(self.ess))


def level_shares(counts: np.ndarray) -> np.ndarray:
    """The adaptive prior's: halfway between even and the observed shares, on a log scale."""
    roots = np.sqrt(1.0 + counts)
    return roots / np.sort(roots).sum()  # Sorted, so that the order of the labels changes no bit.


def make_prior(name: Any, ess: Any = None) -> Prior:
    name = check_choice("prior", name, PRIORS)
    if ess is None:
        return Prior(name, _DEFAULT_SIZES[name])
    return Prior(name, check_between("equivalent_sample_size", ess, 0, 1e12))
