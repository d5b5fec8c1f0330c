"""From a file, as people save it, to a table of labels."""

from __future__ import annotations

import csv
import io
import re
import sys
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import pandas as pd

from pgmpy_dbeg._cli.decoding import decode
from pgmpy_dbeg._messages import listing, named, warn

_DELIMITERS = ",;\t|"
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_EDGE_SPACE = " \t\r\n\u2007\u202f\u200b\u3000"

Row = tuple[int, list[str]]
"""A line number and its cells."""


def read_table(
    path: str,
    *,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    drop: Sequence[str] = (),
    keep: Sequence[str] = (),
    spellings: str | None = None,
) -> pd.DataFrame:
    """Every cell is a label as written, less the spaces around it. Only an empty one is missing.

    With ``header`` None, the first row is the header unless it looks like data, which is an error.
    """
    raw = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    text = decode(raw, encoding)
    if declared := re.match(r'"?sep=(.)"?[\r\n]', text):  # Excel's own hint
        text, delimiter = text[declared.end() - 1 :], delimiter or declared[1]
    rows = _skip_titles(_split(text, delimiter or _find_delimiter(text)), header)
    if not rows:
        raise ValueError("The file has no rows.")
    frame = _tabulate(rows, header)
    for flag, names in (("--drop", drop), ("--keep", keep)):
        if unknown := [name for name in names if name not in frame.columns]:
            raise ValueError(
                f"{flag} names columns that are not in the file: {named(unknown)}. "
                f"The columns are {named(frame.columns)}."
            )
    frame = frame.drop(columns=list(drop))
    frame = frame.mask(frame == "").astype({name: "category" for name in keep if name not in drop})
    return _settle_spellings(frame, spellings)


