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
    kept, seen = np.array([(s.kept, each.sum() / n) for s, each in zip(scales, counts)]).T
    share = np.mean(kept * seen, where=kept > 0) if kept.any() else 1.0
    # An eigenvalue below the estimates' own error is noise, and would read as a law.
    values, vectors = np.linalg.eigh(pairwise)
    lifted = (vectors * np.maximum(values, min(0.5, 1 / (share * np.sqrt(n))))) @ vectors.T
    spread = np.sqrt(lifted.diagonal())
    return Latents(lifted / np.outer(spread, spread), n * share**3)
