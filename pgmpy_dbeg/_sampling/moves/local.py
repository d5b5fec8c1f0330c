"""The local moves: change a pair, swap a parent, or add or remove one or two parents.

In a sparse graph, a pair move seldom picks an edge that is there, so an improbable edge stays for
long once it has come. The other moves draw their removals from the edges.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pgmpy_dbeg._compiled.bits import members
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.ordered import count_in
from pgmpy_dbeg._compiled.random import below, repeat_by_weight, uniform
from pgmpy_dbeg._compiled.struct import FloatMatrix, Ints32, Struct
from pgmpy_dbeg._graphs.dag import Dag, is_adjacent, is_arc
from pgmpy_dbeg._sampling.state import REJECTED, Edit, State, change, decide

_UNIFORM_SHARE = 0.2  # of a proposal. It keeps all within reach, whatever is favoured.


class Pairs(Struct):
    """A fixed distribution over pairs of nodes: a uniform part, and a pool of favoured pairs."""

    pool: Ints32  # a << 16 | b, repeated in proportion to the pair's weight
    chance: FloatMatrix  # symmetric


def new_pairs(weights: np.ndarray) -> Pairs:
    """Favour pairs in proportion to a symmetric matrix."""
    q = len(weights)
    size = 128 * q
    picks = repeat_by_weight(np.triu(weights + 1e-12, 1).ravel(), size)
    share = np.bincount(picks, minlength=q * q).reshape(q, q) / size
    chance = (1 - _UNIFORM_SHARE) * (share + share.T) / 2 + _UNIFORM_SHARE / max(1, q * (q - 1))
    return Pairs(pool=picks // q << 16 | picks % q, chance=chance)


@kernel
def draw_pair(pairs: Pairs, stream: np.ndarray) -> tuple[int, int]:
    """Two nodes, as likely in one order as in the other."""
    if uniform(stream) < _UNIFORM_SHARE:
        q = len(pairs.chance)
        a, b = below(stream, q), below(stream, q - 1)
        return a, b + (b >= a)
    pick = below(stream, 2 * len(pairs.pool))
    code: Any = np.int64(pairs.pool[pick >> 1])
    return (code >> 16, code & 0xFFFF) if pick & 1 else (code & 0xFFFF, code >> 16)


@kernel
def _draw_parent(dag: Dag, child: int, stream: np.ndarray) -> int:
    """One of those that it has."""
    found, skip = -1, below(stream, dag.n_parents[child])
    for parent in members(dag.parents[child]):
        if skip == 0:
            found = parent
        skip -= 1
    return found


@kernel
def pair_move(state: State, edit: Edit, pairs: Pairs, stream: np.ndarray) -> int:
    """Give a pair one of its two other states: none, → or ←. The proposal is symmetric."""
    dag = state.dag
    tail, head = draw_pair(pairs, stream)
    if is_arc(dag, tail, head):
        change(state, edit, tail, head)
    elif not edit.space.allowed[tail, head]:
        return REJECTED
    else:
        if is_arc(dag, head, tail):
            change(state, edit, head, tail)
        change(state, edit, tail, head)
    return decide(state, edit, stream, 0.0)


@kernel
def parent_swap(state: State, edit: Edit, pairs: Pairs, stream: np.ndarray) -> int:
    """Replace one of a node's parents by a node that is not adjacent to it."""
    dag = state.dag
    new, child = draw_pair(pairs, stream)
    if dag.n_parents[child] == 0 or is_adjacent(dag, new, child):
        return REJECTED
    old = _draw_parent(dag, child, stream)
    change(state, edit, old, child)
    change(state, edit, new, child)
    log_hastings = math.log(pairs.chance[old, child] / pairs.chance[new, child])
    return decide(state, edit, stream, log_hastings)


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
        parent = _draw_parent(dag, child, stream)
    odds = pairs.chance[parent, child] * len(dag.root) * (dag.n_parents[child] + is_birth)
    change(state, edit, parent, child)
    return decide(state, edit, stream, math.log(odds) * (1 - 2 * is_birth))


@kernel
def two_parents(state: State, edit: Edit, couples: np.ndarray, stream: np.ndarray) -> int:
    """Two come together where neither would alone. ``couples`` are as in `Associations`."""
    dag, is_birth, q = state.dag, below(stream, 2), len(state.dag.root)
    if is_birth:
        code = couples[below(stream, len(couples))]
        if uniform(stream) < _UNIFORM_SHARE:
            code = below(stream, q * q * q)
        child, a, b = code // (q * q), code // q % q, code % q
        if a == child or b == child or is_adjacent(dag, a, child) or is_adjacent(dag, b, child):
            return REJECTED
    else:
        child = below(stream, q)
        if dag.n_parents[child] < 2:
            return REJECTED
        a, b = _draw_parent(dag, child, stream), _draw_parent(dag, child, stream)
    if a == b:
        return REJECTED
    code = (child * q + min(a, b)) * q + max(a, b)
    listed = count_in(couples, code) / len(couples)
    chance = (1 - _UNIFORM_SHARE) * listed + 2 * _UNIFORM_SHARE / (q * q * q)
    n_parents = dag.n_parents[child] + 2 * is_birth
    change(state, edit, a, child)
    change(state, edit, b, child)
    odds = chance * q * n_parents * n_parents / 2
    return decide(state, edit, stream, math.log(odds) * (1 - 2 * is_birth))
