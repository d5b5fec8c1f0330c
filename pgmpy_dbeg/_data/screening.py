"""Refusing what is not a categorical table."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.frames import MAX_VARIABLES
from pgmpy_dbeg._messages import listing

MAX_LEVELS = 2000
_FEW_LEVELS = 20  # Up to here, any values pass as labels.


class NotCategoricalError(ValueError):
    """Its advice is for Python. The command line gives its own after `finding`."""

    def __init__(self, finding: str) -> None:
        super().__init__(finding)
        self.finding = finding

    def __str__(self) -> str:
        return (
            f"{self.finding} Bin them (pd.qcut or pd.cut) or drop them. To keep one as it is, give "
            "it the category dtype."
        )


def refuse_measurements(columns: dict[Hashable, tuple[np.ndarray, pd.Index]]) -> None:
    findings = []
    for name, (codes, labels) in columns.items():
        if len(labels) <= _FEW_LEVELS:
            continue
        if _has_fractions(labels):
            findings.append(f"{name!r} (continuous, {len(labels)} values)")
        elif 2 * len(labels) > (codes >= 0).sum():
            findings.append(f"{name!r} (identifier-like, {len(labels)} values)")
    if findings:
        found = listing(findings, MAX_VARIABLES)
        raise NotCategoricalError(f"These columns do not look categorical: {found}.")


def _has_fractions(labels: pd.Index) -> bool:
    """Whether the labels are numbers, perhaps written as text, and not all whole."""
    kind = pd.api.types.infer_dtype(labels)
    if kind == "string":
        values = pd.to_numeric(labels.astype(object).str.replace(",", "."), errors="coerce")
    elif kind in ("floating", "mixed-integer-float", "decimal"):
        values = labels
    else:
        return False
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    is_number = np.isfinite(numbers)  # A column of measurements may have a label like "NA" in it.
    return bool(is_number.mean() > 0.9 and (numbers[is_number] % 1).any())
