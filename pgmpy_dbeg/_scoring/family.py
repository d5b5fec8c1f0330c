"""One node's term of the log marginal likelihood, and the cache in front of it."""

from __future__ import annotations

import copy
import uuid
import zlib
from functools import lru_cache
from typing import Any

import numpy as np

from pgmpy_dbeg._compiled.bits import has, members
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import scramble
from pgmpy_dbeg._compiled.shared import address_of, shared
from pgmpy_dbeg._compiled.struct import Floats, Ints, Struct, WordMatrix, Words
from pgmpy_dbeg._scoring.counts import Rows, Tally, count_family, new_tally
from pgmpy_dbeg._scoring.gamma import SMALL, log_rising, log_rising_each
from pgmpy_dbeg._scoring.prior import Prior

_WAYS = 4  # Entries per bucket: one cache line.
_CHANGING_BUCKETS = 2**11


class Scorer(Struct):
    """One thread's access to the score.

    Threads share ``cache`` without locks. An entry is (check XOR value, value), so one that two
    threads half wrote fails its check and is computed again. A term is a pure function of its
    key, so sharing never changes a result. The bucket and the 64-bit check are separate hashes.
    """

    rows: Rows
    tally: Tally
    ess: float
    is_decomposable: int  # whether a term is the same whichever parents are compelled
    compute_term: int
    cache: WordMatrix
    keys: WordMatrix  # per column: two random words as a parent, and two as the child
    columns: Ints
    rising: Floats


class FamilyScores:
    """The data, the prior and a cache of bounded size. A pickle leaves the cache behind."""

    def __init__(self, rows: Rows, prior: Prior) -> None:
        self.rows, self.prior = rows, prior
        self._token, self._key_seed = uuid.uuid4().hex, 0
        self._cache: np.ndarray | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_cache": None}

    def under(self, prior: Prior) -> FamilyScores:
        """The same data and cache, with another prior."""
        other = copy.copy(self)
        other.prior, other._cache = prior, self._shared_cache()
        return other

    def of_other(self, rows: Rows) -> FamilyScores:
        """Other rows of the same columns. They share the cache, under keys of their own."""
        other = self.under(self.prior)
        content = (part.tobytes() for part in (rows.weights, rows.codes, rows.shares))
        other.rows, other._key_seed = rows, zlib.crc32(b"".join(content))
        return other

    def scorer(self) -> Scorer:
        """A scorer for one thread."""
        q = len(self.rows.levels)
        return Scorer(
            rows=self.rows,
            tally=new_tally(self.rows, self.prior.name == "adaptive"),
            ess=self.prior.ess,
            is_decomposable=self.prior.name != "dbeg",
            compute_term=address_of(_compute_term),
            cache=self._shared_cache(),
            keys=_keys(q, self._key_seed),
            columns=np.empty(q, np.int64),
            rising=np.empty(SMALL),
        )

    def changing_scorer(self, rows: Rows) -> Scorer:
        """A scorer of rows whose codes change. Its entries do not live long, so it has its own."""
        scorer = self.scorer()
        return scorer.replace(
            rows=rows,
            tally=new_tally(rows, self.prior.name == "adaptive"),
            cache=_new_cache(_CHANGING_BUCKETS),
            keys=scorer.keys.copy(),
        )

    def _shared_cache(self) -> np.ndarray:
        if self._cache is None:
            q = len(self.rows.levels)
            n_buckets = 1 << min(q + 6, 22, (256 * q * q).bit_length())  # At most 256 MB.
            self._cache = _process_cache(self._token, n_buckets)
        return self._cache

    def release(self) -> None:
        """Give the cache's memory back."""
        self._cache = None
        _process_cache.cache_clear()


@lru_cache(maxsize=1)
def _keys(q: int, seed: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(4 * q, np.uint64).reshape(q, 4)


@lru_cache(maxsize=1)
def _process_cache(token: str, n_buckets: int) -> np.ndarray:
    """A cluster's worker gets a new copy of the scores with each task, and finds its cache here."""
    return _new_cache(n_buckets)


def _new_cache(n_buckets: int) -> np.ndarray:
    """Unlike `aligned`, it touches no page."""
    words = np.zeros(2 * _WAYS * (n_buckets + 1), np.uint64)
    start = -words.ctypes.data % 64 // 8
    return words[start : start + 2 * _WAYS * n_buckets].reshape(n_buckets, -1)


@kernel
def n_configurations(levels: np.ndarray, nodes: np.ndarray) -> float:
    """l(S) for a bit set S."""
    product = 1.0
    for node in members(nodes):
        product *= levels[node]
    return product


@kernel
def forget_column(scorer: Scorer, column: int) -> None:
    """New keys hide the cached terms of the families that have the column."""
    for i in range(4):
        scorer.keys[column, i] = scramble(scorer.keys[column, i])


@shared("compute_term")
def _compute_term(scorer: Scorer, child: int, parents: Words, mass: float) -> float:
    k = 0
    for parent in members(parents):
        scorer.columns[k] = parent
        k += 1
    n_cells, n_totals = count_family(scorer.rows, scorer.tally, child, scorer.columns[:k])
    tally = scorer.tally
    cells, totals = tally.cells[:n_cells], tally.totals[:n_totals]
    if tally.has_shares:
        term = log_rising_each(cells, tally.cell_shares, mass)
        return term - log_rising_each(totals, tally.total_shares, mass)
    term = log_rising(cells, mass / scorer.rows.levels[child], scorer.rising)
    return term - log_rising(totals, mass, scorer.rising)


@kernel
def family_term(scorer: Scorer, child: int, parents: np.ndarray, compelled: np.ndarray) -> float:
    """f(U ∪ {child} | P) - f(U | P), for the bit sets ``parents`` = P ∪ U and ``compelled`` = P."""
    place, check = scorer.keys[child, 2], scorer.keys[child, 3]
    spread = 1.0  # The number of configurations that share the prior's mass.
    for parent in members(parents):
        place += scorer.keys[parent, 0]
        check += scorer.keys[parent, 1]
        if scorer.is_decomposable or not has(compelled, parent):
            spread *= scorer.rows.levels[parent]
    mass = scorer.ess if scorer.tally.has_shares else max(scorer.ess / spread, 1e-280)
    salt = scramble(np.float64(mass).view(np.int64) ^ scorer.tally.has_shares << 63)
    check += salt
    bucket = scorer.cache[(place + salt) & np.uint64(len(scorer.cache) - 1)]
    free: Any = np.int64(check >> np.uint64(62))  # In a full bucket, the key picks the victim.
    for way in range(_WAYS):
        value = bucket[2 * way + 1]
        if bucket[2 * way] ^ value == check:
            return np.uint64(value).view(np.float64)
        if bucket[2 * way] == 0:
            free = way
            break
    term = _compute_term(scorer, child, parents, mass)
    value = np.float64(term).view(np.uint64)
    bucket[2 * free], bucket[2 * free + 1] = check ^ value, value
    return term


@entry
def _family_terms(
    scorer: Scorer,
    children: np.ndarray,
    parents: np.ndarray,
    compelled: np.ndarray,
    out: np.ndarray,
) -> None:
    for i in range(len(children)):
        out[i] = family_term(scorer, children[i], parents[i], compelled[i])


def family_terms(
    scorer: Scorer, children: np.ndarray, parents: np.ndarray, compelled: np.ndarray
) -> np.ndarray:
    """`family_term` for each row of the arguments."""
    terms = np.empty(len(children))
    _family_terms(scorer, children, parents, compelled, terms)
    return terms
