"""For narrow tables: propose a whole graph that owes nothing to the current one.

Dynamic programming over all sets of nodes sums the listed families over all orders (Koivisto and
Sood 2004), once. A proposal draws an order from last to first, and each node's parents among those
before it (Eaton and Murphy 2007). As in the block move, the order is an auxiliary variable.
The sums may be rough, since the ratio uses the chances with which each choice was really made.
"""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np
from numba import types

from pgmpy_dbeg._compiled.bits import pack, popcount
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import choose, tickets_for
from pgmpy_dbeg._compiled.struct import Floats, IntMatrix, Ints, Ints32, Struct
from pgmpy_dbeg._model.space import Space
from pgmpy_dbeg._sampling.moves.families import MAX_FAMILIES, Families
from pgmpy_dbeg._sampling.target.state import (
    ACCEPTED,
    MAX_CHANGES,
    REJECTED,
    Edit,
    State,
    change,
    decide,
)

MAX_NODES = 20
CHEAP_NODES = 12  # Up to so many, the sums cost nothing, and every run has this move.
_NEVER = np.float32(-1e30)  # Unlike -inf, it can be subtracted from itself.
_HALF = 10  # bits
_TRIES = 6  # Proposals in a row share the work on the current graph.


class Whole(Struct):
    """Sets of nodes are bit masks."""

    families: Families
    weight: Annotated[np.ndarray, types.float32[::1]]  # per family
    required: Ints
    as_mask: IntMatrix  # per node: from the low bits of a set, and then its high bits, to a mask
    sums: Annotated[np.ndarray, types.float32[:, ::1]]  # (node, mask): of the families within it
    order_sums: Annotated[np.ndarray, types.float32[::1]]  # per set that comes first
    parents: Ints
    ancestors: Ints
    order: Ints
    tickets: Ints32
    chances: Floats


def new_whole(families: Families, space: Space, is_wanted: bool) -> Whole:
    """If it is not wanted, it has no tables and must not be used."""
    q = len(space.levels) if is_wanted else 0
    bits = np.zeros((q, 2 * _HALF), np.int64)
    bits[:, :q] = np.where(families.place[:q, :q] >= 0, 2.0 ** families.place[:q, :q], 0)
    digits = np.arange(1 << _HALF) >> np.arange(_HALF)[:, None] & 1
    whole = Whole(
        families=families,
        # A sparse graph fits more orders, and would be proposed too often.
        weight=families.score
        + families.log_prior
        + np.log(1.0 + np.bitwise_count(families.mask).astype(float)),
        required=pack(space.required.T)[:, 0],
        as_mask=np.hstack([bits[:, :_HALF] @ digits, bits[:, _HALF:] @ digits]),
        sums=np.full((q, 1 + bits.sum(axis=1).max(initial=0)), _NEVER),
        order_sums=np.zeros(1 << q, np.float32),
        tickets=np.empty(MAX_FAMILIES, np.int32),
        chances=np.empty(q),
        **{name: np.empty(q, np.int64) for name in ("parents", "ancestors", "order")},
    )
    _tabulate(whole)
    return whole


@kernel
def _log_add(a: np.float32, b: np.float32) -> np.float32:
    """Within 0.06, with no branch and no call."""
    near = max(np.float32(1) - abs(a - b) * np.float32(0.3), np.float32(0))
    return (a if a > b else b) + np.float32(0.693) * near * near


@kernel
def _mask(whole: Whole, node: int, nodes: int) -> np.uint64:
    low, high = np.uint64(nodes & (1 << _HALF) - 1), np.uint64(1 << _HALF | nodes >> _HALF)
    return np.uint64(whole.as_mask[node, low] | whole.as_mask[node, high])


@kernel
def _as_last(whole: Whole, nodes: int, node: int) -> np.float32:
    rest = nodes ^ 1 << node
    if whole.required[node] & ~rest:
        return _NEVER
    return whole.order_sums[np.uint64(rest)] + whole.sums[node, _mask(whole, node, rest)]


@entry
def _tabulate(whole: Whole) -> None:
    families = whole.families
    for node in range(len(whole.order)):
        sums, half = whole.sums[node], 1
        for f in range(families.start[node], families.start[node + 1]):
            sums[families.mask[f]] = whole.weight[f]
        while half < len(sums):
            for start in range(0, len(sums), 2 * half):
                without, within = sums[start : start + half], sums[start + half :]
                for i in range(half):
                    within[i] = _log_add(within[i], without[i])
            half *= 2
    for nodes in range(1, len(whole.order_sums)):
        total, left = _NEVER, nodes
        while left:
            total = _log_add(total, _as_last(whole, nodes, popcount((left & -left) - 1)))
            left &= left - 1
        whole.order_sums[nodes] = total


