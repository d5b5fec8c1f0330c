"""The large move: redraw the parents of a few related nodes, and their order, together.

With the block's nodes orphaned, a parent set *needs* the block nodes that its members descend
from. Any choice of parent sets whose needs agree with some order of the block is acyclic. Dynamic
programming over subsets finds how good each order can be, an order is drawn from last to first, and
each node then draws from the parent sets that its place permits. With two nodes this is the edge
reversal of Grzegorczyk and Husmeier (2008).

Several orders can lead to one DAG, so the order is an auxiliary variable: the way back draws one,
by the same weights, among those that fit the current DAG.
"""

from __future__ import annotations

import math
from typing import Annotated

import numpy as np
from numba import types

from pgmpy_dbeg._compiled.bits import copy, fill, maximise_8, members, popcount
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.random import below, choose, tickets_for
from pgmpy_dbeg._compiled.struct import Floats, IntMatrix, Ints, Ints32, Struct, Words
from pgmpy_dbeg._graphs.dag import Dag
from pgmpy_dbeg._sampling.moves.families import MAX_CANDIDATES, MAX_FAMILIES, Families
from pgmpy_dbeg._sampling.target.state import REJECTED, UNCHANGED, Edit, State, change, decide

MAX_BLOCK = 8
_Singles = Annotated[np.ndarray, types.float32[:, ::1]]
_WINDOW = np.float32(7)  # Parent sets this many nats below the best permitted one are not proposed.


class Block(Struct):
    """One thread's working space. Sets of block nodes are bit masks over their positions."""

    families: Families
    relatives: IntMatrix  # per node: other nodes, repeated in proportion to their weight
    trust: float  # the weight of the learnt corrections in this move: 0 or 1
    learning_rate: float
    beta: float
    size: int
    nodes: Ints
    ancestors: Ints  # per node of the graph: the block nodes that it is or descends from
    nibble_need: IntMatrix
    nibble_odds: _Singles  # the same for the log prior, where it is not the lists'
    permitted: Words  # of one list: the families with no descendant of its node
    listed: IntMatrix  # (block nodes, choices): positions in `families`
    tickets: Ints32
    n_listed: Ints
    need: Annotated[np.ndarray, types.uint8[:, ::1]]  # (block nodes, families)
    weight: _Singles
    best: _Singles  # (sets, block nodes): the best weight of a family that needs no more
    best_order: Floats  # per set: the best total weight, if its nodes come first
    old: Ints  # per block node: a position in its list
    new: Ints
    order: Ints
    chances: Floats


