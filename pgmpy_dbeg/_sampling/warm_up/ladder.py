"""Choosing the temperatures."""

from __future__ import annotations

import numpy as np
from scipy.special import erfinv

_REJECTION = 0.6  # The ladder goes on while neighbouring rungs reject fewer swaps than this.
# A ladder spans at least this times the root of its steps, in log β: regions still trade there.
SPAN = 0.62
SHORT_SPAN = 0.25  # where the excess is tempered faster, which does the work of a longer ladder


def hottest_beta(n_rows: int) -> float:
    """About a hundred rows' worth of evidence leaves no barrier worth the name."""
    return min(0.5, 100 / n_rows)


def first_ladder(n_rungs: int, n_rows: int, span: float) -> np.ndarray:
    lowest = max(hottest_beta(n_rows), np.exp(-span * np.sqrt(n_rungs - 1)))
    return np.geomspace(1, lowest, n_rungs)


def respace(betas: np.ndarray, swaps: np.ndarray, n_rows: int, span: float) -> np.ndarray:
    """Space the rungs for equal rejection (Syed et al. 2022), from tries and acceptances."""
    if len(betas) == 1 or not swaps[:, 0].all():
        return betas
    # For Gaussian energies the rejection rate is the error function of an additive distance.
    gaps = erfinv(np.clip(1 - swaps[:, 1] / swaps[:, 0], 0.02, 0.98))
    distance, heat = np.cumsum([0, *gaps]), -np.log(betas)
    room = -np.log(hottest_beta(n_rows)) - heat[-1]
    if room > 1e-9:
        distance = np.append(distance, distance[-1] + room * gaps[-1] / (heat[-1] - heat[-2]))
        heat = np.append(heat, heat[-1] + room)
    reach = min(distance[-1], erfinv(_REJECTION) * len(gaps))
    reach = max(
        reach, np.interp(-np.log(first_ladder(len(betas), n_rows, span)[-1]), heat, distance)
    )
    return np.exp(-np.interp(np.linspace(0, reach, len(betas)), distance, heat))
