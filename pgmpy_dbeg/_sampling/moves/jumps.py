"""Jumps between modes: give a region the parents that it has in a stored draw.

A region is a set of nodes whose parents vary together in those draws. If its current parents occur
among them too, the proposal is a random draw's. That is an independence sampler, which weighs all
the modes that any chain has seen against each other, however far apart they lie.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.cluster.hierarchy import linkage

from pgmpy_dbeg._compiled.bits import copy, has, members, pack, toggle
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.ordered import count_in
from pgmpy_dbeg._compiled.random import below
from pgmpy_dbeg._compiled.struct import IntMatrix, Ints, Ints32, Struct, WordMatrix
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._sampling.state import UNCHANGED, Edit, State, change, decide, withdraw

_MAX_ARCS = 512  # The most doubtful ones decide which nodes vary together.
_LEAST_REPEATS = 0.05  # of the draws: a region whose parents repeat less often would seldom match


class Archive(Struct):
    regions: WordMatrix
    picks: Ints  # of the regions, repeated in proportion to their sizes
    hashes: IntMatrix  # per region: those of its arcs in each draw, sorted
    keys: IntMatrix  # An arc's hash is the product of its tail's and its head's.
    codes: Ints32
    offsets: Ints


def new_archive(draws: Draws, q: int) -> Archive:
    keys, n = np.random.default_rng(0).integers(2**62, size=(2, q)) | 1, len(draws)
    draw, (tails, heads) = np.repeat(np.arange(n), draws.n_edges), np.divmod(draws.codes >> 1, q)
    by_node = np.zeros((q, n), np.int64)
    np.add.at(by_node, (heads, draw), keys[0, tails] * keys[1, heads])
    regions = _regions(draws.codes >> 1, draw, q)
    hashes = np.sort([by_node[nodes].sum(axis=0) for nodes in regions]).reshape(len(regions), n)
    kept = (np.diff(hashes) == 0).sum(axis=1) >= _LEAST_REPEATS * n
    return Archive(
        regions=pack(regions[kept]),
        picks=np.nonzero(regions[kept])[0],
        hashes=hashes[kept],
        keys=keys,
        codes=draws.codes,
        offsets=draws.offsets,
    )


def _regions(arcs: np.ndarray, draw: np.ndarray, q: int) -> np.ndarray:
    """The clusters of a tree over the nodes, by the correlations of their arcs, as boolean rows."""
    n = draw.max(initial=0) + 1
    counts = np.bincount(arcs, minlength=q * q)
    doubt = np.minimum(counts, n - counts)
    chosen = np.flatnonzero(doubt)
    chosen = chosen[np.argsort(-doubt[chosen], stable=True)[:_MAX_ARCS]]
    chosen = chosen[np.argsort(chosen % q, stable=True)]
    nodes, first = np.unique(chosen % q, return_index=True)
    if len(nodes) < 2:
        return np.zeros((0, q), bool)
    place, present = np.full(q * q, -1), np.zeros((len(chosen) + 1, n), np.float32)
    place[chosen] = np.arange(len(chosen))
    present[place[arcs], draw] = 1
    shares, both = counts[chosen] / n, present[:-1] @ present[:-1].T  # Whole numbers, so exact.
    spread = np.sqrt(shares * (1 - shares) + 0.01)  # A rare arc counts less.
    ties = np.abs(both / n - np.outer(shares, shares)) / np.outer(spread, spread)
    ties = np.maximum.reduceat(np.maximum.reduceat(ties, first), first, axis=1)
    clusters = list(nodes[:, None] == np.arange(q))
    for a, b, *_ in linkage(1 - ties[np.triu_indices(len(nodes), 1)], "average").astype(int):
        clusters.append(clusters[a] | clusters[b])
    return np.array(clusters[len(nodes) :])


@kernel
def jump(
    state: State, edit: Edit, archive: Archive, differing: np.ndarray, stream: np.ndarray
) -> int:
    """``differing`` is room for a set per node."""
    if len(archive.picks) == 0:
        return UNCHANGED
    region, keys = archive.picks[below(stream, len(archive.picks))], archive.keys
    nodes, hashes, old, new = archive.regions[region], archive.hashes[region], 0, 0
    for head in members(nodes):
        copy(state.dag.parents[head], differing[head])
        for tail in members(state.dag.parents[head]):
            old += keys[0, tail] * keys[1, head]
    n_old = count_in(hashes, old)
    if n_old == 0:
        return UNCHANGED
    draw, q = below(stream, len(hashes)), np.uint32(len(differing))
    for code in archive.codes[archive.offsets[draw] : archive.offsets[draw + 1]]:
        tail, head = np.int64(np.uint32(code >> 1) // q), np.int64(np.uint32(code >> 1) % q)
        if has(nodes, head):  # type: ignore[arg-type]
            toggle(differing[head], tail)  # type: ignore[arg-type]
            new += keys[0, tail] * keys[1, head]
    if new == old:
        return UNCHANGED
    for head in members(nodes):
        for tail in members(differing[head]):
            if edit.n_arcs == len(edit.arcs):
                return withdraw(state, edit)
            change(state, edit, tail, head)
    return decide(state, edit, stream, math.log(n_old / count_in(hashes, new)))
