"""Correlations that few rows measure, since their two columns are rarely observed together."""

from __future__ import annotations

import numpy as np

_SWEEPS, _PRECISION = 50, 1e-4
_CLEAR = 3.0  # standard errors. A departure beyond them is more than noise.


def rows_in_common(scores: np.ndarray, is_seen: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Per pair, the rows that have both. They count for less where one varies less than usual.

    So a question that is put only after one answer to another has no rows in common with it.
    """
    both, sums, squares = ((each.T * weights) @ is_seen for each in (is_seen, scores, scores**2))
    variances = (squares - sums**2 / both.clip(1e-9)) / both.clip(1e-9)
    ranges = (variances / variances.diagonal()[:, None]).clip(0, 1)
    return both * ranges * ranges.T


def completed(correlations: np.ndarray, n_rows: np.ndarray, needed: np.ndarray) -> np.ndarray:
    """Each correlation of too few rows is drawn towards the one that the other columns imply.

    That is the completion with the largest determinant, in which such pairs have no partial
    correlation (Dempster 1972). A departure from it that may be noise is scaled to the noise of
    the rows that were ``needed``.
    """
    implied, is_other = correlations.copy(), ~np.eye(len(n_rows), dtype=bool)
    is_open = (n_rows < needed) & is_other
    for _ in range(_SWEEPS):
        before = implied.copy()
        for v in np.flatnonzero(is_open.any(axis=1)):
            known, open_ = ~is_open[v] & is_other[v], is_open[v]
            slopes = np.linalg.solve(implied[known][:, known], implied[v, known])
            implied[v, open_] = implied[open_, v] = slopes @ implied[known][:, open_]
        if np.abs(implied - before).max() < _PRECISION:
            break
    departure = correlations - implied
    is_real = 1 - _CLEAR**2 / np.maximum(n_rows * departure**2, 1)
    departure *= np.maximum(np.sqrt((n_rows / needed).clip(max=1)), is_real)
    while np.linalg.eigvalsh(implied + departure)[0] < np.linalg.eigvalsh(implied)[0] / 2:
        departure *= 0.8
    return implied + departure
