"""How much an edge carries: a conditional mutual information."""

from __future__ import annotations

from collections import Counter
from functools import cache

import numpy as np
from scipy.special import xlogy

from pgmpy_dbeg._inference.families import parents_in
from pgmpy_dbeg._inference.parameters import Parameters
from pgmpy_dbeg._inference.selection import spaced
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._scoring.mixed import Mixed

_MEMBERS = 2000


def strengths(sample: Sample, wanted: np.ndarray) -> np.ndarray:
    """For the ``wanted`` pairs of a symmetric matrix, the mean over DAGs that have the edge.

    It is in nats, and NaN for the other pairs and for those that no draw has.
    """
    rng = np.random.default_rng(0)
    sums, counts = _add_up(sample, spaced(len(sample.draws), _MEMBERS, rng), wanted, rng)
    missed = wanted & (counts == 0)
    more_sums, more_counts = _add_up(sample, _draws_with(sample, missed), missed, rng)
    sums, counts = sums + more_sums, counts + more_counts
    return np.divide(sums, counts, out=np.full(sums.shape, np.nan), where=counts > 0)


def _draws_with(sample: Sample, pairs: np.ndarray) -> np.ndarray:
    """The first draw with each of the pairs' arcs."""
    arcs = sample.draws.codes >> 1
    places = np.flatnonzero(pairs.ravel()[arcs])
    firsts = places[np.unique(arcs[places], return_index=True)[1]]
    return np.unique(sample.draws.offsets.searchsorted(firsts, side="right") - 1)


def _add_up(
    sample: Sample, picks: np.ndarray, wanted: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Per pair, the sum over one member of each pick, and the number of its terms."""
    families: Counter[tuple[int, int, tuple[int, ...]]] = Counter()
    for number, arcs in zip(sample.table_numbers(picks).tolist(), sample.members(picks, rng)):
        families.update((number, *family) for family in parents_in(arcs).items())
    sums, counts = np.zeros((2, *wanted.shape))
    parameters = Parameters(sample.tables, sample.model.prior)
    is_mixed = isinstance(sample.model.prior, Mixed)
    fit = cache(lambda number, child, parents: parameters.fitter(number).fit(child, parents))
    for (number, child, parents), count in families.items():
        if not (axes := [axis for axis, parent in enumerate(parents) if wanted[parent, child]]):
            continue
        if not is_mixed or (whole := fit(number, child, parents)).log_odds < 0:
            cells = sample.tables[number].counts([*parents, child], child)
            values = [_information(cells, axis) for axis in axes]
        else:  # The cells are too many for the rows, and would read noise as information.
            parts = (fit(number, child, parents[:axis] + parents[axis + 1 :]) for axis in axes)
            values = [max(whole.log_likelihood - part.log_likelihood, 0) for part in parts]
        tails = [parents[axis] for axis in axes]
        sums[tails, child] += count * np.array(values)
        counts[tails, child] += count
    return sums + sums.T, counts + counts.T


def _information(cells: np.ndarray, axis: int) -> float:
    """Between ``axis`` and the last axis of a table of counts, given its other axes."""
    margins = cells, cells.sum(axis=(axis, -1)), cells.sum(axis=axis), cells.sum(axis=-1)
    whole, others, without_parent, without_child = (xlogy(m, m).sum() for m in margins)
    return max(0.0, float(whole + others - without_parent - without_child)) / max(cells.sum(), 1)
