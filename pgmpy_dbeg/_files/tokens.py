"""Splitting text into cells in one pass, with a code for each distinct cell.

It splits as ``csv.reader`` does with ``skipinitialspace``. That makes a string of every cell, and
pandas tells neither a row's line nor its length. Either is several times as slow.
"""

from __future__ import annotations

import re
from typing import Annotated, NamedTuple

import numpy as np
from numba import types

from pgmpy_dbeg._compiled.jit import entry
from pgmpy_dbeg._compiled.struct import Ints, Ints32, Struct

_Bytes = Annotated[np.ndarray, types.uint8[::1]]
_LF, _CR, _SPACE, _QUOTE = b'\n\r "'
_SPARE = b"\xff"  # UTF-8 never has it.
_EXACT = 7  # bytes, up to which no two cells have the same digest
_QUOTED = re.compile(r'"([^"]*(?:""[^"]*)*)"?')


class Tokens(NamedTuple):
    labels: list[str]
    codes: np.ndarray  # per cell
    ends: np.ndarray  # per row: the number of cells up to its end
    lines: np.ndarray  # per row, and one more: its first line
    offsets: np.ndarray  # likewise: its first byte


class _Scan(Struct):
    codes: Ints32
    ends: Ints
    lines: Ints
    offsets: Ints
    slots: Ints32  # a hash table of codes, plus 1
    text: _Bytes  # the distinct cells, each followed by NUL
    bounds: Ints  # per code: where it begins in the text
    digests: Ints  # per code
    n_labels: int
    n_rows: int


def tokenise(raw: bytes, delimiter: str) -> Tokens:
    """``raw`` is UTF-8 with no NUL. A blank line is a row with one empty cell."""
    mark = delimiter.encode() if delimiter.isascii() else _SPARE
    data = np.frombuffer(raw if mark != _SPARE else raw.replace(delimiter.encode(), mark), np.uint8)
    scan = _scan(data, ord(mark))
    text = scan.text[: scan.bounds[scan.n_labels]].tobytes().replace(_SPARE, delimiter.encode())
    cells = text.decode().replace("\r\n", "\n").replace("\r", "\n").split("\0")[:-1]
    labels = [_unquote(cell) if cell[:1] == '"' else cell for cell in cells]
    ends, rows = scan.ends[: scan.n_rows], slice(scan.n_rows + 1)
    codes = scan.codes[: ends.max(initial=0)]
    return Tokens(labels, codes, ends, scan.lines[rows], scan.offsets[rows])


def _unquote(cell: str) -> str:
    if cell.count('"') == 2 and cell[-1] == '"':
        return cell[1:-1]
    return _QUOTED.sub(lambda found: found[1].replace('""', '"'), cell, count=1)


def _scan(data: np.ndarray, delimiter: int) -> _Scan:
    """Starts again with more room whenever there are too many distinct cells."""
    most_rows, n_slots = _count(data, _LF) + _count(data, _CR) + 2, 2**14
    most_cells = _count(data, delimiter) + most_rows
    while True:
        scan = _Scan(
            codes=np.empty(most_cells, np.int32),
            ends=np.empty(most_rows, np.int64),
            lines=np.empty(most_rows, np.int64),
            offsets=np.empty(most_rows, np.int64),
            slots=np.zeros(n_slots, np.int32),
            text=np.empty(len(data) + 1, np.uint8),
            bounds=np.zeros(n_slots // 2 + 1, np.int64),
            digests=np.empty(n_slots // 2, np.int64),
        )
        if _split(scan, data, delimiter):
            return scan
        n_slots *= 16


def _count(data: np.ndarray, byte: int) -> int:
    """In pieces that fit the cache, which is several times as fast as ``bytes.count``."""
    return sum(
        int(np.count_nonzero(data[i : i + 2**17] == byte)) for i in range(0, len(data), 2**17)
    )


@entry
def _split(scan: _Scan, data: np.ndarray, delimiter: int) -> bool:
    codes, slots, text, bounds = scan.codes, scan.slots, scan.text, scan.bounds
    size, mask = len(data), len(slots) - 1
    i, line, n_cells, n_rows, n_labels = 0, 1, 0, 0, 0
    scan.lines[0], scan.offsets[0] = 1, 0
    is_row_open = False
    while i < size or is_row_open:
        while i < size and data[i] == _SPACE:
            i += 1
        start, digest = i, 0
        # A doubled quote closes the quotes and opens them again.
        while i < size and data[i] == _QUOTE:
            i, digest = i + 1, digest * 257 + _QUOTE
            while i < size and data[i] != _QUOTE:
                line += data[i] == _CR or (data[i] == _LF and data[i - 1] != _CR)
                digest = digest * 257 + data[i]
                i += 1
            if i < size:
                i, digest = i + 1, digest * 257 + _QUOTE
        while i < size and data[i] != delimiter and data[i] != _LF and data[i] != _CR:
            digest = digest * 257 + data[i]
            i += 1

        slot, length = (digest * 0x2545F4914F6CDD1D >> 32) & mask, i - start
        while slots[slot]:
            code = slots[slot] - 1
            if scan.digests[code] == digest and bounds[code + 1] - bounds[code] == length + 1:
                left = length if length > _EXACT else 0
                while left and text[bounds[code] + left - 1] == data[start + left - 1]:
                    left -= 1
                if not left:
                    break
            slot = (slot + 1) & mask
        if not slots[slot]:
            if n_labels + 1 == len(bounds):
                return False
            for j in range(length):
                text[bounds[n_labels] + j] = data[start + j]
            text[bounds[n_labels] + length] = 0
            bounds[n_labels + 1] = bounds[n_labels] + length + 1
            scan.digests[n_labels] = digest
            n_labels += 1
            slots[slot] = n_labels
        codes[n_cells] = slots[slot] - 1
        n_cells += 1

        is_row_open = i < size and data[i] == delimiter
        i += 2 if i + 1 < size and data[i] == _CR and data[i + 1] == _LF else 1
        if not is_row_open:
            scan.ends[n_rows] = n_cells
            n_rows, line = n_rows + 1, line + 1
            scan.lines[n_rows], scan.offsets[n_rows] = line, i
    scan.n_labels, scan.n_rows = n_labels, n_rows
    return True
