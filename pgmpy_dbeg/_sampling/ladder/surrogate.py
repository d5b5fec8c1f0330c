"""The surrogate posterior: listed parent sets among a few candidate parents per node.

A family's weight treats every parent as compelled, so it does not depend on the rest of the graph.
The weights are summed over the subsets of each set of candidates, which gives an order of the nodes
its weight with the parents summed out (Friedman and Koller 2003; Viinikka et al. 2020).
"""

from __future__ import annotations

import math
from typing import Annotated, Any, NamedTuple

import numpy as np
from numba import types

from pgmpy_dbeg._compiled.bits import copy, pack, popcount, toggle
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import uniform
from pgmpy_dbeg._compiled.struct import Floats, IntMatrix, Ints, Ints32, Struct
from pgmpy_dbeg._model.space import Space, family_value
from pgmpy_dbeg._scoring.family import Scorer

MAX_CANDIDATES = 16
_NEGLIGIBLE = 30.0  # nats: a term this far below another adds nothing to their sum
_MARGIN = 12.0  # nats: a set that one of its subsets beats by more is not listed
_WIDENING = 3.0  # a factor on the margin for scoring a set, per level of effort

_MaskMatrix = Annotated[np.ndarray, types.uint16[:, ::1]]


class Families(NamedTuple):
    """One node's parent sets, the best first. Required parents are implied."""

    candidates: np.ndarray
    masks: np.ndarray  # over the candidates
    weights: np.ndarray  # on the log scale


class Surrogate(Struct):
    candidates: IntMatrix  # per node, padded with the node itself
    bit: _MaskMatrix  # (node, parent): the parent's bit in the node's masks, or 0
    bit_in: _MaskMatrix  # its transpose
    first: Ints  # per node: where its part of `masks` and `weights` starts
    masks: Ints32
    weights: Floats
    table: Ints  # per node: where its part of `sums` and `listed_at` starts
    sums: Floats  # per mask: the log of the summed weights of its subsets
    listed_at: Ints32  # per mask: its place in `masks`, or -1

    @classmethod
    def of(cls, lists: list[Any]) -> Surrogate:
        q, (chosen, masks, weights) = len(lists), zip(*lists)
        candidates = np.repeat(np.arange(q)[:, None], max(map(len, chosen)), axis=1)
        bit = np.zeros((q, q), np.uint16)
        for node, own in enumerate(chosen):
            candidates[node, : len(own)], bit[node, own] = own, 1 << np.arange(len(own))
        table = np.cumsum([0, *(1 << len(own) for own in chosen)])
        surrogate = cls(
            candidates=candidates,
            bit=bit,
            bit_in=bit.T,
            first=np.cumsum([0, *map(len, masks)]),
            masks=np.concatenate(masks),
            weights=np.concatenate(weights),
            table=table,
            sums=np.full(table[-1], -np.inf),
            listed_at=np.full(table[-1], -1, np.int32),
        )
        _sum_subsets(surrogate)
        return surrogate

    def __reduce__(self) -> tuple[Any, ...]:
        """The tables are large, and quickly made again."""
        chosen = [row[row != node] for node, row in enumerate(self.candidates)]
        parts = (np.split(part, self.first[1:-1]) for part in (self.masks, self.weights))
        return type(self).of, (list(zip(chosen, *parts)),)


@entry
def _sum_subsets(surrogate: Surrogate) -> None:
    """The zeta transform."""
    for node in range(len(surrogate.bit)):
        start = surrogate.table[node]
        sums, half = surrogate.sums[start : surrogate.table[node + 1]], 1
        for family in range(surrogate.first[node], surrogate.first[node + 1]):
            sums[surrogate.masks[family]] = surrogate.weights[family]
            surrogate.listed_at[start + surrogate.masks[family]] = family
        while half < len(sums):
            mask = half
            while mask < len(sums):
                gap = abs(sums[mask] - sums[mask ^ half])
                sums[mask] = max(sums[mask], sums[mask ^ half])
                if gap < _NEGLIGIBLE:
                    sums[mask] += math.log(1 + math.exp(-gap))
                mask = mask + 1 | half
            half *= 2


@kernel
def log_sum(surrogate: Surrogate, node: Any, within: int) -> float:
    return surrogate.sums[np.uint64(surrogate.table[np.uint64(node)] + within)]


@kernel
def draw_family(surrogate: Surrogate, stream: np.ndarray, node: int, within: int) -> int:
    """By weight, among those whose mask lies ``within`` another."""
    total, left, chosen = log_sum(surrogate, node, within), uniform(stream), 0
    first, last = surrogate.first[node], surrogate.first[node + 1]
    size = last - first
    while size > 8:  # Skip most of those that outweigh the sum.
        size >>= 1
        first += size * (surrogate.weights[np.uint64(first + size)] > total)
    for family in range(first, last):
        if surrogate.masks[np.uint64(family)] & ~within == 0:
            chosen = family
            left -= math.exp(surrogate.weights[np.uint64(family)] - total)
            if left < 0:
                break
    return chosen


@entry
def _score_subsets(
    scorer: Scorer,
    space: Space,
    node: int,
    candidates: np.ndarray,
    sets: np.ndarray,
    allowance: int,
    margin: float,
    values: np.ndarray,
) -> None:
    """Per mask, ``values`` gets its value, and the best of its own and its subsets'.

    A set is scored if it has at most two members, if it or a set with one member less is known, or
    if two such sets are within a margin of their best subsets. Scores are not monotone where
    columns nearly determine each other, so among the first candidates the ``margin`` may be wide.
    The last rule ends with the candidate that spends the ``allowance``.
    """
    value, ceiling, is_known, parents = values[0], values[1], values[2], sets[1]
    n_scored, grows = 0, True
    for mask in range(len(value)):
        if popcount(mask) == 1:
            margin, grows = margin if mask < allowance else _MARGIN, n_scored <= allowance
        n_promising, is_near, left = 0, is_known[mask], mask
        while left:
            subset = mask ^ left & -left
            left &= left - 1
            n_promising += value[subset] > ceiling[subset] - margin
            is_near = max(is_near, is_known[subset])
            ceiling[mask] = max(ceiling[mask], ceiling[subset])
        if is_near > 0 or (n_promising > 1 and grows) or popcount(mask) <= 2:
            copy(sets[0], parents)
            for j in range(len(candidates)):
                if mask >> j & 1:
                    toggle(parents, candidates[j])
            value[mask] = family_value(scorer, space, node, parents)
            ceiling[mask], n_scored = max(ceiling[mask], value[mask]), n_scored + 1


def list_families(
    scorer: Scorer,
    space: Space,
    node: int,
    candidates: np.ndarray,
    known: np.ndarray,
    allowance: int,
    effort: int,
) -> Families:
    """``known`` are masks that are scored in any case. Candidates that no set keeps are dropped."""
    values, sets = np.full((3, 1 << len(candidates)), -np.inf), pack(space.required.T[[node, node]])
    values[2, known] = 1
    _score_subsets(
        scorer,
        space,
        node,
        candidates,
        sets,
        allowance,
        _MARGIN * _WIDENING ** max(effort, 0),
        values,
    )
    masks = np.flatnonzero(values[0] > values[1] - _MARGIN)
    masks = masks[np.argsort(-values[0, masks], stable=True)]
    bits = masks[:, None] >> np.arange(len(candidates)) & 1
    is_used = bits.any(axis=0)
    compact = bits[:, is_used] @ (1 << np.arange(is_used.sum()))
    return Families(candidates[is_used], compact, values[0, masks] - values[0, masks[0]])
