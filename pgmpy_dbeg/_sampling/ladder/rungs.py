"""The path from the exact posterior to hot orders, and where the rungs stand on it.

A replica is an order o and a DAG D that fits it. With W(o) the order's weight under the surrogate,
|G| the size of D's class, and p(o | D) as in `order`, a rung's log target is

    beta * (log m - excess) + excess_beta * excess + log p(D)
        + evenness * (ln p(o | D) - ln |G|) + (order_beta - 1) * ln W(o)

With all four at 1, o sums out and D's class has the exact posterior. With an evenness of 0 and no
excess, D sums out and leaves W(o) to the power ``order_beta``. The path has three legs:

0 to 1. The excess (see `state`) fades. A modular score has none, and its path starts at 1.
        A ladder that ends here need not meet the surrogate, so beta falls too.
1 to 2. The bridge: evenness falls to 0, so that a DAG counts once for each order that it fits.
2 to 3. The orders get hot.
"""

from __future__ import annotations

import math

import numpy as np

BETA, EXCESS_BETA, EVENNESS, ORDER_BETA = range(4)
GRAPHS, ORDERS = 1, 3  # where a ladder may end
_EXCESS_RANGE = 1000.0  # The excess can be so many nats, so it fades on a log scale.
_FLATTEST, _HOTTEST = 0.3, 0.02  # the last beta without orders, and the last order_beta
_RUNGS_PER_LEG = (3, 3, 8)  # before any rate is measured
_REJECTION = 0.5  # of a swap. It gives the most round trips for the work (Syed et al. 2022).
_MAX_RUNGS = 32


def coefficients(points: np.ndarray) -> np.ndarray:
    """One row per point of the path."""
    first, second, third = np.clip(points - np.arange(3)[:, None], 0, 1)
    excess = (_EXCESS_RANGE ** (1 - first) - 1) / (_EXCESS_RANGE - 1)
    beta = np.ones(len(points))
    if len(points) > 1 and points[-1] == GRAPHS:
        beta, excess = _FLATTEST**first, _FLATTEST ** (3 * first)
    return np.column_stack([beta, excess, 1 - second, _HOTTEST**third])


def respaced(points: np.ndarray, rejections: np.ndarray, end: int) -> np.ndarray:
    """Rungs that would all be rejected equally often, and a first guess from there to ``end``."""
    if points[-1] == GRAPHS < end:  # Its first leg takes another way from now on.
        points = points[:1]
    if len(points) > 1 and np.isfinite(rejections).all():
        barrier = np.cumsum([0, *np.maximum(rejections, 1e-3)])
        n_rungs = min(1 + math.ceil(barrier[-1] / _REJECTION), _MAX_RUNGS)
        points = np.interp(np.linspace(0, barrier[-1], n_rungs), barrier, points)
    points = points if points[-1] <= end else np.append(points[points < end], end)
    legs = range(int(points[-1]), end)
    further = (np.linspace(leg, leg + 1, _RUNGS_PER_LEG[leg] + 1)[1:] for leg in legs)
    return np.concatenate([points, *further])
