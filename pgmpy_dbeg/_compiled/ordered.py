"""Looking a value up in a sorted array."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._compiled.jit import kernel


@kernel
def _n_below(ordered: np.ndarray, value: int) -> int:
    low, size = 0, len(ordered)
    while size > 1:
        low += size >> 1 if ordered[low + (size >> 1) - 1] < value else 0
        size -= size >> 1
    return low + (ordered[low] < value)


@kernel
def count_in(ordered: np.ndarray, value: int) -> int:
    """The array must not be empty."""
    return _n_below(ordered, value + 1) - _n_below(ordered, value)
