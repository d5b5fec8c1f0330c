"""What a cell is, whichever kind of file it came from."""

from __future__ import annotations

import re
import unicodedata
from decimal import Decimal

from pgmpy_dbeg._data.numbers import plain_number

NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_CODE = re.compile(r"[+-]?0(\d|[eE]\d)")
EDGE_SPACE = " \t\r\n\u2007\u202f\u200b\u3000"

Row = tuple[int, list[str]]
"""A line number and its cells."""


def plain(text: str) -> str:
    """Without differences that nobody can see, such as a letter apart from its accent."""
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u00a0", " "))


def tidy(cell: str) -> str:
    return plain(cell).strip(EDGE_SPACE)


def excerpt(cells: list[str]) -> str:
    return repr(", ".join(cells)[:60])


def as_number(cell: str, commas: str = "either") -> Decimal | None:
    """Exactly, since as floats 1e400 equals 2e500. None for a long code, or one like 007 or 0E1."""
    if len(cell) < 15 and NUMBER.fullmatch(cell := plain_number(cell, commas)):
        return None if _CODE.match(cell) else Decimal(cell.replace(",", "."))
    return None
