"""What `discover` does to a raw table, and then to every new row."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._messages import caution, either, spell

POOL = "(other)"


@dataclass(frozen=True)
class Choices:
    """By the columns' names. Its values are plain, and pickles hold them."""

    left_out: dict[Hashable, str] = field(default_factory=dict)  # why
    # Labels that stand for another, or with None for a gap.
    read_as: dict[Hashable, dict[Hashable, Any]] = field(default_factory=dict)
    common: dict[Hashable, list[Hashable]] = field(default_factory=dict)  # The rest are pooled.
    as_labels: list[Hashable] = field(default_factory=list)  # however many, and even if numbers
    # The number for a label that is text, or the reverse. Files give text, and pandas numbers.
    spellings: dict[Hashable, dict[Hashable, Hashable]] = field(default_factory=dict)
    n_rows: int | None = None  # to fit, if not all

    def some_rows(self, rows: np.ndarray) -> np.ndarray:
        """A random sample, the same each time."""
        if self.n_rows is None or len(rows) <= self.n_rows:
            return rows
        caution(
            f"Only a random {self.n_rows:,} of the {len(rows):,} rows are used, so that the search "
            "gets through in its time. Weak edges may be missed.",
            f"With a larger {spell('max_time')}, {either(python='discover', shell='--auto')} takes "
            "more rows in proportion.",
        )
        return np.sort(np.random.default_rng(0).choice(rows, self.n_rows, replace=False))

    def label(self, name: Hashable, label: Any) -> Any:
        """What one value counts as."""
        label = self.spellings.get(name, {}).get(label, label)
        label = self.read_as.get(name, {}).get(label, label)
        is_rare = name in self.common and not pd.isna(label) and label not in self.common[name]
        return POOL if is_rare else label

    def recode(self, name: Hashable, values: pd.Series) -> pd.Series:
        if not any(name in each for each in (self.spellings, self.read_as, self.common)):
            return values
        column = Column.of(values, name)
        given = column.labels.tolist()
        if (labels := [self.label(name, label) for label in given]) == given:
            return values
        cells = np.fromiter([*labels, None], object)[column.codes]
        recoded = pd.Series(cells, values.index, dtype=object, name=values.name)
        if column.order is None or not {*labels} <= {*column.order, None}:
            return recoded
        return recoded.astype(values.dtype)
