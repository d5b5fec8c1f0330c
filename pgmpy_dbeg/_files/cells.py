"""What a cell is, whichever kind of file it came from."""

from __future__ import annotations

import re
import unicodedata

NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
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


def as_number(cell: str) -> float | None:
    """None also for a code with leading zeros, or with more digits than a float holds."""
    if len(cell) < 15 and NUMBER.fullmatch(cell) and not re.match(r"[+-]?0\d", cell):
        return float(cell.replace(",", "."))
    return None
