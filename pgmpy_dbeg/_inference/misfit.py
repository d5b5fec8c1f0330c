"""Pairs of columns whose table in the rows the fitted network does not reproduce."""

from __future__ import annotations

from collections.abc import Iterator
from graphlib import TopologicalSorter

import numpy as np
from scipy.special import chdtri, rel_entr

from pgmpy_dbeg._inference.families import families_of
from pgmpy_dbeg._inference.parameters import Parameters
from pgmpy_dbeg._inference.selection import spaced
from pgmpy_dbeg._inference.simulation import cross_counts
from pgmpy_dbeg._messages import Caution, either, listing, spell
from pgmpy_dbeg._posterior.redundancy import thinned
from pgmpy_dbeg._posterior.sample import Sample

_ROWS = 20_000  # of either kind. What matters shows in so many.
_SIMULATED = 5  # rows per case
_GRAPHS = 8
_MOST_STATES = 400  # of all columns together: the work is their square
_FEW_CASES = 30
_MATTERS = 0.1  # the gap in a conditional probability
_FALSE_ALARMS = 1e-3  # per table


def explain_misfit(sample: Sample) -> Iterator[Caution]:
    """The network of a lagged table says nothing of the past, and a short run's is no fit yet."""
    table = sample.model.table
    if table.timeline is not None or not sample.diagnostics.converged:
        return
    if not (pairs := _missed(sample)):
        return
    (u, x), (v, y), seen, expected = pairs[0]
    names, states = table.names, table.states
    shown = listing((f"{names[a[0]]!r} - {names[b[0]]!r}" for a, b, _, _ in pairs), 5)
    advice = f"For effects, use {either(python='adjusted_effect', shell='--target')}."
    if sample.model.prior.is_dirichlet:
        advice += f" A fit with {spell('scoring_method', 'mixed')} keeps more edges."
    yield Caution(
        f"The fitted network misses how some columns go together in the rows: {shown}. Where "
        f"{names[u]!r} is {states[u][x]!r}, {names[v]!r} is {states[v][y]!r} in {seen:.0%} of the "
        f"rows, and the network says {expected:.0%}. So its probabilities for these pairs are off, "
        "and a missing edge is no proof of independence.",
        advice,
    )


def _missed(sample: Sample) -> list[tuple[tuple[int, int], tuple[int, int], float, float]]:
    """Per pair, the worst first: a column and its state, another's, and that one's two shares."""
    table = sample.tables[0]  # Completions lean to the network, so gaps raise no false alarm.
    if not (is_natural := ~np.asarray(table.was_set.any(axis=0))).any():
        return []
    table = thinned(table.rows(is_natural), _ROWS)
    order = np.argsort(-sample.adjacency.sum(axis=0), stable=True)
    order = order[table.levels[order] <= _MOST_STATES // 4]
    chosen = order[table.levels[order].cumsum() <= _MOST_STATES].tolist()
    if len(chosen) < 2 or table.n_cases < 2 * _FEW_CASES:
        return []
    cells = [(v, x) for v in chosen for x in range(table.levels[v])]
    seen = cross_counts(table.codes[chosen], table.levels[chosen], table.weights)
    made = _simulated(sample, min(_SIMULATED * table.n_cases, _ROWS))
    made = cross_counts(made[chosen], table.levels[chosen])
    sizes = [each.diagonal()[:, None].clip(min=1e-9) for each in (seen, made)]
    shares = [each / size for each, size in zip((seen, made), sizes)]
    pooled = ((seen + made) / sum(sizes)).clip(1e-9, 1 - 1e-9)
    ours, theirs = (
        size * (rel_entr(share, pooled) + rel_entr((1 - share).clip(min=0), 1 - pooled))
        for size, share in zip(sizes, shares)
    )
    deviance = 2 * (ours + theirs)
    is_off = (deviance > chdtri(1, _FALSE_ALARMS / seen.size)) & (np.minimum(*sizes) >= _FEW_CASES)
    is_off &= np.abs(shares[0] - shares[1]) >= _MATTERS
    found, told = {}, set(map(frozenset, sample.disputed.tolist()))  # Those have their caution.
    for i, j in np.argwhere(is_off)[np.argsort(-deviance[is_off], stable=True)].tolist():
        pair = frozenset({cells[i][0], cells[j][0]})
        if pair not in found and pair not in told:
            found[pair] = cells[i], cells[j], shares[0][i, j], shares[1][i, j]
    return list(found.values())


def _simulated(sample: Sample, n: int) -> np.ndarray:
    """About n rows' codes. Every fit runs this, so it does not wait for the engine to compile."""
    rng, parameters = np.random.default_rng(0), Parameters(sample.tables, sample.model.prior)
    codes = np.zeros((_GRAPHS, sample.model.q, n // _GRAPHS), np.int16)
    for own, draw in zip(codes, spaced(len(sample.draws), _GRAPHS, rng).tolist()):
        families = families_of(sample, draw)
        for v in TopologicalSorter({f.child: f.parents for f in families}).static_order():
            chances = parameters.cpd(families[v], 0).at([own[u] for u in families[v].parents])
            own[v] = (rng.random((own.shape[1], 1)) > chances.cumsum(axis=-1)[..., :-1]).sum(axis=1)
    return np.concatenate(codes, axis=1)
