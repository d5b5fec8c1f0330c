"""An order of the nodes that a DAG fits, and the probability of drawing it given the DAG.

The order is built from the front. Among the nodes whose parents have been placed, each is picked in
proportion to 1 + its descendants. That is even over a forest's orders, and nearly so otherwise.
"""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.bits import empty_sets, fill, members, n_common, toggle
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.random import below
from pgmpy_dbeg._compiled.struct import Floats, Ints, Struct, WordMatrix
from pgmpy_dbeg._graphs.dag import Dag
from pgmpy_dbeg._model.space import Space
from pgmpy_dbeg._sampling.ladder.surrogate import Surrogate


class Order(Struct):
    is_current: int  # If not, the DAG has moved without it, and the rest means nothing.
    nodes: Ints
    place: Ints  # per node, like the next two
    before: Ints  # the mask of its candidates that come before it
    family: Ints  # its parents' place in the surrogate's lists, or -1 if they are not listed
    log_chance: float


class Scratch(Struct):
    """One thread's working space."""

    sets: WordMatrix
    sizes: Ints  # per node: 1 + its descendants
    counts: Ints
    drawn: Ints
    chances: Floats


def new_order(q: int) -> Order:
    return Order(**dict(zip(("nodes", "place", "before", "family"), np.zeros((4, q), np.int64))))


def new_scratch(q: int) -> Scratch:
    sizes, counts, drawn = np.zeros((3, q), np.int64)
    return Scratch(sets=empty_sets(q, q), sizes=sizes, counts=counts, drawn=drawn, chances=[0] * q)


@kernel
def log_chance(order: Order, dag: Dag, scratch: Scratch) -> float:
    """ln p(order | DAG). It leaves the DAG's `Scratch.sizes`."""
    q, sets, sizes, freed = len(order.nodes), scratch.sets, scratch.sizes, scratch.counts
    for place in range(q):
        fill(sets[place], 0)
        freed[place] = 0
    for place in range(q - 1, -1, -1):
        node, ready = np.uint64(order.nodes[place]), 0
        toggle(sets[node], order.nodes[place])
        sizes[node] = n_common(sets[node], sets[node])
        for parent in members(dag.parents[node]):
            for word in range(sets.shape[1]):
                sets[np.uint64(parent), word] |= sets[node, word]
            ready = max(ready, order.place[np.uint64(parent)] + 1)
        freed[np.uint64(ready)] += sizes[node]
    result, chance, total = 0.0, 1.0, 0
    for place in range(q):
        size = sizes[np.uint64(order.nodes[place])]
        total += freed[place]
        chance *= size / total
        total -= size
        if chance < 1e-200:
            result, chance = result + math.log(chance), 1.0
    return result + math.log(chance)


@kernel
def _sort(order: Order, dag: Dag, scratch: Scratch, stream: np.ndarray, is_random: int) -> None:
    nodes, sizes, waiting, n_free, total = order.nodes, scratch.sizes, scratch.counts, 0, 0
    for node in range(len(nodes)):
        waiting[node] = dag.n_parents[node]
        if waiting[node] == 0:
            nodes[n_free], n_free, total = node, n_free + 1, total + sizes[node]
    for place in range(len(nodes)):
        pick = place
        if is_random:
            left = below(stream, total) - sizes[nodes[pick]]
            while left >= 0:
                pick += 1
                left -= sizes[np.uint64(nodes[np.uint64(pick)])]
        node, nodes[pick] = nodes[pick], nodes[place]
        nodes[place], order.place[node], total = node, place, total - sizes[node]
        for child in members(dag.children[node]):
            waiting[child] -= 1
            if waiting[child] == 0:
                nodes[n_free], n_free, total = child, n_free + 1, total + sizes[child]


@kernel
def draw_order(
    order: Order, dag: Dag, surrogate: Surrogate, space: Space, scratch: Scratch, stream: np.ndarray
) -> None:
    for is_random in range(2):  # Counting the descendants takes an order too.
        _sort(order, dag, scratch, stream, is_random)
        order.log_chance = log_chance(order, dag, scratch)
    for node in range(len(order.nodes)):
        before, mask, is_outside = 0, 0, False
        for j in range(surrogate.candidates.shape[1]):
            before |= (order.place[surrogate.candidates[node, j]] < order.place[node]) << j
        for parent in members(dag.parents[node]):
            mask |= surrogate.bit[node, parent]
            is_outside |= surrogate.bit[node, parent] == 0 and not space.required[parent, node]
        order.before[node] = before
        order.family[node] = -1 if is_outside else surrogate.listed_at[surrogate.table[node] + mask]
    order.is_current = 1
