"""Labels that usually stand for a missing value."""

from __future__ import annotations

import shlex

from pgmpy_dbeg._data.marks import usual_marks
from pgmpy_dbeg._files.column import FileColumn
from pgmpy_dbeg._messages import listing, warn


def point_out_marks(columns: list[FileColumn]) -> None:
    """Warn of labels that usually stand for a missing value."""
    found: dict[str, list[str]] = {}
    for column in columns:
        for mark in usual_marks(column.counts()):
            found.setdefault(mark, []).append(repr(column.name))
    if found:
        places = "; ".join(f"{mark!r} in {listing(names, 3)}" for mark, names in found.items())
        flags = " ".join(f"--na{'=' if m[0] == '-' else ' '}{shlex.quote(m)}" for m in found)
        warn(f"These count as labels, not as gaps: {places}. If they mark gaps, pass {flags}.")
