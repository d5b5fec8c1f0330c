"""From delimited text to rows of cells."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from itertools import islice

import numpy as np

from pgmpy_dbeg._files.cells import EDGE_SPACE, plain
from pgmpy_dbeg._files.grid import Grid
from pgmpy_dbeg._files.tokens import Tokens, tokenise
from pgmpy_dbeg._messages import listing, named, spell, warn

_DELIMITERS = ",;\t|"


def split_text(raw: bytes, delimiter: str | None) -> Grid:
    """``raw`` is UTF-8."""
    if declared := re.match(rb'"?sep=([ -~\t])"?[,;]*(?=[\r\n])', raw):  # Excel's own hint
        raw, delimiter = raw[declared.end() :], delimiter or declared[1].decode()
    limit = csv.field_size_limit(2**31 - 1)
    try:
        delimiter = delimiter or _find_delimiter(_lines(raw, 2000))
        tokens = tokenise(raw, delimiter)
        _check_quotes(raw, tokens, delimiter)
    finally:
        csv.field_size_limit(limit)
    labels = [(c if c.isascii() else plain(c)).strip(EDGE_SPACE) for c in tokens.labels]
    return Grid.of(labels, tokens.codes, tokens.lines[:-1], tokens.ends, tokens.widths)


def _lines(raw: bytes, most: int | None = None) -> list[str]:
    return list(islice(io.TextIOWrapper(io.BytesIO(raw), "utf-8"), most))


def _check_quotes(raw: bytes, tokens: Tokens, delimiter: str) -> None:
    """Of the rows that take several lines."""
    doubtful = []
    rows = np.flatnonzero(np.diff(tokens.lines) > 1).tolist()
    lines = _lines(raw) if rows else []
    for row in rows:
        first, span = tokens.lines[row], lines[tokens.lines[row] - 1 : tokens.lines[row + 1] - 1]
        are_rows = _could_be_rows(span, delimiter, tokens.widths[row])
        # Ditto marks pair up as quotes do, but the second stands where a cell begins.
        has_dittos = are_rows and _has_lone_quote(span[-1], delimiter)
        if len(span) > 1 and (has_dittos or not _closes_its_quotes(span, delimiter)):
            raise ValueError(
                f"Line {first} cannot be read: a quote is opened there and not closed."
            )
        if len(span) > 1 and are_rows:
            doubtful.append(f"{first} to {first + len(span) - 1}")
    if doubtful:
        warn(
            f"Quotes join lines {listing(doubtful, 5)} into one row, though each line could be a "
            "row of its own. If it is, remove the quotes."
        )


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
    rows = islice(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 200)
    return Counter(len(row) for row in rows if "".join(row).strip(EDGE_SPACE))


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
                "The cells seem to be separated by spaces. "
                f"If so, pass {spell('delimiter', 'space')}."
            )
    elif len(best) > 1:
        try:
            return csv.Sniffer().sniff("".join(lines)[: 2**14], "".join(best)).delimiter
        except csv.Error as error:
            raise ValueError(
                f"Any of {named(best)} could separate the cells. "
                f"Pass the {spell('delimiter')} option."
            ) from error
    return best[0]
