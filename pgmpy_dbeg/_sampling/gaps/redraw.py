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
from pgmpy_dbeg._sampling.state import State, refresh_term
from pgmpy_dbeg._scoring.counts import Rows
from pgmpy_dbeg._scoring.family import Scorer, forget_column, n_configurations

_MAX_SLOTS = 2**26
_MAX_JOINT = 2048  # combinations of the two columns' levels


class Gaps(Struct):
    """Where the gaps are, and working space.

    A family's table has, per configuration of the parents, a slot per level and one for their sum.
    """

    start: Ints  # per column: its first entry of `row`
    row: Ints
    is_gap: WordMatrix  # (columns, rows)
    n_families: int
    child: Ints  # per family that has either column
    step: IntMatrix  # (columns, families): the slots between two of its levels as a parent, or 0
    having: IntMatrix  # per column: the families that have it
    n_having: Ints
    slot: Annotated[np.ndarray, types.uint32[:, ::1]]  # (families, rows): of the configuration
    counts: Floats
    prior: Floats  # apart from the counts, which would swallow a tiny weight
    chances: Floats
    saved: Ints  # per row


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
        child=np.empty(q, np.int64),
        step=np.empty((2, q), np.int64),
        having=np.empty((2, q), np.int64),
        n_having=np.empty(2, np.int64),
        slot=np.empty((q, n_rows), np.uint32),
        counts=np.empty(n_slots),
        prior=np.empty(n_slots),
        chances=np.empty(_MAX_JOINT),
        saved=np.empty(n_rows, np.int64),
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
def _add_family(gaps: Gaps, dag: Dag, scorer: Scorer, child: int, a: int, b: int, at: int) -> int:
    """Lay a family's table out from slot ``at``. Returns its size."""
    rows, f, slot = scorer.rows, gaps.n_families, gaps.slot[gaps.n_families]
    width, prior, counts = rows.levels[child], gaps.prior[at:], gaps.counts
    gaps.child[f], gaps.step[0, f], gaps.step[1, f] = child, 0, 0
    gaps.n_families += 1
    for level in range(width):
        share = rows.shares[rows.first_share[child] + level]
        prior[level] = scorer.ess * (share if scorer.tally.has_shares else 1 / width)
    prior[width], size = scorer.ess, width + 1
    fill(slot, at)
    for parent in members(dag.parents[child]):
        if parent == a or parent == b:
            gaps.step[0 if parent == a else 1, f] = size
        codes, step = rows.codes[parent], np.uint32(size)
        for row in range(len(slot)):
            slot[row] += codes[row] * step
        for level in range(rows.levels[parent] - 1, -1, -1):
            share = rows.shares[rows.first_share[parent] + level]
            if not scorer.tally.has_shares:
                is_whole = not scorer.is_modular and is_arc(dag, parent, dag.root[child])
                share = 1.0 if is_whole else 1 / rows.levels[parent]
            for i in range(size):
                prior[level * size + i] = prior[i] * share
        size *= rows.levels[parent]
    fill(counts[at : at + size], 0.0)
    codes, weights = rows.codes[child], rows.weights[rows.group[child]]
    for row in range(len(slot)):
        counts[slot[row] + codes[row]] += weights[row] * rows.unit
    for first in range(at, at + size, width + 1):
        for level in range(width):
            counts[first + width] += counts[first + level]
    return size


@kernel
def set_cell(rows: Rows, column: int, row: np.uint64, level: int) -> None:
    old, first = rows.codes[column, row], rows.first_set[column]
    place: Any = np.int64(row)
    if first >= 0:
        toggle(rows.level_sets[first + old], place)
        toggle(rows.level_sets[first + level], place)
    rows.codes[column, row] = level


@kernel
def count_row(gaps: Gaps, rows: Rows, f: np.uint64, row: np.uint64, sign: int) -> tuple[Any, Any]:
    """Add the row to a family's counts, or take it out. Returns the slots of its cell and sum."""
    child = np.uint64(gaps.child[f])
    cell = np.uint64(gaps.slot[f, row] + rows.codes[child, row])
    whole = np.uint64(gaps.slot[f, row] + rows.levels[child])
    weight = rows.unit * rows.weights[np.uint64(rows.group[child]), row]
    gaps.counts[cell] += sign * weight
    gaps.counts[whole] += sign * weight
    return np.int64(cell) if weight else np.int64(-1), np.int64(whole)


@kernel
def _weigh_levels(
    gaps: Gaps, chances: np.ndarray, cell: int, whole: int, by: int, step: int, scale: float
) -> float:
    """Multiply in one family's predictive probabilities. Returns the chances' sum."""
    counts, prior, total = gaps.counts, gaps.prior, 0.0
    for level in range(len(chances)):
        c, t = np.uint64(cell + level * by), np.uint64(whole + level * step)
        chances[level] *= (counts[c] + prior[c]) * scale / (counts[t] + prior[t])
        total += chances[level]
    return total


