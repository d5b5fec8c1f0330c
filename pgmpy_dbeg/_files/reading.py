"""From a file, as people save it, to a table of labels."""

from __future__ import annotations

import os
import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from pgmpy_dbeg._files import keywords
from pgmpy_dbeg._files.column import FileColumn, as_table
from pgmpy_dbeg._files.decoding import as_utf8, unpack
from pgmpy_dbeg._files.delimited import split_text
from pgmpy_dbeg._files.gaps import blank_marks
from pgmpy_dbeg._files.layout import tabulate
from pgmpy_dbeg._files.levels import undeclare
from pgmpy_dbeg._files.names import find
from pgmpy_dbeg._files.parquet import is_parquet, read_parquet
from pgmpy_dbeg._files.r_data import is_r_data, read_r_data
from pgmpy_dbeg._files.readstat import PROGRAMS, read_readstat, readstat_format
from pgmpy_dbeg._files.spellings import SPELLING_CHOICES, settle_spellings
from pgmpy_dbeg._files.transport import one_data_set
from pgmpy_dbeg._files.workbook import is_workbook, read_workbook
from pgmpy_dbeg._messages import check_choice, check_count, listing, named, spell, warn


def read_table(
    path: str | os.PathLike[str],
    *,
    header: bool | None = None,
    header_rows: int | None = None,
    sheet: str | int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    drop: str | Iterable[str] = (),
    keep: str | Iterable[str] = (),
    na: str | float | Iterable[str | float] = (),
    spellings: str | None = None,
) -> pd.DataFrame:
    """Read a table of labels from a file, ready for ``EGMCMCSearch.fit``.

    The kind of file is told from its content: delimited text, or with the ``files`` extra a
    workbook, Parquet, SPSS, Stata, SAS or R. What is ambiguous gives an error or a warning that
    names the keyword which settles it.

    Parameters
    ----------
    path : str or path
        It may be packed with gzip, bzip2, xz or Zstandard. ``"-"`` is standard input.
    header : bool, optional
        Whether the first row names the columns; if not, they are ``V1``, ``V2`` and so on. By
        default it does, and it is an error if it looks like data.
    header_rows : int, optional
        Join this many rows into the names.
    sheet : str or int, optional
        A workbook's sheet, or one of the tables in an R or SAS transport file: its name, or its
        number from 1. The default is the largest.
    delimiter : str, optional
        One character, ``"tab"`` or ``"space"``. By default it is detected.
    encoding : str, optional
        By default it is detected.
    drop : str or list of str, optional
        Columns to leave out.
    keep : str or list of str, optional
        Columns whose many values are labels. They get the category dtype, so that the search
        neither bins nor refuses them.
    na : str, number or list of those, optional
        Marks that stand for a gap in any column. A number matches however it is written, and
        also where it has a value label.
    spellings : {"merge", "keep"}, optional
        What to do with ``Yes`` beside ``yes``. By default that is an error.

    Returns
    -------
    pandas.DataFrame
        Every cell is a string as written, less the spaces around it, or NaN for a gap. Levels that
        the file declares give the category dtype, which is ordered if the file says so. The index
        holds each row's line, or where the file has no lines, its number from 1.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "survey.csv")
    ...     _ = path.write_text("id;smoker;cough\\n1;yes;often\\n2;no;-99\\n")
    ...     read_table(path, drop="id", na=-99)
      smoker  cough
    2    yes  often
    3     no    NaN
    """
    return as_table(
        *read_columns(
            path,
            header=header,
            header_rows=header_rows,
            sheet=sheet,
            delimiter=delimiter,
            encoding=encoding,
            drop=drop,
            keep=keep,
            na=na,
            spellings=spellings,
        )
    )


class _Form(NamedTuple):
    """The keywords that only some kinds of file take."""

    header: bool | None
    header_rows: int | None
    sheet: str | int | None
    delimiter: str | None
    encoding: str | None

    def allow(self, kind: str, *allowed: str) -> None:
        for name, value in self._asdict().items():
            if name not in allowed and value is not None and value is not True:
                shown = spell(name, False) if name == "header" else spell(name)
                raise ValueError(f"{shown} does not apply to {kind}.")


def read_columns(path: Any, **given: Any) -> tuple[list[FileColumn], pd.Index, list[str]]:
    """What `as_table` takes."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file. Got a {type(path).__name__}.")
    depth, spellings = given.get("header_rows"), given.get("spellings")
    form = _Form(
        keywords.check_header(given.get("header")),
        None if depth is None else check_count("header_rows", depth, 1),
        keywords.check_sheet(given.get("sheet")),
        keywords.check_delimiter(given.get("delimiter")),
        keywords.check_encoding(given.get("encoding")),
    )
    drop, keep, na = (keywords.check_labels(key, given.get(key)) for key in ("drop", "keep", "na"))
    if spellings is not None:
        spellings = check_choice("spellings", spellings, SPELLING_CHOICES)

    columns, lines = _read(None if path == "-" else Path(path).expanduser(), form, na)
    names = [column.name for column in columns]
    dropped, kept = find("drop", drop, names), find("keep", keep, names)
    _check_names(names, dropped, has_header=lines is not None)
    if lines is None:
        if not columns or not len(columns[0].codes):
            raise ValueError("The file has no rows.")
        lines = pd.RangeIndex(1, len(columns[0].codes) + 1)
    columns = blank_marks([column for column in columns if column.name not in dropped], na)
    for doubt in filter(None, (column.doubt for column in columns)):
        warn(doubt)
    return settle_spellings(undeclare(columns, kept), spellings), lines, kept


def _read(path: Path | None, form: _Form, na: list[str]) -> tuple[list[FileColumn], Any]:
    """The columns, and the rows' lines if the file has any."""
    raw = unpack(sys.stdin.buffer.read() if path is None else path.read_bytes())
    if is_parquet(raw):
        form.allow("a Parquet file")
        return read_parquet(raw), None
    if is_r_data(raw):
        form.allow("an R file", "sheet", "encoding")
        return read_r_data(raw, form.sheet, form.encoding), None
    if kind := readstat_format(raw):
        allowed = {"por": [], "xport": ["sheet", "encoding"]}.get(kind, ["encoding"])
        form.allow(f"this {PROGRAMS[kind]} file", *allowed)
        raw = one_data_set(raw, form.sheet) if kind == "xport" else raw
        return read_readstat(raw, kind, form.encoding, path), None
    if is_workbook(raw):
        form.allow("a workbook", "header", "header_rows", "sheet")
        grid = read_workbook(raw, form.sheet, na)
    else:
        form.allow("a text file", "header", "header_rows", "delimiter", "encoding")
        grid = split_text(as_utf8(raw, form.encoding), form.delimiter)
    return tabulate(grid, form.header, form.header_rows)


def _check_names(names: list[str], dropped: list[str], has_header: bool) -> None:
    repeated = [name for name, count in Counter(names).items() if count > 1 and name not in dropped]
    if repeated:
        places = [str(v) for v, name in enumerate(names, 1) if name == repeated[0]]
        hint = (
            f" If the next row tells them apart, pass {spell('header_rows', 2)}. If the first row "
            f"is data, pass {spell('header', False)}."
        )
        raise ValueError(
            f"The file has duplicate column names: {named(repeated)}. Columns {listing(places)} "
            f"are called {repeated[0]!r}. Rename them in the file, or leave them all out with the "
            f"{spell('drop')} option.{hint * has_header}"
        )