def _split(text: str, delimiter: str, most: int | None = None) -> list[Row]:
    """The rows that hold anything."""
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in islice(reader, most):
            cells = [sys.intern(cell.strip(_EDGE_SPACE)) for cell in cells]
            if any(cells):
                rows.append((line, cells))
            if most is None and reader.line_num > line and _swallows_rows(cells, delimiter):
                raise csv.Error("a quote is opened there and not closed")
            line = reader.line_num + 1
    except csv.Error as error:
        if most is None:
            raise ValueError(f"Line {line} cannot be read: {error}.") from error
    return rows


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a quoted cell spans lines that each look like a row of their own."""
    spans = (cell.split("\n")[1:] for cell in cells if "\n" in cell)
    least = max(1, len(cells) - 1)
    return any(all(line.count(delimiter) >= least for line in lines if line) for lines in spans)


def _find_delimiter(text: str) -> str:
    """The one that splits the most rows into the same number of cells.

    ``csv.Sniffer`` is only asked to break ties, since a title above the header misleads it.
    """
    start, fits = text[: 2**21], {}
    for delimiter in _DELIMITERS:
        widths = Counter(len(cells) for _, cells in _split(start, delimiter, 200))
        width, count = max(widths.items(), key=lambda item: item[::-1], default=(1, 0))
        fits[delimiter] = (count if width > 1 else 0, width)
    best = [delimiter for delimiter, fit in fits.items() if fit == max(fits.values())]
    if max(fits.values())[0] == 0:
        widths = Counter(len(cells) for _, cells in _split(start, " ", 200))
        if len(widths) == 1 and min(widths) > 1:
            raise ValueError(
                "The cells seem to be separated by spaces. If so, pass --delimiter ' '."
            )
    elif len(best) > 1:
        try:
            return csv.Sniffer().sniff(start[: 2**14], "".join(best)).delimiter
        except csv.Error as error:
            raise ValueError(
                f"Any of {named(best)} could separate the cells. Pass --delimiter."
            ) from error
    return best[0]


def _skip_titles(rows: list[Row], header: bool | None) -> list[Row]:
    """Drop the leading lines that are too short to be a header, and say so."""
    filled = [sum(map(bool, cells)) for _, cells in rows[:200]]
    widest = max(filled, default=0)
    usual = Counter(len(cells) for _, cells in rows[:200]).most_common(1)[0][0] if rows else 0
    start = 0
    for (_, cells), count in zip(rows, filled):
        is_short = len(cells) < usual - 1 or len(cells) == 1 < usual
        # A spreadsheet pads its title to the table's width. Without a header, that is a sparse row.
        is_padded = header is not False and (count == 1 < widest or 2 * count < widest)
        is_index_header = widest == 2 == len(cells) and not cells[0]
        if not (is_short or is_padded) or is_index_header:
            break
        start += 1
    if 0 < start < len(rows):
        title = " ".join(filter(None, rows[0][1]))
        warn(f"Skipped what stands above line {rows[start][0]} as a title: {title[:60]!r}.")
    return rows[start:]


def _tabulate(rows: list[Row], header: bool | None) -> pd.DataFrame:
    first_line, first = rows[0]
    width = len(first)
    while not first[width - 1] and not any(any(cells[width - 1 :]) for _, cells in rows):
        width -= 1  # Every line ends in a delimiter.
    for line, cells in rows:
        if len(cells) < width or any(cells[width:]):
            raise ValueError(
                f"Line {line} has {len(cells)} cells, but line {first_line} has {width}: "
                f"{', '.join(cells)[:60]!r}."
            )
    names, body = first[:width], rows if header is False else rows[1:]
    frame = pd.DataFrame([cells[:width] for _, cells in body], columns=range(width), dtype=object)
    is_blank = [not name and (frame[v] == "").all() for v, name in enumerate(names)]
    frame = frame.loc[:, [not blank for blank in is_blank]]
    if header is False:
        return frame.rename(columns=lambda v: f"V{v + 1}")
    if again := [line for line, cells in body if cells[:width] == names and header is None]:
        if len(again) < 3 and len(set(names)) == width > 2 and not _are_numbers(names):
            raise ValueError(
                f"Line {again[0]} repeats line {first_line}. If that is the header, remove the "
                "repeat. If it is data, pass --no-header."
            )
    if header is None:
        _check_header(names, frame, first_line)
    _warn_of_odd_rows(frame, body)
    if unnamed := [v for v in frame.columns if not names[v]]:
        warn(f"Columns with no name are called {named(f'V{v + 1}' for v in unnamed)}.")
    return frame.rename(columns=lambda v: names[v] or f"V{v + 1}")


def _warn_of_odd_rows(frame: pd.DataFrame, body: list[Row]) -> None:
    """Units under the header and totals at the foot would pass for one more level each."""
    for row in (0, -1) if len(body) >= 20 else ():
        filled = [v for v in frame.columns if frame[v].iloc[row]]
        if all((frame[v] == frame[v].iloc[row]).sum() == 1 for v in filled):
            line, cells = body[row]
            warn(
                f"Line {line} shares no value with any other row: {', '.join(cells)[:60]!r}. It "
                "counts as data, so remove it if it holds units, totals or a note."
            )


def _are_numbers(cells: Sequence[str]) -> bool:
    return all(_NUMBER.fullmatch(cell) for cell in cells if cell)


def _check_header(names: list[str], frame: pd.DataFrame, line: int) -> None:
    echoed = [names[v] for v in frame.columns if names[v] and (frame[v] == names[v]).any()]
    if 2 * len(echoed) >= frame.shape[1] and echoed:
        raise ValueError(
            f"The first row (line {line}) looks like data, not a header: {named(echoed[:3])} also "
            "stand below it. Pass --no-header if it is data, or --header if it names the columns."
        )


def _spelling_key(label: str) -> str | float:
    if _NUMBER.fullmatch(label) and not re.match(r"[+-]?0\d", label) and len(label) < 15:
        return float(label.replace(",", "."))
    return " ".join(label.casefold().split())


def _settle_spellings(frame: pd.DataFrame, choice: str | None) -> pd.DataFrame:
    """Refuse, merge or keep labels that differ only in spelling, like Yes and yes or 1 and 1.0."""
    clashes = []
    for v, name in enumerate(frame.columns):
        column = frame.iloc[:, v]
        spellings: dict[str | float, list[str]] = {}
        for label in column.value_counts().index:
            spellings.setdefault(_spelling_key(label), []).append(label)
        alike = [labels for labels in spellings.values() if len(labels) > 1]
        if alike and choice == "merge":
            usual = {label: labels[0] for labels in alike for label in labels}
            merged = column.astype(object).replace(usual)
            frame.isetitem(v, merged.astype(column.dtype.name))
        elif alike and choice is None:
            clashes.append(f"{name!r} has {' beside '.join(map(repr, alike[0]))}")
    if clashes:
        raise ValueError(
            f"Some labels differ only in spelling: column {listing(clashes, 5)}. Pass "
            "--spellings merge if they mean the same, or --spellings keep if they do not."
        )
    return frame
