"""Per node, a list of good parent sets for the block move to propose from."""

from __future__ import annotations

from typing import Annotated, NamedTuple

import numpy as np
from numba import types

from pgmpy_dbeg._compiled.bits import copy, empty_sets, pack, popcount, toggle
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.struct import (
    Flags,
    FloatMatrix,
    Floats,
    IntMatrix,
    Ints,
    Struct,
    WordMatrix,
)
from pgmpy_dbeg._model.space import Space, family_value
from pgmpy_dbeg._scoring.family import Scorer, family_term

MAX_CANDIDATES = 16
MAX_FAMILIES = 512
_MAX_SCORED = 1000
_GROW_WITHIN = 10.0  # nats below the best subset
_KEEP_WITHIN = 9.0
_KEEP_PAIRS_WITHIN = 30.0  # A v-structure can be worth far more than the stand-in knows.

_Singles = Annotated[np.ndarray, types.float32[::1]]


class Families(Struct):
    """Parent sets as bit masks over each node's candidates, the best first.

    Required parents are implied. The score is a stand-in that treats every parent as compelled, and
    so does not depend on the rest of the graph. It is exact under BDeu.
    """

    candidates: IntMatrix  # (nodes, MAX_CANDIDATES), padded with the node itself
    place: Annotated[np.ndarray, types.int8[:, ::1]]  # (node, parent): its bit in a mask, or -1
    start: Ints
    # Per node and candidate: the families that have it, as a bit set. One more set has them all.
    having: Annotated[np.ndarray, types.uint64[:, :, ::1]]
    mask: Annotated[np.ndarray, types.uint16[::1]]
    score: _Singles  # relative to the node's first family
    log_prior: _Singles
    correction: _Singles  # what warm-up has learnt about the stand-in's error


class FamilyList(NamedTuple):
    """One node's part of `Families`."""

    candidates: np.ndarray
    mask: np.ndarray
    score: np.ndarray
    log_prior: np.ndarray


class _Search(Struct):
    node: int
    candidates: Ints
    is_hopeful: int
    seeds: Ints  # masks that are scored in any case
    found: Ints  # masks, smallest sets first
    values: FloatMatrix  # per entry of `found`: score, log prior, and lead over its best subset
    ceiling: Floats  # per mask: the best weight of it or a subset; NaN until it is scored
    is_seconded: Flags  # per mask: whether a promising subset has been met
    sets: WordMatrix  # the required parents, room for a parent set, and the empty set


@kernel
def _score(search: _Search, scorer: Scorer, space: Space, i: int) -> None:
    """Score ``found[i]``, and compare it with the subsets that have been scored."""
    mask, parents = search.found[i], search.sets[1]
    copy(search.sets[0], parents)
    log_prior, rival = 0.0, -np.inf
    for j in range(len(search.candidates)):
        if mask >> j & 1:
            toggle(parents, search.candidates[j])
            log_prior += space.log_odds[search.candidates[j], search.node]
            if search.ceiling[mask ^ 1 << j] > rival:
                rival = search.ceiling[mask ^ 1 << j]
    score = family_value(scorer, space, search.node, parents) - log_prior
    if search.is_hopeful and score > -np.inf:
        score = max(score, family_term(scorer, search.node, parents, search.sets[2]))
    search.ceiling[mask] = max(rival, score + log_prior)
    search.values[i, 0], search.values[i, 1] = score, log_prior
    search.values[i, 2] = score + log_prior - rival


@entry
def _grow(search: _Search, scorer: Scorer, space: Space) -> int:
    """Score all sets of up to two candidates, and each larger set that has two promising subsets.

    A set is promising if none of its own subsets beats it by much.
    """
    search.found[0] = 0
    _score(search, scorer, space, 0)
    done, size = 0, 1
    while done < size:
        mask = search.found[done]
        is_small = popcount(mask) <= 1
        if is_small or search.values[done, 2] > -_GROW_WITHIN:
            for j in range(len(search.candidates)):
                larger = mask | 1 << j
                if size + len(search.seeds) < len(search.found) and np.isnan(
                    search.ceiling[larger]
                ):
                    if is_small or search.is_seconded[larger]:
                        search.found[size] = larger
                        _score(search, scorer, space, size)
                        size += 1
                    search.is_seconded[larger] = True
        done += 1
    for mask in search.seeds:
        if np.isnan(search.ceiling[mask]):
            search.found[size] = mask
            _score(search, scorer, space, size)
            size += 1
    return size


