"""Scoring one node's families, and rating them on a sample of the sets that may precede it."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pgmpy_dbeg._compiled.bits import copy, lowest, members, pack
from pgmpy_dbeg._compiled.jit import entry


class Rater:
    """A family's merit sums exp(weight - top) over the sets that hold it.

    A set's top is the best weight in it so far. ``having`` is boolean, of candidates by sets.
    """

    def __init__(self, weigh: Callable[[np.ndarray], np.ndarray], having: np.ndarray) -> None:
        self._weigh, n_sets = weigh, having.shape[1]
        self._having = pack(np.vstack([having, np.ones((2, n_sets), bool)]))
        self._tops, self._scales = np.full((2, n_sets), -np.inf)

    def __call__(self, masks: np.ndarray, heat: float) -> tuple[np.ndarray, ...]:
        """The places of the possible families, the best first; and their weights and merits."""
        rank = falling(weights := self._weigh(masks))
        weights, merits = weights[rank], np.empty(len(rank))
        _rate(self._having, self._tops, self._scales, masks[rank], weights / heat, merits)
        return rank, weights, merits


def falling(weights: np.ndarray) -> np.ndarray:
    """The places of those that are possible."""
    return np.argsort(-weights, stable=True)[: (weights > -np.inf).sum()]


@entry
def _rate(having: Any, tops: Any, scales: Any, masks: Any, weights: Any, merits: Any) -> None:
    """``having`` ends in a row of all sets, and one of room."""
    holding, base = having[-1], np.inf
    for i, mask in enumerate(masks):
        if weights[i] < base - 500:  # The scales are exp(base - top), and must stay finite.
            base = weights[i]
            for k in range(len(tops)):
                scales[k] = math.exp(base - tops[k])
        copy(having[-2], holding)
        while mask:
            sets, mask = having[lowest(mask)], mask & mask - 1
            for word in range(len(holding)):
                holding[word] &= sets[word]
        total, weight = 0.0, math.exp(weights[i] - base)
        for k in members(holding):
            if tops[np.uint64(k)] < weights[i]:
                tops[k], scales[k] = weights[i], 1 / weight
            total += scales[np.uint64(k)]
        merits[i] = total * weight
