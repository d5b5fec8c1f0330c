"""A measurement's bins, and their labels."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.numbers import are_whole
from pgmpy_dbeg._messages import named


@dataclass(frozen=True, eq=False)
class Bins:
    """A bin holds its lower cut. The first and the last have no outer end."""

    cuts: np.ndarray
    labels: list[str]

    @classmethod
    def at(cls, cuts: np.ndarray, values: np.ndarray) -> Bins:
        """With labels that suit the sorted ``values``."""
        is_whole = are_whole(values) and are_whole(cuts)
        bounds = pairwise([-np.inf, *cuts.tolist(), np.inf])
        return cls(cuts, [_label(low, high, values, is_whole) for low, high in bounds])

    @property
    def edges(self) -> np.ndarray:
        return np.array([-np.inf, *self.cuts, np.inf])

    def cut(self, column: Column, name: Hashable, gap: str | None = None) -> Column:
        """The column holds raw values or bins' labels. ``gap`` is a label that stands for one."""
        places = np.searchsorted(self.cuts, column.numbers, side="right")
        known = {gap: -1} | {label: place for place, label in enumerate(self.labels)}
        others = np.isnan(column.numbers)
        if strays := [label for label in column.labels[others].tolist() if label not in known]:
            raise ValueError(
                f"Column {name!r} is binned, but these of its values are not numbers: "
                f"{named(strays)}. If they mark gaps, make them missing values."
            )
        places[others] = [known[label] for label in column.labels[others]]
        return Column(np.append(places, -1)[column.codes], pd.Index(self.labels, dtype=object))

    def labels_of(self, values: pd.Series, gap: str | None = None) -> pd.Series:
        codes = self.cut(Column.of(values, values.name), values.name, gap).codes
        labels = np.array([*self.labels, np.nan], dtype=object)[codes]
        return pd.Series(labels, values.index, dtype=object, name=values.name)


def just_above(value: float) -> float:
    """The cut that leaves ``value`` in the bin below."""
    return float(np.nextafter(value, np.inf))


def _text(number: float) -> str:
    return repr(float(number) + 0.0).removesuffix(".0")


def _shortest(cut: float) -> tuple[float, bool]:
    """The number by which to name a cut, and whether the cut lies just above it."""
    below = float(np.nextafter(cut, -np.inf))
    return (below, True) if len(_text(below)) + 3 < len(_text(cut)) else (cut, False)


def _label(low: float, high: float, values: np.ndarray, is_whole: bool) -> str:
    if low == -np.inf and high == np.inf:
        return "all"
    if low > -np.inf and high == just_above(low) or high == np.inf and low == values[-1]:
        return _text(low)
    first, is_after = _shortest(low)
    last, is_included = (high - 1, True) if is_whole else _shortest(high)
    if high == np.inf:
        return f"{'>' if is_after else '>='}{_text(first)}"
    if is_included and last == (values[0] if low == -np.inf else first):
        return _text(last)
    if low == -np.inf:
        return f"<={_text(last)}" if is_included and not is_whole else f"<{_text(high)}"
    return f"{'>' * is_after}{_text(first)} to {'<' * (not is_included)}{_text(last)}"
