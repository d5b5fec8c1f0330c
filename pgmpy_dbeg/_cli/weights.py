"""The column that ``--weights`` or ``--survey-weights`` names."""

from __future__ import annotations

import re

import pandas as pd

from pgmpy_dbeg._files.column import FileColumn

_GROUPED = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")


def as_weights(column: FileColumn, lines: pd.Index, flag: str) -> pd.Series:
    """The numbers that the file stores, whatever their labels, or else the text."""
    if column.is_numeric:
        return pd.Series(column.numbers(), lines)
    cells = pd.Series(column.cells(), lines, object)
    labels = column.counts()
    marks = {re.sub("[^.,]", "", label) for label in labels}
    if flag == "--survey-weights" and marks in ({"."}, {","}):  # Only their unit is in doubt.
        return cells
    marked = [label for label in labels if re.search("[.,]", label)]
    # 0.75 beside 1.250 shows that the point is a decimal mark.
    clear = {sign for label in marked if not _GROUPED.fullmatch(label) for sign in label}
    for label in marked:
        if not {*label} & {*".,"} <= clear:
            raise ValueError(
                f"{flag}: the weight {label!r} of row {(cells == label).idxmax()} may have a "
                "decimal mark or a thousands separator. Write thousands in digits alone, and "
                "decimals with other than three places."
            )
    return cells