def new_block(families: Families, relatives: np.ndarray, learning_rate: float) -> Block:
    per_node = ("nodes", "n_listed", "old", "new", "order")
    return Block(
        families=families,
        relatives=relatives,
        learning_rate=learning_rate,
        ancestors=np.empty(len(relatives), np.int64),
        nibble_need=np.empty((MAX_CANDIDATES // 4, 16), np.int64),
        nibble_odds=np.zeros((MAX_CANDIDATES // 4, 16), np.float32),
        permitted=np.empty(MAX_FAMILIES // 64, np.uint64),
        listed=np.empty((MAX_BLOCK, MAX_FAMILIES), np.int64),
        tickets=np.empty(MAX_FAMILIES, np.int32),
        need=np.empty((MAX_BLOCK, MAX_FAMILIES), np.uint8),
        weight=np.empty((MAX_BLOCK, MAX_FAMILIES), np.float32),
        best=np.empty((1 << MAX_BLOCK, MAX_BLOCK), np.float32),
        best_order=np.empty(1 << MAX_BLOCK),
        chances=np.empty(MAX_BLOCK),
        **{name: np.empty(MAX_BLOCK, np.int64) for name in per_node},
    )


@kernel
def _pick_nodes(block: Block, stream: np.ndarray, first: int, size: int) -> None:
    """Grow the block through `relatives`. The choice does not depend on the state."""
    fill(block.ancestors, 0)
    block.nodes[0], block.ancestors[first], block.size = first, 1, 1
    for _ in range(4 * size):
        if block.size == size:
            break
        relatives = block.relatives[block.nodes[below(stream, block.size)]]
        node = relatives[below(stream, len(relatives))]
        if block.ancestors[node] == 0:
            block.nodes[block.size], block.ancestors[node] = node, 1 << block.size
            block.size += 1


@kernel
def _mark_descendants(block: Block, dag: Dag) -> None:
    orphan = 1 << MAX_BLOCK
    for node in block.nodes[: block.size]:
        block.ancestors[node] |= orphan
    for i in range(block.size):
        dag.stack[0] = block.nodes[i]
        size = 1
        while size:
            size -= 1
            for child in members(dag.children[dag.stack[size]]):
                if not block.ancestors[child] & (orphan | 1 << i):
                    block.ancestors[child] |= 1 << i
                    dag.stack[size] = child
                    size += 1
    for node in block.nodes[: block.size]:
        block.ancestors[node] ^= orphan


@kernel
def _survey(block: Block, dag: Dag, node: int) -> tuple[int, int]:
    """Tabulate the needs of the node's candidates, four at a time.

    Returns the mask of its current parents, and what those that are not candidates need: they stay.
    """
    current, base = 0, 0
    for parent in members(dag.parents[node]):
        place = block.families.place[node, parent]
        if place >= 0:
            current |= 1 << place
        else:
            base |= block.ancestors[parent]
    candidates = block.families.candidates[node]
    for part in range(4):
        needs = block.nibble_need[part]
        needs[0] = base
        for j in range(4):  # Padding is the node itself, which no mask has.
            need = block.ancestors[np.uint64(candidates[4 * part + j])]
            for lower in range(1 << j):
                needs[1 << j | lower] = needs[lower] | need
    return current, base


@kernel
def _tabulate_odds(block: Block, edit: Edit, node: int) -> None:
    for part in range(4):
        odds = block.nibble_odds[part]
        for j in range(4):
            log_odds = edit.space.log_odds[node, block.families.candidates[node, 4 * part + j]]
            for lower in range(1 << j):
                odds[1 << j | lower] = odds[lower] + log_odds


@kernel
def _list_choices(block: Block, dag: Dag, edit: Edit, i: int, keep_kind: bool) -> bool:
    """Fill row i of the block's tables, and say whether the current parents are on the list.

    With ``keep_kind``, a node that has several parents keeps several, and one that has not gets
    no more. The stand-in cannot see what a v-structure is worth to the nodes below it, and would
    never propose to trade one for another.
    """
    node, families = block.nodes[i], block.families
    current, base = _survey(block, dag, node)
    odds, is_bent = block.nibble_odds, edit.pull > 0
    if is_bent:
        _tabulate_odds(block, edit, node)
    beta, trust = np.float32(block.beta), np.float32(block.trust)
    table, best = block.nibble_need, block.best[:, i]
    listed, needs, weights = block.listed[i], block.need[i], block.weight[i]
    n, old, floor = np.uint64(0), np.int64(-1), np.float32(-np.inf)
    permitted, first = block.permitted, families.start[node]
    copy(families.having[node, MAX_CANDIDATES], permitted)
    for j in range(MAX_CANDIDATES):
        if block.ancestors[families.candidates[node, j]] >> i & 1:
            for word in range(MAX_FAMILIES // 64):
                permitted[word] &= ~families.having[node, j, word]
    for rank in members(permitted):
        position = first + rank
        f = np.uint64(position)
        mask = np.int64(families.mask[f])
        log_prior = families.log_prior[f]
        if is_bent:  # The list is then not in order.
            log_prior = odds[0, mask & 15] + odds[1, mask >> 4 & 15]
            log_prior += odds[2, mask >> 8 & 15] + odds[3, mask >> 12 & 15]
        elif beta * (families.score[f] + log_prior) < floor:
            break
        if keep_kind and (popcount(mask) > 1) != (popcount(current) > 1):
            continue
        need = table[0, mask & 15] | table[1, mask >> 4 & 15]
        need |= table[2, mask >> 8 & 15] | table[3, mask >> 12 & 15]
        weight = beta * (families.score[f] + trust * families.correction[f]) + log_prior
        rival = best[np.uint64(need)]
        if weight > rival:
            best[np.uint64(need)] = weight
            if need == base:  # Always permitted, so families far below it never matter.
                floor = weight - _WINDOW
        is_kept = weight > rival - _WINDOW
        listed[n], needs[n], weights[n] = position, need, weight
        if mask == current and is_kept:
            old = np.int64(n)
        n += np.uint64(is_kept)
    block.old[i], block.n_listed[i] = old, n
    return bool(old >= 0)


@kernel
def _close_upward(block: Block) -> None:
    """Let each set of block nodes inherit the best weights of its subsets."""
    best = block.best
    for nodes in range(1, 1 << block.size):
        left = nodes
        while left:
            lowest = left & -left
            left ^= lowest
            maximise_8(best[np.uint64(nodes)], best[np.uint64(nodes ^ lowest)])


@kernel
def _value_as_last(block: Block, nodes: int, i: int) -> float:
    rest = np.uint64(nodes ^ 1 << i)
    return block.best_order[rest] + block.best[rest, i]


@kernel
def _rank_orders(block: Block) -> None:
    block.best_order[0] = 0.0
    for nodes in range(1, 1 << block.size):
        top, left = -np.inf, nodes
        while left:
            i = popcount((left & -left) - 1)
            left &= left - 1
            top = max(top, _value_as_last(block, nodes, i))
        block.best_order[nodes] = top


@kernel
def _last_chances(block: Block, nodes: int, among: int) -> tuple[float, float]:
    """Weigh ``among`` as the last of ``nodes``. Returns the weights' sum and their log scale."""
    top, total = -np.inf, 0.0
    for i in range(block.size):
        block.chances[i] = _value_as_last(block, nodes, i) if among >> i & 1 else -np.inf
        top = max(top, block.chances[i])
    for i in range(block.size):
        gap = block.chances[i] - top
        block.chances[i] = 1.0 if gap == 0 else math.exp(gap) if gap > -700 else 0.0
        total += block.chances[i]
    return total, top


@kernel
def _family_chances(block: Block, i: int, earlier: int) -> int:
    """Weigh the families of node i that need only ``earlier``. Returns the weights' sum."""
    top, later = block.best[earlier, i], np.uint8(~earlier)
    needs, weights, tickets = block.need[i], block.weight[i], block.tickets
    total = 0
    for f in range(block.n_listed[i]):
        tickets[f] = 0 if needs[f] & later else tickets_for(weights[f] - top)
        total += tickets[f]
    return total


@kernel
def _sinks(block: Block, nodes: int, choice: np.ndarray) -> int:
    """The members of ``nodes`` that none of the others needs."""
    needed = 0
    for i in range(block.size):
        if nodes >> i & 1:
            needed |= block.need[i, choice[i]]
    return nodes & ~needed


@kernel
def _log_order_ratio(block: Block, nodes: int, choice: np.ndarray) -> float:
    """One step of log P(order) - log P(order | DAG). Leaves the latter's weights in `chances`."""
    total, scale = _last_chances(block, nodes, nodes)
    fitting, fitting_scale = _last_chances(block, nodes, _sinks(block, nodes, choice))
    return math.log(fitting / total) + fitting_scale - scale


@kernel
def block_move(
    state: State, edit: Edit, block: Block, stream: np.ndarray, first: int, size: int
) -> int:
    """Redraw the families of up to ``size`` nodes around ``first``."""
    block.beta = edit.beta
    _pick_nodes(block, stream, first, size)
    _mark_descendants(block, state.dag)
    k = block.size
    block.trust, keep_kind = below(stream, 2), below(stream, 3) == 0
    for nodes in range(1 << k):
        for i in range(MAX_BLOCK):
            block.best[nodes, i] = -np.inf
    for i in range(k):
        if not _list_choices(block, state.dag, edit, i, keep_kind and i == 0):
            return REJECTED
    _close_upward(block)
    _rank_orders(block)

    nodes, forward, same = (1 << k) - 1, 1.0, True
    for place in range(k):
        total, _ = _last_chances(block, nodes, nodes)
        block.order[place] = i = choose(stream, block.chances[:k], total)
        nodes ^= 1 << i
        n_tickets = _family_chances(block, i, nodes)
        block.new[i] = choose(stream, block.tickets[: block.n_listed[i]], n_tickets)
        forward *= block.tickets[block.new[i]] / n_tickets
        same &= block.new[i] == block.old[i]
    if same:
        return UNCHANGED

    log_hastings, backward = 0.0, 1.0
    nodes = old_nodes = (1 << k) - 1
    for place in range(k):
        log_hastings -= _log_order_ratio(block, nodes, block.new)
        nodes ^= 1 << block.order[place]
        log_hastings += _log_order_ratio(block, old_nodes, block.old)
        total = 0.0
        for i in range(k):
            total += block.chances[i]
        i = choose(stream, block.chances[:k], total)
        old_nodes ^= 1 << i
        n_tickets = _family_chances(block, i, old_nodes)
        backward *= block.tickets[block.old[i]] / n_tickets
    if backward == 0:
        return REJECTED

    for i in range(k):
        node, listed, masks = block.nodes[i], block.listed[i], block.families.mask
        differing = masks[listed[block.old[i]]] ^ masks[listed[block.new[i]]]
        for j in range(block.families.candidates.shape[1]):
            if differing >> j & 1:
                change(state, edit, block.families.candidates[node, j], node)
    edit.gain = np.nan
    outcome = decide(state, edit, stream, log_hastings + math.log(backward / forward))
    if block.learning_rate > 0 and not np.isnan(edit.gain):
        _learn(block, edit.gain)
    return outcome


@kernel
def _learn(block: Block, gain: float) -> None:
    families, correction = block.families, block.families.correction
    error, n_changed = gain, 0
    for i in range(block.size):
        old, new = block.listed[i, block.old[i]], block.listed[i, block.new[i]]
        error -= families.score[new] + correction[new] - families.score[old] - correction[old]
        n_changed += old != new
    step = block.learning_rate * min(max(error, -30.0), 30.0) / (2 * n_changed)
    for i in range(block.size):
        correction[block.listed[i, block.new[i]]] += step
        correction[block.listed[i, block.old[i]]] -= step
