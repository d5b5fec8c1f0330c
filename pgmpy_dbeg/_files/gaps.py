"""Marks that stand for a missing value."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

from pgmpy_dbeg._files.cells import as_number, tidy
from pgmpy_dbeg._files.column import FileColumn
from pgmpy_dbeg._messages import named, warn


def blank_marks(columns: list[FileColumn], marks: Sequence[str]) -> list[FileColumn]:
    """A number matches however it is written, and also behind a value label or a date."""
    if not marks:
        return columns
    wanted, used, result = {_key(tidy(mark)) for mark in marks}, set(), []
    for column in columns:
        labels = list(column.labels)
        for texts in (column.labels, column.stored or ()):
            for code, key in enumerate(map(_key, texts)):
                if key in wanted:
                    labels[code] = ""
                    used.add(key)
        result.append(replace(column, labels=labels))
    if unused := [mark for mark in marks if _key(tidy(mark)) not in {"", *used}]:
        warn(f"No cell holds {named(dict.fromkeys(unused))}, which the na keyword names.")
    return result


def _key(label: str) -> Hashable:
    number = as_number(label)
    return label if number is None else number
