"""A table as latent normals that are cut at thresholds."""

from __future__ import annotations

from itertools import compress
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from pgmpy_dbeg._data.order import places
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._scoring.latent_gaps import estimate_with_gaps
from pgmpy_dbeg._scoring.polychoric import polychoric
from pgmpy_dbeg._scoring.thresholds import Scale
from pgmpy_dbeg._scoring.unmeasured import completed

_GRADES = 24  # So many equally full ones keep 99% of a latent's variance.
_RIDGE = 3.0  # This and the rule for the size are calibrated. See docs/reference/models.md.
_NOISIEST = 8.0  # times the median column. One that is noisier is shrunk, to spare the others.
_FOUND: WeakKeyDictionary[Table, Latents] = WeakKeyDictionary()


class Latents(NamedTuple):
    correlations: np.ndarray  # positive definite
    size: float  # the rows of latents that would say as much as the table does
    measured: np.ndarray  # per pair: the rows that measure it, as a share of those it needs


def state_places(table: Table, v: int) -> np.ndarray:
    """Rows other than the fitted ones may lack the order. Their states are in the fitted one."""
    own = places(table, v)
    return np.arange(table.levels[v]) if own is None else own


def grades(table: Table, v: int, most: int = _GRADES) -> tuple[np.ndarray, np.ndarray]:
    """Per row a code that rises with the latent, and each code's count. A gap has the next code.

    A measurement enters through its ranks, whatever its bins are.
    """
    values = table.ranks.get(v, table.codes[v])
    order = np.arange(values.max() + 1) if v in table.ranks else state_places(table, v)
    seen = np.ones(table.n_rows, bool)
    seen[table.gap_rows[v]] = False
    rows = seen if len(table.gap_rows[v]) else slice(None)
    weights = None if table.weights is None else table.weights[rows]
    counts = np.bincount(values[rows], weights, len(order))[np.argsort(order)]
    groups = np.arange(len(counts))
    if np.count_nonzero(counts) > most:
        groups = ((counts.cumsum() - counts / 2) / counts.sum() * most).astype(int)
    totals = np.bincount(groups, counts)
    codes = np.append((np.cumsum(totals > 0) - 1)[groups][order], 0).astype(np.uint8)[values]
    codes[~seen] = max(np.count_nonzero(totals), 1)
    return codes, totals[totals > 0] if totals.any() else np.ones(1)


def latents_of(table: Table) -> Latents:
    """No seed enters. Scores, CPDs and signs all ask, so it is kept while the table is."""
    if table not in _FOUND:
        _FOUND[table] = _estimate(table)
    return _FOUND[table]


def _estimate(table: Table) -> Latents:
    q, n = len(table.names), max(table.n_cases, 1)
    graded = [grades(table, v) for v in range(q)]
    found = Latents(np.eye(q), n, np.ones((q, q)))
    # A constant column says nothing, and costs the others nothing.
    used = [v for v, (_, counts) in enumerate(graded) if len(counts) > 1]
    if len(used) < 2:
        return found
    codes, counts = np.array([graded[v][0] for v in used]), [graded[v][1] for v in used]
    weights = np.ones(table.n_rows) if table.weights is None else table.weights.astype(float)
    is_whole = np.array([not len(table.gap_rows[v]) for v in used])
    gaps = None if is_whole.all() else estimate_with_gaps(codes, counts, weights)
    scales = list(map(Scale.of, gaps.counts if gaps else counts))
    pairwise = gaps.correlations if gaps else np.eye(len(used))
    if is_whole.any():
        thresholds = [scale.thresholds for scale in compress(scales, is_whole)]
        pairwise[np.ix_(is_whole, is_whole)] = polychoric(codes[is_whole], weights, thresholds)
    seen = np.array([each.sum() for each in counts])
    shares = np.array([scale.kept for scale in scales]) * seen / n
    correlations, noise = _shrunk(pairwise, 1 / shares.clip(max=0.999), seen / weights.sum(), n)
    size, pairs = n / _inflation(correlations, noise) ** 2, np.ix_(used, used)
    if gaps:  # The size allows for gaps that fall on each column independently of the others.
        needed = np.minimum(np.outer(seen, seen) / n / 2, size)
        correlations = completed(correlations, gaps.n_rows, needed)
        found.measured[pairs] = gaps.n_rows / needed
    found.correlations[pairs] = correlations
    return found._replace(size=size)


def _shrunk(
    pairwise: np.ndarray, variances: np.ndarray, observed: np.ndarray, n: int
) -> tuple[np.ndarray, np.ndarray]:
    """Positive definite correlations, and the noise that is left in each column.

    A column is like its latent plus noise, with these ``variances`` in all. A little of the noise
    stays on the diagonal, or else a small eigenvalue that is only error would read as a law.
    Gaps call for less of that than coarse levels do, since EM keeps the pairs consistent.
    """
    values, vectors = np.linalg.eigh(pairwise)
    ridge = np.maximum(
        _RIDGE * (variances * np.sqrt(observed) - 1) / np.sqrt(n),
        variances / (_NOISIEST * np.median(variances)) - 1,
    )
    scatter = (vectors * values.clip(min=0)) @ vectors.T + np.diag(ridge)
    spread = np.sqrt(scatter.diagonal())
    return scatter / np.outer(spread, spread), (variances / (1 + ridge) - 1).clip(min=0)


def _inflation(correlations: np.ndarray, noise: np.ndarray) -> float:
    """How much noise widens a column's residual on its closest neighbour, on average.

    The variance of a partial correlation grows by one such factor for each of its two columns.
    """
    squares = correlations**2 - np.eye(len(noise))
    closest, explained = squares.argmax(axis=1), squares.max(axis=1)
    return float(np.mean(1 + (noise + explained * noise[closest]) / (1 - explained)))
