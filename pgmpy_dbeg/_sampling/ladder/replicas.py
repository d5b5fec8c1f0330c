"""One chain's replicas, its random stream included, and the swaps between their rungs."""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.bits import copy
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import uniform
from pgmpy_dbeg._compiled.struct import FloatMatrix, IntMatrix, Ints, Struct, Words
from pgmpy_dbeg._sampling.ladder.order import Order, Scratch, draw_order, log_chance, new_order
from pgmpy_dbeg._sampling.ladder.rungs import BETA, EVENNESS, EXCESS_BETA, ORDER_BETA
from pgmpy_dbeg._sampling.ladder.surrogate import Surrogate
from pgmpy_dbeg._sampling.moves.reinsertion import draw_family, propose_family
from pgmpy_dbeg._sampling.state import Edit, State, copy_state, force

TRIED, POSSIBLE, SWAPPED = range(3)


class Ladder(Struct):
    stream: Words
    step: int
    best: State  # the highest log m + log p that any replica has visited
    outcomes: IntMatrix  # (kinds of move, outcomes), on the cold rung
    rungs: FloatMatrix  # their coefficients, the coldest first
    on_rung: Ints  # the replica that is there
    states: list[State]  # per replica, like the next
    orders: list[Order]
    swaps: FloatMatrix  # per rung and the next: tries, those that were possible, summed chances


def on_rungs(rungs: np.ndarray, states: list[State]) -> dict[str, object]:
    """The fields of a `Ladder` that has these replicas."""
    return {
        "rungs": rungs,
        "on_rung": np.arange(len(rungs)),
        "states": states,
        "orders": [new_order(len(state.term)) for state in states],
        "swaps": np.zeros((len(rungs) - 1, 3)),
    }


@kernel
def keep_if_best(ladder: Ladder, state: State) -> None:
    best = ladder.best
    if state.log_marginal + state.log_prior > best.log_marginal + best.log_prior + 1e-7:
        copy_state(state, best)


@kernel
def draw_dag(
    state: State,
    order: Order,
    edit: Edit,
    surrogate: Surrogate,
    scratch: Scratch,
    stream: np.ndarray,
) -> bool:
    """For an order alone. False, with nothing changed, if the DAG has too many edges."""
    for node in range(len(order.nodes)):
        scratch.drawn[node] = draw_family(order, surrogate, scratch, stream, node)
        propose_family(state, edit, surrogate, node, scratch.drawn[node])
    edit.is_acyclic = 1
    is_allowed, edit.is_acyclic = force(state, edit), 0
    if is_allowed:
        copy(scratch.drawn, order.family)
        copy(scratch.slack, order.slack)
        order.log_chance = log_chance(order, state.dag, scratch)
    return is_allowed


@entry
def take_best_families(ladder: Ladder, edit: Edit, surrogate: Surrogate) -> None:
    """For a single replica that has been annealed on orders."""
    state, order = ladder.states[0], ladder.orders[0]
    for node in range(len(order.nodes)):
        propose_family(state, edit, surrogate, node, order.best[node])
    force(state, edit)
    order.is_current = 0
    copy_state(state, ladder.best)  # Its start does not count.


@kernel
def _preference(ladder: Ladder, surrogate: Surrogate, rung: int, replica: int) -> float:
    """The replica's log target on a rung, less that on the next."""
    state, order = ladder.states[replica], ladder.orders[replica]
    colder, hotter = ladder.rungs[rung], ladder.rungs[rung + 1]
    unevenness, log_weight, excess = order.log_chance, 0.0, state.excess.sum()
    for node in range(len(order.nodes)):
        unevenness += order.slack[node] - state.log_size[node]
        log_weight += surrogate.weights[order.best[node]]
    return (
        (colder[BETA] - hotter[BETA]) * (state.log_marginal - excess)
        + (colder[EXCESS_BETA] - hotter[EXCESS_BETA]) * excess
        + (colder[EVENNESS] - hotter[EVENNESS]) * unevenness
        + (colder[ORDER_BETA] - hotter[ORDER_BETA]) * log_weight
    )


@kernel
def swap(ladder: Ladder, edit: Edit, surrogate: Surrogate, scratch: Scratch, rung: int) -> None:
    """Try to exchange the replicas of a rung and the next."""
    colder, hotter, stream = ladder.on_rung[rung], ladder.on_rung[rung + 1], ladder.stream
    state, order = ladder.states[colder], ladder.orders[colder]
    ladder.swaps[rung, TRIED] += 1
    if ladder.rungs[rung, EVENNESS] == 1 > ladder.rungs[rung + 1, EVENNESS]:
        if not order.is_current:
            draw_order(order, state.dag, surrogate, edit.space, scratch, stream)
        for family in order.family:
            if family < 0:  # With no local moves to undo that, it would clog the bridge.
                return
    if ladder.rungs[rung, EVENNESS] > 0 == ladder.rungs[rung + 1, EVENNESS]:
        other = ladder.states[hotter], ladder.orders[hotter]
        if not draw_dag(*other, edit, surrogate, scratch, stream):
            return
    log_ratio = _preference(ladder, surrogate, rung, hotter)
    chance = math.exp(min(0.0, log_ratio - _preference(ladder, surrogate, rung, colder)))
    ladder.swaps[rung, POSSIBLE] += 1
    ladder.swaps[rung, SWAPPED] += chance
    if uniform(stream) < chance:
        ladder.on_rung[rung], ladder.on_rung[rung + 1] = hotter, colder
