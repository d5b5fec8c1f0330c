"""One column's distribution in many rows, averaged over classes and draws of the CPDs.

This is the mean that a query estimates. All rows see the same networks, in rounds, and a row leaves
once its mean is precise. So its answer does not depend on the other rows.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.rows import read_rows
from pgmpy_dbeg._inference.elimination import Network, joints
from pgmpy_dbeg._inference.families import Family, families_of
from pgmpy_dbeg._inference.parameters import Dirichlets, draw_cpds
from pgmpy_dbeg._inference.picks import by_class, spaced
from pgmpy_dbeg._inference.relevance import Cases
from pgmpy_dbeg._posterior.blanket import in_blanket
from pgmpy_dbeg._posterior.sample import Sample

_ROUNDS = ((128, 1), (256, 2), (512, 16))  # graphs, and draws of the CPDs for each
_LARGE = 2**14  # cells in a network's CPDs. Beyond, drawing them takes most of the time.
_REPEATS_IF_LARGE = 4
_STANDARD_ERROR = 0.003
_SMALL = 0.002  # The draws may miss a probability below this.
_GRAPHS_FOR_SMALL = 32


def probabilities(sample: Sample, X: Any, target: int) -> pd.DataFrame:
    table = sample.model.table
    rows = read_rows(table, X, ignored=target)
    values = _average(_Networks(sample, target), rows.codes, target, table.levels[target])
    return pd.DataFrame(values.T, rows.labels, table.state_index(target))


def most_probable(sample: Sample, X: Any, target: int) -> pd.Series:
    """Among the labels, so never the state of the gaps."""
    table = sample.model.table
    name, labels = table.names[target], table.labels(target)
    if not labels:
        raise ValueError(f"{name!r} was empty in the fitted data, so it has no label to predict.")
    shares = probabilities(sample, X, target)
    best = shares.to_numpy()[:, [table.states[target].index(x) for x in labels]].argmax(axis=1)
    return pd.Series(pd.Index(labels, tupleize_cols=False)[best], shares.index, name=name)


class _Networks:
    """Selections from the posterior, in which the target's blankets have their due shares."""

    def __init__(self, sample: Sample, target: int) -> None:
        self._sample, self._dirichlets = sample, Dirichlets(sample)
        inside = in_blanket(sample, target)
        doubt = inside.var(axis=0)
        keys = inside.T[np.argsort(doubt, kind="stable")[np.count_nonzero(doubt == 0) :]]
        self._order = np.lexsort((sample.classes.which, *keys))

    def rounds(self) -> list[tuple[int, int]]:
        levels = self._sample.model.table.levels
        families = families_of(self._sample, len(self._order) - 1)
        if sum(levels[list(family.scope)].prod() for family in families) <= _LARGE:
            return list(_ROUNDS)
        return [(n_graphs, min(repeats, _REPEATS_IF_LARGE)) for n_graphs, repeats in _ROUNDS]

    def with_means(self, n_graphs: int) -> Iterator[Network]:
        for families, numbers in self._select(n_graphs, 1):
            cpds = partial(self._dirichlets.means, numbers=numbers)
            yield Network(self._sample.model.table, families, cache(cpds), len(numbers))

    def with_draws(self, n_graphs: int, repeats: int) -> Iterator[Network]:
        for place, (families, numbers) in enumerate(self._select(n_graphs, repeats)):
            cpds = partial(self._draw, numbers=numbers, seed=(n_graphs, place))
            yield Network(self._sample.model.table, families, cache(cpds), len(numbers))

    def _select(self, n_graphs: int, repeats: int) -> Iterator[tuple[list[Family], list[int]]]:
        # Picks cost nothing more while they fall on few classes, and then each draw gets its own.
        n_picks = n_graphs * repeats if len(self._sample.classes.counts) <= n_graphs else n_graphs
        picks = self._order[spaced(len(self._order), n_picks, np.random.default_rng(n_graphs))]
        for draw, numbers in by_class(self._sample, picks).items():
            families = families_of(self._sample, draw)
            numbers *= n_graphs * repeats // n_picks
            for batch in self._dirichlets.batches(families, numbers):
                yield families, batch

    def _draw(self, family: Family, numbers: Sequence[int], seed: tuple[int, int]) -> np.ndarray:
        """From a stream of its own, since the rows decide which CPDs are drawn at all."""
        rng = np.random.default_rng([*seed, family.child])
        return draw_cpds(self._dirichlets.weights(family, numbers), rng)


def _average(networks: _Networks, codes: np.ndarray, target: int, n_states: int) -> np.ndarray:
    """As (states, rows)."""
    n_rows = codes.shape[1]
    sums, means = np.zeros((2, n_states, n_rows)), np.empty((n_states, n_rows))
    if not n_rows:
        return means
    rows, n_draws = np.arange(n_rows), 0
    for n_graphs, repeats in networks.rounds():
        drawn = networks.with_draws(n_graphs, repeats)
        sums[:, :, rows] += _sums(drawn, codes[:, rows], target, n_states)
        n_draws += n_graphs * repeats
        means[:, rows], squares = sums[:, :, rows] / n_draws
        rows = rows[(squares - means[:, rows] ** 2).max(axis=0) > n_draws * _STANDARD_ERROR**2]
        if not len(rows):
            break
    # A cell with no count owes its mean to very rare draws. Without them a log loss has no bound.
    rows = np.flatnonzero(means.min(axis=0) < _SMALL)
    if len(rows):
        central = _sums(networks.with_means(_GRAPHS_FOR_SMALL), codes[:, rows], target, n_states)
        floor = np.minimum(central[0] / _GRAPHS_FOR_SMALL, _SMALL)
        means[:, rows] = np.maximum(means[:, rows], floor)
    return means / means.sum(axis=0)


def _sums(networks: Iterator[Network], codes: np.ndarray, target: int, n_states: int) -> np.ndarray:
    """Of the target's probabilities and of their squares, as (2, states, rows)."""
    cases, sums = Cases(codes, target), np.zeros((2, n_states, codes.shape[1]))
    for network in networks:
        distinct, which = cases.under(network)
        found = np.empty((2, n_states, distinct.shape[1]))
        for joint in joints(network, distinct, target):
            shares = joint.values / joint.values.sum(axis=0)
            found[:, :, joint.rows] = shares.sum(axis=1), (shares**2).sum(axis=1)
        sums += found.take(which, axis=2)
    return sums
