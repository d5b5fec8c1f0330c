"""Labels that are numbers, perhaps written as text."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

_NUMERIC = ("integer", "floating", "mixed-integer-float", "decimal", "empty")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_WITH_COMMA = re.compile(r"\s*[-+]?\d*,\d+([eE][-+]?\d+)?\s*")
_TEXT = ("string", "mixed", "mixed-integer")
_POWERS = np.array([float(10**power) for power in range(23)])  # all that are exact


def as_numbers(labels: pd.Index, commas: str | None = None) -> np.ndarray:
    """Each label's value, or NaN. ``commas`` is as `find_commas` gives it, by default for these."""
    kind = pd.api.types.infer_dtype(labels)
    if kind in _NUMERIC:
        return labels.to_numpy(float, na_value=np.nan)
    if kind not in _TEXT:
        return np.full(len(labels), np.nan)
    commas = commas or find_commas(labels)
    texts = [_without_comma(text, commas) if "," in text else text for text in _texts(labels)]
    numbers = pd.to_numeric(pd.Index(texts, dtype=object), errors="coerce")
    return numbers.to_numpy(float, na_value=np.nan)


def find_commas(labels: pd.Index) -> str:
    """What they mark in numbers: "thousands", "decimal", or "either" if none."""
    if pd.api.types.infer_dtype(labels) not in _TEXT:
        return "either"
    found = "either"
    for text in (text for text in _texts(labels) if "," in text):
        if _THOUSANDS.fullmatch(text.strip()):
            found = "thousands"
        elif _WITH_COMMA.fullmatch(text):
            return "decimal"
    return found


def _texts(labels: pd.Index) -> Iterable[str]:
    return map(str, labels.to_numpy(object).tolist())


def _without_comma(text: str, commas: str) -> str:
    if commas != "decimal" and _THOUSANDS.fullmatch(text.strip()):
        return text.replace(",", "")
    return text if commas == "thousands" else text.replace(",", ".")


def as_written(values: np.ndarray) -> np.ndarray:
    """Floats of any width, as the doubles of the decimals that they print as.

    A float32 0.7 is otherwise 0.699999988, which is below an edge at 0.7.
    """
    if values.dtype == np.float16:
        return values.astype(str).astype(float)
    numbers = values.astype(float)
    if values.dtype != np.float32:
        return numbers
    # Printing is far slower than trying the few lengths that such a decimal can have.
    is_moderate = (np.abs(numbers) > 1e-13) & (np.abs(numbers) < 1e6)
    numbers[~is_moderate] = values[~is_moderate].astype(str).astype(float)
    left = np.flatnonzero(is_moderate)
    rest = numbers[left]
    places = 5 - np.floor(np.log10(np.abs(rest))).astype(np.int8)
    for more in range(4):
        scale = _POWERS[places + more]
        numbers[left] = rounded = np.rint(rest * scale) / scale
        is_off = np.flatnonzero(rounded.astype(np.float32) != rest)
        left, rest, places = left[is_off], rest[is_off], places[is_off]
    return numbers


def are_whole(numbers: np.ndarray, unit: float = 1.0) -> bool:
    finite = numbers[np.isfinite(numbers)] / unit
    return bool((finite == finite.round()).all())
