"""The cells and the parents' configurations that occur in a family's rows, each with an example."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from numba import types

from pgmpy_dbeg._compiled.bits import fill
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.lanes import LANES
from pgmpy_dbeg._compiled.struct import Floats, Struct
from pgmpy_dbeg._scoring.counts import Rows

_Numbers = Annotated[np.ndarray, types.uint32[::1]]
_LEAST_SLOTS = 2**16


class Cells(Struct):
    """One thread's working space. Cells and configurations are numbered as they appear."""

    n_cells: int
    n_configurations: int
    counts: Floats  # per cell, like the next three
    shares: Floats  # of the table's prior mass
    level: _Numbers  # the child's
    configuration: _Numbers
    example: _Numbers  # per configuration, like the next two: one of its rows
    total_shares: Floats
    total_sums: Floats  # of one of the child's contrasts
    keys: _Numbers  # per row, like the next
    cell: _Numbers
    seen: _Numbers  # per number: its key
    row: _Numbers  # per cell: one of its rows
    slots: _Numbers  # per key: its number plus 1. It is all 0 between uses.


def new_cells(n_rows: int, n_levels: int) -> Cells:
    """For columns of at most so many levels."""
    numbers = ("level", "configuration", "example", "keys", "cell", "seen", "row")
    floats = ("counts", "shares", "total_shares", "total_sums")
    return Cells(
        **{name: np.empty(n_rows + 1, np.uint32) for name in numbers},
        **{name: np.empty(n_rows + LANES) for name in floats},
        slots=np.zeros(max(n_rows * n_levels, _LEAST_SLOTS * bool(n_rows)), np.uint32),
    )


@kernel
def _renumber(cells: Cells, keys: np.ndarray, examples: np.ndarray) -> int:
    """Replace the keys by 0, 1, 2, ..., note a place of each, and return how many there are."""
    slots, seen, n_seen = cells.slots, cells.seen, np.uint32(0)
    for i in range(len(keys)):
        key = keys[i]
        seen[n_seen], examples[n_seen], known = key, i, slots[key]  # A branch would be a toss-up.
        n_seen = np.uint32(n_seen + np.uint32(known == 0))
        number = np.uint32(known | n_seen * np.uint32(known == 0))
        slots[key], keys[i] = number, number - np.uint32(1)
    for key in seen[:n_seen]:
        slots[key] = 0
    return np.int64(n_seen)  # type: ignore[return-value]


@kernel
def _extend(rows: Rows, cells: Cells, span: int, column: int, out: np.ndarray) -> int:
    """``out`` gets keys that also tell the column's levels apart. Return their span."""
    keys, codes, size = cells.keys[: len(out)], rows.codes[column], rows.levels[column]
    if span * size > len(cells.slots):
        span = _renumber(cells, keys, cells.row)
    if out.ctypes.data == keys.ctypes.data:
        for i in range(len(keys)):
            keys[i] = keys[i] * size + codes[i]
    else:
        for i in range(len(keys)):
            out[i] = keys[i] * size + codes[i]
    return span * size


@kernel
def find_cells(rows: Rows, cells: Cells, child: int, parents: np.ndarray) -> None:
    """Fill in all but the shares. Rows in which the child was set count for 0."""
    weights, span = rows.weights[rows.group[child]], 1
    keys, cell = cells.keys[: len(weights)], cells.cell[: len(weights)]
    fill(keys, 0)
    for parent in parents:
        span = _extend(rows, cells, span, parent, keys)
    _extend(rows, cells, span, child, cell)
    n = cells.n_cells = _renumber(cells, cell, cells.row)
    counts, codes, unit = cells.counts, rows.codes[child], rows.unit
    fill(counts[: n + LANES], 0.0)
    for i in range(len(cell)):
        counts[cell[i]] += weights[i] * unit
    for c in range(n):
        cells.level[c], cells.configuration[c] = codes[cells.row[c]], keys[cells.row[c]]
    cells.n_configurations = _renumber(cells, cells.configuration[:n], cells.example)
    for c in range(cells.n_configurations):
        cells.example[c] = cells.row[cells.example[c]]
