"""Parquet files, with what pandas notes in them."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._files.column import FileColumn
from pgmpy_dbeg._files.typed import factor_column, typed_column
from pgmpy_dbeg._messages import import_extra


def is_parquet(raw: bytes) -> bool:
    """A header may begin with the same letters, but text holds no NUL."""
    return raw.startswith(b"PAR1") and b"\x00" in raw.rstrip(b"\x00")


def read_parquet(raw: bytes) -> list[FileColumn]:
    arrow, parquet = import_extra("pyarrow", "files"), import_extra("pyarrow.parquet", "files")
    # Arrow knows periods and intervals only once pandas has handed it one.
    arrow.array(pd.PeriodIndex([], freq="D").array)
    try:
        table = parquet.ParquetFile(arrow.BufferReader(raw)).read()
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"The Parquet file cannot be read: {error}") from error
    notes = table.schema.pandas_metadata or {}
    ordered = [c["name"] for c in notes.get("columns", ()) if (c["metadata"] or {}).get("ordered")]
    columns = [
        _column(arrow, name, values, name in ordered)
        for name, values in zip(table.column_names, table.columns)
        if not re.fullmatch(r"__index_level_\d+__", name)  # the row labels of a pandas frame
    ]
    for index in notes.get("index_columns", ()):
        if isinstance(index, dict) and index["name"] not in (None, *table.column_names):
            values = np.arange(index["start"], index["stop"], index["step"])
            if len(values) == len(table):  # The note outlives a filter on the rows.
                columns.append(typed_column(str(index["name"]), values))
    return columns


def _column(arrow: Any, name: str, column: Any, is_ordered: bool) -> FileColumn:
    """Parquet keeps a dictionary only for text, so other ordered levels are in rising order."""
    try:
        values = column.to_pandas(integer_object_nulls=True)
        if arrow.types.is_dictionary(column.type) and column.type.ordered:
            return factor_column(name, values.array)
        if arrow.types.is_nested(column.type):
            values = values.map(str, na_action="ignore")
        cells = values.to_numpy(None if values.dtype.kind == "f" else object)
        return typed_column(name, cells, is_ordered=is_ordered)
    except (arrow.ArrowException, ValueError, OverflowError, NotImplementedError):
        if not arrow.types.is_temporal(column.type):
            raise
        return typed_column(name, column.cast("string").to_numpy())  # Python has no such year.
