"""Splitting text into cells with pandas' parser, as ``csv.reader`` does with ``skipinitialspace``.

pandas tells neither a row's line nor its length. So it reads the text as one long column, in which
the delimiter ends a record, and a cell of its own marks the end of each line.
"""

from __future__ import annotations

import io
import re
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

_CONTROLS = [chr(n) for n in range(1, 32) if chr(n) not in "\t\n\r"]
_CHUNK = 2**18  # cells


class Tokens(NamedTuple):
    labels: list[str]
    codes: np.ndarray  # per cell
    ends: np.ndarray  # per row: the number of cells up to its end
    lines: np.ndarray  # per row, and one more: its first line


def tokenise(raw: bytes, delimiter: str) -> Tokens:
    """``raw`` is UTF-8 with no NUL. A blank line is a row with one empty cell."""
    spares = [*islice((c for c in _CONTROLS if c != delimiter and ord(c) not in raw), 3)]
    if len(spares) < 3:
        raise ValueError("The file is full of control characters, so it is not a table in text.")
    mark, unused, stop = spares
    if b"\r" in raw:
        raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if delimiter == " ":  # Only the first of several spaces separates.
        raw = re.sub(rb"(?<=[^ \n]) ", stop.encode(), raw)
    elif delimiter.isascii():
        stop = delimiter
    else:
        raw = raw.replace(delimiter.encode(), stop.encode())
    end = stop + mark + stop
    text = raw.replace(b"\n", end.encode())
    try:
        codes, cells = _parse(text if raw[-1:] in b"\n" else text + end.encode(), stop, unused)
    except pd.errors.ParserError:  # The last quote is not closed.
        codes, cells = _parse(text + f'"{end}'.encode(), stop, unused)

    is_end = codes == (cells.index(mark) if cells else 0)
    places = np.flatnonzero(is_end)
    n_lines = np.arange(len(places) + 1)
    joined = unused.join(cells)
    if end in joined:
        n_breaks = np.array([cell.count(end) for cell in cells], np.int32)
        n_lines[1:] += n_breaks[codes].cumsum()[places]
    labels = joined.replace(end, "\n").replace(stop, delimiter).replace(mark, "").split(unused)
    return Tokens(labels, codes[~is_end], places - np.arange(len(places)), n_lines + 1)


def _parse(text: bytes, stop: str, unused: str) -> tuple[np.ndarray, list[str]]:
    """Each cell's code, and the distinct cells."""
    chunks = pd.read_csv(
        io.BytesIO(text),
        sep=unused,
        lineterminator=stop,
        names=[0],
        dtype="category",
        na_filter=False,
        skipinitialspace=True,
        skip_blank_lines=False,
        chunksize=_CHUNK,
        low_memory=False,
    )
    known: dict[str, int] = {}
    parts = []
    for cells in (chunk[0].array for chunk in chunks):
        places = [known.setdefault(cell, len(known)) for cell in cells.categories.tolist()]
        parts.append(np.array(places, np.min_scalar_type(len(known)))[cells.codes])
    return np.concatenate(parts), list(known)
