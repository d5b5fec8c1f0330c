"""One column on its way from the user's values to codes."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.scales import Scale, measure
from pgmpy_dbeg._data.series import without_arrow


@dataclass(frozen=True, eq=False)
class Column:
    codes: np.ndarray  # -1 for a gap
    labels: pd.Index  # those that occur
    is_half: bool = False  # whether the labels were float16, for which pandas has no index
    commas: str | None = None  # what they mark in its numbers, if other columns had to settle that

    @classmethod
    def of(cls, values: pd.Series, name: Hashable = None) -> Column:
        values = without_arrow(values, name)
        if values.dtype.kind == "c":
            raise ValueError(f"Complex data not supported: column {name!r} must hold labels.")
        if is_half := getattr(values.dtype, "numpy_dtype", values.dtype) == np.float16:
            values = values.astype(float)
        try:
            codes, labels = pd.factorize(values)
        except (TypeError, NotImplementedError) as error:
            raise TypeError(
                f"Column {name!r} has cells that cannot be labels, such as lists or dicts: each "
                "argument must be a string, a number or another hashable value."
            ) from error
        if labels.dtype.kind == "f":  # Nullable and Arrow floats have NaN beside their own gap.
            is_label = ~np.isnan(labels.to_numpy(float))
            if not is_label.all():
                places = np.where(is_label, np.cumsum(is_label) - 1, -1)
                codes, labels = np.append(places, -1)[codes], labels[is_label]
        return cls(codes.astype(np.min_scalar_type(-len(labels) - 1)), labels, is_half)

    @property
    def values(self) -> pd.Index:
        """The labels, as a scale reads them."""
        if self.is_half:
            return pd.Index(list(self.labels.to_numpy(np.float16)), dtype=object)
        return self.labels.categories[self.labels.codes] if self.is_category else self.labels

    @cached_property
    def _measured(self) -> tuple[Scale, np.ndarray]:
        return measure(self.values, self.commas)

    @property
    def scale(self) -> Scale:
        return self._measured[0]

    @property
    def numbers(self) -> np.ndarray:
        """Per label, or NaN. Dates, times and durations are counted in microseconds."""
        return self._measured[1]

    def numbers_on(self, scale: Scale) -> np.ndarray:
        """The same on a scale that may have been chosen for other rows."""
        is_own = "_measured" in vars(self) and scale == self.scale
        return self.numbers if is_own else scale.read(self.values)

    @property
    def has_gaps(self) -> bool:
        return bool(self.codes.min() < 0)

    @property
    def is_category(self) -> bool:
        return isinstance(self.labels, pd.CategoricalIndex)

    @property
    def order(self) -> list[Hashable] | None:
        """The labels in their own order, if they have one."""
        is_ordered = self.is_category and self.labels.ordered
        return self.labels.sort_values().tolist() if is_ordered else None

    def ranks(self, scale: Scale | None = None) -> np.ndarray:
        """Per row, its number's place among the distinct ones, or -1."""
        numbers = self.numbers if scale is None else self.numbers_on(scale)
        places = np.unique(numbers, return_inverse=True)[1]
        return np.append(places, -1).astype(np.int32)[self.codes]

    def counts(self, weights: np.ndarray | None) -> np.ndarray:
        """Per label."""
        return np.bincount(self.codes.astype(int) + 1, weights, len(self.labels) + 1)[1:]

    def rows(self, kept: np.ndarray) -> Column:
        codes = self.codes[kept]
        is_seen = np.bincount(codes[codes >= 0], minlength=len(self.labels)) > 0
        codes = np.append(np.cumsum(is_seen) - 1, -1)[codes]
        return replace(self, codes=codes, labels=self.labels[is_seen])
