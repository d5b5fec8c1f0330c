"""Exchanges between neighbouring temperatures: of whole graphs, and of regions.

Whole graphs are exchanged ever more rarely as the table widens, since their scores differ by a sum
over all nodes. A *region* is a set of nodes joined by arcs that point opposite ways in the two
graphs. Its nodes can trade their parents alone, at a price that does not grow with the table. The
trade leaves the regions as they were, so it is its own inverse.

With gaps or groups, the cold rung is *apart*: its target depends on a completion or on other
graphs, which move. The hot rungs keep a fixed target, so they cannot bias those moves. Whatever the
cold rung trades is then scored afresh on both sides.
"""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.bits import fill, has, members, toggle
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.random import uniform
from pgmpy_dbeg._compiled.struct import Floats, IntMatrix, Ints, Struct, Words
from pgmpy_dbeg._graphs.dag import is_arc
from pgmpy_dbeg._sampling.run.chain import Chain, keep_if_best
from pgmpy_dbeg._sampling.target.state import MAX_CHANGES, Edit, State, change, force, screen
from pgmpy_dbeg._scoring.family import family_term

_MIN_ARCS = 3  # A small move changes up to two.


class Ladder(Struct):
    """The inverse temperatures, falling from 1, and working space."""

    betas: Floats
    excess_betas: Floats  # see `state`
    nodes: Ints
    seen: Words
    differing: Words
    arcs: IntMatrix


def new_ladder(betas: np.ndarray, excess_betas: np.ndarray, q: int) -> Ladder:
    return Ladder(
        betas=betas,
        excess_betas=excess_betas,
        nodes=np.zeros(q, np.int64),
        arcs=np.zeros((MAX_CHANGES, 2), np.int64),
        **{name: np.zeros((q + 63) // 64, np.uint64) for name in ("seen", "differing")},
    )


@kernel
def swap_graphs(chain: Chain, ladder: Ladder, rung: int) -> None:
    colder, hotter = chain.on_rung[rung], chain.on_rung[rung + 1]
    gain = chain.replicas[hotter].log_marginal - chain.replicas[colder].log_marginal
    excess = chain.replicas[hotter].total_excess - chain.replicas[colder].total_excess
    log_ratio = (ladder.betas[rung] - ladder.betas[rung + 1]) * (gain - excess)
    log_ratio += (ladder.excess_betas[rung] - ladder.excess_betas[rung + 1]) * excess
    chance = math.exp(min(0.0, log_ratio))
    chain.swaps[rung, 0] += 1
    chain.swaps[rung, 1] += chance
    if uniform(chain.stream) < chance:
        chain.on_rung[rung], chain.on_rung[rung + 1] = hotter, colder


@kernel
def _list_arcs(ladder: Ladder, cold: State, hot: State, node: int, n_arcs: int) -> int:
    """Add the node's differing arcs to the list, and leave their tails in `differing`."""
    for i in range(len(ladder.differing)):
        ladder.differing[i] = cold.dag.parents[node, i] ^ hot.dag.parents[node, i]
    for parent in members(ladder.differing):
        if n_arcs < MAX_CHANGES:
            ladder.arcs[n_arcs, 0], ladder.arcs[n_arcs, 1] = parent, node
        n_arcs += 1
    return n_arcs


@kernel
def _find_region(
    ladder: Ladder, cold: State, hot: State, edit: Edit, is_apart: int, first: int, last: int
) -> tuple[int, float]:
    """List the arcs that differ in the regions of some nodes, and sum the stand-in's gain."""
    done, size, n_arcs, gain = 0, 0, 0, 0.0
    for node in range(first, last + 1):
        ladder.nodes[size] = node
        toggle(ladder.seen, node)
        size += 1
    while done < size:
        node, before = ladder.nodes[done], n_arcs
        done += 1
        n_arcs = _list_arcs(ladder, cold, hot, node, n_arcs)
        if n_arcs == before:
            continue
        value, parents = cold.term[node] - cold.excess[node], cold.dag.parents[node]
        if is_apart:  # The way back must have the opposite gain.
            value = family_term(edit.scorer, node, parents, parents)
        gain += hot.term[node] - hot.excess[node] - value
        for parent in members(ladder.differing):
            is_turned = is_arc(cold.dag, node, parent) or is_arc(hot.dag, node, parent)
            if is_turned and not has(ladder.seen, parent):
                toggle(ladder.seen, parent)
                ladder.nodes[size] = parent
                size += 1
    return n_arcs, gain


@kernel
def _toggle(chain: Chain, ladder: Ladder, edit: Edit, rung: int, n_arcs: int) -> bool:
    state = chain.replicas[chain.on_rung[rung]]
    edit.beta, edit.excess_beta = ladder.betas[rung], ladder.excess_betas[rung]
    for i in range(n_arcs):
        change(state, edit, ladder.arcs[i, 0], ladder.arcs[i, 1])
    return force(state, edit, chain.stream)


@kernel
def trade_regions(
    chain: Chain, ladder: Ladder, own: Edit, edit: Edit, rung: int, as_one: np.bool_
) -> tuple[int, int]:
    """Try each region of a rung's graph with the next, or all of them ``as_one``.

    The rung has its ``own`` edit. Returns the numbers tried and traded.
    """
    cold, hot = chain.replicas[chain.on_rung[rung]], chain.replicas[chain.on_rung[rung + 1]]
    n_tried, n_traded = 0, 0
    fill(ladder.seen, 0)
    for node in range(len(ladder.nodes)):
        if has(ladder.seen, node):
            continue
        last = len(ladder.nodes) - 1 if as_one else node
        n_arcs, gain = _find_region(ladder, cold, hot, edit, own.is_apart, node, last)
        is_small = n_arcs < _MIN_ARCS or (edit.scorer.is_modular and abs(gain) < 1e-6)
        if n_arcs > MAX_CHANGES or (is_small and not as_one):
            continue
        n_tried += 1
        margin = -screen(edit, chain.stream, (ladder.betas[rung] - ladder.betas[rung + 1]) * gain)
        n_done = 0
        while n_done < 2 and not np.isnan(margin):
            acting = edit if n_done else own
            if not _toggle(chain, ladder, acting, rung + n_done, n_arcs):
                break
            margin += acting.log_ratio
            n_done += 1
        if n_done == 2 and margin >= math.log(1 - uniform(chain.stream)):
            n_traded += 1
            if not own.is_apart:
                keep_if_best(chain, cold)
        else:
            for undone in range(n_done):
                _toggle(chain, ladder, edit if undone else own, rung + undone, n_arcs)
    return n_tried, n_traded
