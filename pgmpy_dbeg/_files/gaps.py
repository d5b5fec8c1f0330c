"""Marks that stand for a missing value."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence

import pandas as pd

from pgmpy_dbeg._files.cells import as_number, tidy
from pgmpy_dbeg._messages import listing, named, warn

_USUAL_WORDS = {"?", ".", "-", "--", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "\\n"}
_USUAL_CODE = re.compile(r"-9+([.,]0+)?")


def blank_marks(frame: pd.DataFrame, marks: Sequence[str]) -> pd.DataFrame:
    """Make empty and marked cells missing. A number matches however it is written."""
    gaps = {""}
    if marks:
        labels = {label for _, column in frame.items() for label in column.unique()}
        keys = {label: _key(label) for label in labels}
        wanted = {mark: _key(tidy(mark)) for mark in marks}
        gaps |= {label for label in labels if keys[label] in wanted.values()}
        if unused := [mark for mark in wanted if wanted[mark] not in map(keys.get, gaps)]:
            warn(f"No cell holds {named(unused)}, which --na names.")
    return frame.mask(frame.isin(gaps))


def _key(label: str) -> str | float:
    number = as_number(label)
    return label if number is None else number


def point_out_marks(frame: pd.DataFrame) -> None:
    """Warn of labels that usually stand for a missing value."""
    found: dict[str, list[str]] = {}
    for name, column in frame.items():
        labels = column.dropna().unique().tolist()
        marks = [label for label in labels if label.lower() in _USUAL_WORDS]
        if "+" in labels and "-" in marks:
            marks.remove("-")
        negative = [label for label in labels if re.match(r"-\d", label)]
        if all(map(_USUAL_CODE.fullmatch, negative)):  # Among other negatives, -9 is a value.
            marks += negative
        for mark in marks:
            found.setdefault(mark, []).append(repr(name))
    if found:
        places = "; ".join(f"{mark!r} in {listing(names, 3)}" for mark, names in found.items())
        flags = " ".join(f"--na{'=' if m[0] == '-' else ' '}{shlex.quote(m)}" for m in found)
        warn(f"These count as labels, not as gaps: {places}. If they mark gaps, pass {flags}.")
