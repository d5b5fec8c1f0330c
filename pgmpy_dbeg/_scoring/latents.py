"""A table as latent normals that are cut at thresholds."""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtri

from pgmpy_dbeg._data.order import places
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._scoring.polychoric import FAR, polychoric

_GRADES = 24  # So many equally full ones keep 99% of a latent's variance.
_RIDGE = 3.0  # This and the rule for the size are calibrated. See docs/ordinal.md.
_NOISIEST = 8.0  # times the median column. One that is noisier is shrunk, to spare the others.
_FOUND: WeakKeyDictionary[Table, Latents] = WeakKeyDictionary()


class Scale(NamedTuple):
    """How one column's levels, in rising order, divide its latent."""

    thresholds: np.ndarray  # with both ends
    means: np.ndarray  # per level: the expected latent
    kept: float  # the variance of that, where the latent's is 1

    @classmethod
    def of(cls, counts: np.ndarray) -> Scale:
        shares = counts / counts.sum()
        thresholds = np.array([-FAR, *ndtri(shares.cumsum()[:-1]).clip(-FAR, FAR), FAR])
        means = -np.diff(np.exp(-(thresholds**2) / 2)) / np.sqrt(2 * np.pi) / shares
        return cls(thresholds, means, float(shares @ means**2))


class Latents(NamedTuple):
    correlations: np.ndarray  # positive definite
    size: float  # the rows of latents that would say as much as the table does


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
    codes, counts = zip(*(grades(table, v) for v in range(len(table.names))))
    scales, n = list(map(Scale.of, counts)), max(table.n_cases, 1)
    weights = np.ones(table.n_rows) if table.weights is None else table.weights
    pairwise = polychoric(np.array(codes), weights, [scale.thresholds for scale in scales])
    shares = np.array([s.kept * each.sum() / n for s, each in zip(scales, counts)])
    is_used = shares > 0  # A constant column says nothing, and costs the others nothing.
    if is_used.sum() < 2:
        return Latents(np.eye(len(shares)), n)
    pairs, correlations = np.ix_(is_used, is_used), np.eye(len(shares))
    correlations[pairs], noise = _shrunk(pairwise[pairs], 1 / shares[is_used].clip(max=0.999), n)
    return Latents(correlations, n / _inflation(correlations[pairs], noise) ** 2)


def _shrunk(pairwise: np.ndarray, variances: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Positive definite correlations, and the noise that is left in each column.

    A column is like its latent plus noise, with these ``variances`` in all. A little of the noise
    stays on the diagonal, or else a small eigenvalue that is only error would read as a law.
    """
    values, vectors = np.linalg.eigh(pairwise)
    ridge = np.maximum(
        _RIDGE * (variances - 1) / np.sqrt(n), variances / (_NOISIEST * np.median(variances)) - 1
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
