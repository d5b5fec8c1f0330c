"""Which columns have an order, and what it is. The alphabet is none."""

from __future__ import annotations

import datetime
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._messages import either

_SORTED = (Real, np.bool_, datetime.date, datetime.time, datetime.timedelta, pd.Period, pd.Interval)
_NO_AND_YES = (["no", "yes"], ["n", "y"], ["false", "true"], ["f", "t"])


def places(table: Table, v: int) -> np.ndarray | None:
    """Per state, its place in the column's order, if that has one. A gap as a level has none."""
    if v in table.missing_state:
        return None
    given = _given_places(table, v)
    return np.arange(table.levels[v]) if given is None and table.levels[v] <= 2 else given


def is_alphabetical(table: Table, v: int) -> bool:
    """Whether only the alphabet says which of two labels is the higher. Signs depend on that."""
    words = [str(state) for state in table.states[v]]
    is_known = [word.lower() for word in words] in _NO_AND_YES
    is_sorted = len(words) == 2 and words == sorted(words)
    return is_sorted and not is_known and _given_places(table, v) is None


def _given_places(table: Table, v: int) -> np.ndarray | None:
    states: list[Any] = table.states[v]
    dtype = table.types[v].dtype if table.types else None
    if v in table.bins:
        return np.arange(len(states))
    if isinstance(dtype, pd.CategoricalDtype) and dtype.ordered:
        keys = dtype.categories.get_indexer(table.state_index(v))
        if (keys >= 0).all():
            return keys.argsort().argsort()
    if any(all(isinstance(state, kind) for state in states) for kind in _SORTED):
        return np.argsort(sorted(range(len(states)), key=states.__getitem__))
    numbers = Column.of(pd.Series(states, dtype=object), table.names[v]).numbers
    return None if np.isnan(numbers).any() else numbers.argsort(stable=True).argsort()


def is_graded(table: Table) -> bool:
    """Whether all columns have an order, and several have three or more levels."""
    columns = range(len(table.names))
    return (table.levels > 2).sum() >= 3 and all(places(table, v) is not None for v in columns)


def way_to_order() -> str:
    return either(
        python="pandas.Categorical(values, categories, ordered=True)", shell="--order COLUMN=A,B,C"
    )
