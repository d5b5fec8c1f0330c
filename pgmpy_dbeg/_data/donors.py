"""Values of a binned column, kept to stand in for its gaps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.scales import Scale

_MOST = 201  # per bin. An odd number of quantiles includes the median.


class Donors(NamedTuple):
    values: pd.Index  # as they were written, in rising order
    counts: np.ndarray
    places: np.ndarray  # of their bins

    @classmethod
    def of(
        cls, column: Column, scale: Scale, cuts: np.ndarray, weights: np.ndarray | None = None
    ) -> Donors:
        """A bin with many values is represented by evenly spaced quantiles."""
        numbers, counts = column.numbers_on(scale), column.counts(weights).astype(float)
        order = np.argsort(numbers)
        order = order[np.isfinite(numbers[order])]
        parts = np.split(order, numbers[order].searchsorted(cuts))
        for place, part in enumerate(parts):
            if len(part) > _MOST:
                picks = part[_quantiles(counts[part], (np.arange(_MOST) + 0.5) / _MOST)]
                parts[place], repeats = np.unique(picks, return_counts=True)
                counts[parts[place]] = repeats
        kept = order[np.isin(order, np.concatenate(parts))]
        return cls(column.values[kept], counts[kept], cuts.searchsorted(numbers[kept], "right"))

    def at(self, place: int, shares: np.ndarray) -> pd.Index:
        """These quantiles of a bin's values, or none if it has none."""
        own = np.flatnonzero(self.places == place)
        return self.values[own[_quantiles(self.counts[own], shares)] if len(own) else own]


def _quantiles(counts: np.ndarray, shares: np.ndarray) -> np.ndarray:
    below = counts.cumsum()
    return below.searchsorted(shares * below[-1])
