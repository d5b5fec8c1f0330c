"""Marks that stand for a missing value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from pgmpy_dbeg._data.numbers import notation_of
from pgmpy_dbeg._files.cells import as_number, tidy
from pgmpy_dbeg._files.column import FileColumn
from pgmpy_dbeg._messages import named, spell, warn


def blank_marks(columns: list[FileColumn], marks: Sequence[str]) -> list[FileColumn]:
    """A number matches however it is written, and also behind a value label or a date."""
    if not marks:
        return columns
    texts = {*map(tidy, marks)}
    wanted, used, result = {*texts, *map(as_number, texts)} - {None}, set(), []
    for column in columns:
        labels = list(column.labels)
        for cells in (column.labels, column.stored or ()):
            commas = notation_of(cells).commas
            for code, cell in enumerate(cells):
                if found := wanted & {cell, as_number(cell, commas)}:
                    labels[code] = ""
                    used |= found
        result.append(replace(column, labels=labels))
    if unused := [m for m in marks if not {tidy(m), as_number(tidy(m))} & {"", *used}]:
        warn(f"No cell holds {named(dict.fromkeys(unused))}, which the {spell('na')} option names.")
    return result
