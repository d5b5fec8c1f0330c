"""A few completions of a table, by chained equations (van Buuren 2007).

Each column with gaps is drawn in turn from its CPD given some others, fitted on the rows where it
was observed. The mixed score chooses those others, and whether the CPD is a table or a logit.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._scoring.base import Prior
from pgmpy_dbeg._scoring.contrasts import margin, with_contrasts
from pgmpy_dbeg._scoring.counts import distinct_rows
from pgmpy_dbeg._scoring.cpd import Cpd
from pgmpy_dbeg._scoring.fitting import Fitter

N_COMPLETIONS = 4
_BURN_IN = 6  # sweeps, in which the predictors are chosen


def impute(table: Table, prior: Prior) -> Iterator[np.ndarray]:
    """The values of the gaps. No seed enters."""
    rng, q = np.random.default_rng(0), len(table.names)
    changing = np.unique(table.gaps % table.n_rows)
    places = {v: changing.searchsorted(own) for v, own in enumerate(table.gap_rows) if len(own)}
    first = [rng.choice(table.levels[v], len(own), p=margin(table, v)) for v, own in places.items()]
    whole = distinct_rows(table.filled(np.concatenate(first)), changing)
    # One row of weights serves each child in turn. The bit sets would go stale.
    rows = with_contrasts(whole, table).replace(
        group=np.zeros(q), weights=whole.weights[:1].copy(), first_set=np.full(q, -1)
    )
    fitter, predictors = Fitter(table, rows, prior), dict.fromkeys(places, frozenset[int]())

    def value(child: int, parents: frozenset[int]) -> float:
        fitted = fitter.fit(child, sorted(parents))
        return fitted.term if fitted.is_light else -np.inf

    for sweep in range(_BURN_IN + N_COMPLETIONS):
        for v, own in places.items():
            observed = (
                whole.weights.max(axis=0) if table.is_given[v] else whole.weights[table.group[v]]
            )
            rows.weights[0] = observed
            rows.weights[0, own] = 0
            if sweep < _BURN_IN:
                predictors[v] = _improved(predictors[v], v, q, value)
            given = sorted(predictors[v])
            rows.codes[v, own] = _draw(fitter.cpd(v, given), rows.codes[given][:, own], rng)
        if sweep >= _BURN_IN:
            yield np.concatenate([rows.codes[v, own] for v, own in places.items()])


def _improved(
    parents: frozenset[int], child: int, q: int, value: Callable[[int, frozenset[int]], float]
) -> frozenset[int]:
    """Each column that would gain by entering or leaving gets a turn, the best first."""
    best = value(child, parents)
    gains = {u: value(child, parents ^ {u}) - best for u in range(q) if u != child}
    for u in sorted((u for u in gains if gains[u] > 0), key=gains.__getitem__, reverse=True):
        if (reached := value(child, parents ^ {u})) > best:
            best, parents = reached, parents ^ {u}
    return parents


def _draw(cpd: Cpd, codes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Under one draw of the CPD, so that completions differ by as much as is unknown."""
    if cpd.regression is not None and rng.random() < cpd.share:
        fit = cpd.regression
        chances = fit.at(list(codes), fit.mode + rng.standard_normal(len(fit.mode)) @ fit.root)
    else:
        assert cpd.weights is not None
        # Gamma(a) is Gamma(a + 1) U^(1 / a). In logs, that cannot underflow in all states at once.
        logs = np.log(rng.gamma(cpd.weights + 1)) - rng.exponential(1 / cpd.weights)
        chances = np.exp(logs - logs.max(axis=-1, keepdims=True))[tuple(codes)]
    running = chances.cumsum(axis=-1)
    return (running < rng.random((codes.shape[1], 1)) * running[..., -1:]).sum(axis=-1)
