"""Both models of a family, as the mixed score's term fits them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pgmpy_dbeg._compiled.bits import single_sets
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._messages import named, spell
from pgmpy_dbeg._scoring.base import Prior
from pgmpy_dbeg._scoring.counts import Rows
from pgmpy_dbeg._scoring.cpd import Cpd, Regression
from pgmpy_dbeg._scoring.family import fresh_term
from pgmpy_dbeg._scoring.scores import new_scorer

MAX_HELD = 2**26  # cells of a table that is written out
_LIGHT = 2**21
_DECISIVE = 7.0  # log odds, beyond which the other model is left out


class Fitted(NamedTuple):
    term: float
    log_odds: float  # of the logit against the table
    log_likelihood: float  # the logit's at its mode, per case
    is_light: bool  # Its CPD needs no large table.


class Fitter:
    """For one thread. Nothing is cached, so the rows may change. Parents are in rising order."""

    def __init__(self, table: Table, rows: Rows, prior: Prior) -> None:
        self._table, self._rows, self._scorer = table, rows, new_scorer(rows, prior)

    def fit(self, child: int, parents: Sequence[int]) -> Fitted:
        words = single_sets(len(self._table.names))[list(parents)].sum(axis=0)
        term, logit = fresh_term(self._scorer, child, words), self._scorer.logit
        n_cells = math.prod(self._table.levels[[child, *parents]].tolist())
        is_light = logit.log_odds > _DECISIVE or n_cells <= _LIGHT
        return Fitted(term, logit.log_odds, logit.log_likelihood, is_light)

    def cpd(self, child: int, parents: Sequence[int]) -> Cpd:
        if not len(parents):  # The two models are one, and the logit's prior is the weaker.
            return Cpd(self._counts([child]) + 0.5)
        log_odds = self.fit(child, parents).log_odds
        if log_odds > _DECISIVE:
            return Cpd(None, self._regression(child, parents), 1.0)
        rows, scope = self._rows, [*parents, child]
        check_size(self._table, scope)
        shares = (rows.shares[rows.first_share[v] :][: rows.levels[v]] for v in scope)
        weights = self._counts(scope) + reduce(
            np.multiply.outer, shares, np.array(self._scorer.ess)
        )
        if log_odds < -_DECISIVE:
            return Cpd(weights)
        return Cpd(weights, self._regression(child, parents), float(expit(log_odds)))

    def _counts(self, scope: list[int]) -> np.ndarray:
        rows, shape = self._rows, self._rows.levels[scope]
        cells = np.ravel_multi_index(tuple(rows.codes[scope]), shape)
        weights = rows.weights[rows.group[scope[-1]]] * rows.unit
        return np.bincount(cells, weights, shape.prod()).reshape(shape)

    def _regression(self, child: int, parents: Sequence[int]) -> Regression:
        """Of the family that was fitted last."""
        rows, logit = self._rows, self._scorer.logit
        features = [
            rows.numbers[: rows.widths[v], rows.first_share[v] :][:, : rows.levels[v]].T
            for v in parents
        ]
        contrasts = logit.contrasts[: logit.n_levels, : logit.n_contrasts].copy()
        size = logit.n_features * logit.n_contrasts + logit.n_levels
        factor = np.tril(logit.hessian[:size, :size])
        return Regression(features, contrasts, logit.point[:size].copy(), factor)


def check_size(table: Table, scope: Sequence[int]) -> None:
    if (n_cells := math.prod(table.levels[list(scope)].tolist())) > MAX_HELD:
        *parents, child = (table.names[v] for v in scope)
        raise ValueError(
            f"The table of {child!r} given {named(parents)} has {n_cells:,} cells, which is too "
            f"large to hold. Lower {spell('max_family_cells')} or {spell('max_indegree')}."
        )
