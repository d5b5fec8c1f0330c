"""From the tables that users pass to a pandas DataFrame, and what goes with their rows."""

from __future__ import annotations

import re
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from scipy import sparse

from pgmpy_dbeg._data.series import labels_of
from pgmpy_dbeg._messages import named

MAX_VARIABLES = 2000
_STORED_INDEX = re.compile(r"__index_level_\d+__")  # Arrow's name for a pandas frame's row labels
_UNLABELLED = "pgmpy_dbeg.unlabelled"  # in the attrs of a frame whose rows we have numbered


def as_frame(data: Any) -> pd.DataFrame:
    """A pandas, polars or Arrow table, a pgmpy ``Dataset`` or a 2-D array, of a usable shape."""
    data = _to_pandas(data)
    if data.shape[1] == 0:
        raise ValueError(
            f"The data has 0 feature(s) (shape={data.shape}) while a minimum of 1 is required."
        )
    if len(data) == 0:
        raise ValueError("The data has no rows.")
    if data.shape[1] > MAX_VARIABLES:
        raise ValueError(f"The data has {data.shape[1]} columns. The limit is {MAX_VARIABLES}.")
    if data.columns.has_duplicates:
        repeated = data.columns[data.columns.duplicated()].unique().tolist()
        raise ValueError(
            f"The data has duplicate column names: {named(repeated)}. Give each column a name "
            "of its own, or drop the repeats."
        )
    if any(pd.isna(name) is True for name in data.columns):
        raise ValueError("A column's name is None or NaN, which a graph cannot have as a node.")
    return data


def in_row_order(labelled: Any, frame: pd.DataFrame, source: str) -> Any:
    """Match rows by label when both have the same labels. Otherwise they match by position."""
    index = labelled.index
    if _is_unlabelled(frame) or _is_unlabelled(labelled) or index.equals(frame.index):
        return labelled
    if not (index.is_unique and frame.index.is_unique and frame.index.isin(index).all()):
        return labelled
    if isinstance(index, pd.RangeIndex) and not isinstance(frame.index, pd.RangeIndex):
        raise ValueError(
            f"{source} has the data's row labels in another order, so rows could be matched by "
            "label or by position. Give it the data's index, or pass a list or an array."
        )
    return labelled.loc[frame.index]


def to_pandas_frame(data: Any, source: str) -> Any:
    """Whatever is not a polars or Arrow table comes back as it is."""
    if isinstance(data, pd.DataFrame):
        return data
    arrow = nw.dependencies.get_pyarrow()
    if arrow is not None and isinstance(data, arrow.RecordBatch | arrow.RecordBatchReader):
        data = arrow.table(data)
    table = nw.from_native(data, pass_through=True)
    if isinstance(table, nw.LazyFrame):
        raise TypeError(f"{source} is a lazy {type(data).__name__}. Collect its rows first.")
    if not isinstance(table, nw.DataFrame):
        return data
    names = [name for name in table.columns if not _STORED_INDEX.fullmatch(str(name))]
    return _unlabelled(pd.DataFrame({n: labels_of(table.get_column(n), n) for n in names}))


def _to_pandas(data: Any) -> pd.DataFrame:
    data = to_pandas_frame(data, "The data")
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(getattr(data, "data", None), pd.DataFrame):
        return data.data
    if sparse.issparse(data):
        raise TypeError("Sparse data is not supported. Pass a DataFrame or a dense array.")
    array = np.asarray(data, dtype=object if isinstance(data, list | tuple) else None)
    if array.ndim != 2:
        raise ValueError(
            "The data must be a DataFrame, a pgmpy Dataset or a 2-D array. "
            f"Got a {type(data).__name__} with {array.ndim} dimensions."
        )
    names = getattr(data, "columns", [f"x{i}" for i in range(array.shape[1])])
    return _unlabelled(pd.DataFrame(array, columns=list(names)))


def _unlabelled(frame: pd.DataFrame) -> pd.DataFrame:
    frame.attrs[_UNLABELLED] = True
    return frame


def _is_unlabelled(frame: pd.DataFrame | pd.Series) -> bool:
    """The mark outlives a change of the index, which gives the rows labels."""
    return _UNLABELLED in frame.attrs and frame.index.equals(pd.RangeIndex(len(frame)))