def list_families(
    scorer: Scorer,
    space: Space,
    node: int,
    candidates: np.ndarray,
    known: np.ndarray,
    is_hopeful: bool,
) -> FamilyList:
    """The node's list. ``candidates`` are allowed parents that are not required, the best first.

    ``known`` are parent sets to consider, as boolean rows.
    If ``is_hopeful``, a set that scores better with its parents reversible gets that score.
    """
    required = pack(space.required[None, :, node])
    seeds = np.unique(known[:, candidates] @ (1 << np.arange(len(candidates))))
    search = _Search(
        seeds=seeds,
        node=node,
        candidates=candidates,
        is_hopeful=is_hopeful,
        found=np.empty(_MAX_SCORED + len(seeds), np.int64),
        values=np.empty((_MAX_SCORED + len(seeds), 3)),
        ceiling=np.full(1 << len(candidates), np.nan),
        is_seconded=np.zeros(1 << len(candidates), bool),
        sets=np.concatenate([required, empty_sets(2, len(space.levels))]),
    )
    score, log_prior, lead = search.values[: _grow(search, scorer, space)].T
    is_pair = np.bitwise_count(search.found[: len(lead)]) <= 2
    margin = lead + np.where(is_pair, _KEEP_PAIRS_WITHIN, _KEEP_WITHIN)
    kept = np.argsort(-margin, kind="stable")[: min(MAX_FAMILIES, (margin > 0).sum())]
    kept = kept[np.argsort(-(score + log_prior)[kept], kind="stable")]
    return FamilyList(candidates, search.found[kept], score[kept] - score[kept[0]], log_prior[kept])


def join_families(lists: list[FamilyList], earlier: Families | None = None) -> Families:
    """Join the nodes' lists. Families that ``earlier`` has too keep their corrections."""
    q = len(lists)
    candidates = np.repeat(np.arange(q)[:, None], MAX_CANDIDATES, axis=1)
    place = np.full((q, q), -1, np.int8)
    masks = np.zeros((q, 1, MAX_FAMILIES), np.int32)
    for node, listed in enumerate(lists):
        masks[node, 0, : len(listed.mask)] = listed.mask | 1 << MAX_CANDIDATES
        candidates[node, : len(listed.candidates)] = listed.candidates
        place[node, listed.candidates] = np.arange(len(listed.candidates))
    start = np.cumsum([0, *(len(listed.mask) for listed in lists)])
    having = masks & 1 << np.arange(MAX_CANDIDATES + 1, dtype=np.int32)[:, None] != 0
    families = Families(
        candidates=candidates,
        place=place,
        start=start,
        having=pack(having.reshape(-1, MAX_FAMILIES)).reshape(q, MAX_CANDIDATES + 1, -1),
        mask=np.concatenate([listed.mask for listed in lists]),
        score=np.concatenate([listed.score for listed in lists]),
        log_prior=np.concatenate([listed.log_prior for listed in lists]),
        correction=np.zeros(start[-1]),
    )
    if earlier is not None and earlier.correction.any():
        _, new, old = np.intersect1d(_hashes(families), _hashes(earlier), return_indices=True)
        families.correction[new] = earlier.correction[old]
    return families


def _hashes(families: Families) -> np.ndarray:
    q = len(families.candidates)
    keys = np.random.default_rng(0).integers(2**58, size=(2, q))
    node = np.repeat(np.arange(q), np.diff(families.start))
    hashes = keys[0, node]
    for j in range(MAX_CANDIDATES):
        hashes += keys[1, families.candidates[node, j]] * (families.mask >> j & 1)
    return hashes
