"""Gibbs sampling of the missing cells of two adjacent columns, with the CPDs integrated out.

Each row leaves the counts of the families that have those columns, draws its cells from their
predictive probabilities, and joins the counts again. A row that lacks both cells draws them
together, since neither could change alone if one nearly determines the other.
"""

from __future__ import annotations

from typing import Annotated, Any

import numpy as np
from numba import types

from pgmpy_dbeg._compiled.bits import fill, has, members, pack, toggle
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import below, choose
from pgmpy_dbeg._compiled.struct import Floats, IntMatrix, Ints, Struct, WordMatrix, Words
from pgmpy_dbeg._graphs.dag import Dag, is_adjacent, is_arc
from pgmpy_dbeg._sampling.target.state import State, refresh_term
from pgmpy_dbeg._scoring.counts import Rows
from pgmpy_dbeg._scoring.family import Scorer, forget_column, n_configurations

MAX_CELLS = 2**20  # of one family, whose table is held whole
_MAX_SLOTS = 2**26
_MAX_JOINT = 2048  # combinations of the two columns' levels
_CHILD, _FIRST_STEP, _SECOND_STEP = range(3)


class Gaps(Struct):
    """Where the gaps are, and working space.

    A family's table has, per configuration of the parents, a slot per level and one for their sum.
    """

    start: Ints  # per column: its first entry of `row`
    row: Ints
    is_gap: WordMatrix  # (columns, rows)
    n_families: int
    families: IntMatrix  # the child, and the slots between two levels of each column as a parent
    slot: Annotated[np.ndarray, types.uint32[:, ::1]]  # (families, rows): of the configuration
    counts: Floats
    prior: Floats  # apart from the counts, which would swallow a tiny weight
    chances: Floats


def new_gaps(rows_of: list[np.ndarray], n_rows: int, max_cells: float) -> Gaps:
    """``rows_of`` has each column's rows with a gap. Most of the space is never touched."""
    q, sizes = len(rows_of), list(map(len, rows_of))
    is_gap = np.zeros((q, n_rows), bool)
    is_gap[np.repeat(np.arange(q), sizes), np.concatenate(rows_of)] = True
    n_slots = int(min(2 * q * max(max_cells, _MAX_JOINT), _MAX_SLOTS))
    return Gaps(
        start=np.cumsum([0, *sizes]),
        row=np.concatenate(rows_of),
        is_gap=pack(is_gap),
        families=np.empty((q, 3), np.int64),
        slot=np.empty((q, n_rows), np.uint32),
        counts=np.empty(n_slots),
        prior=np.empty(n_slots),
        chances=np.empty(_MAX_JOINT),
    )


@kernel
def _partner(gaps: Gaps, dag: Dag, levels: np.ndarray, stream: np.ndarray, column: int) -> int:
    """A neighbour that has gaps too, or else the column itself."""
    chosen, n_seen = column, 0
    for other in range(len(levels)):
        if is_adjacent(dag, column, other) and gaps.start[other] < gaps.start[other + 1]:
            if levels[column] * levels[other] <= _MAX_JOINT:
                n_seen += 1
                if below(stream, n_seen) == 0:
                    chosen = other
    return chosen


@kernel
def _tabulate(gaps: Gaps, dag: Dag, scorer: Scorer, child: int, a: int, b: int, at: int) -> int:
    """Lay a family's table out from slot ``at``. Returns its size."""
    rows, family, slot = scorer.rows, gaps.families[gaps.n_families], gaps.slot[gaps.n_families]
    width, prior, counts = rows.levels[child], gaps.prior[at:], gaps.counts
    family[_CHILD], family[_FIRST_STEP], family[_SECOND_STEP] = child, 0, 0
    gaps.n_families += 1
    for level in range(width):
        share = rows.shares[rows.first_share[child] + level]
        prior[level] = scorer.ess * (share if scorer.tally.has_shares else 1 / width)
    prior[width], size = scorer.ess, width + 1
    fill(slot, at)
    for parent in members(dag.parents[child]):
        if parent == a or parent == b:
            family[_FIRST_STEP if parent == a else _SECOND_STEP] = size
        codes, step = rows.codes[parent], np.uint32(size)
        for row in range(len(slot)):
            slot[row] += codes[row] * step
        for level in range(rows.levels[parent] - 1, -1, -1):
            share = rows.shares[rows.first_share[parent] + level]
            if not scorer.tally.has_shares:
                is_whole = not scorer.is_decomposable and is_arc(dag, parent, dag.root[child])
                share = 1.0 if is_whole else 1 / rows.levels[parent]
            for i in range(size):
                prior[level * size + i] = prior[i] * share
        size *= rows.levels[parent]
    fill(counts[at : at + size], 0.0)
    codes, weights = rows.codes[child], rows.weights[rows.group[child]]
    for row in range(len(slot)):
        counts[slot[row] + codes[row]] += weights[row]
    for first in range(at, at + size, width + 1):
        for level in range(width):
            counts[first + width] += counts[first + level]
    return size


