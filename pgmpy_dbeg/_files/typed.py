"""Values that have types, as the text that a CSV would hold."""

from __future__ import annotations

import datetime
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._files.cells import tidy
from pgmpy_dbeg._files.column import FileColumn

_NUMERIC = ("integer", "floating", "mixed-integer-float", "decimal")


def as_text(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return np.format_float_positional(value + 0, trim="-")  # Adding 0 turns -0 into 0.
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, bytes):
        value = value.decode("utf-8", "backslashreplace")
    return tidy(str(value))


def after(epoch: datetime.datetime, unit: str) -> Callable[[float], str]:
    """What writes a number of days or seconds as a date."""
    return lambda count: as_text(epoch + datetime.timedelta(**{unit: float(count)}))


def typed_column(
    name: str,
    values: Any,
    *,
    write: Callable[[Any], str] | None = None,
    value_labels: Mapping[Any, str] | None = None,
    is_missing: Callable[[Any], bool] = lambda value: False,
    is_ordered: bool | None = None,
) -> FileColumn:
    """``write`` makes dates of numbers. By default, labelled numbers are ordered, and text not."""
    codes, found = pd.factorize(values)
    is_numeric = pd.api.types.infer_dtype(found) in _NUMERIC
    given = {
        value: tidy(label)
        for value, label in (value_labels or {}).items()
        if isinstance(value, str) != is_numeric and not pd.isna(value) and not is_missing(value)
    }
    is_category = write is None and bool(given or is_ordered)
    levels = sorted({*found, *given}) if is_category else list(found)
    if is_category:
        place = {value: code for code, value in enumerate(levels)}
        codes = np.array([*map(place.get, found), -1])[codes]
    stored = list(map(as_text, levels))
    labels = [
        "" if is_missing(value) else given.get(value) or _written(value, write, text)
        for value, text in zip(levels, stored)
    ]
    if given:  # Two values with one label are still two answers.
        counts = Counter(labels)
        labels = [f"{a} ({b})" if a and counts[a] > 1 else a for a, b in zip(labels, stored)]
    return FileColumn(
        tidy(name),
        codes % (len(levels) + 1),  # A gap's code is -1.
        [*labels, ""],
        [*stored, ""],
        is_numeric,
        is_category,
        is_category and (is_numeric if is_ordered is None else is_ordered),
    )


def factor_column(name: str, values: pd.Categorical) -> FileColumn:
    levels = typed_column(name, values.categories.to_numpy(object))
    codes = np.append(levels.codes, len(levels.labels) - 1)[values.codes]
    return replace(levels, codes=codes, is_category=True, is_ordered=bool(values.ordered))


def _written(value: Any, write: Callable[[Any], str] | None, otherwise: str) -> str:
    try:
        return otherwise if write is None else write(value)
    except (OverflowError, ValueError):  # No calendar has it, so it is a code.
        return otherwise
