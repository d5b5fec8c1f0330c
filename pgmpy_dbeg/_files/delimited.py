"""From delimited text to rows of cells."""

from __future__ import annotations

import csv
import io
import re
import sys
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from pgmpy_dbeg._files.cells import EDGE_SPACE, Row
from pgmpy_dbeg._messages import listing, named, warn

_DELIMITERS = ",;\t|"


def split_text(text: str, delimiter: str | None) -> list[Row]:
    """The rows that hold anything."""
    if declared := re.match(r'"?sep=(.)"?[\r\n]', text):  # Excel's own hint
        text, delimiter = text[declared.end() - 1 :], delimiter or declared[1]
    lines = io.StringIO(text, newline=None).readlines()
    limit = csv.field_size_limit(2**31 - 1)
    try:
        return _rows(lines, delimiter or _find_delimiter(lines))
    finally:
        csv.field_size_limit(limit)


def _records(lines: list[str], delimiter: str) -> Iterator[tuple[int, int, list[str]]]:
    """The first line, the last line and the cells of each."""
    reader, first = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    for cells in reader:
        yield first, reader.line_num, [sys.intern(cell.strip(EDGE_SPACE)) for cell in cells]
        first = reader.line_num + 1


def _rows(lines: list[str], delimiter: str) -> list[Row]:
    rows, doubtful = [], []
    for first, last, cells in _records(lines, delimiter):
        if last > first:
            span = lines[first - 1 : last]
            are_rows = _could_be_rows(span, delimiter, len(cells))
            # Ditto marks pair up as quotes do, but the second stands where a cell begins.
            has_dittos = are_rows and _has_lone_quote(span[-1], delimiter)
            if has_dittos or not _closes_its_quotes(span, delimiter):
                raise ValueError(
                    f"Line {first} cannot be read: a quote is opened there and not closed."
                )
            if are_rows:
                doubtful.append(f"{first} to {last}")
        if any(cells):
            rows.append((first, cells))
    if doubtful:
        warn(
            f"Quotes join lines {listing(doubtful, 5)} into one row, though each line could be a "
            "row of its own. If it is, remove the quotes."
        )
    return rows


def _closes_its_quotes(span: list[str], delimiter: str) -> bool:
    """Whether each quoted cell ends at its closing quote, as in RFC 4180, but for spaces."""
    padding = re.compile(rf'"[ \t]+?(?={re.escape(delimiter)}|$)')
    lines = (padding.sub('"', line) for line in span)
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True


def _could_be_rows(span: list[str], delimiter: str, width: int) -> bool:
    """A comma with a space after it is taken for prose."""
    counts = {line.count(delimiter) - line.count(delimiter + " ") for line in span if line.strip()}
    return width > 1 and counts == {width - 1}


def _has_lone_quote(line: str, delimiter: str) -> bool:
    return '"' in map(str.strip, line.split(delimiter))


def _widths(lines: list[str], delimiter: str) -> Counter[int]:
    return Counter(len(row) for *_, row in islice(_records(lines, delimiter), 200) if any(row))


def _find_delimiter(lines: list[str]) -> str:
    """The one that splits the most rows into the same number of cells.

    ``csv.Sniffer`` is only asked to break ties, since a title above the header misleads it.
    """
    fits = {}
    for delimiter in _DELIMITERS:
        widths = _widths(lines, delimiter)
        width, count = max(widths.items(), key=lambda item: item[::-1], default=(1, 0))
        fits[delimiter] = (count if width > 1 else 0, width)
    best = [delimiter for delimiter, fit in fits.items() if fit == max(fits.values())]
    if max(fits.values())[0] == 0:
        widths = _widths(lines, " ")
        if len(widths) == 1 and min(widths) > 1:
            raise ValueError(
                "The cells seem to be separated by spaces. If so, pass --delimiter ' '."
            )
    elif len(best) > 1:
        try:
            return csv.Sniffer().sniff("".join(lines[:2000])[: 2**14], "".join(best)).delimiter
        except csv.Error as error:
            raise ValueError(
                f"Any of {named(best)} could separate the cells. Pass --delimiter."
            ) from error
    return best[0]
