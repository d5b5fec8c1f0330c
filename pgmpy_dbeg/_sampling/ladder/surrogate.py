"""The surrogate posterior: per node, a list of families among its candidate parents.

A family's weight treats every parent as compelled, so it does not depend on the rest of the graph.
An order of the nodes weighs as much as the best listed families that fit it (Teyssier and Koller
2005). An index by parent finds those, 256 families at a time.
"""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numba import types

from pgmpy_dbeg._compiled.bits import aligned, lowest
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.random import exponentiate
from pgmpy_dbeg._compiled.struct import Floats, IntMatrix, Ints, Struct, WordMatrix

MAX_CANDIDATES, MAX_FAMILIES = 62, 8192  # per node
NEGLIGIBLE = 16.0  # nats: a family this far below another adds nothing to their sum


class Families(NamedTuple):
    """One node's parent sets, the best first. Required parents are implied, and suffice."""

    candidates: np.ndarray
    masks: np.ndarray  # over the candidates
    weights: np.ndarray  # on the log scale


NO_PARENTS = Families(np.zeros(0, int), np.zeros(1, int), np.zeros(1))


class Surrogate(Struct):
    """A family is named by its place in `masks`. Weights of -inf end each node's last block."""

    candidates: IntMatrix  # per node, padded with the node itself
    slot: Annotated[np.ndarray, types.uint8[:, ::1]]  # (node, parent): its number, from 1, or 0
    used: Ints  # per node: the mask of the candidates that some family has
    first: Ints  # per node: its best family
    entry: IntMatrix  # per node and candidate: the best family that has it
    masks: Ints
    weights: Floats
    having: WordMatrix  # per block, and four words per candidate: the families that have it

    def may_have(self, required: np.ndarray) -> np.ndarray:
        """The arcs that a DAG may keep while only its order moves."""
        return (self.slot.T > 0) | required


def new_surrogate(lists: list[Families]) -> Surrogate:
    q, width = len(lists), max(len(own.candidates) for own in lists)
    first = np.cumsum([0, *(len(own.masks) // 256 * 256 + 256 for own in lists)])
    candidates, slot = np.repeat(np.arange(q)[:, None], width, axis=1), np.zeros((q, q), np.uint8)
    masks, weights = np.zeros(first[-1], "<i8"), np.full(first[-1], -np.inf)
    for node, (chosen, own, values) in enumerate(lists):
        candidates[node, : len(chosen)], slot[node, chosen] = chosen, 1 + np.arange(len(chosen))
        masks[first[node] :][: len(own)], weights[first[node] :][: len(own)] = own, values
    bits = np.unpackbits(masks.view(np.uint8).reshape(-1, 256, 8), 2, width, "little")
    having = np.packbits(np.ascontiguousarray(bits.swapaxes(1, 2)), 2, "little")
    entries = 256 * np.arange(len(bits))[:, None] + bits.argmax(axis=1)
    entries[~bits.any(axis=1)] = first[-1]
    return Surrogate(
        candidates=candidates,
        slot=slot,
        used=np.bitwise_or.reduceat(masks, first[:-1]),
        first=first,
        entry=np.minimum.reduceat(entries, first[:-1] // 256),
        masks=masks,
        weights=weights,
        having=aligned(having.reshape(len(having), 32 * width).view(np.uint64)),
    )


@kernel
def bit_of(surrogate: Surrogate, node: Any, parent: Any) -> Any:
    """The parent's bit in the node's masks, or 0."""
    return 1 << np.int64(surrogate.slot[np.uint64(node), np.uint64(parent)]) >> 1


@kernel
def _fitting(surrogate: Surrogate, node: Any, within: int, block: int) -> tuple[Any, ...]:
    """The set of a block's families that have no parent but those ``within`` a mask."""
    having, absent = surrogate.having[np.uint64(block)], surrogate.used[np.uint64(node)] & ~within
    a = b = c = d = np.uint64(0)
    while absent:
        words, absent = having[np.uint64(4 * lowest(absent)) :], absent & absent - 1
        a, b, c, d = a | words[0], b | words[1], c | words[2], d | words[3]
    return ~a, ~b, ~c, ~d


@kernel
def best_family(surrogate: Surrogate, node: Any, within: int, start: int) -> int:
    """Among those ``within`` a mask. None before ``start`` may be."""
    block = start >> 8
    while True:
        for i, word in enumerate(_fitting(surrogate, node, within, block)):
            if word:
                return 256 * block + 64 * i + lowest(word)
        block += 1


@kernel
def next_best(surrogate: Surrogate, node: Any, within: int, best: int, bit: int) -> int:
    """The best family, now that one candidate has entered or left the mask."""
    if within & bit:
        start = surrogate.entry[np.uint64(node), np.uint64(lowest(bit))]
        return best if start > best else best_family(surrogate, node, within, start)
    if surrogate.masks[np.uint64(best)] & bit == 0:
        return best
    return best_family(surrogate, node, within, best)


@kernel
def find_family(surrogate: Surrogate, node: int, mask: int) -> int:
    """-1 if it is not listed."""
    for block in range(surrogate.first[node] >> 8, surrogate.first[node + 1] >> 8):
        for i, word in enumerate(_fitting(surrogate, node, mask, block)):
            while word:
                family, word = 256 * block + 64 * i + lowest(word), word & word - np.uint64(1)
                if surrogate.masks[np.uint64(family)] == mask:
                    return family
    return -1


@kernel
def log_slack(
    surrogate: Surrogate, node: int, within: int, best: int, families: Ints, chances: Floats
) -> float:
    """ln of the summed weights ``within`` a mask, over the ``best``. It lists their terms."""
    top, block, n = surrogate.weights[best], best >> 8, 0
    while True:
        for i, word in enumerate(_fitting(surrogate, node, within, block)):
            while word:
                family, word = 256 * block + 64 * i + lowest(word), word & word - np.uint64(1)
                weight = surrogate.weights[np.uint64(family)]
                if weight < top - NEGLIGIBLE:
                    return math.log(exponentiate(chances[:n], top, 1.0))
                families[np.uint64(n)], chances[np.uint64(n)], n = family, weight, n + 1
        block += 1
