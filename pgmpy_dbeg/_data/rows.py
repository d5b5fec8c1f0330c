"""New rows, in the states of a fitted table."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.frames import as_frame
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._messages import named

UNKNOWN = -1


class Rows(NamedTuple):
    labels: pd.Index  # the rows'
    given: list[int]  # the fitted columns that the rows have
    codes: np.ndarray  # (fitted columns, rows), with UNKNOWN where a cell has no state


def read_rows(table: Table, X: Any, ignored: int | None = None) -> Rows:
    """Measurements take their bins, and a gap takes its column's state for gaps, if there is one.

    Columns that were not fitted are passed over.
    """
    frame = _frame(table, X)
    names = frame.columns.tolist()
    places = [place for place, name in enumerate(names) if name in table.lookup]
    if names and not places:
        raise ValueError(
            f"X has none of the fitted columns, {named(table.names)}. It has {named(names)}."
        )
    columns = dict(zip(table.lookup.positions((names[place] for place in places), "X"), places))
    given = sorted(columns.keys() - {ignored})
    codes = np.full((len(table.names), len(frame)), UNKNOWN, np.int16)
    for v in given:
        codes[v] = _codes(table, v, frame.iloc[:, columns[v]])
    return Rows(frame.index.copy(), given, codes)


def prepare(table: Table, X: Any) -> pd.DataFrame:
    """The fitted columns of ``X``, with the very labels that the fitted network has as states."""
    rows = read_rows(table, X)
    # UNKNOWN takes the last entry. Objects keep a whole number whole beside NaN.
    cells = np.empty((len(rows.labels), len(rows.given)), object)
    for place, v in enumerate(rows.given):
        cells[:, place] = np.fromiter([*table.states[v], np.nan], object)[rows.codes[v]]
    return pd.DataFrame(cells, rows.labels, table.columns[rows.given], dtype=object)


def _frame(table: Table, X: Any) -> pd.DataFrame:
    if isinstance(X, pd.DataFrame) and X.empty:
        return X
    frame = as_frame(X)
    if not isinstance(X, np.ndarray | list | tuple):
        return frame
    if frame.shape[1] != len(table.names):
        raise ValueError(
            f"X has {frame.shape[1]} features, but EGMCMCSearch is expecting {len(table.names)} "
            "features as input. To give only some columns, pass a DataFrame."
        )
    return frame.set_axis(table.columns, axis=1)


def _codes(table: Table, v: int, values: pd.Series) -> np.ndarray:
    name, states = table.names[v], table.states[v]
    column = Column.of(table.recoded(v, values), name)
    if v in table.bins:
        column = table.bins[v].cut(column, name, table.missing_state.get(v))
    labels, code = column.labels.tolist(), {state: code for code, state in enumerate(states)}
    if unseen := [label for label in labels if label not in code]:
        raise ValueError(
            f"Column {name!r} has labels that the fit has not seen: {named(unseen)}. Its states "
            f"are {named(states)}. Empty those cells, or declare the labels before the fit, in "
            "the state_names of an EGScore."
        )
    gap = code[table.missing_state[v]] if v in table.missing_state else UNKNOWN
    return np.array([*(code[label] for label in labels), gap])[column.codes]