@kernel
def fill_cell(
    gaps: Gaps, rows: Rows, stream: Words, row: np.uint64, side: int, a: int, sign: int, draws: int
) -> float:
    """Returns the chance of the level that it has drawn, or kept.

    ``sign`` is -1 for a row that is counted, and 0 for one that has been taken out.
    """
    old, chances = np.int64(rows.codes[a, row]), gaps.chances[: rows.levels[a]]
    families, steps = gaps.having[side][: gaps.n_having[side]], gaps.step[side]
    fill(chances, 1.0)
    total = float(len(chances))
    for family in families:
        f = np.uint64(family)
        cell, whole = count_row(gaps, rows, f, row, sign)
        if cell >= 0:
            step, by, scale = steps[f], max(steps[f], 1), 1 / total
            cell, whole = cell - old * by, whole - old * step
            total = _weigh_levels(gaps, chances, cell, whole, by, step, scale)
    new = choose(stream, chances, total) if draws else int(old)
    set_cell(rows, a, row, new)
    for family in families:
        f = np.uint64(family)
        gaps.slot[f, row] += (new - old) * steps[f]
        count_row(gaps, rows, f, row, 1)
    return chances[new] / total


@kernel
def _redraw_both(gaps: Gaps, rows: Rows, stream: Words, row: np.uint64, a: int, b: int) -> None:
    x, y = np.int64(rows.codes[a, row]), np.int64(rows.codes[b, row])
    n_a, n_b = rows.levels[a], rows.levels[b]
    chances, total = gaps.chances[: n_a * n_b], float(n_a * n_b)
    fill(chances, 1.0)
    for f in range(gaps.n_families):
        cell, whole = count_row(gaps, rows, np.uint64(f), row, -1)
        if cell >= 0:
            step_a, step_b = gaps.step[0, f], gaps.step[1, f]
            by_a, by_b = step_a + (gaps.child[f] == a), step_b + (gaps.child[f] == b)
            cell, whole = cell - x * by_a - y * by_b, whole - x * step_a - y * step_b
            scale, total = 1 / total, 0.0
            for u in range(n_a):
                part = chances[u * n_b : (u + 1) * n_b]
                total += _weigh_levels(
                    gaps, part, cell + u * by_a, whole + u * step_a, by_b, step_b, scale
                )
    pick = choose(stream, chances, total)
    new_x, new_y = divmod(pick, n_b)
    set_cell(rows, a, row, new_x)
    set_cell(rows, b, row, new_y)
    for f in range(gaps.n_families):
        gaps.slot[f, row] += (new_x - x) * gaps.step[0, f] + (new_y - y) * gaps.step[1, f]
        count_row(gaps, rows, np.uint64(f), row, 1)


@kernel
def tabulate(gaps: Gaps, dag: Dag, scorer: Scorer, a: int, b: int) -> bool:
    """Count the families that have either column. False if there is no room."""
    rows, at = scorer.rows, 0
    gaps.n_families = gaps.n_having[0] = gaps.n_having[1] = 0
    for child in range(len(rows.levels)):
        has_a, has_b = child == a or is_arc(dag, a, child), child == b or is_arc(dag, b, child)
        if has_a or has_b:
            size = (rows.levels[child] + 1) * n_configurations(rows.levels, dag.parents[child])
            if at + size > len(gaps.counts):  # It takes dozens of families at the limit of cells.
                return False
            for side in range(2):
                gaps.having[side, gaps.n_having[side]] = gaps.n_families
                gaps.n_having[side] += has_b if side else has_a
            at += _add_family(gaps, dag, scorer, child, a, b, at)
    return True


@kernel
def refresh(gaps: Gaps, state: State, scorer: Scorer, a: int, b: int) -> None:
    """Score the tabulated families again."""
    forget_column(scorer, a)
    forget_column(scorer, b)
    for child in gaps.child[: gaps.n_families]:
        refresh_term(state, scorer, child)


@kernel
def _redraw_pair(gaps: Gaps, state: State, scorer: Scorer, stream: Words, a: int, b: int) -> None:
    rows = scorer.rows
    if not tabulate(gaps, state.dag, scorer, a, b):
        return
    for side in range(1 + (a != b)):
        column, other = (b, a) if side else (a, b)
        for row in gaps.row[gaps.start[column] : gaps.start[column + 1]]:
            if a == b or not has(gaps.is_gap[other], row):
                fill_cell(gaps, rows, stream, np.uint64(row), side, column, -1, 1)
            elif not side:
                _redraw_both(gaps, rows, stream, np.uint64(row), a, b)
    refresh(gaps, state, scorer, a, b)


@entry
def redraw(
    gaps: Gaps, state: State, scorer: Scorer, stream: Words, columns: np.ndarray, n_draws: int
) -> None:
    """Redraw ``n_draws`` random ones of ``columns``, each with a neighbour in the graph."""
    for _ in range(n_draws):
        column = columns[below(stream, len(columns))]
        partner = _partner(gaps, state.dag, scorer.rows.levels, stream, column)
        _redraw_pair(gaps, state, scorer, stream, column, partner)
