"""The posterior predictive probability of new rows."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from pgmpy_dbeg._data.rows import UNKNOWN, read_rows
from pgmpy_dbeg._inference.elimination import Network, joints
from pgmpy_dbeg._inference.families import Family, families_of
from pgmpy_dbeg._inference.parameters import Dirichlets
from pgmpy_dbeg._inference.picks import by_class, spaced
from pgmpy_dbeg._posterior.sample import Sample

_MAX_NETWORKS = 256


def log_likelihood(sample: Sample, X: Any) -> np.ndarray:
    """Per row, the log of its probability averaged over classes and CPDs.

    The probability is linear in each of the independent rows of the CPDs, so their means give its
    average exactly.
    """
    table, dirichlets = sample.model.table, Dirichlets(sample)
    codes = read_rows(table, X).codes
    if not codes.size:
        raise ValueError("X has no rows to judge.")
    has_gaps = (codes == UNKNOWN).any(axis=0)
    complete, gapped = np.flatnonzero(~has_gaps), np.flatnonzero(has_gaps)
    running, gapped_codes = (
        _Running(dirichlets, codes.take(complete, axis=1)),
        codes.take(gapped, axis=1),
    )
    total, logs = np.full(len(has_gaps), -np.inf), np.empty(len(has_gaps))
    for families, number, share in _networks(sample):
        logs[complete] = running.move_to(families, number)
        network = Network(table, families, partial(dirichlets.means, numbers=[number]), 1)
        for joint in joints(network, gapped_codes):
            logs[gapped[joint.rows]] = joint.log_scale[0]
        total = np.logaddexp(total, logs + np.log(share))
    return total


def _networks(sample: Sample) -> Iterator[tuple[list[Family], int, float]]:
    """Each class with each of its tables, and their share: all of them, or an even selection."""
    picks = np.arange(len(sample.draws))
    kinds = sample.table_numbers(picks) * len(picks) + sample.classes.which
    if len(np.unique(kinds)) > _MAX_NETWORKS:
        chosen = spaced(len(picks), _MAX_NETWORKS, np.random.default_rng(0))
        picks = np.argsort(kinds, kind="stable")[chosen]
    for draw, numbers in by_class(sample, picks).items():
        families = families_of(sample, draw)
        for number, count in Counter(numbers).items():
            yield families, number, count / len(picks)


class _Running:
    """The log probability of complete rows. From one network to the next, few terms change."""

    def __init__(self, dirichlets: Dirichlets, codes: np.ndarray) -> None:
        self._dirichlets, self._codes = dirichlets, codes
        self._terms: set[tuple[Family, int]] = set()
        self._logs = np.zeros(codes.shape[1])

    def move_to(self, families: list[Family], number: int) -> np.ndarray:
        terms = {(family, number) for family in families}
        if len(self._terms - terms) > len(terms) / 2:
            self._terms, self._logs = set(), np.zeros_like(self._logs)
        for term in sorted(terms ^ self._terms):
            self._logs += self._term(*term) if term in terms else -self._term(*term)
        self._terms = terms
        return self._logs

    def _term(self, family: Family, number: int) -> np.ndarray:
        [cpd] = self._dirichlets.means(family, [number])
        return np.log(cpd)[tuple(self._codes[v] for v in family.scope)]
