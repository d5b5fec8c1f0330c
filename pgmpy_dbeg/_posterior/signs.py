"""Whether an edge's two columns rise together, given the other parents in the median graph."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import networkx as nx
import numpy as np

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._scoring.contrasts import given_places, margin
from pgmpy_dbeg._scoring.cpd import Cpd
from pgmpy_dbeg._scoring.latents import latents_of
from pgmpy_dbeg._scoring.mixed import Mixed

_LEAST_PROBABILITY = 0.01
_ROWS = 200  # that stand for the other parents' configurations
_AGAINST = 0.15  # of all change, that may go the other way
_FOUND: WeakKeyDictionary[Sample, np.ndarray] = WeakKeyDictionary()


def signs(sample: Sample) -> np.ndarray:
    """Per pair: 1, -1, or 0 where there is none. It is symmetric."""
    if sample not in _FOUND:
        found, prior = np.zeros(sample.adjacency.shape, int), sample.model.prior
        if not prior.is_dirichlet:
            arcs = sample.estimate("median").arcs
            order = list(nx.topological_sort(nx.from_numpy_array(arcs, create_using=nx.DiGraph)))
            (_of_correlations if prior.reads_latents else _of_cpds)(sample, arcs, order, found)
        _FOUND[sample] = found
    return _FOUND[sample]


def _of_correlations(sample: Sample, arcs: np.ndarray, order: list[int], found: np.ndarray) -> None:
    r = latents_of(sample.model.table).correlations
    for v in order:
        parents = np.flatnonzero(arcs[:, v])
        slopes = np.linalg.solve(r[np.ix_(parents, parents)], r[parents, v])
        partial = r[v] - slopes @ r[parents]
        partial[parents] = slopes
        found[v] = found[:, v] = np.sign(partial.round(12))  # A later node overwrites its pairs.


def _of_cpds(sample: Sample, arcs: np.ndarray, order: list[int], found: np.ndarray) -> None:
    table = sample.tables[0]
    fitter = Mixed(sample.model.prior.ess).fitter(sample.model.table)
    places = {v: given_places(table, v) for v in order}
    rising = {v: np.argsort(own)[(own < 0).sum() :] for v, own in places.items() if own is not None}
    rows = table.codes[:, np.random.default_rng(0).choice(table.n_rows, _ROWS, p=_shares(table))]
    is_shown, ordered = sample.adjacency >= _LEAST_PROBABILITY, list(rising)
    for place, later in enumerate(ordered):
        for earlier in (u for u in ordered[:place] if is_shown[u, later]):
            u, v = (
                (earlier, later) if sample.model.space.allowed[earlier, later] else (later, earlier)
            )
            parents = sorted({u, *np.flatnonzero(arcs[:, v]).tolist()})
            if fitter.fit(v, parents).is_light:
                codes = [rising[u][:, None] if w == u else rows[w, None] for w in parents]
                cpd, shares = fitter.cpd(v, parents), margin(table, u)[rising[u]]
                found[u, v] = found[v, u] = _influence(cpd, codes, shares, rising[v])


def _shares(table: Table) -> np.ndarray | None:
    return None if table.weights is None else table.weights / table.weights.sum()


def _influence(cpd: Cpd, codes: list[np.ndarray], shares: np.ndarray, rising: np.ndarray) -> int:
    """By stochastic dominance (Wellman 1990): each step up in the parent should shift the child's
    distribution function one way. A step weighs as many pairs of rows as it separates.
    """
    chances = cpd.at(codes)[..., rising]
    below = chances.cumsum(axis=-1) / chances.sum(axis=-1, keepdims=True)
    lower = shares.cumsum()[:-1] / shares.sum()
    rises = -np.diff(below, axis=0) * (lower * (1 - lower))[:, None, None]
    is_monotone = abs(rises.sum()) > (1 - 2 * _AGAINST) * np.abs(rises).sum()
    return int(np.sign(rises.sum()) * is_monotone)
