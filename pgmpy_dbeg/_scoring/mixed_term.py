"""A family's term under the mixed score: the mean of two marginal likelihoods."""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.bits import fill
from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.lanes import LANES
from pgmpy_dbeg._compiled.struct import Words
from pgmpy_dbeg._scoring.cells import find_cells
from pgmpy_dbeg._scoring.dirichlet import table_term
from pgmpy_dbeg._scoring.family import Scorer, list_parents
from pgmpy_dbeg._scoring.gamma import log_rising_lanes
from pgmpy_dbeg._scoring.laplace import log_gain
from pgmpy_dbeg._scoring.logit import (
    CHUNK,
    MAX_FEATURES,
    MAX_LEVELS,
    MAX_PARAMETERS,
    add_products,
    n_slopes,
    part_of,
)

_HALF_A_CASE = 0.5  # per level, with all contrasts of the parents at 0: the intercepts' prior


@kernel
def _has_room(scorer: Scorer, child: int, parents: np.ndarray) -> bool:
    """Set the logit's shape, and say whether it is within the limits."""
    rows, logit = scorer.rows, scorer.logit
    logit.n_levels, logit.n_contrasts, logit.n_features = rows.levels[child], rows.widths[child], 0
    most = logit.n_levels
    for parent in parents:
        logit.n_features += rows.widths[parent]
        most = max(most, rows.levels[parent])
    is_small = n_slopes(logit) + logit.n_levels <= MAX_PARAMETERS
    return is_small and most <= MAX_LEVELS and logit.n_features <= MAX_FEATURES


@kernel
def _read_parents(scorer: Scorer, parents: np.ndarray) -> None:
    """Each configuration's features and share. The intercepts' prior is one more configuration."""
    rows, cells, logit = scorer.rows, scorer.cells, scorer.logit
    n = cells.n_configurations
    logit.n_configurations = n // LANES * LANES + LANES
    fill(cells.total_shares[: logit.n_configurations], 1.0)
    for chunk in range(n // CHUNK + 1):
        examples = cells.example[chunk * CHUNK : min((chunk + 1) * CHUNK, n)]
        x, shares, levels = logit.features[chunk], cells.total_shares[chunk * CHUNK :], cells.seen
        end, j = len(logit.sizes[part_of(logit, chunk)]), 0
        for parent in parents:
            codes, first = rows.codes[parent], rows.first_share[parent]
            own = rows.shares[first:]
            for i in range(len(examples)):
                levels[i] = codes[examples[i]]
                shares[i] *= own[levels[i]]
            for contrast in range(rows.widths[parent]):
                feature, values = x[j], rows.numbers[contrast][first:]
                for i in range(len(examples)):
                    feature[i] = values[levels[i]]
                fill(feature[len(examples) : end], 0.0)
                j += 1


@kernel
def _read_child(scorer: Scorer, child: int) -> None:
    """The sizes, the cells' shares, ψ about its mean, and the sufficient statistics."""
    rows, cells, logit = scorer.rows, scorer.cells, scorer.logit
    p, first, psi = logit.n_features, rows.first_share[child], logit.contrasts
    counts, shares = logit.observed[n_slopes(logit) :][: logit.n_levels], rows.shares[first:]
    fill(logit.observed[: n_slopes(logit)], 0.0)
    fill(counts, _HALF_A_CASE)
    fill(logit.sizes[: logit.n_configurations], 0.0)
    for c in range(cells.n_cells):
        configuration, level = cells.configuration[c], cells.level[c]
        logit.sizes[configuration] += cells.counts[c]
        counts[level] += cells.counts[c]
        cells.shares[c] = cells.total_shares[configuration] * shares[level]
    fill(cells.shares[cells.n_cells :][:LANES], 1.0)
    for k in range(logit.n_contrasts):
        values, mean, n_cases = rows.numbers[k][first:], 0.0, 0.0
        for y in range(len(counts)):
            mean, n_cases = mean + counts[y] * values[y], n_cases + counts[y]
        for y in range(len(counts)):
            psi[y, k] = values[y] - mean / n_cases
        sums = cells.total_sums[: logit.n_configurations]
        fill(sums, 0.0)
        for c in range(cells.n_cells):
            sums[cells.configuration[c]] += cells.counts[c] * psi[cells.level[c], k]
        for chunk in range(-(-len(sums) // CHUNK)):
            part = sums[part_of(logit, chunk)]
            add_products(
                logit.observed[k * p : (k + 1) * p], part, logit.ones, logit.features[chunk]
            )


def mixed_term(scorer: Scorer, child: int, parents: Words, mass: float) -> float:
    """It leaves the fitted logit in ``scorer.logit``, unless its `log_odds` are -inf."""
    rows, cells, logit = scorer.rows, scorer.cells, scorer.logit
    given = scorer.columns[: list_parents(scorer, parents)]
    logit.log_odds = -np.inf
    if not _has_room(scorer, child, given):
        return table_term(scorer, child, parents, mass) - math.log(2) * (len(given) > 0)
    find_cells(rows, cells, child, given)
    _read_parents(scorer, given)
    _read_child(scorer, child)
    table = log_rising_lanes(cells.counts[: cells.n_cells], cells.shares, mass)
    table -= log_rising_lanes(logit.sizes[: cells.n_configurations], cells.total_shares, mass)
    logit.sizes[cells.n_configurations] = _HALF_A_CASE * logit.n_levels
    additive, n_cases = log_gain(logit), 0.0
    for y in range(logit.n_levels):  # Add the table's term for no parents.
        weight = mass * rows.shares[rows.first_share[child] + y]
        count = logit.observed[n_slopes(logit) + y] - _HALF_A_CASE
        additive += math.lgamma(weight + count) - math.lgamma(weight)
        n_cases += count
    additive -= math.lgamma(mass + n_cases) - math.lgamma(mass)
    logit.log_odds = additive - table
    logit.log_likelihood /= max(n_cases, 1.0)
    return max(table, additive) + math.log((1 + math.exp(-abs(logit.log_odds))) / 2)
