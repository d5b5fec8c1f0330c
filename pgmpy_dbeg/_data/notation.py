"""Settling whether a column's 1.250 is above a thousand, or below two."""

from __future__ import annotations

from collections.abc import Container, Hashable
from dataclasses import replace

from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.numbers import notation_of
from pgmpy_dbeg._data.screening import is_measurement
from pgmpy_dbeg._messages import caution


def settle_notation(
    columns: dict[Hashable, Column], binned: Container[Hashable]
) -> dict[Hashable, Column]:
    """A binned column in doubt follows the table's other measurements, or else gets a caution."""
    own = {name: notation_of(c.values) for name, c in columns.items() if name in binned}
    if not (doubted := {name: each for name, each in own.items() if each.doubt}):
        return columns
    others = [notation_of(column.values) for column in columns.values() if is_measurement(column)]
    marks, settled = {each.mark for each in others if each.mark and not each.doubt}, {}
    for name, each in doubted.items():
        if len(marks) != 1 or each.mark not in {None, *marks}:
            caution(each.question(f"column {name!r}"))
        elif marks == {","}:
            settled[name] = replace(columns[name], commas="decimal")
    return columns | settled
