"""Workbooks and Parquet files, whose cells have types, as the text that a CSV would hold."""

from __future__ import annotations

import datetime
import io
import re
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._files.cells import Row, tidy
from pgmpy_dbeg._messages import import_extra, named, warn


def is_workbook(raw: bytes) -> bool:
    """Or another file in one of their two containers."""
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def is_parquet(raw: bytes) -> bool:
    """A header may begin with the same letters, but text holds no NUL."""
    return raw.startswith(b"PAR1") and b"\x00" in raw.rstrip(b"\x00")


def read_workbook(raw: bytes, wanted: str | None) -> list[Row]:
    """The rows of one sheet that hold anything."""
    calamine = import_extra("python_calamine", "files")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
        worksheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        if wanted is None:
            shown = [s.name for s in worksheets if s.visible == calamine.SheetVisibleEnum.Visible]
            sheet = _largest(book, shown)
        else:
            sheet = book.get_sheet_by_name(_sheet_name(wanted, [s.name for s in worksheets]))
    except calamine.CalamineError as error:
        raise ValueError(
            f"The file cannot be read as a workbook ({error}). Save the table as CSV, or if the "
            "file is a zip archive, unpack it."
        ) from error
    grid = [list(map(_sheet_text, row)) for row in sheet.to_python(skip_empty_area=False)]
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in grid[top + 1 : bottom + 1]:  # Downwards only: a title is merged across.
            row[column : column + 1] = grid[top][column : column + 1]
    return [(line, cells) for line, cells in enumerate(grid, 1) if any(cells)]


def _largest(book: Any, names: list[str]) -> Any:
    """Notes and codebooks often come before the data."""
    filled = [sheet for sheet in map(book.get_sheet_by_name, names) if sheet.height]
    if not filled:
        raise ValueError("The workbook has no rows in any sheet that it shows.")
    filled.sort(key=lambda sheet: -sheet.height * sheet.width)
    if others := [sheet.name for sheet in filled[1:]]:
        warn(f"Read the largest sheet, {filled[0].name!r}. For {named(others)}, pass --sheet.")
    return filled[0]


def _sheet_name(wanted: str, names: list[str]) -> str:
    choices = {str(number): name for number, name in enumerate(names, 1)}
    choices |= {name: name for name in names}
    if wanted not in choices:
        raise ValueError(f"--sheet {wanted!r} is not in the file. The sheets are {named(names)}.")
    return choices[wanted]


def _sheet_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and not value.is_integer():
        return f"{value:.15g}"  # Excel shows no more digits, so 0.1 + 0.2 is 0.3.
    return _text(value)


def read_parquet(raw: bytes) -> pd.DataFrame:
    arrow, parquet = import_extra("pyarrow", "files"), import_extra("pyarrow.parquet", "files")
    try:
        table = parquet.ParquetFile(arrow.BufferReader(raw)).read()
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"The Parquet file cannot be read: {error}") from error
    names, columns = [], []
    for name, column in zip(table.column_names, table.columns):
        if re.fullmatch(r"__index_level_\d+__", name):  # the row labels of a pandas frame
            continue
        values = column.to_pandas(integer_object_nulls=True)
        if arrow.types.is_nested(column.type):
            values = values.map(str, na_action="ignore")
        codes, labels = pd.factorize(values.to_numpy(None if values.dtype.kind == "f" else object))
        names.append(tidy(name))
        columns.append(np.array([*map(_text, labels), ""], object)[codes])  # A gap's code is -1.
    frame = pd.DataFrame(dict(enumerate(columns)), range(1, len(table) + 1), dtype=object)
    return frame.set_axis(names, axis=1)


def _text(value: Any) -> str:
    if isinstance(value, float | np.floating):
        return np.format_float_positional(value + 0, trim="-")  # Adding 0 turns -0 into 0.
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, bytes):
        value = value.decode("utf-8", "backslashreplace")
    return tidy(str(value))
