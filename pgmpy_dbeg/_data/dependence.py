"""Whether two columns are plainly dependent, even if most cells of their table are empty."""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln, logsumexp

from pgmpy_dbeg._data.table import Table

_MOST_ROWS = 20_000  # What is plain shows in this many.
_SIZES = 10.0 ** np.arange(5)[:, None]  # of the Dirichlet priors, which are averaged
_PLAIN = 20.0  # the log Bayes factor, which chance passes about once in e²⁰ pairs


def are_dependent(table: Table, pairs: np.ndarray) -> np.ndarray:
    """Per pair of columns, over the rows where both were observed and not both were set."""
    rows = np.arange(table.n_rows)
    if table.n_rows > _MOST_ROWS:
        rows = np.random.default_rng(0).choice(table.n_rows, _MOST_ROWS, replace=False)
    codes = {v: table.codes[v, rows].astype(np.int32) for v in np.unique(pairs)}
    for v, column in codes.items():
        column[np.isin(rows, table.gap_rows[v])] = -1
    was_set = table.was_set[:, rows]
    # One heavy survey weight would pass for several cases that agree.
    counts = None if table.weights is None or table.has_survey_weights else table.weights[rows]
    found = np.zeros(len(pairs), bool)
    for i, (u, v) in enumerate(pairs):
        kept = (codes[u] >= 0) & (codes[v] >= 0)
        kept &= ~(was_set[table.group[u]] & was_set[table.group[v]])
        own = None if counts is None else counts[kept]
        found[i] = kept.any() and _log_bayes_factor(codes[u][kept], codes[v][kept], own) > _PLAIN
    return found


def _log_bayes_factor(first: np.ndarray, second: np.ndarray, counts: np.ndarray | None) -> float:
    """Each level of the first has its own shares of the second, around the common shares."""
    margin, size = np.bincount(second, counts), second.max() + 1
    cells, places = np.unique(first * size + second, return_inverse=True)
    joint, totals = np.bincount(places, counts), np.bincount(first, counts)
    # Only repeats tell: a cell of one case is as likely under its prior as under the margin.
    repeated = joint > 1
    priors = _SIZES * margin[cells[repeated] % size] / margin.sum()
    gain = _log_rise(priors, joint[repeated]) - _log_rise(_SIZES, totals[totals > 1])
    return float(logsumexp(gain, b=1 / len(_SIZES)))


def _log_rise(prior: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Per size, the log of the product of a (a + 1) ... (a + n - 1) / aⁿ over the counts."""
    return (gammaln(prior + counts) - gammaln(prior) - counts * np.log(prior)).sum(axis=1)
