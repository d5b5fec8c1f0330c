"""One node's term of the log marginal likelihood, and the cache in front of it."""

from __future__ import annotations

import math
import uuid
from functools import lru_cache
from typing import Any

import numpy as np

from pgmpy_dbeg._compiled.bits import has, members
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import scramble
from pgmpy_dbeg._compiled.struct import Floats, Ints, Struct, WordMatrix
from pgmpy_dbeg._scoring.counts import Rows, Tally, count_family, new_tally

_WAYS = 4  # Entries per bucket: one cache line.
_SMALL = 16  # Counts below this multiply out their rising factorial.


class Scorer(Struct):
    """One thread's access to the score.

    Threads share ``cache`` without locks. An entry is (check XOR value, value), so one that two
    threads half wrote fails its check and is computed again. A term is a pure function of its
    key, so sharing never changes a result. The bucket and the 64-bit check are separate hashes.
    """

    rows: Rows
    tally: Tally
    ess: float
    bdeu: int
    cache: WordMatrix
    keys: WordMatrix  # per column: two random words as a parent, and two as the child
    columns: Ints
    rising: Floats


class FamilyScores:
    """The data, the prior and a cache of bounded size. A pickle leaves the cache behind."""

    def __init__(self, rows: Rows, prior: str, ess: float) -> None:
        self.rows, self.prior, self.ess = rows, prior, ess
        self._token = uuid.uuid4().hex
        self._cache: np.ndarray | None = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_cache": None}

    def scorer(self) -> Scorer:
        """A scorer for one thread."""
        q = len(self.rows.levels)
        if self._cache is None:
            n_buckets = 1 << min(q + 6, 22, (256 * q * q).bit_length())  # At most 256 MB.
            self._cache = _process_cache(self._token, n_buckets)
        return Scorer(
            rows=self.rows,
            tally=new_tally(self.rows),
            ess=self.ess,
            bdeu=self.prior == "bdeu",
            cache=self._cache,
            keys=np.random.SeedSequence(0).generate_state(4 * q, np.uint64).reshape(q, 4),
            columns=np.empty(q, np.int64),
            rising=np.empty(_SMALL),
        )

    def release(self) -> None:
        """Give the cache's memory back."""
        self._cache = None
        _process_cache.cache_clear()


@lru_cache(maxsize=1)
def _process_cache(token: str, n_buckets: int) -> np.ndarray:
    """A cluster's worker gets a new copy of the scores with each task, and finds its cache here."""
    words = np.zeros(2 * _WAYS * (n_buckets + 1), np.uint64)
    start = -words.ctypes.data % 64 // 8
    return words[start : start + 2 * _WAYS * n_buckets].reshape(n_buckets, -1)


@kernel
def _log_rising(counts: np.ndarray, a: float, rising: np.ndarray) -> float:
    """The sum of lnΓ(a + count) - lnΓ(a). Calls to lgamma would dominate small data sets."""
    rising[0] = 1.0
    for count in range(1, _SMALL):
        rising[count] = rising[count - 1] * (a + (count - 1))
    total, product, n_large = 0.0, 1.0, 0
    for count in counts:
        if count < _SMALL:
            if not 1e-20 < product < 1e100:
                total += math.log(product)
                product = 1.0
            product *= rising[count]
        else:  # Stirling's series, whose error from 16 upward is below 2e-14.
            x = a + count
            r = 1 / (x * x)
            series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r / 1680))) / x
            total += (x - 0.5) * math.log(x) - x + series
            n_large += 1
    if n_large:
        total += n_large * (0.5 * math.log(2 * math.pi) - math.lgamma(a))
    return total + math.log(product)


@kernel
def n_configurations(levels: np.ndarray, nodes: np.ndarray) -> float:
    """l(S) for a bit set S."""
    product = 1.0
    for node in members(nodes):
        product *= levels[node]
    return product


@kernel
def _compute_term(scorer: Scorer, child: int, parents: np.ndarray, spread: float) -> float:
    k = 0
    for parent in members(parents):
        scorer.columns[k] = parent
        k += 1
    n_cells, n_totals = count_family(scorer.rows, scorer.tally, child, scorer.columns[:k])
    mass = max(scorer.ess / spread, 1e-280)
    cells = _log_rising(
        scorer.tally.cells[:n_cells], mass / scorer.rows.levels[child], scorer.rising
    )
    return cells - _log_rising(scorer.tally.totals[:n_totals], mass, scorer.rising)


@kernel
def family_term(scorer: Scorer, child: int, parents: np.ndarray, compelled: np.ndarray) -> float:
    """f(U ∪ {child} | P) - f(U | P), for the bit sets ``parents`` = P ∪ U and ``compelled`` = P."""
    place, check = scorer.keys[child, 2], scorer.keys[child, 3]
    spread = 1.0  # The number of configurations that share the prior's mass.
    for parent in members(parents):
        place += scorer.keys[parent, 0]
        check += scorer.keys[parent, 1]
        if scorer.bdeu or not has(compelled, parent):
            spread *= scorer.rows.levels[parent]
    salt = scramble(np.float64(spread).view(np.int64))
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
    term = _compute_term(scorer, child, parents, spread)
    value = np.float64(term).view(np.uint64)
    bucket[2 * free], bucket[2 * free + 1] = check ^ value, value
    return term


@entry
def family_terms(
    scorer: Scorer,
    children: np.ndarray,
    parents: np.ndarray,
    compelled: np.ndarray,
    out: np.ndarray,
) -> None:
    """`family_term` for each row of the arguments."""
    for i in range(len(children)):
        out[i] = family_term(scorer, children[i], parents[i], compelled[i])
