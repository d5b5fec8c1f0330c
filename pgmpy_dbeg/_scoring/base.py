"""What a score supplies. A new one is a subclass in a file of its own, named in `priors`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import ClassVar

import numpy as np

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._scoring.counts import Rows, distinct_rows


@dataclass(frozen=True)
class Prior:
    ess: float

    name: ClassVar[str]
    title: ClassVar[str]
    description: ClassVar[str]  # for the report, with {ess}
    term: ClassVar[Callable[..., float]]  # one node's: a kernel like `family._compute_term`
    has_shares: ClassVar[bool] = False  # Counting is to give each cell its share of the mass.
    # A term depends on the family alone, and not on which of the parents are compelled.
    is_modular: ClassVar[bool] = True
    # All members of a class have the same marginal likelihood.
    is_score_equivalent: ClassVar[bool] = True
    # Every CPD is a table with a Dirichlet prior. So the chains can draw the gaps, the order of
    # the levels plays no part, and a family needs rows for its cells.
    is_dirichlet: ClassVar[bool] = True
    # It reads one matrix of correlations, and no rows. Measurements enter by their ranks.
    reads_latents: ClassVar[bool] = False
    is_costly: ClassVar[bool] = False  # A term takes ten times as long as a table's.

    def check(self, table: Table) -> None:
        """Refuse a table that it cannot score."""

    def summarise(self, table: Table) -> Rows:
        """What `term` reads of a table."""
        return distinct_rows(table)

    def shares(self, table: Table, column: int) -> np.ndarray:
        """How the column's levels divide the prior's mass."""
        return np.full(table.levels[column], 1 / table.levels[column])

    def cell_weights(self, table: Table, columns: list[int], compelled: list[int]) -> np.ndarray:
        """The Dirichlet prior of a CPD: one axis per column, the child's last."""
        whole = [] if self.is_modular else compelled
        shares = (
            np.ones(table.levels[v]) if v in whole else self.shares(table, v) for v in columns
        )
        return reduce(np.multiply.outer, shares, np.array(self.ess))
