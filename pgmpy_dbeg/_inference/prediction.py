"""One column's distribution in many rows, averaged over classes and draws of the CPDs.

This is the mean that a query estimates. All rows see the same networks, in rounds, and a row leaves
once its mean is precise. So its answer does not depend on the other rows.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.rows import read_rows
from pgmpy_dbeg._inference.engine import MAX_CELLS, Engine, Evidence
from pgmpy_dbeg._inference.loading import Network
from pgmpy_dbeg._inference.relevance import Cases
from pgmpy_dbeg._inference.selection import Selector, shares_of
from pgmpy_dbeg._posterior.sample import Sample

_ROUNDS = ((128, 1), (256, 2), (512, 16))  # graphs, and draws of the CPDs for each
_ROUNDS_FOR_MODE = ((32, 1), (128, 1), (256, 4))
_LARGE = 2**14  # cells in a network's CPDs. Beyond, drawing them takes most of the time.
_REPEATS_IF_LARGE = 4
_STANDARD_ERROR = 0.003
_CLEAR = 4  # standard errors by which a state must lead, to be the most probable
_MAX_WORK = 2**24  # cells. A row that has taken more gets no further round.
_SMALL = 0.002  # The draws may miss a probability below this.
_GRAPHS_FOR_SMALL = 32
_FEW_ROWS = 100  # To spare fewer does not repay the search for rows that coincide.


def probabilities(sample: Sample, X: Any, target: int) -> pd.DataFrame:
    table = sample.model.table
    rows = read_rows(table, X, ignored=target)
    evidence, targets = Evidence(rows.codes), np.full(len(rows.labels), target)
    selector, values = Selector(sample, target), np.zeros((0, table.levels[target]))
    if len(targets):
        with Engine(table.levels) as engine:
            values = average(engine, selector, evidence, targets)
            _raise_small(engine, selector, evidence, targets, values)
    return pd.DataFrame(values, rows.labels, table.state_index(target))


def most_probable(sample: Sample, X: Any, target: int) -> pd.Series:
    """Among the labels, so never the state of the gaps."""
    table = sample.model.table
    name, labels = table.names[target], table.labels(target)
    if not labels:
        raise ValueError(f"{name!r} was empty in the fitted data, so it has no label to predict.")
    shares = probabilities(sample, X, target)
    best = shares.to_numpy()[:, table.label_codes(target)].argmax(axis=1)
    return pd.Series(pd.Index(labels, tupleize_cols=False)[best], shares.index, name=name)


def average(
    engine: Engine,
    selector: Selector,
    evidence: Evidence,
    targets: np.ndarray,
    only_mode: bool = False,
) -> np.ndarray:
    """Each row's distribution of its own target, as (rows, states).

    With ``only_mode``, it is just precise enough to tell the most probable state.
    """
    shape = len(targets), engine.levels[targets].max()
    sums, means, work = np.zeros((2, *shape)), np.empty(shape), np.zeros(len(targets))
    rows, n_draws = np.arange(len(targets)), 0
    for n_graphs, repeats in _ROUNDS_FOR_MODE if only_mode else _ROUNDS:
        if selector.n_cells > _LARGE:
            repeats = min(repeats, _REPEATS_IF_LARGE)
        rng = np.random.default_rng(n_graphs)
        networks = selector.with_draws(selector.classes(n_graphs, rng), n_graphs * repeats, rng)
        more, cost = _sums(engine, networks, evidence.rows(rows), targets[rows])
        sums[:, rows, : more.shape[2]] += more
        work[rows] += cost
        n_draws += n_graphs * repeats
        means[rows], squares = sums[:, rows] / n_draws
        error = np.sqrt(np.maximum(squares - means[rows] ** 2, 0).max(axis=1) / n_draws)
        goes_on = (error > _STANDARD_ERROR) & (work[rows] < _MAX_WORK)
        if only_mode and shape[1] > 1:
            second, first = np.sort(means[rows], axis=1)[:, -2:].T
            goes_on &= first - second < _CLEAR * 2 * error
        if not len(rows := rows[goes_on]):
            break
    return means


def _raise_small(
    engine: Engine, selector: Selector, evidence: Evidence, targets: np.ndarray, means: np.ndarray
) -> None:
    """A cell with no count owes its mean to rare draws. Without them a log loss has no bound."""
    if len(rows := np.flatnonzero(means.min(axis=1) < _SMALL)):
        picks = selector.classes(_GRAPHS_FOR_SMALL, np.random.default_rng(0))
        networks, shares = map(selector.with_means, picks), shares_of(picks).tolist()
        sums, _ = _sums(engine, networks, evidence.rows(rows), targets[rows], shares)
        means[rows] = np.maximum(means[rows], np.minimum(sums[0], _SMALL))
    means /= means.sum(axis=1, keepdims=True)


def _sums(
    engine: Engine,
    networks: Iterable[Network],
    evidence: Evidence,
    targets: np.ndarray,
    weights: Iterable[float] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Of the probabilities and of their squares, as (2, rows, states), and of each row's work."""
    cases, n_states = Cases(engine.levels, evidence.codes, targets), engine.levels[targets].max()
    sums, work = np.zeros((2, len(targets), n_states)), np.zeros(len(targets))
    do_rows_coincide = len(targets) > _FEW_ROWS
    examples = which = np.arange(len(targets))
    for network, weight in zip(networks, weights or repeat(1)):
        if do_rows_coincide:
            examples, which = cases.under(network.families)
            if not (do_rows_coincide := len(targets) - len(examples) > _FEW_ROWS):
                examples = which = np.arange(len(targets))
        found, cost = np.zeros((2, len(examples), n_states)), np.empty(len(examples))
        most = max(MAX_CELLS // (network.n_sets * n_states), 1)
        for start in range(0, len(examples), most):
            part = slice(start, start + most)
            question = engine.ask(evidence.rows(examples[part]), targets[examples[part], None])
            shares = question.marginals(network)
            moments = np.einsum("rsx->rx", shares), np.einsum("rsx,rsx->rx", shares, shares)
            found[:, part, : shares.shape[2]], cost[part] = moments, question.work
        sums += (weight * found).take(which, axis=1)
        work += (cost * network.n_sets).take(which)
    return sums, work
