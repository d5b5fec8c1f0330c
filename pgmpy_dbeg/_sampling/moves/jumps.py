"""Jumps between the modes that warm-up has found.

Two modes can differ in a dozen families at once, with nothing probable between them. A jump is a
fixed set of arcs, each present on one of its two sides. If the DAG matches either side, the
proposal toggles them all. That is its own inverse, so it is symmetric.
"""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._compiled.bits import empty_sets, fill, has, members, toggle
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import below, scramble
from pgmpy_dbeg._compiled.struct import Ints, Ints32, Struct, WordMatrix, Words
from pgmpy_dbeg._graphs.dag import is_arc, label, toggle_arc
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._sampling.target.state import (
    MAX_CHANGES,
    UNCHANGED,
    Edit,
    State,
    change,
    decide,
    force,
    new_state,
    rescore,
)

MAX_JUMPS = 2048
_MAX_DOUBTFUL = 512
_MIN_ARCS = 3  # A small move changes up to two.
_MAX_LOSS = 12.0  # A jump is kept if it loses fewer nats than this where it was found.


class Jumps(Struct):
    start: Ints
    arcs: Ints32  # tail << 16 | head << 1 | whether the arc is present on the first side


class _Harvest(Struct):
    jumps: Jumps
    n_jumps: int
    seen: Words  # a hash table of the jumps that were kept
    differing: WordMatrix  # per node: the parents that one of two DAGs has
    part: Ints
    codes: Ints32
    offsets: Ints


def no_jumps() -> Jumps:
    return Jumps(start=np.zeros(1, np.int64), arcs=np.zeros(0, np.int32))


@kernel
def _propose(state: State, edit: Edit, arcs: np.ndarray) -> None:
    for code in arcs:
        change(state, edit, code >> 16, code >> 1 & 0x7FFF)


@kernel
def jump_move(state: State, edit: Edit, jumps: Jumps, stream: np.ndarray) -> int:
    """Try one jump. Most do not match, which costs a few nanoseconds."""
    pick = below(stream, len(jumps.start) - 1)
    arcs = jumps.arcs[jumps.start[pick] : jumps.start[pick + 1]]
    side = -1
    for code in arcs:
        matches = int(is_arc(state.dag, code >> 16, code >> 1 & 0x7FFF)) ^ (code & 1)
        if side >= 0 and matches != side:
            return UNCHANGED
        side = matches
    _propose(state, edit, arcs)
    return decide(state, edit, stream, 0.0)


