"""Under the ordinal score: doubts about the signs of edges, and the pairs that have none."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import chdtri

from pgmpy_dbeg._data.order import is_alphabetical, way_to_order
from pgmpy_dbeg._messages import Caution, listing, spell
from pgmpy_dbeg._posterior.redundancy import thinned
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._scoring.latents import grades
from pgmpy_dbeg._scoring.thresholds import Scale

_ROWS, _GRADES = 20_000, 8
_BENT = 0.03  # of a latent's variance: so much must go against the best monotone trend
_FALSE_ALARMS = 1e-3  # per table


def explain_signs(sample: Sample) -> Iterator[Caution]:
    if not sample.model.prior.reads_latents:
        return
    table, joined = sample.model.table, np.flatnonzero((sample.adjacency > 0.5).any(axis=1))
    phrases = [
        f"{table.states[v][1]!r} in {table.names[v]!r}"
        for v in joined.tolist()
        if is_alphabetical(table, v)
    ]
    if phrases:
        yield Caution(
            "Of two labels with no order, the signs take these for the higher: "
            f"{listing(phrases, 12)}. The graph does not depend on it.",
            f"To choose, give each an order with {way_to_order()}.",
        )


def explain_bends(sample: Sample) -> Iterator[Caution]:
    if not sample.model.prior.reads_latents:
        return
    names = sample.model.table.names
    pairs = sorted(_bends(sample), reverse=True)
    if pairs:
        phrases = (f"{names[v]!r} along {names[u]!r}" for _, u, v in pairs)
        yield Caution(
            "The ordinal score assumes monotone relations, but these both rise and fall: "
            f"{listing(phrases, 12)}. Such an edge can be missed, and others drawn in its place.",
            f"Check the order of the levels, or use {spell('scoring_method', 'adaptive')}.",
        )


def _bends(sample: Sample) -> Iterator[tuple[float, int, int]]:
    """Where v's mean latent, along the grades of u, is far from every monotone curve."""
    table, q = thinned(sample.model.table, _ROWS), sample.model.q
    weights = np.ones(table.n_rows) if table.weights is None else table.weights
    graded = [grades(table, v, _GRADES) for v in range(q)]
    scales = [Scale.of(counts) for _, counts in graded]
    latents = np.array([np.append(s.means, 0)[codes] for s, (codes, _) in zip(scales, graded)])
    seen = np.array([codes < len(counts) for codes, counts in graded], float)
    kept = np.array([scale.kept for scale in scales])
    for u, (codes, counts) in enumerate(graded):
        if len(counts) < 3:
            continue
        rows = (codes == np.arange(len(counts))[:, None]) * weights
        sizes = seen @ rows.T + 1e-9
        means = latents @ rows.T / sizes
        chance = chdtri(len(counts), _FALSE_ALARMS / q**2)
        least = kept * np.maximum(_BENT * sizes.sum(axis=1), chance) + 1e-9
        for v in np.flatnonzero((sizes * means**2).sum(axis=1) > least):
            trends = (
                isotonic_regression(means[v], weights=sizes[v], increasing=rises).x
                for rises in (True, False)
            )
            against = min(sizes[v] @ (means[v] - trend) ** 2 for trend in trends)
            if against > least[v]:
                yield against, u, int(v)
