"""Labels that are numbers, perhaps written as text in the way of some country."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_NUMERIC = ("integer", "floating", "mixed-integer-float", "decimal", "empty")
_TEXT = ("string", "mixed", "mixed-integer")
_GROUPED = re.compile(  # India puts two digits between the higher commas.
    r"(?P<whole>[-+]?[1-9](?:\d{0,2}|\d?(?:,\d\d)+(?=,))"
    r"(?P<gap>[.,'’ \u00a0\u2009\u202f])\d{3}(?:(?P=gap)\d{3})*)"
    r"(?:(?!(?P=gap))(?P<mark>[.,])(?P<fraction>\d+))?"
)
_DECIMAL = re.compile(r"[-+]?\d*(?P<mark>[.,])\d+(?:[eE][-+]?\d+)?")
_TWO_WAYS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_HUNDREDS = re.compile(r"[1-9]\d\d")
_SIGNS = dict(zip("−－．，٫٬", "--.,.'"))
_MOST_CODES = 2  # 998 and 999 may be marks of gaps, among numbers of any form.
_POWERS = np.array([float(10**power) for power in range(23)])  # all that are exact


class Notation(NamedTuple):
    """How a column writes its numbers."""

    commas: str  # "thousands", "decimal" (and then points mark thousands), or "either" if none
    mark: str | None = None  # the decimal mark, if the labels show or suggest it
    doubt: str | None = None  # a label such as 1.250, if the others do not settle its meaning

    def question(self, source: str) -> str:
        assert self.doubt is not None
        number = float(plain_number(self.doubt, self.commas))
        return (
            f"In {source}, {self.doubt!r} may have a decimal mark or a thousands separator. It is "
            f"read as {number:g}. To settle that, pass numbers, or write thousands in digits alone."
        )


def as_numbers(labels: pd.Index, commas: str | None = None) -> np.ndarray:
    """Each label's value, or NaN. ``commas`` is that of a `Notation`, by default their own."""
    kind = pd.api.types.infer_dtype(labels)
    if kind in _NUMERIC:
        return labels.to_numpy(float, na_value=np.nan)
    if kind not in _TEXT:
        return np.full(len(labels), np.nan)
    commas = commas or notation_of(labels).commas
    texts = [
        plain_number(label, commas) if isinstance(label, str) else str(label)
        for label in labels.to_numpy(object).tolist()
    ]
    numbers = pd.to_numeric(pd.Index(texts, dtype=object), errors="coerce")
    return numbers.to_numpy(float, na_value=np.nan)


def plain_number(text: str, commas: str) -> str:
    """As Python writes it. What is no number in that notation stays none."""
    text = _tidy(text)
    grouped = _GROUPED.fullmatch(text)
    if grouped is None or (_TWO_WAYS.fullmatch(text) and ("," in text) == (commas == "decimal")):
        return text if commas == "thousands" else text.replace(",", ".")
    if (commas, _decimal_mark(text)) in (("decimal", "."), ("thousands", ",")):
        return text
    whole = grouped["whole"].replace(grouped["gap"], "")
    return f"{whole}.{grouped['fraction']}" if grouped["mark"] else whole


def notation_of(labels: Iterable[Any]) -> Notation:
    if isinstance(labels, pd.Index):
        labels = labels.tolist() if pd.api.types.infer_dtype(labels) in _TEXT else ()
    texts = [_tidy(label) for label in labels if isinstance(label, str)]
    open_ones = list(filter(_TWO_WAYS.fullmatch, texts))
    marks = {*map(_decimal_mark, texts)} - {None}
    doubt = open_ones[0] if open_ones and len(marks) != 1 else None
    if doubt and not marks:
        # Whoever writes 1.250 for one and a quarter does not write 750, but 750.000.
        gaps, n_bare = {text[-4] for text in open_ones}, len({*filter(_HUNDREDS.fullmatch, texts)})
        if n_bare and len(gaps) == 1 and any(text.endswith("0") for text in open_ones):
            marks, doubt = {*".,"} - gaps, None if n_bare > _MOST_CODES else doubt
    if "," in marks:
        return Notation("decimal", ",", doubt)
    has_commas = any("," in text and _GROUPED.fullmatch(text) for text in texts)
    return Notation("thousands" if has_commas else "either", "." if marks else None, doubt)


def _tidy(text: str) -> str:
    """With the digits and marks of other scripts in ASCII."""
    if not text.isascii():
        text = "".join(str(unicodedata.decimal(c, "")) or _SIGNS.get(c, c) for c in text)
    return text.strip()


def _decimal_mark(text: str) -> str | None:
    """The one that a number has or implies, if only one is possible."""
    if grouped := _GROUPED.fullmatch(text):
        implied = {".": ",", ",": "."}.get(grouped["gap"])
        return None if _TWO_WAYS.fullmatch(text) else grouped["mark"] or implied
    return decimal["mark"] if (decimal := _DECIMAL.fullmatch(text)) else None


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
