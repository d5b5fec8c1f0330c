"""Labels that are numbers, perhaps written as text."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

_NUMERIC = ("integer", "floating", "mixed-integer-float", "decimal", "empty")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_TEXT = ("string", "mixed", "mixed-integer")


def as_numbers(labels: pd.Index) -> np.ndarray:
    """Each label's value, or NaN. Commas in text are decimal marks, unless all group thousands."""
    if isinstance(labels, pd.CategoricalIndex):
        labels = pd.Index(labels.tolist(), tupleize_cols=False)
    kind = pd.api.types.infer_dtype(labels)
    if kind in _TEXT:
        texts = list(map(str, labels))
        comma = "" if all(_THOUSANDS.fullmatch(text) for text in texts if "," in text) else "."
        texts = [text.replace(",", comma) for text in texts]
        labels = pd.to_numeric(pd.Index(texts, dtype=object), errors="coerce")
    elif kind not in _NUMERIC:
        return np.full(len(labels), np.nan)
    return labels.to_numpy(dtype=float, na_value=np.nan)


def are_whole(numbers: np.ndarray) -> bool:
    finite = numbers[np.isfinite(numbers)]
    return bool((finite == finite.round()).all())
