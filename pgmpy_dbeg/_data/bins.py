"""A measurement's bins, and their labels."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.numbers import are_whole
from pgmpy_dbeg._data.scales import Numbers, Scale
from pgmpy_dbeg._messages import either, named


@dataclass(frozen=True, eq=False)
class Bins:
    """A bin holds its lower cut. The first and the last have no outer end."""

    cuts: np.ndarray
    labels: list[str]
    scale: Scale  # chosen at the fit, so that a value is read alike in any company
    # The fitted values as they were written, one per `Table.ranks`. None before format 4.
    values: pd.Index | None = None

    @classmethod
    def at(cls, cuts: np.ndarray, values: np.ndarray, scale: Scale) -> Bins:
        """With labels that suit the sorted ``values``."""
        is_whole = are_whole(values, scale.unit) and are_whole(cuts, scale.unit)
        bounds = pairwise([-np.inf, *cuts.tolist(), np.inf])
        return cls(cuts, [_label(*pair, values, is_whole, scale) for pair in bounds], scale)

    @cached_property
    def numbers(self) -> np.ndarray:
        """Of the `values`, in rising order."""
        assert self.values is not None
        return self.scale.read(self.values)

    def with_values(self, column: Column) -> tuple[Bins, np.ndarray]:
        """These bins with the column's values, and per row the place of its own, or -1."""
        _, firsts = np.unique(column.numbers_on(self.scale), return_index=True)
        return replace(self, values=column.values[firsts]), column.ranks(self.scale)

    @property
    def edges(self) -> np.ndarray:
        return self.scale.edges(self.cuts)

    def cut(self, column: Column, name: Hashable, gap: str | None = None) -> Column:
        """The column holds raw values or bins' labels. ``gap`` is a label that stands for one."""
        numbers = column.numbers_on(self.scale)
        places = np.searchsorted(self.cuts, numbers, side="right")
        known = {gap: -1} | {label: place for place, label in enumerate(self.labels)}
        others = np.isnan(numbers)
        if self.scale == Numbers("decimal"):  # The label of a spike at 1.125 is not 1125.
            others |= column.labels.isin(self.labels)
        if strays := [label for label in column.labels[others].tolist() if label not in known]:
            remedy = either(python="make them missing values", shell="pass --na MARK")
            raise ValueError(
                f"Column {name!r} is binned, but these of its values are not {self.scale.plural}: "
                f"{named(strays)}. If they mark gaps, {remedy}."
            )
        places[others] = [known[label] for label in column.labels[others]]
        return Column(np.append(places, -1)[column.codes], pd.Index(self.labels, dtype=object))

    def within(self, span: slice | pd.Interval, name: Hashable) -> tuple[list[str], bool]:
        """The labels of the bins that a range reaches into, and whether it ends at their cuts."""
        ends = (span.start, span.stop) if isinstance(span, slice) else (span.left, span.right)
        low, high = (
            side * np.inf if end is None else self.scale.read_edges([end])[0]
            for side, end in zip((-1, 1), ends)
        )
        if getattr(span, "step", None) or not low < high:
            raise ValueError(
                f"A range of {name!r} needs two {self.scale.plural} in rising order. Got {span!r}."
            )
        # A bin that holds a single value ends just above it. Only there does an end's side matter.
        if getattr(span, "open_left", False) and self.scale.beside(low, 1) in self.cuts:
            low = self.scale.beside(low, 1)
        if getattr(span, "closed_right", False) and self.scale.beside(high, 1) in self.cuts:
            high = self.scale.beside(high, 1)
        edges = np.array([-np.inf, *self.cuts, np.inf])
        inside = np.flatnonzero((edges[1:] > low) & (edges[:-1] < high))
        return [self.labels[place] for place in inside], bool(np.isin([low, high], edges).all())

    def labels_of(self, values: pd.Series, gap: str | None = None) -> pd.Series:
        codes = self.cut(Column.of(values, values.name), values.name, gap).codes
        labels = np.array([*self.labels, np.nan], dtype=object)[codes]
        return pd.Series(labels, values.index, dtype=object, name=values.name)


def _shortest(cut: float, scale: Scale) -> tuple[float, bool]:
    """The number by which to name a cut, and whether the cut lies just above it."""
    if np.isinf(cut):
        return cut, False
    below = scale.beside(cut, -1)
    return (below, True) if len(scale.text(below)) + 3 < len(scale.text(cut)) else (cut, False)


def _label(low: float, high: float, values: np.ndarray, is_whole: bool, scale: Scale) -> str:
    text = scale.text
    if low == -np.inf and high == np.inf:
        return "all"
    if low > -np.inf and high == scale.beside(low, 1) or high == np.inf and low == values[-1]:
        return text(low)
    first, is_after = _shortest(low, scale)
    last, is_included = (high - scale.unit, True) if is_whole else _shortest(high, scale)
    if high == np.inf:
        return f"{'>' if is_after else '>='}{text(first)}"
    if is_included and last == (values[0] if low == -np.inf else first):
        return text(last)
    if low == -np.inf:
        return f"<={text(last)}" if is_included and not is_whole else f"<{text(high)}"
    return f"{'>' * is_after}{text(first)} to {'<' * (not is_included)}{text(last)}"
