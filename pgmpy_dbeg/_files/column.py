"""One column on its way from a file to a DataFrame."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.states import sort_labels


@dataclass(frozen=True, eq=False)
class FileColumn:
    """All the work is done on the few labels, and none on the many cells."""

    name: str
    codes: np.ndarray  # per row, into the labels
    labels: list[str]  # They may repeat, and "" is a gap.
    stored: list[str] | None = None  # per label: the value behind it, in a file with types
    is_numeric: bool = False  # whether those values are numbers
    is_category: bool = False  # whether the file declares the levels, which are then in its order
    is_ordered: bool = False
    doubt: str = ""  # a warning, unless the column is dropped

    def counts(self) -> Counter[str]:
        """Of the labels that occur."""
        counts: Counter[str] = Counter()
        for label, count in zip(self.labels, np.bincount(self.codes).tolist()):
            if label and count:
                counts[label] = counts.get(label, 0) + count
        return counts

    def relabel(self, changes: Mapping[str, str]) -> FileColumn:
        return replace(self, labels=[changes.get(label, label) for label in self.labels])

    def cells(self, as_category: bool = False) -> np.ndarray | pd.Categorical:
        labels = np.array([label or np.nan for label in self.labels], object)
        if not (self.is_category or as_category):
            return labels.take(self.codes)
        levels = [*dict.fromkeys(filter(None, self.labels))]
        levels = levels if self.is_category else sort_labels(levels)
        places = pd.Index(levels, dtype=object).get_indexer(labels)
        return pd.Categorical.from_codes(places[self.codes], levels, self.is_ordered)

    def numbers(self) -> np.ndarray:
        """Per row, if the column is numeric."""
        pairs = zip(self.labels, self.stored or (), strict=True)
        return np.array([float(value) if label else np.nan for label, value in pairs])[self.codes]


def as_table(columns: list[FileColumn], lines: pd.Index, kept: list[str]) -> pd.DataFrame:
    cells = {column.name: column.cells(column.name in kept) for column in columns}
    series = {name: pd.Series(c, lines, c.dtype, copy=False) for name, c in cells.items()}
    return pd.DataFrame(series, lines, copy=False)
