"""Columns for which a file declares levels, but which hold measurements or identifiers."""

from __future__ import annotations

from dataclasses import replace

from pgmpy_dbeg._files.column import FileColumn
from pgmpy_dbeg._messages import listing, spell, warn

_MOST_UNLABELLED = 12  # A scale from 0 to 10 often has labels only at its ends.
_FEW_LEVELS = 20


def undeclare(columns: list[FileColumn], kept: list[str]) -> list[FileColumn]:
    """Make them plain, since the search neither bins nor doubts a column of the category dtype."""
    result, doubts = [], []
    for column in columns:
        if column.is_category and column.name not in kept:
            counts, stored = column.counts(), column.stored or column.labels
            pairs = [(label, value) for label, value in zip(column.labels, stored) if counts[label]]
            bare = [float(b) for a, b in pairs if a == b] if column.is_numeric else []
            if len(bare) > _MOST_UNLABELLED:
                doubts += [
                    f"{value} is {label!r} in {column.name!r}"
                    for label, value in pairs
                    if label != value and _stands_apart(float(value), bare)
                ]
                numbers = [label and value for label, value in zip(column.labels, stored)]
                column = replace(column, labels=numbers, is_category=False, is_ordered=False)
            elif not column.is_ordered and len(counts) > max(_FEW_LEVELS, counts.total() / 2):
                column = replace(column, is_category=False)
        result.append(column)
    if doubts:
        warn(
            f"Measurements keep their numbers, though {listing(doubts, 5)}. If such a label marks "
            f"a gap, name it with the {spell('na')} option."
        )
    return result


def _stands_apart(value: float, others: list[float]) -> bool:
    """As -9 or 999 does, but neither 0 for "none" nor 89 for "89 or older"."""
    low, high = min(others), max(others)
    return value < 0 <= low or (value != 0 and not low - 1 <= value <= high + 1)
