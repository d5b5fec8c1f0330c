"""Effects by statsmodels' least squares with robust errors, in the rows of `effect`'s table."""

from __future__ import annotations

import numpy as np
import pandas as pd
from statsmodels.api import OLS


def _effects(responses: pd.DataFrame, design: pd.DataFrame, contrasts: np.ndarray) -> pd.DataFrame:
    fits = (OLS(y, design.to_numpy(float)).fit(cov_type="HC1") for y in responses.to_numpy(float).T)
    tests = [each.t_test(contrasts) for each in fits]
    found = np.stack([np.column_stack([test.effect, test.conf_int()]) for test in tests], axis=1)
    return pd.DataFrame(found.reshape(-1, 3), columns=["mean", "lower", "upper"])


def additive(data: pd.DataFrame, cause: str, outcome: str, others: list[str]) -> pd.DataFrame:
    """Numbers enter as they are, and labels as indicators. The cause is read as labels."""
    arms = pd.get_dummies(data[cause])
    rest = [pd.get_dummies(data[others], drop_first=True)] if others else []
    design, n = pd.concat([arms, *rest], axis=1), arms.shape[1]
    contrasts = np.eye(n, design.shape[1])
    return _effects(pd.get_dummies(data[[outcome]]), design, contrasts[1:] - contrasts[0])


def saturated(data: pd.DataFrame, cause: str, outcome: str, others: list[str]) -> pd.DataFrame:
    """The cells' means, standardised to all rows. It is empty if a cell has under two rows."""
    strata = data.groupby(others, observed=True).ngroup() if others else np.zeros(len(data), int)
    shares, n = np.bincount(strata) / len(data), data[cause].nunique()
    cells = data[cause].cat.codes.astype(int) * len(shares) + strata
    if np.bincount(cells, minlength=n * len(shares)).min() < 2:
        return pd.DataFrame()
    contrasts = np.kron(np.eye(n), shares)
    return _effects(
        pd.get_dummies(data[[outcome]]), pd.get_dummies(cells), contrasts[1:] - contrasts[0]
    )
