"""The outcome's linear regression, and the weights that it gives the rows."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pgmpy_dbeg._inference.adjusted.products import blocks, gram, sums
from pgmpy_dbeg._inference.adjusted.study import Study
from pgmpy_dbeg._scoring.contrasts import VARIANCE


class Regression:
    """Of the responses on the arm, the covariates, and a random effect for each arm's strata.

    The arms' own coefficients are not shrunk. Prior variances are in units of the noise's. The
    random effects are summed out by centring each cell's terms, as far as its size allows.
    An estimate is a sum of the responses, and ``gains`` are their weights in it.
    """

    def __init__(self, study: Study, design: np.ndarray, strata: np.ndarray) -> None:
        weights, self._strata = study.weights, strata
        self._weights, self._states = weights, np.unique(study.arms)
        self._shape = (len(study.sizes), strata.max() + 1)
        self._cells, self._used = pd.factorize(study.arms * self._shape[1] + strata)
        self._terms = np.column_stack([study.arms[:, None] == self._states, design])
        self._is_shrunk = np.arange(self._terms.shape[1]) >= len(self._states)
        self._shrinkage = 1 / (np.bincount(self._cells, weights) + 1 / VARIANCE)
        totals = sums(self._cells, self._terms, weights)
        self._centres = self._shrinkage[:, None] * totals
        self._means = totals.sum(axis=0) / weights.sum()
        precision = gram(self._terms, weights) - totals.T @ self._centres
        self._inverse = np.linalg.inv(precision + np.diag(self._is_shrunk))

        responses = study.responses - weights @ study.responses / weights.sum()
        moments = self._terms.T @ (weights[:, None] * responses)
        slopes = self._inverse @ (moments - self._centres.T @ sums(self._cells, responses, weights))
        rest = responses - self._terms @ slopes
        effects = self._shrinkage[:, None] * sums(self._cells, rest, weights)
        self._additive, self._effects = design @ slopes[self._is_shrunk], effects
        centred = (
            self._terms[rows] - self._centres[self._cells[rows]] for rows in blocks(len(rest))
        )
        leverage = np.concatenate([np.einsum("ij,ij->i", x @ self._inverse, x) for x in centred])
        leverage = (leverage + self._shrinkage[self._cells]) * weights / study.repeats
        self.residuals = (rest - effects[self._cells]) / np.sqrt((1 - leverage).clip(1e-6))[:, None]

    def fitted(self, arm: int) -> np.ndarray:
        """Each row's responses under a setting, up to a constant."""
        arms, strata = np.divmod(self._used, self._shape[1])
        effects = np.zeros((self._shape[1], self._effects.shape[1]))
        effects[strata[arms == arm]] = self._effects[arms == arm]
        return self._additive + effects[self._strata]

    def imbalance(self, arm: int, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What all rows would have under a setting, less what the rows so weighted have.

        It is per term, and per arm and stratum.
        """
        shares, terms = self._weights / self._weights.sum(), self._means.copy()
        terms[~self._is_shrunk] = self._states == arm
        cells = np.zeros(self._shape)
        cells[arm] = np.bincount(self._strata, shares)
        cells.ravel()[self._used] -= np.bincount(self._cells, gains)
        return terms - gains @ self._terms, cells.ravel()

    def augmented(self, arm: int, gains: np.ndarray) -> np.ndarray:
        """The weights of the rows' responses, once the regression has made up the imbalance."""
        terms, cells = self.imbalance(arm, gains)
        cells = cells[self._used]
        slopes = self._inverse @ (terms - cells @ self._centres)
        by_cell = self._shrinkage * cells - self._centres @ slopes
        return gains + self._weights * (self._terms @ slopes + by_cell[self._cells])
