"""What `discover` does to a raw table, and then to every new row."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.column import Column

POOL = "(other)"


@dataclass(frozen=True)
class Choices:
    """By the columns' names. Its values are plain, and pickles hold them."""

    left_out: dict[Hashable, str] = field(default_factory=dict)  # why
    # Labels that stand for another, or with None for a gap.
    read_as: dict[Hashable, dict[Hashable, Any]] = field(default_factory=dict)
    common: dict[Hashable, list[Hashable]] = field(default_factory=dict)  # The rest are pooled.
    as_labels: list[Hashable] = field(default_factory=list)  # however many, and even if numbers

    def label(self, name: Hashable, label: Any) -> Any:
        """What one value counts as."""
        label = self.read_as.get(name, {}).get(label, label)
        is_rare = name in self.common and not pd.isna(label) and label not in self.common[name]
        return POOL if is_rare else label

    def recode(self, name: Hashable, values: pd.Series) -> pd.Series:
        if name not in self.read_as and name not in self.common:
            return values
        column = Column.of(values, name)
        labels = [self.label(name, label) for label in column.labels.tolist()]
        cells = np.fromiter([*labels, None], object)[column.codes]
        recoded = pd.Series(cells, values.index, dtype=object, name=values.name)
        if column.order is None or not {*labels} <= {*column.order, None}:
            return recoded
        return recoded.astype(values.dtype)
