"""Scoring one node's families, and rating them on a sample of the sets that may precede it."""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.bits import copy, lowest, members, pack, toggle
from pgmpy_dbeg._compiled.jit import entry
from pgmpy_dbeg._compiled.struct import Floats, Ints, Struct, WordMatrix
from pgmpy_dbeg._model.space import Space, family_value
from pgmpy_dbeg._scoring.family import Scorer


class Rater(Struct):
    scorer: Scorer
    space: Space
    node: int
    candidates: Ints
    parents: WordMatrix  # the required ones, and room for a family
    having: WordMatrix  # per candidate, the sets that have it; then all sets; then room
    tops: Floats  # per set: the weight of its best family
    scales: Floats


def new_rater(
    scorer: Scorer, space: Space, node: int, candidates: np.ndarray, having: np.ndarray
) -> Rater:
    """``having`` is a boolean matrix, of candidates by sets."""
    return Rater(
        scorer=scorer,
        space=space,
        node=node,
        candidates=candidates,
        parents=pack(space.required.T[[node, node]]),
        having=pack(np.vstack([having, np.ones((2, having.shape[1]), bool)])),
        tops=np.empty(having.shape[1]),
        scales=np.empty(having.shape[1]),
    )


@entry
def weigh(rater: Rater, masks: np.ndarray, weights: np.ndarray) -> None:
    parents = rater.parents[1]
    for i, mask in enumerate(masks):
        copy(rater.parents[0], parents)
        while mask:
            toggle(parents, rater.candidates[lowest(mask)])
            mask &= mask - 1
        weights[i] = family_value(rater.scorer, rater.space, rater.node, parents)


@entry
def rate(rater: Rater, masks: np.ndarray, weights: np.ndarray, merits: np.ndarray) -> None:
    """A family's merit sums exp(weight - top) over the sets that hold it. Weights must fall."""
    holding, tops, scales, base = rater.having[-1], rater.tops, rater.scales, np.inf
    for i in range(len(tops)):
        tops[i] = np.inf
    for i, mask in enumerate(masks):
        if weights[i] < base - 500:  # The scales are exp(base - top), and must stay finite.
            base = weights[i]
            for k in range(len(tops)):
                scales[k] = math.exp(base - tops[k])
        copy(rater.having[-2], holding)
        while mask:
            having, mask = rater.having[lowest(mask)], mask & mask - 1
            for word in range(len(holding)):
                holding[word] &= having[word]
        total, weight = 0.0, math.exp(weights[i] - base)
        for k in members(holding):
            if tops[np.uint64(k)] == np.inf:
                tops[k], scales[k] = weights[i], 1 / weight
            total += scales[np.uint64(k)]
        merits[i] = total * weight
