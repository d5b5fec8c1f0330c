"""Give a node one or two new parents, or take as many of its own away.

In a sparse graph, a pair move seldom picks an edge that is there, so an improbable edge stays for
long once it has come. Here removals are drawn from the edges, and it leaves at once. Two parents
come together where neither would alone.
"""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.ordered import count_in
from pgmpy_dbeg._compiled.random import below, uniform
from pgmpy_dbeg._graphs.dag import is_adjacent
from pgmpy_dbeg._sampling.moves.small import UNIFORM_SHARE, Pairs, draw_pair, draw_parent
from pgmpy_dbeg._sampling.state import REJECTED, Edit, State, change, decide


@kernel
def one_parent(state: State, edit: Edit, pairs: Pairs, stream: np.ndarray) -> int:
    """``odds`` are those of proposing the birth, over the removal that undoes it."""
    dag, is_birth = state.dag, below(stream, 2)
    if is_birth:
        parent, child = draw_pair(pairs, stream)
        if is_adjacent(dag, parent, child):
            return REJECTED
    else:
        child = below(stream, len(dag.root))
        if dag.n_parents[child] == 0:
            return REJECTED
        parent = draw_parent(dag, child, stream)
    odds = pairs.chance[parent, child] * len(dag.root) * (dag.n_parents[child] + is_birth)
    change(state, edit, parent, child)
    return decide(state, edit, stream, math.log(odds) * (1 - 2 * is_birth))


@kernel
def two_parents(state: State, edit: Edit, couples: np.ndarray, stream: np.ndarray) -> int:
    """``couples`` are as in `Associations`."""
    dag, is_birth, q = state.dag, below(stream, 2), len(state.dag.root)
    if is_birth:
        code = couples[below(stream, len(couples))]
        if uniform(stream) < UNIFORM_SHARE:
            code = below(stream, q * q * q)
        child, a, b = code // (q * q), code // q % q, code % q
        if a == b or a == child or b == child:
            return REJECTED
        if is_adjacent(dag, a, child) or is_adjacent(dag, b, child):
            return REJECTED
    else:
        child = below(stream, q)
        if dag.n_parents[child] < 2:
            return REJECTED
        a, b = draw_parent(dag, child, stream), draw_parent(dag, child, stream)
        if a == b:
            return REJECTED
    code = (child * q + min(a, b)) * q + max(a, b)
    listed = count_in(couples, code) / len(couples)
    chance = (1 - UNIFORM_SHARE) * listed + 2 * UNIFORM_SHARE / (q * q * q)
    n_parents = dag.n_parents[child] + 2 * is_birth
    change(state, edit, a, child)
    change(state, edit, b, child)
    odds = chance * q * n_parents * n_parents / 2
    return decide(state, edit, stream, math.log(odds) * (1 - 2 * is_birth))
