"""The large move: take one node out of the order, and draw its place by the order's weight.

A replica that has a DAG then redraws the parents of that node, and of each node that it has passed
and that gains or loses it. That turns or rewires many edges at once. A family that the surrogate
does not list stays as it is, and bounds the places that its members may take.
"""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.bits import members
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.random import choose, exponentiate, uniform
from pgmpy_dbeg._graphs.dag import Dag, is_arc
from pgmpy_dbeg._sampling.ladder.order import Order, Scratch, log_chance
from pgmpy_dbeg._sampling.ladder.surrogate import Surrogate, bit_of, log_slack, next_best
from pgmpy_dbeg._sampling.state import ACCEPTED, UNCHANGED, Edit, State, change, decide


@kernel
def draw_place(
    order: Order,
    dag: Dag,
    surrogate: Surrogate,
    chances: np.ndarray,
    stream: np.ndarray,
    node: int,
    beta: float,
) -> int:
    """In proportion to the order's weight, to the power ``beta``."""
    home, weights, is_listed = order.place[node], surrogate.weights, order.family[node] >= 0
    low, high = 0, len(order.nodes) - 1
    for parent in members(dag.parents[node]):
        is_free = is_listed & (surrogate.slot[node, parent] > 0)
        low = max(low, 0 if is_free else order.place[parent] + 1)
    for child in members(dag.children[node]):
        is_free = (order.family[child] >= 0) & (surrogate.slot[child, node] > 0)
        high = min(high, high if is_free else order.place[child] - 1)
    chances[home] = top = weights[order.best[node]]
    for step in range(-1, 2, 2):
        before, own, gain = order.before[node], order.best[node], 0.0
        for distance in range(1, 1 + (high - home if step > 0 else home - low)):
            place = np.uint64(home + step * distance)
            other = np.uint64(order.nodes[place])
            bit = bit_of(surrogate, node, other) * is_listed
            before ^= bit
            own = next_best(surrogate, node, before, own, bit)
            bit, old = (
                bit_of(surrogate, other, node) * (order.family[other] >= 0),
                order.best[other],
            )
            new = next_best(surrogate, other, order.before[other] ^ bit, old, bit)
            gain += weights[np.uint64(new)] - weights[np.uint64(old)]
            chances[place] = gain + weights[np.uint64(own)]
            top = max(top, chances[place])
    places = chances[low : high + 1]
    return low + choose(stream, places, exponentiate(places, top, beta))


@kernel
def shift(order: Order, surrogate: Surrogate, node: int, target: int) -> None:
    place = order.place[node]
    step = 1 if target > place else -1
    while place != target:
        other = order.nodes[np.uint64(place + step)]
        order.nodes[np.uint64(place)], order.place[other] = other, place
        for child, parent in ((node, other), (other, node)):
            bit, i = bit_of(surrogate, child, parent), np.uint64(child)
            order.before[i] ^= bit
            order.best[i] = next_best(surrogate, i, order.before[i], order.best[i], bit)
        place += step
    order.nodes[target], order.place[node] = node, target


@kernel
def draw_family(
    order: Order, surrogate: Surrogate, scratch: Scratch, stream: np.ndarray, node: int
) -> int:
    """By weight, among those that fit the order. It leaves the node's `Scratch.slack`."""
    before, best, chances = order.before[node], order.best[node], scratch.chances
    scratch.slack[node] = log_slack(surrogate, node, before, best, scratch.fitting, chances)
    left, i = uniform(stream) * math.exp(scratch.slack[node]) * (1 - 1e-9) - chances[0], 0
    while left > 0:
        left, i = left - chances[i + 1], i + 1
    return scratch.fitting[i]


@kernel
def propose_family(state: State, edit: Edit, surrogate: Surrogate, node: int, family: int) -> None:
    for j in range(surrogate.candidates.shape[1]):
        parent = surrogate.candidates[node, j]
        if (surrogate.masks[family] >> j & 1) != is_arc(state.dag, parent, node):
            change(state, edit, parent, node)


@kernel
def reinsert(
    state: State,
    order: Order,
    edit: Edit,
    surrogate: Surrogate,
    scratch: Scratch,
    stream: np.ndarray,
    node: int,
) -> int:
    """For a replica that has a DAG. The surrogate's weights cancel if they are exact."""
    home, drawn, log_hastings = order.place[node], scratch.drawn, 0.0
    target = draw_place(order, state.dag, surrogate, scratch.chances, stream, node, 1.0)
    shift(order, surrogate, node, target)
    passed = order.nodes[min(home, target) : max(home, target) + 1]
    for other in passed:
        drawn[other] = old = order.family[other]
        bit, scratch.slack[other] = bit_of(surrogate, other, node), order.slack[other]
        if old >= 0 and (other == node or bit):
            new = draw_family(order, surrogate, scratch, stream, other)
            log_hastings += edit.evenness * (scratch.slack[other] - order.slack[other])
            # If both families fit both orders, the old one is as good a draw.
            if new != old and (not bit or (surrogate.masks[old] | surrogate.masks[new]) & bit):
                log_hastings += surrogate.weights[old] - surrogate.weights[new]
                drawn[other] = new
                propose_family(state, edit, surrogate, other, new)
    outcome = UNCHANGED
    if edit.n_arcs or (edit.evenness < 1 and target != home):  # Else a new order is soon drawn.
        chance = log_chance(order, state.dag, scratch)
        log_hastings += edit.evenness * (chance - order.log_chance)
        outcome = decide(state, edit, stream, log_hastings)
        if outcome == ACCEPTED:
            order.log_chance = chance
            for other in passed:
                order.family[other], order.slack[other] = drawn[other], scratch.slack[other]
            return outcome
    shift(order, surrogate, node, home)
    return outcome
