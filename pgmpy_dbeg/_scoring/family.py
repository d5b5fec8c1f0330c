"""One node's term of the log marginal likelihood, and the cache in front of it."""

from __future__ import annotations

from typing import Any

import numpy as np

from pgmpy_dbeg._compiled.bits import has, members
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import scramble
from pgmpy_dbeg._compiled.shared import shared
from pgmpy_dbeg._compiled.struct import Floats, Ints, Struct, WordMatrix, Words
from pgmpy_dbeg._scoring.cells import Cells
from pgmpy_dbeg._scoring.counts import Rows, Tally
from pgmpy_dbeg._scoring.logit import Logit

WAYS = 4  # Entries per bucket: one cache line.


class Scorer(Struct):
    """One thread's access to the score.

    Threads share ``cache`` without locks. An entry is (check XOR value, value), so one that two
    threads half wrote fails its check and is computed again. A term is a pure function of its
    key, so sharing never changes a result. The bucket and the 64-bit check are separate hashes.
    """

    rows: Rows
    tally: Tally
    cells: Cells  # This and the next are empty unless the rows have contrasts.
    logit: Logit
    ess: float
    is_modular: int  # whether a term is the same whichever parents are compelled
    compute_term: int
    salt: int  # It sets this score's entries in the cache apart from those of others.
    cache: WordMatrix
    keys: WordMatrix  # per column: two random words as a parent, and two as the child
    columns: Ints
    rising: Floats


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
def _compute_term(scorer: Scorer, child: int, parents: Words, mass: float) -> float:  # type: ignore[empty-body]
    """The signature of every `Prior.term`. A call goes to the one that the scorer holds."""


@kernel
def list_parents(scorer: Scorer, parents: np.ndarray) -> int:
    """Write a bit set to the start of ``scorer.columns``, and return its size."""
    k = 0
    for parent in members(parents):
        scorer.columns[k] = parent
        k += 1
    return k


@kernel
def family_term(scorer: Scorer, child: int, parents: np.ndarray, compelled: np.ndarray) -> float:
    """f(U ∪ {child} | P) - f(U | P), for the bit sets ``parents`` = P ∪ U and ``compelled`` = P."""
    place, check = scorer.keys[child, 2], scorer.keys[child, 3]
    spread = 1.0  # The number of configurations that share the prior's mass.
    for parent in members(parents):
        place += scorer.keys[parent, 0]
        check += scorer.keys[parent, 1]
        if scorer.is_modular or not has(compelled, parent):
            spread *= scorer.rows.levels[parent]
    mass = scorer.ess if scorer.tally.has_shares else max(scorer.ess / spread, 1e-280)
    salt = scramble(np.float64(mass).view(np.int64) ^ scorer.salt)
    check += salt
    bucket = scorer.cache[(place + salt) & np.uint64(len(scorer.cache) - 1)]
    free: Any = np.int64(check >> np.uint64(62))  # In a full bucket, the key picks the victim.
    for way in range(WAYS):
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


@entry
def fresh_term(scorer: Scorer, child: int, parents: np.ndarray) -> float:
    """Past the cache, for a prior with shares."""
    return _compute_term(scorer, child, parents, scorer.ess)
