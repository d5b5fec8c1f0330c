"""Splitting text into cells with pandas' parser, as ``csv.reader`` does with ``skipinitialspace``.

pandas tells neither a row's line nor its length. So it reads the text as one long column, in which
the delimiter ends a record, and a cell of its own marks the end of each line.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd

_CONTROLS = [chr(n) for n in range(1, 32) if chr(n) not in "\t\n\r"]
_BLOCK = 2**16  # bytes
_CHUNK = 2**18  # cells


class Tokens(NamedTuple):
    labels: list[str]
    codes: np.ndarray  # per cell, and one more after each row
    ends: np.ndarray  # per row: the place after its last cell
    widths: np.ndarray  # per row
    lines: np.ndarray  # per row, and one more: its first line


def tokenise(raw: bytes, delimiter: str) -> Tokens:
    """``raw`` is UTF-8 with no NUL. A blank line is a row with one empty cell."""
    spares = [*islice((c for c in _CONTROLS if c != delimiter and ord(c) not in raw), 3)]
    if len(spares) < 3:
        raise ValueError("The file is full of control characters, so it is not a table in text.")
    mark, unused, stop = spares
    stop = delimiter if delimiter.isascii() and delimiter != " " else stop
    end = stop + mark + stop

    def blocks(last: str) -> Iterator[bytes]:
        for block in _whole_lines(raw):
            if b"\r" in block:
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if delimiter == " ":  # Only the first of several spaces separates.
                block = re.sub(rb"(?<=[^ \n]) ", stop.encode(), block)
            elif delimiter != stop:
                block = block.replace(delimiter.encode(), stop.encode())
            yield block.replace(b"\n", end.encode())
        yield last.encode()

    try:
        codes, cells = _parse(blocks("" if raw[-1:] in b"\r\n" else end), stop, unused)
    except pd.errors.ParserError:  # The last quote is not closed.
        codes, cells = _parse(blocks(f'"{end}'), stop, unused)

    places = np.flatnonzero(codes == (cells.index(mark) if cells else 0))
    n_lines = np.arange(len(places) + 1)
    joined = unused.join(cells)
    if end in joined:
        n_breaks = np.array([cell.count(end) for cell in cells], np.int32)
        n_lines[1:] += n_breaks[codes].cumsum()[places]
    labels = joined.replace(end, "\n").replace(stop, delimiter).replace(mark, "").split(unused)
    return Tokens(labels, codes, places, np.diff(places, prepend=-1) - 1, n_lines + 1)


def _whole_lines(raw: bytes) -> Iterator[bytes]:
    """In blocks that stay in the cache. A copy of a large file costs as much as parsing it."""
    start = 0
    while start < len(raw):
        end = raw.find(b"\n", start + _BLOCK) + 1 or len(raw)
        yield raw[start:end]
        start = end


class _Stream(io.IOBase):
    """pandas would decode one that says it is binary, only for its parser to encode it again."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = blocks

    def read(self, size: int = -1) -> bytes:
        """The parser takes a block of any size."""
        return next(self._blocks, b"")


def _parse(blocks: Iterator[bytes], stop: str, unused: str) -> tuple[np.ndarray, list[str]]:
    """Each cell's code, and the distinct cells."""
    chunks = pd.read_csv(
        _Stream(blocks),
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
        parts.append(np.array(places, np.min_scalar_type(len(known))).take(cells.codes))
    return np.concatenate(parts), list(known)
