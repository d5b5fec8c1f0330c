"""From a file, as people save it, to a table of labels."""

from __future__ import annotations

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from pgmpy_dbeg._files import typed
from pgmpy_dbeg._files.decoding import decode, unpack
from pgmpy_dbeg._files.delimited import split_text
from pgmpy_dbeg._files.gaps import blank_marks
from pgmpy_dbeg._files.layout import tabulate
from pgmpy_dbeg._files.names import find
from pgmpy_dbeg._files.spellings import settle_spellings
from pgmpy_dbeg._messages import named


def read_table(
    path: str,
    *,
    header: bool | None = None,
    header_rows: int | None = None,
    sheet: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    drop: Sequence[str] = (),
    keep: Sequence[str] = (),
    na: Sequence[str] = (),
    spellings: str | None = None,
) -> pd.DataFrame:
    """Every cell is a label as written, less the spaces around it.

    It is missing if it is empty or in ``na``. The columns in ``keep`` have the category dtype.
    The index holds line numbers.
    """
    raw = unpack(sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes())
    for_text = {"--delimiter": delimiter, "--encoding": encoding}
    if typed.is_parquet(raw):
        for_rows = {"--header-rows": header_rows, "--no-header": header is False}
        _refuse(for_text | for_rows | {"--sheet": sheet}, "a Parquet file")
        frame = typed.read_parquet(raw)
    elif typed.is_workbook(raw):
        _refuse(for_text, "a workbook")
        frame = tabulate(typed.read_workbook(raw, sheet), header, header_rows)
    else:
        _refuse({"--sheet": sheet}, "a text file")
        frame = tabulate(split_text(decode(raw, encoding), delimiter), header, header_rows)
    dropped, kept = find("--drop", drop, frame.columns), find("--keep", keep, frame.columns)
    frame = frame.drop(columns=dropped)
    if repeated := frame.columns[frame.columns.duplicated()].unique().tolist():
        raise ValueError(
            f"The file has duplicate column names: {named(repeated)}. Rename them, or if more rows "
            "belong to the header, pass --header-rows."
        )
    frame = settle_spellings(blank_marks(frame, na), spellings)
    return frame.astype({name: "category" for name in kept if name not in dropped})


def _refuse(flags: Mapping[str, object], kind: str) -> None:
    for flag, value in flags.items():
        if value:
            raise ValueError(f"{flag} does not apply to {kind}.")
