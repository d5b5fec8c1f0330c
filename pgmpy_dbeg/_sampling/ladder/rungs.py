"""The path from the exact posterior to hotter targets, and where the rungs stand on it.

A replica is an order o and a DAG D that fits it. Let W(o) be the weight of the best listed families
that fit o, Z(o) that of all, |G| the size of D's class, and p(o | D) as in `order`. A rung's log
target is

    beta * (log m - excess) + excess_beta * excess + log p(D)
        + evenness * (ln p(o | D) - ln |G|) + (1 - evenness) * ln (W / Z) + (order_beta - 1) * ln W

With all four at 1, o sums out and D's class has the exact posterior. Under a modular score the path
first crosses the bridge, on which evenness falls to 0. D then sums out and leaves W(o) to the power
``order_beta``, which falls next. Any other score is too far from the surrogate's, and is tempered.
"""

from __future__ import annotations

import math

import numpy as np

BETA, EXCESS_BETA, EVENNESS, ORDER_BETA = range(4)
_FEW_ROWS = 40  # So little evidence leaves no barrier.
_MAX_RUNGS = 32


def hottest(n_cases: float) -> float:
    """The least β that is of use."""
    return _FEW_ROWS / (n_cases + 3 * _FEW_ROWS)


def path_length(is_modular: bool, n_widenings: int, n_cases: float) -> float:
    """Each widening makes its end hotter. Orders come only with the first."""
    most, n_steps = -math.log(hottest(n_cases)), max(n_widenings, 1)
    heat = min(n_steps * max(1 / 2, 0 if is_modular else most / 5), most)
    return (1 + heat) * (n_widenings > 0) if is_modular else heat


def coefficients(points: np.ndarray, is_modular: bool) -> np.ndarray:
    """One row per point of the path."""
    ones = np.ones(len(points))
    if is_modular:
        return np.column_stack([ones, ones, (1 - points).clip(0), np.exp(1 - points.clip(1))])
    return np.column_stack([np.exp(-points), np.exp(-3 * points), ones, ones])


def respaced(points: np.ndarray, rejections: np.ndarray, end: float) -> np.ndarray:
    """Rungs that would all be rejected half the time, and a first guess from there to ``end``.

    That rate gives the most round trips for the work (Syed et al. 2022).
    """
    if len(points) > 1 and np.isfinite(rejections).all():
        barrier = np.cumsum([0, *np.maximum(rejections, 1e-3)])
        n_rungs = min(1 + math.ceil(2 * barrier[-1]), _MAX_RUNGS)
        points = np.interp(np.linspace(0, barrier[-1], n_rungs), barrier, points)
    further = np.linspace(points[-1], end, 1 + math.ceil(3 * (end - points[-1])))
    return np.append(points[:-1], further)
