"""Whether the chains may have missed a mode. Their agreement alone does not show that."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.errors import Errors
from pgmpy_dbeg._sampling.ladder.surrogate import MAX_CANDIDATES
from pgmpy_dbeg._scoring.base import Prior

WANTED = 20  # independent arrivals among the draws
_SURE, _SEVERAL = 0.8, 5
_SCANNED = 3  # parents that the scan for interactions tries together
_SLIGHT = 0.01  # a probability, or a ratio of two, that counts for nothing
_RIVAL = 0.05  # the least odds against the best graph at which a mode may be weighty


def arrivals(ends: Draws, drawn: np.ndarray) -> Draws:
    """The searches that ended among graphs as good as draws with these log m + log p."""
    return ends.take(np.flatnonzero(ends.log_posterior > np.quantile(drawn, 0.1) + np.log(_SLIGHT)))


def is_confirmed(arrived: Draws, errors: Errors, q: int) -> bool:
    """Whether several have each sure mark. If only luck found a mode, there may be others."""
    sure = errors.edges[errors.probability > _SURE]
    return bool((arrived.indicators(*np.divmod(sure, q), q).sum(axis=0) >= _SEVERAL).all())


def outgrows_lists(prior: Prior, bests: Draws, q: int) -> bool:
    """Whether a rival mode may need several families at once that nothing would list.

    In a full table, parents can matter only together. Chains and searches share their lists, so
    their agreement says nothing of such a mode.
    """
    n_parents = bests.member(int(bests.log_posterior.argmax()), q).sum(axis=0)
    return bool(prior.is_dirichlet and q - 1 > MAX_CANDIDATES and (n_parents > _SCANNED).sum() > 1)


def lacking(ends: Draws, top: float, errors: Errors, tried: set[int], q: int) -> Draws | None:
    """An end about as good as the best graph, with a mark that the draws have far too seldom."""
    probability = np.zeros(q * q)
    probability[errors.edges] = errors.probability
    odds = np.exp(ends.log_posterior - max(top, ends.log_posterior.max(initial=top)))
    for i in np.argsort(-odds, stable=True)[: (odds > _RIVAL).sum()]:
        marks = np.zeros(q * q)
        marks[[tail * q + head for tail, head in ends.marks(i, q)]] = 1
        is_rare = 1 - abs(marks - probability).max() < _SLIGHT * odds[i]
        if is_rare and int(ends.identity[i]) not in tried:
            return ends.take(np.array([i]))
    return None
