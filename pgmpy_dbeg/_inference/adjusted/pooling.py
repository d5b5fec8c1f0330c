"""One interval from the estimates under several adjustments, and the graphs with no effect."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

_HALVINGS = 45


class Mixture(NamedTuple):
    """Of t distributions, which lie along the last axis, and of exactly 0."""

    values: np.ndarray
    errors: np.ndarray
    freedoms: np.ndarray
    shares: np.ndarray  # They sum to 1.
    upstream: float  # the share of the graphs that have these
    unoriented: float  # Of this part of it, half may be 0 as well.

    @property
    def mean(self) -> np.ndarray:
        return self.upstream * self.values @ self.shares

    @property
    def p_value(self) -> np.ndarray:
        """Two-sided, in the graphs that allow an effect."""
        below = self._below(np.zeros(self.values.shape[:-1]))
        return np.where(self.values.any(axis=-1), 2 * np.minimum(below, 1 - below), 1)

    def summary(self, level: float) -> dict[str, np.ndarray]:
        weight, tail = self.upstream - self.unoriented / 2, (1 - level) / 2
        below = self._below(np.zeros(self.values.shape[:-1]))
        is_varied = (self.values.any(axis=-1) | self.errors.any(axis=-1)) * weight
        p_negative, p_positive = is_varied * below, is_varied * (1 - below)
        turned = self._replace(values=-self.values)
        return {
            "mean": self.mean,
            "lower": self._lower(tail, weight, p_negative, p_positive),
            "upper": 0.0 - turned._lower(tail, weight, p_positive, p_negative),
            "p_positive": p_positive,
            "p_negative": p_negative,
        }

    def _below(self, bound: np.ndarray) -> np.ndarray:
        scores = (bound[..., None] - self.values) / self.errors.clip(min=1e-100)
        return stdtr(self.freedoms, scores) @ self.shares

    def _lower(
        self, tail: float, weight: float, p_negative: np.ndarray, p_positive: np.ndarray
    ) -> np.ndarray:
        """The quantile lies below 0, at 0 or above it."""
        is_zero = (p_negative < tail) & (1 - p_positive >= tail)
        if is_zero.all():
            return np.zeros(is_zero.shape)
        wanted = np.where(
            is_zero, 0.5, np.where(p_negative < tail, tail - 1 + weight, tail) / weight
        )
        each = self.values + self.errors * stdtrit(self.freedoms, wanted[..., None])
        low, high = each.min(axis=-1), each.max(axis=-1)
        for _ in range(_HALVINGS * (len(self.shares) > 1)):
            middle = (low + high) / 2
            is_low = self._below(middle) < wanted
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        return np.where(is_zero, 0, low)
