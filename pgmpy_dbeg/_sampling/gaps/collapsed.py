"""A move on the graph and on one column's gaps together.

A completion that was drawn under one graph speaks for that graph, so where much is missing, neither
can change alone. Here a local move meets only the graph prior. The column's gaps are then filled
one after another under the new graph (sequential imputation), and the data judge both at once.
"""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.bits import members
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import below, uniform
from pgmpy_dbeg._compiled.struct import Words
from pgmpy_dbeg._graphs.dag import is_arc
from pgmpy_dbeg._sampling.gaps.redraw import Gaps, count_row, fill_cell, refresh, set_cell, tabulate
from pgmpy_dbeg._sampling.moves.local import Pairs, pair_move, parent_swap
from pgmpy_dbeg._sampling.state import ACCEPTED, Edit, State, copy_state
from pgmpy_dbeg._scoring.family import Scorer, forget_column


@kernel
def _most_gapped(gaps: Gaps, state: State, other: State) -> int:
    """Among the ends of the arcs that differ, or -1."""
    q, top = len(state.term), -1
    for head in range(q):
        for one, another in ((state, other), (other, state)):
            for tail in members(one.dag.parents[head]):
                for end in (tail, head):
                    n_gaps = gaps.start[end + 1] - gaps.start[end]
                    if n_gaps and not is_arc(another.dag, tail, head):
                        top = max(top, n_gaps * q + end)
    return top % q if top >= 0 else -1


@kernel
def _log_fill(
    gaps: Gaps, state: State, scorer: Scorer, stream: Words, column: int, draws: int
) -> float:
    """ln of the chance that filling gives the column's gaps their values, old or drawn."""
    if not tabulate(gaps, state.dag, scorer, column, column):
        return np.nan
    rows, total = gaps.row[gaps.start[column] : gaps.start[column + 1]], 0.0
    for row in rows:
        for f in range(gaps.n_families):
            count_row(gaps, scorer.rows, np.uint64(f), np.uint64(row), -1)
    for row in rows:
        total += math.log(fill_cell(gaps, scorer.rows, stream, np.uint64(row), 0, column, 0, draws))
    return total


@entry
def move_collapsed(
    gaps: Gaps, state: State, old: State, edit: Edit, pairs: Pairs, stream: Words
) -> None:
    """``old`` is room for a copy of the state."""
    copy_state(state, old)
    edit.beta, edit.excess_beta, scorer = 0.0, 0.0, edit.scorer
    if below(stream, 2):
        outcome = pair_move(state, edit, pairs, stream)
    else:
        outcome = parent_swap(state, edit, pairs, stream)
    edit.beta = edit.excess_beta = 1.0
    column = _most_gapped(gaps, state, old) if outcome == ACCEPTED else -1
    if column >= 0:
        rows = gaps.row[gaps.start[column] : gaps.start[column + 1]]
        for row in rows:
            gaps.saved[row] = scorer.rows.codes[column, row]
        log_ratio = _log_fill(gaps, old, scorer, stream, column, 0)
        log_ratio -= _log_fill(gaps, state, scorer, stream, column, 1)
        refresh(gaps, state, scorer, column, column)
        if log_ratio + state.log_marginal - old.log_marginal >= math.log(1 - uniform(stream)):
            return
        for row in rows:
            set_cell(scorer.rows, column, np.uint64(row), gaps.saved[row])
        forget_column(scorer, column)
    copy_state(old, state)
