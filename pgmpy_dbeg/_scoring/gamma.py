"""Sums of lnΓ(a + count) - lnΓ(a). Calls to lgamma would dominate small data sets."""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.jit import kernel
from pgmpy_dbeg._compiled.lanes import LANES, add_up, load, spread

SMALL = 16  # Counts below this multiply out their rising factorial.
_FEW = 8  # The same where each cell has its own.


@kernel
def _stirling(x: float) -> float:
    """lnΓ(x) - ln(2π) / 2. From 8 upward, the error is below 3e-13."""
    inverse = 1 / x
    r = inverse * inverse
    series = 1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r * (1 / 1188))))
    return (x - 0.5) * math.log(x) - x + series * inverse


@kernel
def log_rising(counts: np.ndarray, a: float, rising: np.ndarray) -> float:
    """With one weight for all cells. ``rising`` is room for `SMALL` numbers."""
    rising[0] = 1.0
    for count in range(1, SMALL):
        rising[count] = rising[count - 1] * (a + (count - 1))
    total, product, n_large = 0.0, 1.0, 0
    for count in counts:
        if count < SMALL:
            if not 1e-20 < product < 1e100:
                total += math.log(product)
                product = 1.0
            product *= rising[count]
        else:
            total += _stirling(a + count)
            n_large += 1
    if n_large:
        total += n_large * (math.log(rising[_FEW]) - _stirling(a + _FEW))
    return total + math.log(product)


@kernel
def log_rising_each(counts: np.ndarray, shares: np.ndarray, mass: float) -> float:
    """Each cell's weight is its share of the mass. Those of empty cells are not read."""
    total, product = 0.0, 1.0
    for i in range(len(counts)):
        count = counts[i]
        if count:
            if not 1e-20 < product < 1e100:
                total += math.log(product)
                product = 1.0
            a = rising = max(mass * shares[i], 1e-280)
            for step in range(1, _FEW):  # A fixed length spares the branch predictor.
                rising *= a + step if step < count else 1.0
            product *= rising
            if count > _FEW:
                total += _stirling(a + count) - _stirling(a + _FEW)
    return total + math.log(product)


@kernel
def log_rising_parts(
    counts: np.ndarray, unit: float, shares: np.ndarray, has_shares: int, mass: float
) -> float:
    """For counts of a ``unit`` that is a part of a case. With no shares, each cell has the mass."""
    total = 0.0
    for i in range(len(counts)):
        if counts[i]:
            a = max(mass * shares[i], 1e-280) if has_shares else mass
            total += math.lgamma(a + counts[i] * unit) - math.lgamma(a)
    return total


@kernel
def log_rising_lanes(counts: np.ndarray, shares: np.ndarray, mass: float) -> float:
    """Each cell has its share, and any count. Counts of 0 must follow, to a multiple of LANES."""
    total = spread(0.0)
    for i in range(0, len(counts), LANES):
        a = max(mass * load(shares, i), 1e-200)
        b = a + load(counts, i)
        below, above = a, b
        for step in range(1, _FEW):
            below, above = below * (a + step), above * (b + step)
        total += _stirling(b + _FEW) - _stirling(a + _FEW) + math.log(below / above)
    return add_up(total)
