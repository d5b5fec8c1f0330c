"""Contingency tables, counted over the distinct rows of the data.

Three methods share the work. Small tables intersect bit sets, one per level. Larger ones are
histograms. Tables with far more cells than rows number only the cells that occur.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Annotated

import numpy as np
import pandas as pd
from numba import types

from pgmpy_dbeg._compiled.bits import aligned, fill, pack, weigh_common
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.random import scramble
from pgmpy_dbeg._compiled.struct import FloatMatrix, Floats, IntMatrix, Ints, Struct, WordMatrix
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._data.weights import SURVEY_UNIT

_BIT_SET_LEVELS = 32  # Columns with more levels get no bit sets.
_BIT_SET_CELLS = 800  # Where a histogram becomes the faster method.
_BIT_SET_DEPTH = 10
_BLOCK = 2048  # Rows per histogram pass, so that their cell numbers stay in the L1 cache.


class Rows(Struct):
    """The distinct rows of a table, and how often each occurs.

    For the bit sets, a row appears once for each binary digit of its weight. All the rows in one
    word stand for the same digit, so a weighted count is a sum of shifted population counts.
    """

    levels: Ints
    group: Ints  # per column: its row of `weights` and `unset`
    codes: Annotated[np.ndarray, types.uint16[:, ::1]]  # (columns, rows)
    weights: IntMatrix  # (groups, rows); 0 where it was set
    level_sets: WordMatrix
    first_set: Ints  # per column: its first row of `level_sets`, or -1
    unset: WordMatrix
    digit: Ints  # per word
    shares: Floats  # per level: its share of the adaptive prior's mass
    first_share: Ints  # per column
    unit: float  # the cases that a weight of 1 stands for
    numbers: FloatMatrix  # the latents' scatter, or (contrasts, levels as in `shares`)
    widths: Ints  # per column: its number of contrasts, if the score has any


class Tally(Struct):
    """One thread's working space for counting."""

    cells: Ints
    totals: Ints
    has_shares: int  # whether to fill the next two: the products of the levels' shares
    cell_shares: Floats
    total_shares: Floats
    index: Annotated[np.ndarray, types.uint32[::1]]
    stack: WordMatrix
    path: Ints  # per depth: the next level
    path_rows: Ints  # per depth: the rows that its further levels hold
    path_share: Floats
    row_cell: Ints
    row_share: Floats
    slot_key: Ints
    slot_cell: Ints


def level_shares(counts: np.ndarray) -> np.ndarray:
    """The adaptive prior's: halfway between even and the observed shares, on a log scale."""
    roots = np.sqrt(1.0 + counts)
    return roots / np.sort(roots).sum()  # Sorted, so that the order of the labels changes no bit.


