"""The asymptotic distribution of the log marginal likelihood."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import gammaln, ndtri

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._scoring.base import Prior


def asymptotics(
    table: Table, prior: Prior, nodes: list[int], parents: list[int], level: float
) -> pd.DataFrame:
    """See `EGScore.asymptotics`."""
    kept = ~table.was_set[table.group[nodes]].any(axis=0)
    weights = np.ones(kept.sum()) if table.weights is None else table.weights[kept]
    n = weights.sum()
    if n == 0:
        raise ValueError("There is no row in which none of the nodes was set.")
    cells, cell = np.unique(table.codes[parents + nodes].T[kept], axis=0, return_inverse=True)
    counts = np.bincount(cell.ravel(), weights)
    configurations, row = np.unique(cells[:, : len(parents)], axis=0, return_inverse=True)
    row = row.ravel()
    totals = np.bincount(row, counts)

    shares = [prior.shares(table, v) for v in parents + nodes]
    per_column = np.array([share[column] for share, column in zip(shares, cells.T)])
    mass = np.full(len(totals), prior.ess)
    if prior.is_modular:
        mass[row] = prior.ess * per_column[: len(parents)].prod(axis=0)
    share = per_column[len(parents) :].prod(axis=0)
    a = mass[row] * share
    log_m = gammaln(mass) - gammaln(mass + totals)
    log_m += np.bincount(row, gammaln(a + counts) - gammaln(a))

    # Sum over all cells as if they were empty, which needs only the moments of ln(share), and
    # then put the occupied ones right.
    means = [b @ np.log(b) for b in shares[len(parents) :]]
    spread = sum(b @ (np.log(b) - m) ** 2 for b, m in zip(shares[len(parents) :], means))
    weight = mass / (totals + mass)
    theta, empty = (counts + a) / (totals + mass)[row], weight[row] * share
    empty_mean = sum(means) + np.log(weight)
    mean = weight * empty_mean + np.bincount(row, theta * np.log(theta) - empty * np.log(empty))
    squares = theta * (np.log(theta) - mean[row]) ** 2 - empty * (np.log(empty) - mean[row]) ** 2
    variance = weight * (spread + (empty_mean - mean) ** 2) + np.bincount(row, squares)
    variance = np.maximum(variance, 0)

    result = {"count": totals.astype(int if table.weights is None else table.weights.dtype)}
    for suffix, scale in (("", totals), ("_n", n)):
        scaled, error = log_m / scale, np.sqrt(variance * totals) / scale
        margin = ndtri(0.5 + level / 2) * error
        values = {"scaled": scaled, "se": error, "lower": scaled - margin, "upper": scaled + margin}
        result |= {name + suffix: value for name, value in values.items()}
    return pd.DataFrame(result, index=_index(table, parents, configurations))


def _index(table: Table, parents: list[int], configurations: np.ndarray) -> pd.Index | None:
    labels = [table.state_index(v)[codes] for v, codes in zip(parents, configurations.T)]
    if len(labels) > 1:
        return pd.MultiIndex.from_arrays(labels)
    return labels[0] if labels else None
