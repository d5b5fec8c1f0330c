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
from pgmpy_dbeg._sampling.ladder.surrogate import (
    MAX_FAMILIES,
    Surrogate,
    best_family,
    bit_of,
    find_family,
    log_slack,
)


class Order(Struct):
    is_current: int  # If not, the DAG has moved without it, and the rest means nothing.
    nodes: Ints
    place: Ints  # per node, like the next four
    before: Ints  # the mask of its candidates that come before it
    best: Ints  # the best listed family among those
    family: Ints  # its own, or -1 if that is not listed
    slack: Floats  # see `log_slack`; 0 if its family is not listed
    log_chance: float


class Scratch(Struct):
    """One thread's working space."""

    sets: WordMatrix
    sizes: Ints  # per node: 1 + its descendants
    counts: Ints
    drawn: Ints
    slack: Floats
    chances: Floats
    fitting: Ints


def new_order(q: int) -> Order:
    names = ("nodes", "place", "before", "best", "family")
    return Order(**dict(zip(names, np.zeros((len(names), q), np.int64))), slack=np.zeros(q))


def new_scratch(q: int) -> Scratch:
    return Scratch(
        sets=empty_sets(q, q),
        **dict(zip(("sizes", "counts", "drawn"), np.zeros((3, q), np.int64))),
        slack=np.empty(q),
        chances=np.empty(max(q, MAX_FAMILIES)),
        fitting=np.empty(MAX_FAMILIES, np.int64),
    )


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
            mask |= bit_of(surrogate, node, parent)
            is_outside |= not (surrogate.slot[node, parent] or space.required[parent, node])
        order.before[node], order.slack[node] = before, 0.0
        order.best[node] = best = best_family(surrogate, node, before, surrogate.first[node])
        order.family[node] = -1 if is_outside else find_family(surrogate, node, mask)
        if order.family[node] >= 0:
            order.slack[node] = log_slack(
                surrogate, node, before, best, scratch.fitting, scratch.chances
            )
    order.is_current = 1
