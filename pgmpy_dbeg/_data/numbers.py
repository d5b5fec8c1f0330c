"""Labels that are numbers, perhaps written as text."""

from __future__ import annotations

import numpy as np
import pandas as pd

_NUMERIC = ("integer", "floating", "mixed-integer-float", "decimal", "empty")
_TEXT = ("string", "mixed", "mixed-integer")


def as_numbers(labels: pd.Index) -> np.ndarray:
    """Each label's value, or NaN if it is no number. Text may have a decimal comma."""
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(labels.tolist(), tupleize_cols=False)
    kind = pd.api.types.infer_dtype(labels)
    if kind in _TEXT:
        labels = pd.to_numeric(labels.map(lambda x: str(x).replace(",", ".")), errors="coerce")
    elif kind not in _NUMERIC:
        return np.full(len(labels), np.nan)
    return labels.to_numpy(dtype=float, na_value=np.nan)


def are_whole(numbers: np.ndarray) -> bool:
    finite = numbers[np.isfinite(numbers)]
    return bool((finite == finite.round()).all())
