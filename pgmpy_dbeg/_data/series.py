"""From one column of Arrow or polars to a pandas Series with the same labels."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd


def to_pandas_column(values: Any, name: Hashable) -> Any:
    """Whatever is not such a column comes back as it is."""
    if isinstance(values, pd.Series | pd.Index):
        return values
    arrow = nw.dependencies.get_pyarrow()
    if arrow is not None and isinstance(values, arrow.Array):
        values = arrow.chunked_array([values])
    column = nw.from_native(values, series_only=True, pass_through=True)
    return labels_of(column, name) if isinstance(column, nw.Series) else values


def without_arrow(values: pd.Series, name: Hashable) -> pd.Series:
    """A Series of an Arrow type that pandas would not read as it is meant, in pandas' own type."""
    if not isinstance(values.dtype, pd.ArrowDtype):
        return values
    arrow, array = nw.dependencies.get_pyarrow(), values.array.__arrow_array__()
    if isinstance(array.type, arrow.DictionaryType | arrow.BaseExtensionType):
        return to_pandas_column(array, name).set_axis(values.index)
    if values.dtype.kind in "mM":  # This refuses a value that is out of Python's range.
        to_pandas_column(array.unique(), name)
    return values


def labels_of(column: nw.Series[Any], name: Hashable) -> pd.Series:
    """The column's own values.

    ``to_pandas`` needs pyarrow, and turns dates into times and whole numbers with gaps into floats.
    """
    dtype, native = column.dtype, column.to_native()
    if hasattr(getattr(native, "dtype", None), "ext_name"):  # polars only carries such a type.
        return to_pandas_column(native.to_arrow(), name)
    if column.implementation.is_pyarrow():
        if getattr(native.type, "extension_name", "").startswith("pandas."):  # Interval and Period
            rows = np.flatnonzero(native.is_valid())  # pandas can make an interval of a null.
            values = native.drop_null().to_pandas().set_axis(rows)
            return (
                values.astype(object).reindex(range(len(native))) if native.null_count else values
            )
        if dtype == nw.Categorical:
            return _categories(native.combine_chunks(), name)
    is_integer = dtype.is_integer() and dtype not in (nw.Int128, nw.UInt128)
    if dtype.is_float() or ((is_integer or dtype == nw.Boolean) and not column.null_count()):
        return pd.Series(column.to_numpy())
    if is_integer:
        return pd.Series(column.to_list(), dtype="UInt64" if dtype == nw.UInt64 else "Int64")
    try:
        values = pd.Series(column.to_list(), dtype=object)
    except (OverflowError, ValueError) as error:
        raise ValueError(
            f"Column {name!r} has a value that Python cannot hold, such as a date beyond the year "
            f"9999 ({error}). Correct it, or make it a missing value."
        ) from error
    if dtype in (nw.Categorical, nw.Enum):
        ordered = nw.is_ordered_categorical(column)
        categories = column.cat.get_categories().drop_nulls().to_list() if ordered else None
        return values.astype(pd.CategoricalDtype(categories, ordered))
    return values


def _categories(array: Any, name: Hashable) -> pd.Series:
    """An Arrow dictionary may hold a null, or one value twice."""
    places, labels = pd.factorize(to_pandas_column(array.dictionary, name))
    codes = np.append(places, -1)[array.indices.cast("int64").fill_null(-1).to_numpy()]
    return pd.Series(pd.Categorical.from_codes(codes, labels, array.type.ordered))
