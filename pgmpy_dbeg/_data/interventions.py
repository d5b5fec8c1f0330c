"""Which variables were set from outside, and in which rows."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.frames import in_row_order, to_pandas_frame
from pgmpy_dbeg._data.names import Names
from pgmpy_dbeg._data.series import to_pandas_column


def group_interventions(interventions: Any, frame: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each column's group, and per group a mask of the rows in which its columns were set."""
    n, q = frame.shape
    if interventions is None:
        return np.zeros(q, np.int64), np.zeros((1, n), bool)
    interventions = to_pandas_frame(interventions, "interventions")
    if isinstance(interventions, pd.DataFrame | pd.Series) and len(interventions) == n:
        interventions = in_row_order(interventions, frame, "interventions")
    interventions = to_pandas_column(interventions, "interventions")
    if isinstance(interventions, str | Mapping | set) or not isinstance(interventions, Collection):
        raise TypeError(
            "interventions must be a boolean frame like the data, or one entry per row: a column "
            f"name, a list of names or None. Got a {type(interventions).__name__}."
        )
    if len(interventions) != n:
        raise ValueError(f"interventions has {len(interventions)} rows, but the data has {n}.")
    if getattr(interventions, "ndim", 1) == 2:
        was_set = _from_flags(interventions, frame)
    else:
        was_set = _from_names(interventions, frame)
    return group_flags(was_set)


def group_flags(was_set: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same from one mask per column."""
    patterns = np.array([np.packbits(flags).tobytes() for flags in was_set], dtype=object)
    group = pd.factorize(patterns)[0]
    return group, was_set[np.unique(group, return_index=True)[1]]


def _positions(names: list[Any], frame: pd.DataFrame) -> list[int]:
    hint = " None stands for no intervention."
    return Names(frame.columns.tolist()).positions(names, "interventions", hint=hint)


def _from_flags(flags: Any, frame: pd.DataFrame) -> np.ndarray:
    if not isinstance(flags, pd.DataFrame):
        if flags.shape != frame.shape:
            raise ValueError(f"interventions has shape {flags.shape}, but the data {frame.shape}.")
        flags = pd.DataFrame(flags, columns=frame.columns)
    was_set = np.zeros(frame.shape[::-1], bool)
    for position, (name, column) in zip(_positions(flags.columns.tolist(), frame), flags.items()):
        if not all(value is not pd.NA and value in (0, 1) for value in column.unique()):
            raise ValueError(f"interventions must hold only True and False, but {name!r} does not.")
        was_set[position] |= column.to_numpy(dtype=bool)
    return was_set


def _from_names(entries: Any, frame: pd.DataFrame) -> np.ndarray:
    columns = set(frame.columns.tolist())
    rows, names = [], []
    for row, entry in enumerate(entries):
        if pd.api.types.is_hashable(entry) and entry in columns:  # A tuple may be one name.
            targets = [entry]
        elif pd.api.types.is_list_like(entry):
            targets = list(entry)
        else:
            targets = [] if pd.isna(entry) else [entry]
        rows += [row] * len(targets)
        names += targets
    was_set = np.zeros(frame.shape[::-1], bool)
    was_set[_positions(names, frame), rows] = True
    return was_set