def _distinct(table: Table, apart: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One example of each distinct row, and its weight. Those ``apart`` come first, unmerged."""
    key, span = np.zeros(table.n_rows, np.int64), 1
    columns = zip(table.codes, table.levels.tolist())
    for column, size in (*columns, *((flags, 2) for flags in table.was_set)):
        if span * size >= 2**62:
            key, seen = pd.factorize(key)
            span = len(seen)
        key *= size
        key += column
        span *= size
    key[apart] = -1 - np.arange(len(apart))
    key = pd.factorize(np.concatenate([key[apart], key]))[0][len(apart) :]
    weights = np.bincount(key, table.weights)
    example = np.empty(len(weights), np.int64)
    example[key] = np.arange(len(key))
    return example, weights


def distinct_rows(table: Table, changing: np.ndarray | None = None) -> Rows:
    """The rows that are ``changing`` are one case each. The i-th of them gets row i, and bit i."""
    example, cases = _distinct(table, np.zeros(0, int) if changing is None else changing)
    unit = SURVEY_UNIT if table.has_survey_weights else 1.0
    weights = (cases / unit).astype(np.int64)
    codes, levels = table.codes.take(example, axis=1), table.levels
    shares = [level_shares(counts) for counts in table.level_counts]
    # Levels are renumbered as they appear, so that no sum depends on how the labels sort.
    for v in range(len(codes) if changing is None else 0):
        codes[v], seen = pd.factorize(codes[v])
        shares[v] = np.append(shares[v][seen], np.delete(shares[v], seen))
    unset = ~table.was_set[:, example]

    has_sets = unit == 1  # Survey weights have too many digits.
    n_digits = int(weights.max()).bit_length() if has_sets else 1
    planes = [np.flatnonzero(weights >> d & 1) for d in range(n_digits)]
    planes = [np.pad(rows, (0, -len(rows) % 64), constant_values=-1) for rows in planes]
    planes[-1] = np.append(planes[-1], np.full(-sum(map(len, planes)) % 512, -1))
    spread = np.concatenate(planes)
    n_sets = np.where(levels <= _BIT_SET_LEVELS, levels, 0) * has_sets
    level_sets = [
        pack(column[spread] == np.arange(size, dtype=np.uint16)[:, None])
        for column, size in zip(codes, n_sets)
    ]
    return Rows(
        shares=np.concatenate(shares),
        first_share=np.cumsum(levels) - levels,
        unit=unit,
        numbers=np.zeros((0, 0)),
        widths=np.zeros(0),
        levels=levels,
        group=table.group,
        codes=codes,
        weights=weights * unset,
        level_sets=aligned(np.concatenate(level_sets)),
        first_set=np.where(n_sets > 0, np.cumsum(n_sets) - n_sets, -1),
        unset=pack(unset[:, spread] & (spread >= 0)),
        digit=aligned(np.repeat(np.arange(len(planes)), [len(rows) // 64 for rows in planes])),
    )


def no_rows(table: Table, numbers: np.ndarray) -> Rows:
    """For a score that reads only ``numbers``. One row stays, which says what was set."""
    first = replace(table, codes=table.codes[:, :1], was_set=table.was_set[:, :1], weights=None)
    return distinct_rows(replace(first, gaps=table.gaps[:0])).replace(numbers=numbers)


def new_tally(rows: Rows, has_shares: bool) -> Tally:
    n_rows = rows.codes.shape[1]
    n_cells = max(4096, n_rows, min(16 * n_rows, 2**21))
    n_slots = 1 << (2 * n_rows).bit_length()
    return Tally(
        cells=np.empty(n_cells, np.int64),
        totals=np.empty(n_cells, np.int64),
        has_shares=has_shares,
        cell_shares=np.empty(n_cells),
        total_shares=np.empty(n_cells),
        path_rows=np.empty(_BIT_SET_DEPTH, np.int64),
        path_share=np.ones(_BIT_SET_DEPTH),
        row_share=np.empty(n_rows),
        index=np.empty(_BLOCK, np.uint32),
        stack=aligned(np.empty((_BIT_SET_DEPTH, len(rows.digit)), np.uint64)),
        path=np.empty(_BIT_SET_DEPTH, np.int64),
        row_cell=np.empty(n_rows, np.int64),
        slot_key=np.empty(n_slots, np.int64),
        slot_cell=np.empty(n_slots, np.int64),
    )


@kernel
def _count_bit_sets(rows: Rows, tally: Tally, child: int, parents: np.ndarray) -> tuple[int, int]:
    """Walk the parents' configurations depth first, and skip those that no row has."""
    path, left, stack = tally.path, tally.path_rows, tally.stack
    depth, n_cells, n_totals, width = 0, 0, 0, rows.levels[child]
    unset = rows.unset[rows.group[child]]
    path[0], left[0] = 0, weigh_common(unset, unset, rows.digit, stack[0])
    while depth >= 0:
        if depth == len(parents):
            tally.totals[n_totals] = rest = left[depth]
            tally.total_shares[n_totals] = tally.path_share[depth]
            for level in range(width - 1):
                level_set, count = rows.level_sets[rows.first_set[child] + level], 0
                if rest:
                    count = weigh_common(stack[depth], level_set, rows.digit, None)
                tally.cells[n_cells + level] = count
                rest -= count
            tally.cells[n_cells + width - 1] = rest
            n_cells, n_totals, depth = n_cells + width, n_totals + 1, depth - 1
        elif left[depth] == 0:
            depth -= 1
        else:
            parent, level = parents[depth], path[depth]
            level_set = rows.level_sets[rows.first_set[parent] + level]
            count = weigh_common(stack[depth], level_set, rows.digit, stack[depth + 1])
            path[depth] += 1
            left[depth] -= count
            if count:
                share = tally.path_share[depth] * rows.shares[rows.first_share[parent] + level]
                depth += 1
                path[depth], left[depth], tally.path_share[depth] = 0, count, share
    return n_cells, n_totals


@kernel
def _count_histogram(
    rows: Rows, tally: Tally, child: int, parents: np.ndarray, n_cells: int
) -> tuple[int, int]:
    cells, index = tally.cells[:n_cells], tally.index
    fill(cells, 0)
    for start in range(0, rows.codes.shape[1], _BLOCK):
        weights = rows.weights[rows.group[child]][start : start + _BLOCK]
        codes = rows.codes[child][start:]
        for i in range(len(weights)):
            index[i] = codes[i]
        stride = rows.levels[child]
        for parent in parents:
            codes = rows.codes[parent][start:]
            for i in range(len(weights)):
                index[i] += codes[i] * stride
            stride *= rows.levels[parent]
        for i in range(len(weights)):
            cells[index[i]] += weights[i]
    width = rows.levels[child]
    for configuration in range(n_cells // width):
        total = 0
        for count in cells[configuration * width : (configuration + 1) * width]:
            total += count
        tally.totals[configuration] = total
    if tally.has_shares:
        shares, size = tally.total_shares, 1
        shares[0] = 1.0
        for parent in parents:
            for level in range(rows.levels[parent] - 1, -1, -1):
                share = rows.shares[rows.first_share[parent] + level]
                for i in range(size):
                    shares[np.uint64(level * size + i)] = shares[i] * share
            size *= rows.levels[parent]
    return n_cells, n_cells // width


@kernel
def _renumber(tally: Tally) -> int:
    """Replace the rows' cell numbers by 0, 1, 2, ..., and return how many there are."""
    fill(tally.slot_key, -1)
    mask, n_seen = len(tally.slot_key) - 1, 0
    for row in range(len(tally.row_cell)):
        key = tally.row_cell[row]
        slot = np.int64(scramble(key)) & mask
        while tally.slot_key[slot] != key and tally.slot_key[slot] != -1:
            slot = (slot + 1) & mask
        if tally.slot_key[slot] == -1:
            tally.slot_key[slot] = key
            tally.slot_cell[slot] = n_seen
            n_seen += 1
        tally.row_cell[row] = tally.slot_cell[slot]
    return n_seen


@kernel
def _split_cells(rows: Rows, tally: Tally, column: int) -> None:
    cell, codes, size = tally.row_cell, rows.codes[column], rows.levels[column]
    for row in range(len(cell)):
        cell[row] = cell[row] * size + codes[row]
    if tally.has_shares:
        shares = rows.shares[rows.first_share[column] :]
        for row in range(len(cell)):
            tally.row_share[row] *= shares[codes[row]]


@kernel
def _count_occupied(
    tally: Tally, weights: np.ndarray, counts: np.ndarray, shares: np.ndarray
) -> int:
    n_seen = _renumber(tally)
    fill(counts[:n_seen], 0)
    for row in range(len(weights)):
        counts[tally.row_cell[row]] += weights[row]
        shares[tally.row_cell[row]] = tally.row_share[row]
    return n_seen


@kernel
def _count_sparse(rows: Rows, tally: Tally, child: int, parents: np.ndarray) -> tuple[int, int]:
    fill(tally.row_cell, 0)
    fill(tally.row_share, 1.0)
    span = 1
    for parent in parents:
        if span > 2**45:
            span = _renumber(tally)
        _split_cells(rows, tally, parent)
        span *= rows.levels[parent]
    weights = rows.weights[rows.group[child]]
    n_totals = _count_occupied(tally, weights, tally.totals, tally.total_shares)
    _split_cells(rows, tally, child)
    return _count_occupied(tally, weights, tally.cells, tally.cell_shares), n_totals


@kernel
def count_family(rows: Rows, tally: Tally, child: int, parents: np.ndarray) -> tuple[int, int]:
    """Count the family's cells and the parents' configurations, where the child was not set.

    The counts are the first entries of ``tally.cells`` and ``tally.totals``; the result says how
    many. Empty cells may be left out.
    """
    n_cells = float(rows.levels[child])
    has_sets = rows.first_set[child] >= 0 and len(parents) < _BIT_SET_DEPTH
    for parent in parents:
        n_cells *= rows.levels[parent]
        has_sets &= rows.first_set[parent] >= 0
    if has_sets and n_cells <= _BIT_SET_CELLS:
        n_counts, n_totals = _count_bit_sets(rows, tally, child, parents)
    elif n_cells <= len(tally.cells):
        n_counts, n_totals = _count_histogram(rows, tally, child, parents, int(n_cells))
    else:
        return _count_sparse(rows, tally, child, parents)
    width = rows.levels[child]
    for total in range(n_totals if tally.has_shares else 0):
        if tally.totals[total]:
            for level in range(width):
                share = rows.shares[rows.first_share[child] + level]
                tally.cell_shares[total * width + level] = tally.total_shares[total] * share
    return n_counts, n_totals
