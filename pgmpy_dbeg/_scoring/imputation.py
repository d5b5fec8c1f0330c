"""A few completions of a table, by chained equations (van Buuren 2007).

Each column with gaps is drawn in turn from its CPD given some others, fitted on the rows where it
was observed. The mixed score chooses those others, and whether the CPD is a table or a logit.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._scoring.base import Prior
from pgmpy_dbeg._scoring.contrasts import margin, with_contrasts
from pgmpy_dbeg._scoring.counts import Rows, distinct_rows
from pgmpy_dbeg._scoring.cpd import Cpd
from pgmpy_dbeg._scoring.fitting import Fitter

N_COMPLETIONS = 4
_BURN_IN = 6  # sweeps, in which the predictors are chosen
_SHORT_BURN_IN = 3  # if they are given
_SCANNED, _LEAST_SCANNED = 2**21, 1000  # rows times the pairs of columns that a sweep tries
_SMALL = 2**16  # cells of a table

Predictors = dict[int, frozenset[int]]


class Imputation(NamedTuple):
    values: list[np.ndarray]  # of the gaps, per completion
    predictors: Predictors  # per column with gaps


def impute(table: Table, prior: Prior, given: Predictors | None = None) -> Imputation:
    """No seed and no clock enters. The work is bounded by choosing predictors on some rows only."""
    rng, q = np.random.default_rng(0), len(table.names)
    changing = np.unique(table.gaps % table.n_rows)
    places = {v: changing.searchsorted(own) for v, own in enumerate(table.gap_rows) if len(own)}
    first = [rng.choice(table.levels[v], len(own), p=margin(table, v)) for v, own in places.items()]
    whole = distinct_rows(table.filled(np.concatenate(first)), changing)
    # One row of weights serves each child in turn. The bit sets would go stale.
    rows = with_contrasts(whole, table).replace(
        group=np.zeros(q), weights=whole.weights[:1].copy(), first_set=np.full(q, -1)
    )
    some, thinned = _thinned(whole, max(_SCANNED // (q * len(places)), _LEAST_SCANNED), rng)
    few = rows.replace(codes=rows.codes.take(some, axis=1), weights=rows.weights.take(some, axis=1))
    fitter, scanner = Fitter(table, rows, prior), Fitter(table, few, prior)

    def value(child: int, parents: frozenset[int]) -> float:
        fitted = scanner.fit(child, sorted(parents))
        return fitted.term if fitted.is_light else -np.inf

    predictors, values = dict(given or dict.fromkeys(places, frozenset[int]())), []
    burn_in, settled = (_SHORT_BURN_IN, set(places)) if given else (_BURN_IN, set[int]())
    for sweep in range(burn_in + N_COMPLETIONS):
        for v, own in places.items():
            observed = (
                whole.weights.max(axis=0) if table.is_given[v] else whole.weights[table.group[v]]
            )
            rows.weights[0] = observed
            rows.weights[0, own] = 0
            if sweep < burn_in and v not in settled:
                few.weights[0], before = thinned * (rows.weights[0, some] > 0), predictors[v]
                predictors[v] = _improved(before, v, q, value)
                if sweep and predictors[v] == before:  # In the first, others' gaps are still noise.
                    settled.add(v)
            parents = sorted(predictors[v])
            while not _is_light(fitter, table.levels, v, parents):  # Other rows have chosen them.
                parents.pop()
            rows.codes[v, own] = _draw(fitter.cpd(v, parents), rows.codes[parents][:, own], rng)
            few.codes[v] = rows.codes[v, some]
        if sweep >= burn_in:
            values.append(np.concatenate([rows.codes[v, own] for v, own in places.items()]))
    return Imputation(values, predictors)


def _thinned(rows: Rows, most: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Some rows and their weights. Cases are sampled, since a row may stand for many."""
    weights = rows.weights.max(axis=0)
    if (share := most / len(weights)) < 1:
        cases = np.floor(weights * rows.unit * share + rng.random(len(weights)))
        weights = (cases / rows.unit).astype(np.int64)
    return np.flatnonzero(weights), weights[weights > 0]


def _is_light(fitter: Fitter, levels: np.ndarray, child: int, parents: list[int]) -> bool:
    is_small = levels[[child, *parents]].prod(dtype=float) <= _SMALL
    return is_small or fitter.fit(child, parents).is_light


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
