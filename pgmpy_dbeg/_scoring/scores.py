"""A table's scores under one prior, and their cache."""

from __future__ import annotations

import copy
import uuid
import zlib
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np

from pgmpy_dbeg._compiled.bits import single_sets
from pgmpy_dbeg._compiled.shared import address_of
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._scoring.base import Prior
from pgmpy_dbeg._scoring.cells import new_cells
from pgmpy_dbeg._scoring.counts import Rows, new_tally
from pgmpy_dbeg._scoring.family import WAYS, Scorer, family_terms
from pgmpy_dbeg._scoring.gamma import SMALL
from pgmpy_dbeg._scoring.logit import MAX_LEVELS, new_logit

_CHANGING_BUCKETS = 2**11
_LONG = 50_000  # distinct rows: beyond, greedy searches find their way on a sample
_ROUGH_PART, _LEAST_ROUGH = 32, 2**14
_NO_ROOM = {"cells": new_cells(0, 0), "logit": new_logit(0, 0, 0)}


class FamilyScores:
    """The data, the prior and a cache of bounded size. A pickle leaves the cache behind."""

    def __init__(self, table: Table, prior: Prior) -> None:
        self.prior, self._token, self._key_seed = prior, uuid.uuid4().hex, 0
        self._cache: np.ndarray | None = None
        self._read(table)

    def _read(self, table: Table) -> None:
        self.rows, self._rough = self.prior.summarise(table), None
        if self.rows.codes.shape[1] > _LONG:
            n_cases = max(table.n_rows // _ROUGH_PART, _LEAST_ROUGH)
            self._rough = self.prior.summarise(table.some_cases(n_cases))

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_cache": None}

    def under(self, prior: Prior) -> FamilyScores:
        """The same data and cache, with another prior."""
        other = copy.copy(self)
        other.prior, other._cache = prior, self._shared_cache()
        return other

    def of_other(self, table: Table) -> FamilyScores:
        """Other rows of the same columns. They share the cache, under keys of their own."""
        other = self.under(self.prior)
        other._read(table)
        rows, other._key_seed = other.rows, 0
        for part in (rows.weights, rows.codes, rows.shares, rows.numbers):
            other._key_seed = zlib.crc32(part.data, other._key_seed)
        return other

    def rough_scorer(self) -> Scorer | None:
        """A scorer of a sample of the rows, if the table is long."""
        if self._rough is None:
            return None
        other = self.under(self.prior)
        other.rows, other._key_seed = self._rough, self._key_seed + 2**32
        return other.scorer()

    def scorer(self) -> Scorer:
        """A scorer for one thread."""
        return new_scorer(self.rows, self.prior, self._shared_cache(), self._key_seed)

    def term(self, child: int, parents: Iterable[int]) -> float:
        """With every parent compelled."""
        words = single_sets(len(self.rows.levels))[list(parents)].sum(axis=0, keepdims=True)
        return float(family_terms(self.scorer(), np.array([child]), words, words)[0])

    def changing_scorer(self, rows: Rows) -> Scorer:
        """A scorer of rows whose codes change. Its entries do not live long, so it has its own."""
        scorer = self.scorer()
        return scorer.replace(
            rows=rows,
            tally=new_tally(rows, self.prior.has_shares),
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


def new_scorer(rows: Rows, prior: Prior, cache: np.ndarray | None = None, seed: int = 0) -> Scorer:
    q = len(rows.levels)
    return Scorer(
        rows=rows,
        tally=new_tally(rows, prior.has_shares),
        **_regression_room(rows),
        ess=prior.ess,
        is_modular=prior.is_modular,
        compute_term=address_of(type(prior).term),
        salt=zlib.crc32(prior.name.encode()),
        cache=_new_cache(1) if cache is None else cache,
        keys=_keys(q, seed),
        columns=np.empty(q, np.int64),
        rising=np.empty(SMALL),
    )


def _regression_room(rows: Rows) -> dict[str, Any]:
    if not len(rows.widths):
        return _NO_ROOM
    n_rows, n_levels = rows.codes.shape[1], min(int(rows.levels.max()), MAX_LEVELS)
    logit = new_logit(n_rows, int(rows.widths.sum()), n_levels)
    return {"cells": new_cells(n_rows, n_levels), "logit": logit}


@lru_cache(maxsize=2)
def _keys(q: int, seed: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(4 * q, np.uint64).reshape(q, 4)


@lru_cache(maxsize=1)
def _process_cache(token: str, n_buckets: int) -> np.ndarray:
    """A cluster's worker gets a new copy of the scores with each task, and finds its cache here."""
    return _new_cache(n_buckets)


def _new_cache(n_buckets: int) -> np.ndarray:
    """Unlike `aligned`, it touches no page."""
    words = np.zeros(2 * WAYS * (n_buckets + 1), np.uint64)
    start = -words.ctypes.data % 64 // 8
    return words[start : start + 2 * WAYS * n_buckets].reshape(n_buckets, -1)
