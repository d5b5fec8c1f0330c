"""How one column's levels divide a standard normal."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

FAR = 8.0  # stands for an infinite threshold


class Scale(NamedTuple):
    """The levels are in rising order."""

    thresholds: np.ndarray  # with both ends
    means: np.ndarray  # per level: the expected latent
    kept: float  # the variance of that, where the latent's is 1

    @classmethod
    def of(cls, counts: np.ndarray) -> Scale:
        shares = counts / counts.sum()
        thresholds = np.array([-FAR, *ndtri(shares.cumsum()[:-1]).clip(-FAR, FAR), FAR])
        means = -np.diff(np.exp(-(thresholds**2) / 2)) / np.sqrt(2 * np.pi) / shares
        return cls(thresholds, means, float(shares @ means**2))
