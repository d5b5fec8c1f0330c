"""Column names as text that fits in a picture."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

from pgmpy_dbeg._messages import printable
from pgmpy_dbeg._show.naming import words

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Text properties that keep a name with dollar signs from being typeset."""


def fit_labels(names: Sequence[Hashable], width: int, n_lines: int) -> list[str]:
    """Wrap the names. A long one loses its middle: survey questions tend to differ at the end."""
    labels = [_fit(printable(name), width, n_lines) for name in names]
    counts = Counter(labels)
    return [f"{text} [{i + 1}]" if counts[text] > 1 else text for i, text in enumerate(labels)]


def _fit(text: str, width: int, n_lines: int) -> str:
    pieces = words(text)
    lines, kept = _wrap(pieces, width), min(len(pieces), width * n_lines)
    while len(lines) > n_lines and kept > 1:
        kept -= 1
        head = (2 * kept + 2) // 5
        start = [*pieces[: head - 1], pieces[head - 1].rstrip() + " "] if head else []
        lines = _wrap([*start, "… ", *pieces[head - kept :]], width)
    return "\n".join(lines)


def _wrap(pieces: list[str], width: int) -> list[str]:
    """A word that is longer than a line stays whole."""
    lines = [""]
    for piece in pieces:
        if lines[-1] and _cells((lines[-1] + piece).rstrip()) > width:
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines]


def longest_line(labels: Sequence[str]) -> int:
    return max(_cells(line) for label in labels for line in label.split("\n"))


def _cells(text: str) -> int:
    """An East Asian character is about as wide as two others."""
    return len(text) + sum(unicodedata.east_asian_width(c) in "WF" for c in text)


def text_width(label: str) -> float:
    """Roughly, in font sizes. The measure is matplotlib's default font, which is a wide one."""
    return max(sum(map(_character_width, line)) for line in label.split("\n"))


def _character_width(character: str) -> float:
    if character in "MWmw@%…" or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    if character in " .,:;'!|()[]-/Ifijlrt":
        return 0.38
    return 0.72 if character.isupper() or not character.isalnum() else 0.64
