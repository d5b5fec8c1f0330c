"""A network's CPDs, laid out for the kernels."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from pgmpy_dbeg._inference.families import Family
from pgmpy_dbeg._inference.kernels.cpds import Cpds, normal_quantiles
from pgmpy_dbeg._scoring.cpd import Cpd

MAX_SETS = 64  # at a time
_LEAST_LOG = -650.0  # of a product of factors


class Network(NamedTuple):
    """A DAG, and draws of its CPDs. The seed fixes them, whatever is asked."""

    families: Sequence[Family]  # A node that has none must be set in every row.
    cpd: Callable[[Family], Cpd]
    n_sets: int = 1
    seed: int = 0
    are_means: bool = False  # The one set is the CPDs' means.


def new_cpds(levels: np.ndarray, n_cells: int) -> Cpds:
    """With room for so many cells that are kept, and as many that are not."""
    empty = "scopes scope_start weights cell_start factor_start is_ready n_ready".split()
    return Cpds(
        **dict.fromkeys(empty, ()),
        **dict.fromkeys(("factors", "shares"), np.zeros((0, 0))),
        values=np.empty(2 * n_cells + 2 * MAX_SETS * levels.max()),
        spare=n_cells,
        levels=levels,
        normals=normal_quantiles(),
        states=np.zeros(len(levels)),
        exponents=np.empty(levels.max()),
        totals=np.empty(MAX_SETS),
    )


def load(cpds: Cpds, network: Network, families: Sequence[Family]) -> Iterator[None]:
    """Each turn leaves the next few sets of these families' CPDs in ``cpds``."""
    levels, own = cpds.levels, {family: network.cpd(family) for family in sorted(families)}
    n_axes, n_cells, n_factors = ([0] * (len(levels) + 1) for _ in range(3))
    tables, regressions = [np.zeros(0)], {}
    for (v, parents, _), cpd in own.items():
        n_axes[v + 1] = len(parents) + 1
        if cpd.weights is not None:
            n_cells[v + 1] = cpd.weights.size
            tables.append(cpd.weights.ravel())
        if cpd.regression is not None:
            n_factors[v + 1] = (1 + sum(map(len, cpd.regression.features))) * levels[v]
            regressions[v] = cpd, None if network.are_means else _stream(network.seed, v)
    cpds.scopes = np.array([v for family in own for v in family.scope])
    starts = np.cumsum([n_axes, n_cells, n_factors], axis=1)
    cpds.scope_start, cpds.cell_start, cpds.factor_start = starts
    cpds.weights = np.concatenate(tables)
    cpds.seed, cpds.are_means = network.seed, network.are_means
    if (lacking := len(cpds.weights) - cpds.spare) > 0:
        cpds.values, cpds.spare = np.empty(len(cpds.values) + lacking), len(cpds.weights)
    most = min(cpds.spare // max(len(cpds.weights), 1), MAX_SETS)
    for first in range(0, network.n_sets, most):
        cpds.first_set, cpds.n_sets = first, (n := min(most, network.n_sets - first))
        cpds.is_ready = np.zeros(len(cpds.weights), bool)
        cpds.n_ready = np.zeros(len(levels), np.int64)
        if regressions:
            shares, factors = np.empty((len(levels), n)), []
            for v, (cpd, rng) in regressions.items():
                shares[v], part = _factors(cpd, n, rng)
                factors.append(part)
            cpds.shares, cpds.factors = shares, np.concatenate(factors)
        yield


def _stream(seed: int, v: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(seed << 16 | v))


def _factors(cpd: Cpd, n: int, rng: np.random.Generator | None) -> tuple[np.ndarray, np.ndarray]:
    """Per set, the regression's share and its factors: drawn, or without ``rng`` at the mode."""
    fit = cpd.regression
    assert fit is not None
    shares, points = np.array([cpd.share]), fit.mode[None]
    if rng is not None:
        normals = rng.standard_normal((n, len(fit.mode) + 1))
        shares, points = ndtr(normals[:, 0]) < cpd.share, points + normals[:, 1:] @ fit.root
    effects = fit.effects(points)
    effects -= effects.max(axis=2, keepdims=True)
    least = _LEAST_LOG / (len(fit.features) + 1)
    return shares, np.exp(np.maximum(effects, least)).reshape(n, -1).T
