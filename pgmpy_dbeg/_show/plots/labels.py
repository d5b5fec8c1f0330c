"""Column names as text that fits in a picture."""

from __future__ import annotations

import textwrap
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

from pgmpy_dbeg._messages import printable

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Text properties that keep a name with dollar signs from being typeset."""


def fit_labels(names: Sequence[Hashable], width: int, n_lines: int) -> list[str]:
    """Wrap the names. A long one loses its middle: survey questions tend to differ at the end."""
    labels = [_fit(printable(name), width, n_lines) for name in names]
    counts = Counter(labels)
    return [f"{text} [{i + 1}]" if counts[text] > 1 else text for i, text in enumerate(labels)]


def _fit(text: str, width: int, n_lines: int) -> str:
    width = width * len(text) // max(_cells(text), 1) or width
    lines, kept = textwrap.wrap(text, width), width * n_lines
    while len(lines) > n_lines:
        kept -= 2
        head = 2 * kept // 5
        start, end = text[:head].rsplit(" ", 1)[0], text[head - kept :].split(" ", 1)[-1]
        lines = textwrap.wrap(f"{start} … {end}", width)
    return "\n".join(lines)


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
