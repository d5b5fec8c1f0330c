"""From the tables that users pass to a pandas DataFrame."""

from __future__ import annotations

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from scipy import sparse

from pgmpy_dbeg._messages import named

MAX_VARIABLES = 2000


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
        raise ValueError(f"The data has duplicate column names: {named(repeated)}.")
    if any(pd.isna(name) is True for name in data.columns):
        raise ValueError("A column's name is None or NaN, which a graph cannot have as a node.")
    return data


def _to_pandas(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(getattr(data, "data", None), pd.DataFrame):
        return data.data
    if sparse.issparse(data):
        raise TypeError("Sparse data is not supported. Pass a DataFrame or a dense array.")
    arrow = nw.dependencies.get_pyarrow()
    if arrow is not None and isinstance(data, arrow.RecordBatch | arrow.RecordBatchReader):
        data = arrow.table(data)
    table = nw.from_native(data, pass_through=True)
    if isinstance(table, nw.LazyFrame):
        raise TypeError(f"The data is a lazy {type(data).__name__}. Collect its rows first.")
    if isinstance(table, nw.DataFrame):
        return pd.DataFrame({name: _labels(table.get_column(name)) for name in table.columns})
    array = np.asarray(data, dtype=object if isinstance(data, list | tuple) else None)
    if array.ndim != 2:
        raise ValueError(
            "The data must be a DataFrame, a pgmpy Dataset or a 2-D array. "
            f"Got a {type(data).__name__} with {array.ndim} dimensions."
        )
    names = getattr(data, "columns", [f"x{i}" for i in range(array.shape[1])])
    return pd.DataFrame(array, columns=list(names))


def _labels(column: nw.Series[Any]) -> pd.Series:
    """The column's own values.

    ``to_pandas`` needs pyarrow, and turns dates into times and whole numbers with gaps into floats.
    """
    dtype = column.dtype
    if dtype.is_float() or (
        (dtype.is_integer() or dtype == nw.Boolean) and not column.null_count()
    ):
        return pd.Series(column.to_numpy())
    if dtype.is_integer():
        return pd.Series(column.to_list(), dtype="UInt64" if dtype == nw.UInt64 else "Int64")
    values = pd.Series(column.to_list(), dtype=object)
    if dtype in (nw.Categorical, nw.Enum):
        ordered = nw.is_ordered_categorical(column)
        categories = column.cat.get_categories().drop_nulls().to_list() if ordered else None
        return values.astype(pd.CategoricalDtype(categories, ordered))
    return values
