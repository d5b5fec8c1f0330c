"""Whether the chains may have missed a mode. Their agreement alone does not show that."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.errors import Errors

WANTED = 10  # independent arrivals among the draws
_SLIGHT = 0.01  # a probability, or a ratio of two, that counts for nothing
_WEIGHTY = -np.log(_SLIGHT)


def n_arrivals(ends: Draws, drawn: np.ndarray) -> int:
    """The searches that ended among graphs as good as draws with these log m + log p."""
    return int((ends.log_posterior > np.quantile(drawn, 0.1) - _WEIGHTY).sum())


def lacking(ends: Draws, top: float, errors: Errors, tried: set[int], q: int) -> Draws | None:
    """An end about as good as the best graph, with a mark that the draws all but rule out."""
    probability = np.zeros(q * q)
    probability[errors.edges] = errors.probability
    for i in np.argsort(-ends.log_posterior, stable=True):
        if ends.log_posterior[i] < max(top, ends.log_posterior.max()) - _WEIGHTY:
            break
        marks = np.zeros(q * q)
        marks[[tail * q + head for tail, head in ends.marks(i, q)]] = 1
        if int(ends.identity[i]) not in tried and abs(marks - probability).max() > 1 - _SLIGHT:
            return ends.take(np.array([i]))
    return None
