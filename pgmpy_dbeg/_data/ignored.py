"""The ``y`` of ``fit(X, y)``, which scikit-learn expects a search to ignore."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.frames import as_frame, to_pandas_frame
from pgmpy_dbeg._data.series import to_pandas_column
from pgmpy_dbeg._messages import named, warn


def point_out_y(y: Any, X: Any) -> None:
    """Warn if it looks like a column that X lacks: by its name, or without one by its values."""
    if y is None:
        return
    frame, y = as_frame(X), to_pandas_frame(y, "y")
    names = [y] if isinstance(y, str) else list(getattr(y, "columns", [getattr(y, "name", None)]))
    names = [name for name in names if name not in (None, "")]
    lacking = [name for name in names if name not in frame.columns]
    if lacking or (not names and _is_another_column(y, frame)):
        warn(
            f"fit ignores y, so the graph has no node {named(lacking) if lacking else 'for it'}. "
            "To include it, make it a column of X."
        )


def _is_another_column(y: Any, frame: pd.DataFrame) -> bool:
    """Whether it splits the rows, and does so as none of the columns does."""
    values = np.asarray(to_pandas_column(y, "y"), object)
    if values.shape not in ((len(frame),), (len(frame), 1)):
        return False
    codes = _splits(pd.Series(values.ravel()))
    return bool(codes.any()) and not any((_splits(own) == codes).all() for _, own in frame.items())


def _splits(values: pd.Series) -> np.ndarray:
    """As text, since the values have not been checked yet."""
    return pd.factorize(values.astype(str))[0]
