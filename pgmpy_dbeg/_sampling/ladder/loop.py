"""The default sampler's compiled loop: one move on each rung, and now and then the swaps."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import below
from pgmpy_dbeg._compiled.struct import Ints, Struct
from pgmpy_dbeg._sampling.ladder.order import Scratch, draw_order
from pgmpy_dbeg._sampling.ladder.replicas import Ladder, draw_dag, keep_if_best, swap
from pgmpy_dbeg._sampling.ladder.rungs import BETA, EVENNESS, EXCESS_BETA, ORDER_BETA
from pgmpy_dbeg._sampling.ladder.surrogate import Surrogate
from pgmpy_dbeg._sampling.moves.jumps import Archive, jump
from pgmpy_dbeg._sampling.moves.local import Pairs, one_parent, pair_move, parent_swap, two_parents
from pgmpy_dbeg._sampling.moves.reinsertion import draw_place, reinsert, shift
from pgmpy_dbeg._sampling.run.recorder import Recorder, has_room, record
from pgmpy_dbeg._sampling.state import ACCEPTED, Edit, State

MOVES = ("pair", "parent swap", "one parent", "two parents", "jump", "reinsertion")
_PAIR, _PARENT_SWAP, _ONE, _TWO, _JUMP, _REINSERTION = range(len(MOVES))


class Proposals(Struct):
    """What adaptation fits. All chains share it, and no kernel changes it."""

    period: int  # iterations between swaps
    n_local: int  # The rest of a period goes to reinsertions, which share one draw of an order.
    kinds: Ints  # of local move, repeated in proportion to their shares
    pairs: Pairs
    couples: Ints
    archive: Archive
    surrogate: Surrogate


@kernel
def _move_locally(
    state: State, edit: Edit, proposals: Proposals, scratch: Scratch, stream: np.ndarray, kind: int
) -> int:
    if kind == _JUMP:
        return jump(state, edit, proposals.archive, scratch.sets, stream)
    if kind == _PAIR:
        return pair_move(state, edit, proposals.pairs, stream)
    if kind == _PARENT_SWAP:
        return parent_swap(state, edit, proposals.pairs, stream)
    if kind == _ONE:
        return one_parent(state, edit, proposals.pairs, stream)
    return two_parents(state, edit, proposals.couples, stream)


@kernel
def _move(
    ladder: Ladder, proposals: Proposals, edit: Edit, scratch: Scratch, rung: int, is_local: bool
) -> None:
    replica, own, stream = ladder.on_rung[rung], ladder.rungs[rung], ladder.stream
    state, order, surrogate = ladder.states[replica], ladder.orders[replica], proposals.surrogate
    edit.beta, edit.excess_beta, edit.evenness = own[BETA], own[EXCESS_BETA], own[EVENNESS]
    kind = _REINSERTION
    if is_local:
        kind = proposals.kinds[below(stream, len(proposals.kinds))]
        outcome = _move_locally(state, edit, proposals, scratch, stream, kind)
        order.is_current = 0
    else:
        if not order.is_current:
            draw_order(order, state.dag, surrogate, edit.space, scratch, stream)
            if edit.evenness < 1:  # It has only just come there, and its families may be unlisted.
                draw_dag(state, order, edit, surrogate, scratch, stream)
        node = below(stream, len(order.nodes))
        if edit.evenness == 0:
            beta = own[ORDER_BETA]
            place = draw_place(order, state.dag, surrogate, scratch.chances, stream, node, beta)
            shift(order, surrogate, node, place)
            return
        edit.is_acyclic = 1
        outcome = reinsert(state, order, edit, surrogate, scratch, stream, node)
        edit.is_acyclic = 0
    if rung == 0:
        ladder.outcomes[kind, outcome] += 1
    if outcome == ACCEPTED and not edit.is_apart:
        keep_if_best(ladder, state)


@entry
def advance(
    ladder: Ladder,
    proposals: Proposals,
    edit: Edit,
    scratch: Scratch,
    recorder: Recorder,
    thin: int,
    until: int,
) -> None:
    """Run to iteration ``until``, or until the recorder is full. Stopping changes no result."""
    n_rungs = len(ladder.on_rung) if len(edit.space.levels) > 1 else 0  # One variable has no moves.
    while ladder.step < until and has_room(recorder):
        n_periods, phase = divmod(ladder.step, proposals.period)
        ladder.step += 1
        is_local = phase < proposals.n_local
        for rung in range(n_rungs):
            if is_local and ladder.rungs[rung, EVENNESS] < 1:  # The order does not sum out.
                break
            _move(ladder, proposals, edit, scratch, rung, is_local)
        if phase + 1 == proposals.period:
            # Even and odd pairs by turns keep a replica moving one way (Syed et al. 2022).
            for rung in range(n_periods & 1, n_rungs - 1, 2):
                swap(ladder, edit, proposals.surrogate, scratch, rung)
        if ladder.step % thin == 0:
            record(recorder, ladder.states[ladder.on_rung[0]], edit.space)
