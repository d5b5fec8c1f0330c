"""The mixed score: each family is a table or an additive logit, as the data prefer."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._scoring.contrasts import VARIANCE, contrasts
from pgmpy_dbeg._scoring.counts import Rows, distinct_rows
from pgmpy_dbeg._scoring.dirichlet import Adaptive
from pgmpy_dbeg._scoring.logit import MAX_LEVELS
from pgmpy_dbeg._scoring.mixed_term import mixed_term


@dataclass(frozen=True)
class Mixed(Adaptive):
    """``ess`` is that of the tables."""

    name, title, term = "mixed", "Mixed score", mixed_term
    is_score_equivalent = is_dirichlet = False
    description = (
        "Each variable depends on its parents through a full table or an additive logit, as the "
        "data prefer, so it can have many modest causes."
    )

    def summarise(self, table: Table) -> Rows:
        rows = distinct_rows(table, np.zeros(0, int))  # This keeps the table's codes.
        scaled = [_scaled_contrasts(table, v) for v in range(len(table.names))]
        widths = np.array([each.shape[1] for each in scaled])
        numbers = np.zeros((widths.max(), table.levels.sum()))
        for first, each in zip(rows.first_share, scaled):
            numbers[: each.shape[1], first : first + len(each)] = each.T
        return rows.replace(numbers=numbers, widths=widths)


def _scaled_contrasts(table: Table, v: int) -> np.ndarray:
    """So that every coefficient is standard normal."""
    if table.levels[v] > MAX_LEVELS:
        return np.zeros((table.levels[v], 0))
    values, scales = contrasts(table, v)
    return values * np.sqrt(np.sqrt(VARIANCE) * scales)
