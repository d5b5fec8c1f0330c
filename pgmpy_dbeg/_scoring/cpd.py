"""The posterior of one CPD: a Dirichlet table, an additive logit, or a mixture of the two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri


@dataclass(frozen=True, eq=False)
class Regression:
    """A logit's coefficients are normal, about the mode and with the curvature there."""

    features: list[np.ndarray]  # per parent: (states, contrasts)
    contrasts: np.ndarray  # the child's
    mode: np.ndarray  # a point, as in `logit`
    factor: np.ndarray  # Cholesky's, of the Hessian

    @cached_property
    def _design(self) -> np.ndarray:
        """From the features to the states of all parents, one parent after another."""
        design = np.zeros(np.sum([each.shape for each in self.features], axis=0))
        row = column = 0
        for each in self.features:
            design[row : row + len(each), column : column + each.shape[1]] = each
            row, column = row + len(each), column + each.shape[1]
        return design

    @cached_property
    def root(self) -> np.ndarray:
        """``mode + normals @ root`` is a draw."""
        return dtrtri(self.factor, lower=True)[0]

    def effects(self, points: np.ndarray) -> np.ndarray:
        """(points, rows, child's states): what each state of each parent adds to the logits.

        The intercepts are the first row.
        """
        (n_levels, n_contrasts), design = self.contrasts.shape, self._design
        slopes = points[:, :-n_levels].reshape(len(points), n_contrasts, design.shape[1])
        by_state = design @ slopes.swapaxes(1, 2) @ self.contrasts.T
        return np.concatenate([points[:, None, -n_levels:], by_state], axis=1)

    def at(self, codes: Sequence[np.ndarray], point: np.ndarray | None = None) -> np.ndarray:
        """The child's distribution given the parents' codes, at the mode or another point."""
        [effects], first = self.effects((self.mode if point is None else point)[None]), 1
        logits = effects[0].reshape(-1, *[1] * np.ndim(codes[0]))  # Short last axes are slow.
        for each, own in zip(self.features, codes):
            logits = logits + effects[first : first + len(each)].T.take(own, axis=1)
            first += len(each)
        logits -= logits.max(axis=0)
        chances = np.exp(logits.clip(min=-60, out=logits), out=logits)
        chances /= chances.sum(axis=0)
        return np.moveaxis(chances, 0, -1)


class Cpd(NamedTuple):
    """A model whose posterior probability is negligible is None."""

    weights: np.ndarray | None  # of the table's Dirichlet, with axes (parents..., child)
    regression: Regression | None = None
    share: float = 0.0  # the regression's probability

    @property
    def size(self) -> int:
        """The numbers that it holds, roughly."""
        table = 0 if self.weights is None else self.weights.size
        return table + (0 if self.regression is None else 3 * self.regression.factor.size)

    def at(self, codes: Sequence[np.ndarray]) -> np.ndarray:
        """The child's mean distribution given the parents' codes. The logit is at its mode."""
        if self.weights is None:
            assert self.regression is not None
            return self.regression.at(codes)
        if len(codes) and np.broadcast(*codes, 0).size * self.weights.shape[-1] < self.weights.size:
            means = _normalised(self.weights[tuple(codes)])
        else:
            means = _normalised(self.weights)[tuple(codes)]
        if self.regression is None:
            return means
        return means + self.share * (self.regression.at(codes) - means)


def _normalised(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=-1, keepdims=True)
