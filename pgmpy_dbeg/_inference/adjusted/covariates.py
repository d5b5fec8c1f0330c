"""The columns as terms of a regression, and how close each is to another."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._scoring.contrasts import VARIANCE, contrasts

_MOST_CONTRASTS = 120  # of the columns that are adjusted for only in case the graph missed an edge


class Covariates:
    """Each column's contrasts, scaled so that their coefficients have a standard normal prior."""

    def __init__(self, sample: Sample) -> None:
        self._table, self._completed = sample.model.table, sample.tables
        self._contrasts = [contrasts(self._table, v) for v in range(sample.model.q)]
        self._closeness: dict[int, np.ndarray] = {}
        self.widths = np.array([len(each.scales) for each in self._contrasts])
        self._measurements = {
            v: own for v in self._table.bins if (own := self._table.measurements(v)) is not None
        }
        self.widths[list(self._measurements)] += 1

    def codes(self, completion: int) -> np.ndarray:
        return self._completed[completion].codes

    def design(self, columns: Iterable[int], codes: np.ndarray, rows: np.ndarray) -> np.ndarray:
        parts = [np.zeros((len(rows), 0))]
        for v in columns:
            values, scales = self._contrasts[v]
            parts.append((values * np.sqrt(VARIANCE * scales)).take(codes[v, rows], axis=0))
            if v in self._measurements:  # Bins alone would leave some of its confounding.
                parts.append(_standardised(self._measurements[v], codes[v])[rows, None])
        return np.concatenate(parts, axis=1)

    def closeness(self, v: int) -> np.ndarray:
        """Per column, the root of its contrasts' summed squared correlations with those of v."""
        if v in self._closeness:
            return self._closeness[v]
        table, codes = self._table, self.codes(0)
        own, squares = self._contrasts[v].values, np.zeros(len(codes))
        for u, (values, _) in enumerate(self._contrasts):
            cells = codes[u].astype(np.intp) * len(own) + codes[v]
            joint = np.bincount(cells, table.weights, len(values) * len(own)).reshape(-1, len(own))
            squares[u] = np.sum((values.T @ (joint / joint.sum()) @ own) ** 2)
        return self._closeness.setdefault(v, np.sqrt(squares))

    def affordable(self, columns: np.ndarray, closeness: np.ndarray) -> list[int]:
        """All of the columns, or on a wide table the closest."""
        ranked = columns[np.argsort(-closeness[columns], stable=True)]
        return ranked[self.widths[ranked].cumsum() <= _MOST_CONTRASTS].tolist()


def _standardised(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """A gap takes the mean of the bin that it was given."""
    seen = np.isfinite(values)
    if not seen.any() or not (spread := values[seen].std()):
        return np.zeros(len(values))
    scores = np.where(seen, values - values[seen].mean(), 0) * (np.sqrt(VARIANCE) / spread)
    means = np.bincount(codes, scores) / np.bincount(codes, seen).clip(min=1)
    return np.where(seen, scores, means[codes])