@kernel
def _log_proposal(whole: Whole, stream: np.ndarray, is_drawn: bool) -> float:
    """log P(order, parents). Draws both, or finds it for those that are there."""
    families, q = whole.families, len(whole.order)
    nodes, chance = (1 << q) - 1, 1.0
    for place in range(q):
        top, total = whole.order_sums[nodes], 0.0
        for node in range(q):
            whole.chances[node] = 0
            if nodes >> node & 1:
                whole.chances[node] = tickets_for(_as_last(whole, nodes, node) - top)
                total += whole.chances[node]
        if is_drawn:
            whole.order[place] = choose(stream, whole.chances, total)
        node = whole.order[place]
        chance *= whole.chances[node] / total
        nodes ^= 1 << node

        within, first = _mask(whole, node, nodes), families.start[node]
        masks, top = families.mask[first : families.start[node + 1]], whole.sums[node, within]
        weights, tickets, later = whole.weight[first:], whole.tickets, np.uint16(~within)
        own, n_tickets, n_own = (
            np.uint16(_mask(whole, node, whole.parents[node])),
            np.int32(0),
            np.int32(0),
        )
        for f in range(len(masks)):
            count = tickets_for(weights[f] - top)
            tickets[f] = count = np.int32(0) if np.uint16(masks[f] & later) else count
            n_tickets = np.int32(n_tickets + count)
            n_own = np.int32(n_own + (count if masks[f] == own else np.int32(0)))
        if is_drawn:
            f = choose(stream, whole.tickets[: len(masks)], float(n_tickets))
            n_own, whole.parents[node] = whole.tickets[f], whole.required[node]
            for j in range(families.candidates.shape[1]):
                whole.parents[node] |= (masks[f] >> j & 1) << families.candidates[node, j]
        chance *= n_own / n_tickets
    return math.log(chance)


@kernel
def _log_fitting_order(whole: Whole, stream: np.ndarray, is_drawn: bool) -> float:
    """log P(order | parents). Weighing each sink by its ancestors makes the orders about even."""
    q, parents, ancestors = len(whole.order), whole.parents, whole.ancestors
    for node in range(q):
        ancestors[node] = parents[node]
    for middle in range(q):
        for node in range(q):
            ancestors[node] |= ancestors[middle] & -(ancestors[node] >> middle & 1)
    nodes, chance = (1 << q) - 1, 1.0
    for place in range(q):
        sinks, total = nodes, 0.0
        for node in range(q):
            sinks &= ~(parents[node] & -(nodes >> node & 1))
        for node in range(q):
            whole.chances[node] = (sinks >> node & 1) * (1 + popcount(ancestors[node]))
            total += whole.chances[node]
        if is_drawn:
            whole.order[place] = choose(stream, whole.chances, total)
        chance *= whole.chances[whole.order[place]] / total
        nodes ^= 1 << whole.order[place]
    return math.log(chance)


@kernel
def whole_move(state: State, edit: Edit, whole: Whole, stream: np.ndarray) -> int:
    q = len(whole.order)
    for node in range(q):
        whole.parents[node] = state.dag.parents[node, 0]
        parents = whole.parents[node]
        if popcount(parents & ~whole.required[node]) != popcount(_mask(whole, node, parents)):
            return REJECTED
    back = -_log_fitting_order(whole, stream, True) + _log_proposal(whole, stream, False)
    outcome = REJECTED
    for _ in range(_TRIES if np.isfinite(back) else 0):
        there = _log_proposal(whole, stream, True) - _log_fitting_order(whole, stream, False)
        n_changes = 0
        for node in range(q):
            whole.parents[node] ^= np.int64(state.dag.parents[node, 0])
            n_changes += popcount(whole.parents[node])
        if n_changes <= MAX_CHANGES and np.isfinite(there):
            for node in range(q):
                for parent in range(q):
                    if whole.parents[node] >> parent & 1:
                        change(state, edit, parent, node)
            if decide(state, edit, stream, back - there) == ACCEPTED:
                back, outcome = there, ACCEPTED
    return outcome
