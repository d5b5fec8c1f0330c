"""The large move: take one node out of the order, and draw its place with the parents summed out.

A replica that has a DAG then redraws the parents of that node, and of each candidate child that it
has passed. That turns or rewires many edges at once. A family that the surrogate does not list
stays as it is, and bounds the places that its members may take.
"""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._compiled.bits import members
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.random import choose_by_logs
from pgmpy_dbeg._graphs.dag import Dag, is_arc
from pgmpy_dbeg._sampling.ladder.order import Order, Scratch, log_chance
from pgmpy_dbeg._sampling.ladder.surrogate import Surrogate, draw_family, log_sum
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
    home, own_bits, their_bits = order.place[node], surrogate.bit[node], surrogate.bit_in[node]
    low, high, is_listed = 0, len(chances) - 1, order.family[node] >= 0
    for parent in members(dag.parents[node]):
        is_free = is_listed & (own_bits[parent] > 0)
        low = max(low, 0 if is_free else order.place[parent] + 1)
    for child in members(dag.children[node]):
        is_free = (order.family[child] >= 0) & (their_bits[child] > 0)
        high = min(high, high if is_free else order.place[child] - 1)
    chances[home] = top = log_sum(surrogate, node, order.before[node] * is_listed)
    for step in range(-1, 2, 2):
        before, gain = order.before[node], 0.0
        for distance in range(1, 1 + (high - home if step > 0 else home - low)):
            place = np.uint64(home + step * distance)
            other = np.uint64(order.nodes[place])
            before, theirs = before ^ own_bits[other], order.before[other]
            passed = theirs ^ their_bits[other] * (order.family[other] >= 0)
            gain += log_sum(surrogate, other, passed) - log_sum(surrogate, other, theirs)
            chances[place] = gain + log_sum(surrogate, node, before * is_listed)
            top = max(top, chances[place])
    return low + choose_by_logs(stream, chances[low : high + 1], top, beta)


@kernel
def shift(order: Order, surrogate: Surrogate, node: int, target: int) -> None:
    place = order.place[node]
    step = 1 if target > place else -1
    while place != target:
        other = np.uint64(order.nodes[np.uint64(place + step)])
        order.nodes[np.uint64(place)], order.place[other] = other, place
        order.before[node] ^= surrogate.bit[node, other]
        order.before[other] ^= surrogate.bit_in[node, other]
        place += step
    order.nodes[target], order.place[node] = node, target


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
        if old >= 0 and (other == node or surrogate.bit_in[node, other]):
            drawn[other] = new = draw_family(surrogate, stream, other, order.before[other])
            if new != old:
                log_hastings += surrogate.weights[old] - surrogate.weights[new]
                propose_family(state, edit, surrogate, other, new)
    outcome = UNCHANGED
    if edit.n_arcs or (edit.evenness < 1 and target != home):  # Else a new order is soon drawn.
        chance = log_chance(order, state.dag, scratch)
        log_hastings += edit.evenness * (chance - order.log_chance)
        outcome = decide(state, edit, stream, log_hastings)
        if outcome == ACCEPTED:
            order.log_chance = chance
            for other in passed:
                order.family[other] = drawn[other]
            return outcome
    shift(order, surrogate, node, home)
    return outcome
