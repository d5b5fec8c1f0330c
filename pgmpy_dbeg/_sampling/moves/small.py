"""The cheap moves: change a pair, swap a parent, move a component's root, or exchange twins."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pgmpy_dbeg._compiled.bits import members
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.random import below, repeat_by_weight, uniform
from pgmpy_dbeg._compiled.struct import FloatMatrix, Ints32, Struct
from pgmpy_dbeg._graphs.dag import Dag, is_adjacent, is_arc
from pgmpy_dbeg._sampling.state import (
    MAX_CHANGES,
    REJECTED,
    UNCHANGED,
    Edit,
    State,
    change,
    decide,
    withdraw,
)

UNIFORM_SHARE = 0.2  # of a proposal. It keeps all within reach, whatever is favoured.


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
    chance = (1 - UNIFORM_SHARE) * (share + share.T) / 2 + UNIFORM_SHARE / max(1, q * (q - 1))
    return Pairs(pool=picks // q << 16 | picks % q, chance=chance)


@kernel
def draw_pair(pairs: Pairs, stream: np.ndarray) -> tuple[int, int]:
    """Two nodes, as likely in one order as in the other."""
    if uniform(stream) < UNIFORM_SHARE:
        q = len(pairs.chance)
        a, b = below(stream, q), below(stream, q - 1)
        return a, b + (b >= a)
    pick = below(stream, 2 * len(pairs.pool))
    code: Any = np.int64(pairs.pool[pick >> 1])
    return (code >> 16, code & 0xFFFF) if pick & 1 else (code & 0xFFFF, code >> 16)


@kernel
def draw_parent(dag: Dag, child: int, stream: np.ndarray) -> int:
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
    old = draw_parent(dag, child, stream)
    change(state, edit, old, child)
    change(state, edit, new, child)
    log_hastings = math.log(pairs.chance[old, child] / pairs.chance[new, child])
    return decide(state, edit, stream, log_hastings)


@kernel
def reroot(state: State, edit: Edit, stream: np.ndarray) -> int:
    """Make a node the root of its component, by reversing the path to it. The class is the same.

    One reversal at a time, the root takes k² moves to cross a path of k nodes. The move applies if
    no node on the path has a second parent in the component. Picking the old root undoes it.
    """
    dag = state.dag
    node = below(stream, len(dag.root))
    root = dag.root[node]
    if node == root:
        return UNCHANGED
    step, length = node, 0
    while step != root:
        length += 1
        if dag.n_parents[step] != dag.n_parents[root] + 1 or 2 * length > MAX_CHANGES:
            return REJECTED
        step = dag.via[step]
    while node != root:
        change(state, edit, dag.via[node], node)
        change(state, edit, node, dag.via[node])
        node = dag.via[node]
    return decide(state, edit, stream, 0.0)


@kernel
def exchange_twins(state: State, edit: Edit, twins: np.ndarray, stream: np.ndarray) -> int:
    """Let two columns that are nearly copies take each other's edges. It is its own inverse."""
    dag, pick = state.dag, below(stream, len(twins))
    a, b = twins[pick, 0], twins[pick, 1]
    if is_adjacent(dag, a, b):
        change(state, edit, a, b)
        change(state, edit, b, a)
    for other in range(len(dag.root)):
        if other == a or other == b:
            continue
        if edit.n_arcs + 4 > MAX_CHANGES:
            return withdraw(state, edit)
        if is_arc(dag, other, a) != is_arc(dag, other, b):
            change(state, edit, other, a)
            change(state, edit, other, b)
        if is_arc(dag, a, other) != is_arc(dag, b, other):
            change(state, edit, a, other)
            change(state, edit, b, other)
    return decide(state, edit, stream, 0.0) if edit.n_arcs else UNCHANGED