@kernel
def _set_cell(rows: Rows, column: int, row: np.uint64, level: int) -> None:
    old, first = rows.codes[column, row], rows.first_set[column]
    place: Any = np.int64(row)
    if first >= 0:
        toggle(rows.level_sets[first + old], place)
        toggle(rows.level_sets[first + level], place)
    rows.codes[column, row] = level


@kernel
def _redraw_row(
    gaps: Gaps, rows: Rows, stream: Words, row: np.uint64, a: int, b: int, n_a: int, n_b: int
) -> None:
    """``n_a`` is the number of levels of column a if the row lacks its cell, and else 1."""
    x, y = rows.codes[a, row] * (n_a > 1), rows.codes[b, row] * (n_b > 1)
    counts, prior, chances, total = gaps.counts, gaps.prior, gaps.chances[: n_a * n_b], 1.0
    fill(chances, 1.0)
    for f in range(gaps.n_families):
        child, step_a, step_b = gaps.families[f, 0], gaps.families[f, 1], gaps.families[f, 2]
        cell_a, cell_b = step_a + (child == a), step_b + (child == b)
        if cell_a * (n_a - 1) + cell_b * (n_b - 1) and rows.weights[rows.group[child], row]:
            cell = gaps.slot[f, row] + np.int64(rows.codes[child, row])
            whole = gaps.slot[f, row] + rows.levels[child]
            counts[np.uint64(cell)] -= 1
            counts[np.uint64(whole)] -= 1
            cell, whole = cell - x * cell_a - y * cell_b, whole - x * step_a - y * step_b
            scale, total, i = 1 / total, 0.0, np.uint64(0)
            for u in range(n_a):
                for w in range(n_b):
                    c = np.uint64(cell + u * cell_a + w * cell_b)
                    t = np.uint64(whole + u * step_a + w * step_b)
                    chances[i] *= (counts[c] + prior[c]) / (counts[t] + prior[t]) * scale
                    total += chances[i]
                    i += np.uint64(1)
    total = 0.0
    for chance in chances:
        total += chance
    pick = choose(stream, chances, total)
    u, w = (pick, 0) if n_b == 1 else (0, pick) if n_a == 1 else (pick // n_b, pick % n_b)
    if n_a > 1:
        _set_cell(rows, a, row, u)
    if n_b > 1:
        _set_cell(rows, b, row, w)
    for f in range(gaps.n_families):
        child, step_a, step_b = gaps.families[f, 0], gaps.families[f, 1], gaps.families[f, 2]
        cell_a, cell_b = step_a + (child == a), step_b + (child == b)
        if cell_a * (n_a - 1) + cell_b * (n_b - 1) and rows.weights[rows.group[child], row]:
            gaps.slot[f, row] += (u - x) * step_a + (w - y) * step_b
            counts[gaps.slot[f, row] + rows.codes[child, row]] += 1
            counts[np.uint64(gaps.slot[f, row] + rows.levels[child])] += 1


@kernel
def _redraw_pair(gaps: Gaps, state: State, scorer: Scorer, stream: Words, a: int, b: int) -> None:
    dag, rows, at = state.dag, scorer.rows, 0
    gaps.n_families = 0
    for child in range(len(rows.levels)):
        if child == a or child == b or is_arc(dag, a, child) or is_arc(dag, b, child):
            size = (rows.levels[child] + 1) * n_configurations(rows.levels, dag.parents[child])
            if at + size > len(gaps.counts):  # It takes dozens of families at the limit of cells.
                return
            at += _tabulate(gaps, dag, scorer, child, a, b, at)
    for side in range(1 + (a != b)):
        column = b if side else a
        for row in gaps.row[gaps.start[column] : gaps.start[column + 1]]:
            if not (side and has(gaps.is_gap[a], row)):
                n_a = 1 if side else rows.levels[a]
                n_b = rows.levels[b] if a != b and has(gaps.is_gap[b], row) else 1
                _redraw_row(gaps, rows, stream, np.uint64(row), a, b, n_a, n_b)
        forget_column(scorer, column)
    for f in range(gaps.n_families):
        refresh_term(state, scorer, gaps.families[f, _CHILD])


@entry
def redraw(
    gaps: Gaps, state: State, scorer: Scorer, stream: Words, columns: np.ndarray, n_draws: int
) -> None:
    """Redraw ``n_draws`` random ones of ``columns``, each with a neighbour in the graph."""
    for _ in range(n_draws):
        column = columns[below(stream, len(columns))]
        partner = _partner(gaps, state.dag, scorer.rows.levels, stream, column)
        _redraw_pair(gaps, state, scorer, stream, column, partner)
