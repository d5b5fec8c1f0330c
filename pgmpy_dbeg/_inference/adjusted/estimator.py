"""The doubly robust means of the outcome under each setting of the cause, and their contrasts.

The outcome's regression is standardised to the rows, and corrected by its residuals, weighted by
the inverse propensity (Robins, Rotnitzky and Zhao 1994). The regression is linear, so the whole is
a weighted sum of the responses. Its error is their noise, and what the weights leave unbalanced.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pgmpy_dbeg._inference.adjusted.logit import chances
from pgmpy_dbeg._inference.adjusted.regression import Regression
from pgmpy_dbeg._inference.adjusted.sets import Adjustment
from pgmpy_dbeg._inference.adjusted.study import Study
from pgmpy_dbeg._scoring.contrasts import VARIANCE

_RARE = 0.05  # of a setting's overall share. Where its propensity is lower, it hardly occurs.
_UNSEEN = 0.3  # In the propensity, the prior of an edge that the DAG lacks is so much narrower.
_LEAST_EVENTS = 2.3  # in a share's variance. With none in n rows, the interval then reaches 3 / n.


class Contrast(NamedTuple):
    """Per response. A ratio is taken as its logarithm."""

    value: np.ndarray
    error: np.ndarray
    freedom: float  # degrees of
    influence: np.ndarray  # (rows, responses)
    unseen: np.ndarray  # the variance that the influences do not hold


def link(means: np.ndarray, scale: str) -> tuple[np.ndarray, np.ndarray]:
    """The means on the scale on which they are subtracted, and its slope."""
    if scale == "ratio":
        return np.log(means), 1 / means
    if scale == "odds":
        return np.log(means / (1 - means)), 1 / (means * (1 - means))
    return means, np.ones_like(means)


class Estimate:
    """Under one adjustment, for some settings of the cause."""

    def __init__(self, study: Study, adjustment: Adjustment, arms: Sequence[int]) -> None:
        codes, weights = study.covariates.codes(adjustment.completion), study.weights
        design = study.covariates.design(adjustment.columns, codes, study.rows)
        at_cause, at_outcome = (
            _strata(codes[list(columns)][:, study.rows])
            for columns in (adjustment.at_cause, adjustment.at_outcome)
        )
        self._study, self._regression = study, Regression(study, design, at_outcome)
        self._gains: dict[int, np.ndarray] = {}
        self.scarcity: dict[int, float] = {}  # the share of rows in which a setting hardly occurs
        columns = np.array(adjustment.columns, int)
        scales = np.where(np.isin(columns, adjustment.at_cause), 1, _UNSEEN)
        design = design * scales.repeat(study.covariates.widths[columns])
        fitted, is_binary = np.zeros(0), len(arms) == 2 and np.isin(study.arms, arms).all()
        for arm in arms:
            is_in = study.arms == arm
            if is_binary and len(fitted):
                fitted = 1 - fitted
            else:
                fitted = _calibrated(chances(design, is_in, weights), is_in, weights, at_cause)
            is_rare = fitted < _RARE * np.average(is_in, weights=weights)
            self.scarcity[arm] = np.average(is_rare, weights=weights)
            self._gains[arm] = self._regression.augmented(arm, _inverse(fitted, is_in * weights))

    def contrast(self, arm: int, reference: int, scale: str) -> Contrast:
        study, regression = self._study, self._regression
        shares = study.weights / study.weights.sum()
        values, influences, imbalances, added = [], [], [], 0.0
        for setting in (arm, reference):
            gains = self._gains[setting]
            means, fitted = gains @ study.responses, regression.fitted(setting)
            influence = gains[:, None] * regression.residuals
            influence += shares[:, None] * (fitted - shares @ fitted)
            least = 0.0
            if study.are_shares:
                squares = (gains / study.repeats) ** 2
                one_case = np.sqrt(study.repeats @ squares**2 / (study.repeats @ squares))
                margin = min(one_case / 2, 0.5) * (scale != "difference")
                means, least = means.clip(margin, 1 - margin), _LEAST_EVENTS * one_case**2
            value, slope = link(means, scale)
            added += (least - study.variance(influence)).clip(min=0) * slope**2
            terms, cells = regression.imbalance(setting, gains)
            values.append(value)
            influences.append(influence * slope)
            imbalances.append(np.outer(np.append(terms, np.sqrt(VARIANCE) * cells), slope))
        noise = shares @ regression.residuals**2
        added += noise * (np.subtract(*imbalances) ** 2).sum(axis=0)
        influence = np.subtract(*influences)
        freedom = self._freedom(self._gains[arm] - self._gains[reference])
        # Residuals are too small by what the two arms' means have taken from their clusters.
        small = 1 if study.clusters is None else 1 + 2 / freedom
        error = np.sqrt(study.variance(influence) * small + added)
        return Contrast(np.subtract(*values), error, freedom, influence, added)

    def _freedom(self, gains: np.ndarray) -> float:
        """Satterthwaite's, if all cases were equally noisy."""
        study, parts = self._study, gains**2 / self._study.repeats
        if study.clusters is None:
            return max(parts.sum() ** 2 / (parts**2 / study.repeats).sum() - 2, 1)
        return max(parts.sum() ** 2 / (np.bincount(study.clusters, parts) ** 2).sum() - 2, 1)


def _strata(codes: np.ndarray) -> np.ndarray:
    """Per row, the number of its configuration."""
    strata = np.zeros(codes.shape[1], np.int64)
    for column in codes:
        strata = pd.factorize(strata * 2**16 + column)[0]
    return strata


def _inverse(propensities: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Weights that sum to 1. Of n cases, none counts for more than √n (Ionides 2008)."""
    inverse = 1 / propensities.clip(min=1e-9)
    for _ in range(3):
        inverse = inverse.clip(max=weights @ inverse / np.sqrt(max(weights.sum(), 1)))
    return weights * inverse / (weights @ inverse)


def _calibrated(
    fitted: np.ndarray, events: np.ndarray, weights: np.ndarray, strata: np.ndarray
) -> np.ndarray:
    """Each stratum's odds move towards its own counts, which the additive model may miss."""

    def corrected(seen: np.ndarray, expected: np.ndarray) -> np.ndarray:
        counts = [np.bincount(strata, weights * each) + 1 / VARIANCE for each in (seen, expected)]
        return expected * np.divide(*counts)[strata]

    yes = corrected(events, fitted)
    return yes / (yes + corrected(~events, 1 - fitted))
