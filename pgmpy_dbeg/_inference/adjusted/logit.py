"""A logistic regression with a standard normal prior on each slope."""

from __future__ import annotations

import numpy as np
from scipy.special import expit, log_expit, logit

_STEPS = 50
_CLOSE = 1e-3  # nats from the mode


def chances(design: np.ndarray, events: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each row's fitted probability, by Newton's method. The intercept has a flat prior."""
    share = weights @ events / weights.sum()
    if events.all() or not events.any() or not design.shape[1]:
        return np.full(len(events), share)
    design = np.column_stack([np.ones(len(events)), design])
    penalty, signs = np.arange(design.shape[1]) > 0, np.where(events, 1.0, -1.0)

    def height(slopes: np.ndarray) -> float:
        return weights @ log_expit(signs * (design @ slopes)) - penalty @ slopes**2 / 2

    slopes = logit(share) * ~penalty
    reached = height(slopes)
    for _ in range(_STEPS):
        fitted = expit(design @ slopes)
        gradient = (weights * (events - fitted)) @ design - penalty * slopes
        scaled = design * np.sqrt(weights * fitted * (1 - fitted))[:, None]
        step = np.linalg.solve(scaled.T @ scaled + np.diag(penalty + 1e-9), gradient)
        while (tried := height(slopes + step)) < reached - _CLOSE:
            step /= 2
        slopes, reached = slopes + step, tried
        if gradient @ step < 2 * _CLOSE:
            break
    return expit(design @ slopes)
