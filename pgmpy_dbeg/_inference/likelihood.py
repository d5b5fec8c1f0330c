"""The posterior predictive probability of new rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.rows import UNKNOWN, read_rows
from pgmpy_dbeg._inference.engine import Engine, Evidence
from pgmpy_dbeg._inference.families import Family
from pgmpy_dbeg._inference.parameters import Parameters
from pgmpy_dbeg._inference.selection import Selector, shares_of
from pgmpy_dbeg._posterior.sample import Sample

_MAX_NETWORKS = 256


def log_likelihood(sample: Sample, X: Any) -> np.ndarray:
    """`row_scores` as an array, for a mean."""
    if not len(scores := row_scores(sample, X)):
        raise ValueError("X has no rows to judge.")
    return scores.to_numpy()


def row_scores(sample: Sample, X: Any) -> pd.Series:
    """Per row, the log of its probability averaged over classes and CPDs.

    The probability is linear in each of the independent rows of the CPDs, so their means give its
    average exactly. A logit's mode stands in for its mean.
    """
    table, selector = sample.model.table, Selector(sample)
    labels, _, codes = read_rows(table, X)
    has_gaps = (codes == UNKNOWN).any(axis=0)
    running = _Running(selector.parameters, codes.compress(~has_gaps, axis=1))
    picks = selector.classes(_MAX_NETWORKS, np.random.default_rng(0))
    total, logs = np.full(len(labels), -np.inf), np.empty(len(labels))
    with Engine(table.levels) as engine:
        gapped = engine.ask(Evidence(codes[:, has_gaps]))
        for pick, share in zip(picks, shares_of(picks)):
            if not has_gaps.all():
                logs[~has_gaps] = running.move_to(pick.families, pick.number)
            logs[has_gaps] = gapped.log_probabilities(selector.with_means(pick))[:, 0]
            total = np.logaddexp(total, logs + np.log(share))
    return pd.Series(total, labels, name="log_prob")


class _Running:
    """The log probability of complete rows. From one network to the next, few terms change."""

    def __init__(self, parameters: Parameters, codes: np.ndarray) -> None:
        self._parameters, self._codes = parameters, codes
        self._terms: set[tuple[Family, int]] = set()
        self._logs = np.zeros(codes.shape[1])

    def move_to(self, families: Sequence[Family], number: int) -> np.ndarray:
        terms = {(family, number) for family in families}
        if len(self._terms - terms) > len(terms) / 2:
            self._terms, self._logs = set(), np.zeros_like(self._logs)
        for term in sorted(terms ^ self._terms):
            self._logs += self._term(*term) if term in terms else -self._term(*term)
        self._terms = terms
        return self._logs

    def _term(self, family: Family, number: int) -> np.ndarray:
        cpd, states = self._parameters.cpd(family, number), self._codes[family.child]
        means = cpd.at([self._codes[v] for v in family.parents])
        return np.log(means[np.arange(len(states)), states] if family.parents else means[states])
