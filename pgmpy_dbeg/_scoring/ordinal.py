"""The score of ordered columns: BGe on their latents' correlations. It gives a pseudo-posterior."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.special import ndtr

from pgmpy_dbeg._compiled.struct import Words
from pgmpy_dbeg._data.order import places
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._messages import named
from pgmpy_dbeg._scoring.base import Prior
from pgmpy_dbeg._scoring.counts import Rows, no_rows
from pgmpy_dbeg._scoring.family import Scorer, list_parents
from pgmpy_dbeg._scoring.latents import Scale, latents_of, state_places

_LEAST_SHARE = 1e-3  # of a CPD's prior, that is spread evenly


def _term(scorer: Scorer, child: int, parents: Words, mass: float) -> float:
    """g(parents and child) - g(parents), by one Cholesky factor of I + mR. See docs/ordinal.md."""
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
    """``ess`` is the most that a row of a CPD's prior weighs. A graph's score is free of it."""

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
                'pass missing="impute" or missing="drop".'
            )
        if unordered := [n for v, n in enumerate(table.names) if places(table, v) is None]:
            raise ValueError(
                f"The ordinal score needs an order in every column, and these have none: "
                f"{named(unordered)}. Give each an order with pandas.Categorical(values, "
                'categories, ordered=True), drop it, or use scoring_method="adaptive".'
            )
        if (table.was_set.any(axis=1) & ~table.was_set.all(axis=1)).any():
            raise ValueError(
                "The ordinal score cannot honour interventions: it has one correlation matrix for "
                'all rows, and setting a variable changes it. Use scoring_method="adaptive".'
            )

    def summarise(self, table: Table) -> Rows:
        self.check(table)
        correlations, size = latents_of(table)
        return no_rows(table, np.eye(len(correlations)) + size * correlations)

    def cell_weights(self, table: Table, columns: list[int], compelled: list[int]) -> np.ndarray:
        """Centred on a cumulative probit of the child on its parents' expected latents."""
        orders = [state_places(table, v) for v in columns]
        *scales, own = (
            Scale.of(table.level_counts[v][np.argsort(order)] + 0.5)
            for v, order in zip(columns, orders)
        )
        kept = np.array([scale.kept for scale in scales])
        r = latents_of(table).correlations[np.ix_(columns, columns)]
        # An expected latent is about ``kept`` times the latent, plus noise of its own.
        slopes = np.linalg.solve(r[:-1, :-1] * kept + np.diag(1 - kept), r[:-1, -1])
        spread = np.sqrt(1 - slopes @ (kept * r[:-1, -1]))
        parts = (slope * s.means[order] for slope, s, order in zip(slopes, scales, orders))
        centres = reduce(np.add.outer, parts, np.zeros(()))
        below = ndtr((own.thresholds[1:-1] - centres[..., None]) / spread)
        shares = np.diff(below, prepend=0, append=1)[..., orders[-1]]
        # It is fitted to the same rows, so it weighs only as far as it has fewer parameters.
        cuts = len(own.means) - 1
        spared = 1 - (len(scales) + cuts) / max(centres.size * cuts, 1)
        weight = max(self.ess * spared, min(self.ess, 1))
        return weight * ((1 - _LEAST_SHARE) * shares + _LEAST_SHARE / len(own.means))
