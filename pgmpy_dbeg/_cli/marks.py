"""Labels that usually stand for a missing value."""

from __future__ import annotations

import re
import shlex

from pgmpy_dbeg._files.column import FileColumn
from pgmpy_dbeg._messages import listing, warn

_USUAL_WORDS = {"?", ".", "-", "--", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "\\n"}
_USUAL_CODE = re.compile(r"-9+([.,]0+)?")


def point_out_marks(columns: list[FileColumn]) -> None:
    """Warn of labels that usually stand for a missing value."""
    found: dict[str, list[str]] = {}
    for column in columns:
        labels = list(column.counts())
        marks = [label for label in labels if label.lower() in _USUAL_WORDS]
        if "+" in labels and "-" in marks:
            marks.remove("-")
        negative = [label for label in labels if re.match(r"-\d", label)]
        if all(map(_USUAL_CODE.fullmatch, negative)):  # Among other negatives, -9 is a value.
            marks += negative
        for mark in marks:
            found.setdefault(mark, []).append(repr(column.name))
    if found:
        places = "; ".join(f"{mark!r} in {listing(names, 3)}" for mark, names in found.items())
        flags = " ".join(f"--na{'=' if m[0] == '-' else ' '}{shlex.quote(m)}" for m in found)
        warn(f"These count as labels, not as gaps: {places}. If they mark gaps, pass {flags}.")
