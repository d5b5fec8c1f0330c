"""Which group each row belongs to."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.frames import in_row_order
from pgmpy_dbeg._data.names import Names
from pgmpy_dbeg._data.series import to_pandas_column
from pgmpy_dbeg._data.states import order_states
from pgmpy_dbeg._messages import either, listing, named

MAX_GROUPS = 8  # A pair of variables has 2^K patterns.


def read_groups(groups: Any, frame: pd.DataFrame) -> tuple[pd.DataFrame, Column]:
    """The frame without the groups' column, and the group of each of its rows."""
    names = Names(frame.columns.tolist())
    if groups in names or not is_list_like(groups):
        [v] = names.positions([groups], "groups")
        frame, groups = frame.iloc[:, np.arange(frame.shape[1]) != v], frame.iloc[:, v]
    elif getattr(groups, "ndim", 1) != 1 or len(groups) != len(frame):
        raise ValueError(f"groups must have one label for each of the {len(frame)} rows.")
    elif isinstance(groups, pd.Series):
        groups = in_row_order(groups, frame, "groups")
    else:
        groups = to_pandas_column(groups, "groups")
        groups = pd.Series(groups if hasattr(groups, "dtype") else list(groups))
    column = Column.of(groups, "groups")
    if (lost := column.codes < 0).any():
        rows = listing(map(repr, frame.index[lost].tolist()), 5)
        raise ValueError(f"These rows have no group: {rows}. Give them one, or drop them.")
    return frame, column


def split_rows(column: Column, rows: np.ndarray) -> dict[Hashable, np.ndarray]:
    """Per group, which of the table's rows it has. ``rows`` are their places in the frame."""
    labels, own = column.labels.tolist(), column.order
    ordered = order_states("groups", own or labels, None, [], own is not None)
    if len(labels) < 2:
        remedy = either(python="Use EGMCMCSearch for it", shell="Leave out --groups")
        raise ValueError(f"There is only one group, {named(labels)}. {remedy}.")
    if len(labels) > MAX_GROUPS:
        raise ValueError(
            f"There are {len(labels)} groups, and the limit is {MAX_GROUPS}: {named(ordered)}. "
            "Merge some, or fit their column as a variable, "
            + either(python="with EGMCMCSearch.", shell="without --groups.")
        )
    codes = column.codes[rows]
    members = {label: np.flatnonzero(codes == labels.index(label)) for label in ordered}
    if empty := [label for label in ordered if not len(members[label])]:
        raise ValueError(f"Gaps or weights of zero leave these groups no rows: {named(empty)}.")
    return members
