"""Refusing what is not a categorical table."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pgmpy_dbeg._messages import listing, named

MAX_VARIABLES = 2000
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


def as_frame(data: Any) -> pd.DataFrame:
    """A DataFrame, a pgmpy ``Dataset`` or a 2-D array, as a DataFrame of a usable shape."""
    if isinstance(getattr(data, "data", None), pd.DataFrame):
        data = data.data
    if sparse.issparse(data):
        raise TypeError("Sparse data is not supported. Pass a DataFrame or a dense array.")
    if not isinstance(data, pd.DataFrame):
        array = np.asarray(data, dtype=object if isinstance(data, list | tuple) else None)
        if array.ndim != 2:
            raise ValueError(
                "The data must be a DataFrame, a pgmpy Dataset or a 2-D array. "
                f"Got a {type(data).__name__} with {array.ndim} dimensions."
            )
        names = getattr(data, "columns", [f"x{i}" for i in range(array.shape[1])])
        data = pd.DataFrame(array, columns=list(names))
    if data.shape[1] == 0:
        raise ValueError(
            f"The data has 0 feature(s) (shape={data.shape}) while a minimum of 1 is required."
        )
    if len(data) == 0:
        raise ValueError("The data has no rows.")
    if data.shape[1] > MAX_VARIABLES:
        raise ValueError(f"The data has {data.shape[1]} columns. The limit is {MAX_VARIABLES}.")
    if data.columns.has_duplicates:
        repeated = data.columns[data.columns.duplicated()].unique().tolist()
        raise ValueError(f"The data has duplicate column names: {named(repeated)}.")
    if any(pd.isna(name) is True for name in data.columns):
        raise ValueError("A column's name is None or NaN, which a graph cannot have as a node.")
    return data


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
