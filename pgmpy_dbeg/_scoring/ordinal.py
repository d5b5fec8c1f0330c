"""The score of ordered columns: BGe on their latents' correlations. It gives a pseudo-posterior."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from pgmpy_dbeg._compiled.struct import Words
from pgmpy_dbeg._data.order import places, way_to_order
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._messages import named, spell
from pgmpy_dbeg._scoring.base import Prior
from pgmpy_dbeg._scoring.counts import Rows, no_rows
from pgmpy_dbeg._scoring.family import Scorer, list_parents
from pgmpy_dbeg._scoring.latents import latents_of


def _term(scorer: Scorer, child: int, parents: Words, mass: float) -> float:
    """g(parents and child) - g(parents), by one Cholesky factor of I + mR."""
    rows, k = scorer.rows, list_parents(scorer, parents)
    columns, factor, scatter = scorer.columns, scorer.tally.cell_shares, rows.numbers
    if rows.weights[rows.group[child], 0] == 0:  # It was set in every row.
        return 0.0
    if (k + 1) ** 2 > len(factor):
        return -np.inf
    columns[k], log_det, rest = child, 0.0, 1.0
    for i in range(k + 1):
        log_det += math.log(rest)
        for j in range(i + 1):
            rest = scatter[columns[i], columns[j]]
            for earlier in range(j):
                rest -= factor[i * k + earlier] * factor[j * k + earlier]
            factor[i * k + j] = rest / factor[j * k + j] if j < i else math.sqrt(rest)
    half = (scatter[child, child] + k + 2) / 2
    return math.lgamma(half) - math.lgamma((k + 3) / 2) - log_det / 2 - half * math.log(rest)


@dataclass(frozen=True)
class Ordinal(Prior):
    """Its CPDs are the mixed score's, whose tables have this ``ess``. A graph's score has none."""

    ess: float = 64.0
    name, title, term = "ordinal", "Ordinal score", _term
    is_dirichlet, reads_latents = False, True
    description = (
        "It takes each column for a coarse view of something normal, and each relation for "
        "monotone. Its probabilities are those of a pseudo-posterior."
    )

    def check(self, table: Table) -> None:
        if table.missing_state:
            raise ValueError(
                "A gap as a level has no place in an order, and these columns have gaps: "
                f"{named(table.names[v] for v in table.missing_state)}. With the ordinal score, "
                f"pass {spell('missing', 'impute')} or {spell('missing', 'drop')}."
            )
        if unordered := [n for v, n in enumerate(table.names) if places(table, v) is None]:
            raise ValueError(
                f"The ordinal score needs an order in every column, and these have none: "
                f"{named(unordered)}. Give each an order with {way_to_order()}, "
                f"{spell('drop')} it, or use {spell('scoring_method', 'adaptive')}."
            )
        if (table.was_set.any(axis=1) & ~table.was_set.all(axis=1)).any():
            raise ValueError(
                "The ordinal score cannot honour interventions: it has one correlation matrix for "
                "all rows, and setting a variable changes it. "
                f"Use {spell('scoring_method', 'adaptive')}."
            )

    def summarise(self, table: Table) -> Rows:
        self.check(table)
        correlations, size, _ = latents_of(table)
        return no_rows(table, np.eye(len(correlations)) + size * correlations)