@kernel
def _load(harvest: _Harvest, draw: int) -> None:
    """Toggle a draw's arcs in `differing`."""
    q = len(harvest.part)
    for code in harvest.codes[harvest.offsets[draw] : harvest.offsets[draw + 1]]:
        toggle(harvest.differing[(code >> 1) % q], (code >> 1) // q)


@kernel
def _find_part(part: np.ndarray, node: int) -> int:
    while part[node] != node:
        part[node] = part[part[node]]
        node = part[node]
    return node


@kernel
def _split(harvest: _Harvest) -> None:
    """Group the nodes whose parents differ: two belong together if a differing arc joins them."""
    part = harvest.part
    for node in range(len(part)):
        part[node] = -1
        for _ in members(harvest.differing[node]):
            part[node] = node
    for node in range(len(part)):
        for parent in members(harvest.differing[node]):
            if part[parent] >= 0:
                part[_find_part(part, parent)] = _find_part(part, node)
    for node in range(len(part)):
        if part[node] >= 0:
            part[node] = _find_part(part, node)


@kernel
def _consider(harvest: _Harvest, state: State, edit: Edit, stream: np.ndarray, part: int) -> None:
    """Keep one part of the difference if it is new and costs little."""
    jumps = harvest.jumps
    first = end = jumps.start[harvest.n_jumps]
    identity, log_prior = np.uint64(0), 0.0
    for head in range(len(harvest.part)):
        if harvest.part[head] == part:
            for tail in members(harvest.differing[head]):
                if end - first == MAX_CHANGES or end == len(jumps.arcs):
                    return
                present = has(state.dag.parents[head], tail)
                jumps.arcs[end] = tail << 16 | head << 1 | present
                end += 1
                identity += scramble(tail << 16 | head)
                log_prior += edit.space.log_odds[tail, head] * (-1 if present else 1)
    slot = identity % np.uint64(len(harvest.seen))
    if end - first < _MIN_ARCS or harvest.seen[slot] == identity:
        return
    _propose(state, edit, jumps.arcs[first:end])
    if not force(state, edit, stream):
        return
    gain = edit.gain
    _propose(state, edit, jumps.arcs[first:end])
    force(state, edit, stream)
    if gain + log_prior > -_MAX_LOSS:
        harvest.seen[slot] = identity
        harvest.n_jumps += 1
        jumps.start[harvest.n_jumps] = end


@entry
def _harvest(
    harvest: _Harvest, state: State, edit: Edit, stream: np.ndarray, pairs: np.ndarray
) -> None:
    dag, q = state.dag, len(harvest.part)
    for i in range(len(pairs)):
        for node in range(q):
            fill(harvest.differing[node], 0)
        _load(harvest, pairs[i, 0])
        if i == 0 or pairs[i, 0] != pairs[i - 1, 0]:
            for head in range(q):
                for tail in members(dag.parents[head]):
                    toggle_arc(dag, tail, head)
                for tail in members(harvest.differing[head]):
                    toggle_arc(dag, tail, head)
            label(dag)
            rescore(state, edit.scorer, edit.space)
        _load(harvest, pairs[i, 1])
        _split(harvest)
        for part in range(q):
            if harvest.n_jumps + 1 == len(harvest.jumps.start):
                return
            if harvest.part[part] == part and (
                pairs[i, 2] < 0 or harvest.part[pairs[i, 2]] == part
            ):
                _consider(harvest, state, edit, stream, part)


def find_jumps(draws: Draws, pairs: np.ndarray, edit: Edit) -> Jumps:
    """Split the difference between each pair of draws into jumps, judged from the first draw.

    A row of ``pairs`` is two draws and a node. Unless that is -1, only the node's part is kept.
    """
    q = len(edit.space.levels)
    harvest = _Harvest(
        jumps=Jumps(start=np.zeros(MAX_JUMPS + 1), arcs=np.empty(64 * MAX_JUMPS, np.int32)),
        seen=np.zeros(8 * MAX_JUMPS, np.uint64),
        differing=empty_sets(q, q),
        part=np.empty(q, np.int64),
        codes=draws.codes,
        offsets=draws.offsets,
    )
    state = new_state(edit.space.required, edit)
    _harvest(harvest, state, edit, np.ones(4, np.uint64), np.ascontiguousarray(pairs, np.int64))
    start = harvest.jumps.start[: harvest.n_jumps + 1].copy()
    return Jumps(start=start, arcs=harvest.jumps.arcs[: start[-1]].copy())


def nearest_pairs(draws: Draws, sources: list[int], q: int) -> list[tuple[int, int, int]]:
    """For each source and each slow edge: the nearest draw that differs in it, and its head.

    An edge is slow if it varies, but seldom from one draw to the next. Short jumps match the most
    states.
    """
    directed, undirected = draws.edge_counts(q)
    share = (directed + undirected).ravel() / len(draws)
    edges = np.flatnonzero(np.minimum(share, 1 - share) > 0.01)
    edges = edges[np.argsort(np.abs(share[edges] - 0.5), kind="stable")[:_MAX_DOUBTFUL]]
    present = np.ascontiguousarray(draws.indicators(edges // q, edges % q, q).T, dtype=bool)
    variance = share[edges] * (1 - share[edges])
    flips = (present[:, 1:] != present[:, :-1]).sum(axis=1)
    slow = np.argsort(flips / variance**2, kind="stable")[: 4 + q // 4]
    heads, pairs = (edges[slow] % q).tolist(), []
    for source in sources:
        differs = present != present[:, source, None]
        distance = differs.sum(axis=0, dtype=np.int16)
        nearest = np.where(differs[slow], distance, np.int16(2**14)).argmin(axis=1)
        pairs += [(source, *pair) for pair in sorted(set(zip(nearest.tolist(), heads)))]
    return pairs
