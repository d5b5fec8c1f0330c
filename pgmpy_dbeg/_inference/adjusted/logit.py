"""A logistic regression with a standard normal prior on each slope."""

from __future__ import annotations

import numpy as np
from scipy.special import expit, logit

from pgmpy_dbeg._inference.adjusted.products import gram

_STEPS = 50
_CLOSE = 1e-3  # nats from the mode


def chances(design: np.ndarray, events: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each row's fitted probability, by Newton's method. The intercept has a flat prior."""
    share = weights @ events / weights.sum()
    if events.all() or not events.any() or not design.shape[1]:
        return np.full(len(events), share)
    design = np.column_stack([np.ones(len(events)), design])
    penalty, signs = np.arange(design.shape[1]) > 0, np.where(events, 1.0, -1.0)

    def height(slopes: np.ndarray, odds: np.ndarray) -> float:
        margins = signs * odds
        logs = margins.clip(max=0) - np.log1p(np.exp(-np.abs(margins)))  # log_expit, but quicker
        return weights @ logs - penalty @ slopes**2 / 2

    slopes, odds = logit(share) * ~penalty, np.full(len(events), logit(share))  # log odds
    reached = height(slopes, odds)
    for _ in range(_STEPS):
        fitted = expit(odds)
        gradient = (weights * (events - fitted)) @ design - penalty * slopes
        curvature = gram(design, weights * fitted * (1 - fitted))
        step = np.linalg.solve(curvature + np.diag(penalty + 1e-9), gradient)
        while (tried := height(slopes + step, odds := design @ (slopes + step))) < reached - _CLOSE:
            step /= 2
        slopes, reached = slopes + step, tried
        if gradient @ step < 2 * _CLOSE:
            break
    return expit(odds)
