"""What the columns and rows of a lagged table stand for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Timeline:
    """The columns are those that never change, and then the others slice by slice."""

    lags: int
    step: str  # in words, such as "3 months"
    n_static: int
    n_changing: int
    series: np.ndarray  # per row. A series' rows stand together, in the order of time.

    @property
    def lag(self) -> np.ndarray:
        """Per column."""
        changing = np.arange(self.lags, -1, -1).repeat(self.n_changing)
        return np.concatenate([np.zeros(self.n_static, int), changing])

    @property
    def is_static(self) -> np.ndarray:
        return np.arange(len(self.lag)) < self.n_static

    @property
    def is_first(self) -> np.ndarray:
        """Per row, whether it is the first of its series."""
        return np.diff(self.series, prepend=-1) != 0

    def columns_at(self, lag: int) -> np.ndarray:
        """Those of the variables that change."""
        return self.n_static + (self.lags - lag) * self.n_changing + np.arange(self.n_changing)

    def __str__(self) -> str:
        return (
            f"The step is {self.step}. There are {len(self.series):,} steps with a past, "
            f"in {self.is_first.sum():,} series."
        )
