"""The names of columns: made from the header, and looked up for keywords and flags."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

from pgmpy_dbeg._files.cells import tidy
from pgmpy_dbeg._messages import named, spell

_JOINT = " / "
# What SurveyMonkey and Qualtrics put below a question to fill the row.
_FILLER = re.compile(r'(Open-Ended )?Response|\{"ImportId":.*\}')


def join_header(rows: list[list[str]], width: int) -> list[str]:
    """One name per column. A heading spans the empty cells to its right that have one below."""
    names: list[str] = []
    left = [""] * len(rows)
    for v in range(width):
        parts = [cells[v] if v < len(cells) else "" for cells in rows]
        first = next((i for i, part in enumerate(parts) if part), 0)
        if any(left[first:]):
            parts[:first] = left[:first]
        left = parts
        top, *rest = dict.fromkeys(filter(None, parts)) or [""]
        names.append(_JOINT.join([top, *(part for part in rest if not _FILLER.fullmatch(part))]))
    return names


def match(name: str, columns: Collection[str]) -> str | None:
    """The column of that name, or the only one whose joined name begins with that heading."""
    name = tidy(name)
    if name in columns:
        return name
    headed = [column for column in columns if column.startswith(name + _JOINT)]
    return headed[0] if len(headed) == 1 else None


def find(source: str, names: Iterable[str], columns: Collection[str]) -> list[str]:
    found = [(name, match(name, columns)) for name in names]
    if unknown := [name for name, column in found if column is None]:
        raise ValueError(
            f"{spell(source)} names columns that are not in the file: {named(unknown)}. "
            f"The columns are {named(columns)}."
        )
    return [column for _, column in found if column is not None]
