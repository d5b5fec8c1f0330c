"""tigramite's G² test without its loop over strata, in which PCMCI+ spends nearly all its time."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import xlogy
from tigramite.independence_tests.gsquared import Gsquared


class QuickGsquared(Gsquared):
    """The same statistic and degrees of freedom, for one X and one Y."""

    def get_dependence_measure(self, array: np.ndarray, xyz: np.ndarray, **_: Any) -> float:
        x, y, *given = codes = array.astype(int)
        size, keys = codes.max() + 1, np.zeros_like(x)
        for column in given:
            keys = keys * size + column
        strata = np.unique(keys, return_inverse=True)[1]
        cells = (strata * size + x) * size + y
        counts = np.bincount(cells, minlength=(strata.max() + 1) * size**2).reshape(-1, size, size)
        rows, columns = counts.sum(axis=2), counts.sum(axis=1)
        free = (np.count_nonzero(rows, axis=1) - 1) @ (np.count_nonzero(columns, axis=1) - 1)
        self._temp_dof = max(free, 1)
        both, first, second, total = (
            xlogy(n, n).sum() for n in (counts, rows, columns, rows.sum(axis=1))
        )
        return float(2 * (both - first - second + total))
