"""The column that ``--weights`` names."""

from __future__ import annotations

import re

import pandas as pd

from pgmpy_dbeg._files.names import find

_GROUPED = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")


def take_weights(table: pd.DataFrame, name: str | None) -> tuple[pd.DataFrame, pd.Series | None]:
    """The other columns, and that one."""
    if name is None:
        return table, None
    [name] = find("--weights", [name], table.columns)
    for row, cell in table[name].dropna().drop_duplicates().items():
        if _GROUPED.fullmatch(cell):
            raise ValueError(
                f"--weights: the weight {cell!r} of row {row} may have a decimal mark or a "
                "thousands separator. Weights must be whole numbers, in digits alone."
            )
    return table.drop(columns=name), table[name]
