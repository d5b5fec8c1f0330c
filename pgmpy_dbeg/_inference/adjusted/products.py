"""Products of a tall matrix that never copy it whole, since a copy costs more than they do."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

_BLOCK = 2**11  # rows that fit the cache


def blocks(n_rows: int) -> list[slice]:
    return [slice(start, start + _BLOCK) for start in range(0, n_rows, _BLOCK)]


def gram(matrix: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """X'WX."""
    roots = np.sqrt(weights)[:, None]
    scaled = (matrix[rows] * roots[rows] for rows in blocks(len(matrix)))
    return sum((each.T @ each for each in scaled), np.zeros(()))


def sums(
    groups: np.ndarray, values: np.ndarray, weights: np.ndarray | None = None, n_groups: int = 0
) -> np.ndarray:
    """Of the rows of ``values``, by group."""
    n = len(groups)
    shape = (max(n_groups, groups.max() + 1), n)
    weights = np.ones(n) if weights is None else weights
    return csr_array((weights, (groups, np.arange(n))), shape) @ values
