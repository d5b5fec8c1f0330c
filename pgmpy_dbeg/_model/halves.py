"""Random halves of a table, and the draws from their posteriors."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._model.draws import Draws

_MOST_CASES = 10**9  # that numpy draws from without replacement
_LEAST_UNITS = 20  # Fewer series than this are cut into about so many blocks.


@dataclass(frozen=True, eq=False)
class Halves:
    """One group's. Each half has equally many draws."""

    fraction: float
    n_wanted: int  # Ctrl-C or the clock may have left some unfinished.
    draws: list[Draws]  # per finished half
    n_iter: int  # per half, like the next
    burn_in: int
    stop_reason: str


def draw_half(table: Table, fraction: float, rng: np.random.Generator) -> Table:
    """So much of the cases of each set of interventions. All else stays as in the whole table."""
    are_counts = table.weights is not None and not table.has_survey_weights
    if table.timeline is not None:
        taken = _draw_series(table.timeline.series, fraction, rng)
    else:
        cases = table.weights if are_counts else np.ones(table.n_rows, int)
        assert cases is not None
        taken = _draw_cases(cases, _strata(table), fraction, rng)
    half = (replace(table, weights=taken) if are_counts else table).rows(taken > 0)
    was_set = table.was_set[:, taken > 0]  # `rows` merges the groups that it cannot tell apart.
    return replace(half, group=table.group, was_set=was_set, base_counts=table.level_counts)


def _draw_series(series: np.ndarray, fraction: float, rng: np.random.Generator) -> np.ndarray:
    """Whole series, or long blocks of a few, since a row shares cells with its neighbours."""
    _, starts, owners = np.unique(series, return_index=True, return_inverse=True)
    places = np.arange(len(series)) - starts[owners]
    length = len(series) if len(starts) >= _LEAST_UNITS else -(-len(series) // _LEAST_UNITS)
    units = np.cumsum(places % length == 0) - 1
    each = np.ones(units[-1] + 1, int)
    return _draw_cases(each, [np.arange(len(each))], fraction, rng)[units]


def _draw_cases(
    cases: np.ndarray, strata: list[np.ndarray], fraction: float, rng: np.random.Generator
) -> np.ndarray:
    """How many of each row's cases are taken."""
    taken = np.zeros(len(cases), int)
    sizes = np.array([cases[rows].sum() for rows in strata])
    # Each is rounded up with the chance that gives every case the same, and the sum is kept.
    quotas = np.diff((fraction * sizes.cumsum() + rng.random()).astype(int), prepend=0)
    quotas[sizes.argmax()] += not quotas.any()
    for rows, size, quota in zip(strata, sizes, quotas):
        if size == len(rows):
            taken[rng.choice(rows, quota, replace=False, shuffle=False)] = 1
        elif size < _MOST_CASES:
            taken[rows] = rng.multivariate_hypergeometric(cases[rows], quota)
        else:
            taken[rows] = rng.binomial(cases[rows], fraction)
    return taken


def _strata(table: Table) -> list[np.ndarray]:
    """The rows of each set of interventions."""
    if not table.was_set.any():
        return [np.arange(table.n_rows)]
    kinds = np.unique(np.packbits(table.was_set, axis=0), axis=1, return_inverse=True)[1].ravel()
    return np.split(np.argsort(kinds, stable=True), np.bincount(kinds).cumsum()[:-1])
