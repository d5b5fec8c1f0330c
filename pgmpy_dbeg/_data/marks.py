"""Labels that usually stand for a missing value."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Any

_USUAL_WORDS = {"", "?", ".", "-", "--", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "\\n"}
_USUAL_CODE = re.compile(r"-9+([.,]0+)?")
_NEGATIVE = re.compile(r"-\.?\d")


def usual_marks(labels: Collection[Any]) -> list[Any]:
    """Among one column's labels."""
    texts = [str(label).strip().lower() for label in labels]
    marks = _USUAL_WORDS - {"-", "--"} if "+" in texts else _USUAL_WORDS
    negative = set(filter(_NEGATIVE.match, texts))
    if all(map(_USUAL_CODE.fullmatch, negative)):  # Among other negatives, -9 is a value.
        marks = marks | negative
    return [label for label, text in zip(labels, texts) if text in marks]
