"""Rows that stand for several cases each, or that have survey weights."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.frames import in_row_order
from pgmpy_dbeg._data.numbers import are_whole, as_numbers, notation_of
from pgmpy_dbeg._data.scales import Numbers
from pgmpy_dbeg._messages import caution, check_choice, either, spell

WEIGHT_TYPES = ("counts", "survey")
SURVEY_UNIT = 2.0**-20  # Survey weights are multiples of it, so that their sums are exact.
MAX_CASES = 10**12  # Beyond, rounding errors in log m would show in the probabilities.


def read_weights(sample_weight: Any, frame: pd.DataFrame, weight_type: str) -> np.ndarray | None:
    """One per row: counts as integers, and survey weights as floats."""
    is_survey = check_choice("weight_type", weight_type, WEIGHT_TYPES) == "survey"
    if sample_weight is None:
        return None
    if isinstance(sample_weight, str):
        raise TypeError(
            "sample_weight takes the counts, and not a column's name. Write "
            f"fit(X.drop(columns={sample_weight!r}), sample_weight=X[{sample_weight!r}])."
        )
    if isinstance(sample_weight, pd.Series) and len(sample_weight) == len(frame):
        sample_weight = in_row_order(sample_weight, frame, "sample_weight")
    given = np.asarray(sample_weight)
    if given.shape != (len(frame),):
        raise ValueError(
            f"sample_weight must have one count for each of the {len(frame)} rows. "
            f"Got the shape {given.shape}."
        )
    weights = given.astype(float) if given.dtype.kind in "biuf" else as_numbers(pd.Index(given))
    option, is_fraction = spell("sample_weight"), weights != weights.round()
    faults = {
        "is missing. Fill it in, or drop the row": pd.isna(given),
        "is not a number": ~np.isfinite(weights),
        "is negative": weights < 0,
        "is not a whole number. A weight is the number of times that the row occurred. For "
        f"survey weights, {survey_remedy()}": is_fraction & (not is_survey),
    }
    for fault, rows in faults.items():
        if rows.any():
            row = int(rows.argmax())
            value, label = given[row : row + 1].tolist()[0], frame.index[[row]].tolist()[0]
            raise ValueError(f"{option}: the weight {value!r} of row {label!r} {fault}.")
    if not weights.any():
        raise ValueError(f"{option}: all weights are zero, which leaves no rows.")
    if is_survey:
        return at_effective_size(weights)
    if given.dtype.kind not in "biuf" and (notation := notation_of(pd.unique(given))).doubt:
        caution(notation.question(option))
    if weights.sum() > MAX_CASES:
        raise ValueError(f"{option} sums to {weights.sum():.3g}. The limit is {MAX_CASES:.0e}.")
    return weights.astype(np.int64)


def survey_remedy() -> str:
    return either(
        python='pass weight_type="survey"', shell="pass --survey-weights in place of --weights"
    )


def at_effective_size(weights: np.ndarray) -> np.ndarray:
    """Survey weights, scaled to sum to Kish's (Σw)² / Σw². Counts stay as they are."""
    if weights.dtype.kind != "f":
        return weights
    shares = weights / weights.max()
    units = (shares * (shares.sum() / (shares @ shares) / SURVEY_UNIT)).round()
    return np.maximum(units, weights > 0) * SURVEY_UNIT


def find_counts(columns: dict[Hashable, Column]) -> list[Hashable]:
    """Columns of whole numbers beside which the others list each combination once."""
    n_rows = len(next(iter(columns.values())).codes)
    sizes = {name: max(1, len(column.labels)) for name, column in columns.items()}
    n_cells, found = math.prod(sizes.values()), []
    for name, column in columns.items():
        # Combinations that never occurred are often left out.
        if (
            len(columns) < 3
            or column.is_category
            or not n_rows <= n_cells // sizes[name] <= 4 * n_rows
        ):
            continue
        numbers = column.numbers if isinstance(column.scale, Numbers) else np.zeros(0)
        is_count = len(numbers) > 0 and (numbers >= 0).all() and are_whole(numbers)
        if is_count and numbers.max() > len(numbers) + 1:  # Codes run from 0 or 1.
            others = np.array([other.codes for other in columns.values() if other is not column])
            if np.unique(others, axis=1).shape[1] == n_rows:
                found.append(name)
    return found
