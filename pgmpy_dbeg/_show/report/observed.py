"""Two columns' counts in the rows, less those that could show a person."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pgmpy_dbeg._data.table import Table

FEWEST = 5  # people in a cell that is shown, unless it is empty


class Tally(NamedTuple):
    """Each has one axis per column."""

    weights: np.ndarray
    rows: np.ndarray  # A survey's row counts once, and a row of counts as often as it occurred.
    people: np.ndarray  # In a panel, a series counts once.


class Observed:
    """The rows in which no experiment was made, since those are what the model's shares are of."""

    def __init__(self, table: Table) -> None:
        experiments = table.was_set[~table.was_set.all(axis=1) & (table.timeline is None)]
        self._table, self._is_plain = table, experiments.sum(axis=0) == 0

    def tally(self, *columns: int) -> Tally:
        """Over the rows that have no gap in these."""
        table, kept = self._table, self._is_plain.copy()
        for v in columns:
            kept[table.gap_rows[v]] = False
        shape = tuple(table.levels[list(columns)])
        cells, size = (
            np.ravel_multi_index([table.codes[v, kept] for v in columns], shape),
            np.prod(shape),
        )
        weights = np.bincount(cells, None if table.weights is None else table.weights[kept], size)
        people = rows = np.bincount(cells, None, size) if table.has_survey_weights else weights
        if (line := table.timeline) is not None and line.is_first.sum() > 1:
            people = np.bincount(np.unique(line.series[kept] * size + cells) % size, None, size)
        return Tally(*(counts.reshape(shape) for counts in (weights, rows, people)))


def withheld(people: np.ndarray) -> np.ndarray:
    """The small cells of a two-way table, and enough others that no total gives one away."""
    hidden = (people > 0) & (people < FEWEST)
    while True:
        before = hidden.sum()
        for flags, counts in ((hidden, people), (hidden.T, people.T)):
            for line in np.flatnonzero(flags.sum(axis=1) == 1):
                # The best cover is not empty, needs no further one, and is small.
                keys = counts[line], ~flags.any(axis=0), counts[line] == 0, flags[line]
                flags[line, np.lexsort(keys)[0]] = True
        if hidden.sum() == before:
            return hidden
