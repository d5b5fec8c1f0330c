"""Whether the chains may have missed a mode. Their agreement alone does not show that."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.errors import Errors
from pgmpy_dbeg._sampling.adaptation.searches import BATCH
from pgmpy_dbeg._sampling.problem import Problem

_ARRIVALS, _SEVERAL = 20, 5  # searches that must end among the draws, and have each sure mark
_SURE = 0.8
_BUDGET = 25_000  # searches times variables
_EXCESS = 10  # nats per node over the surrogate's score, up to which that budget is enough
_SLIGHT = 0.01  # a probability, or a ratio of two, that counts for nothing
_RIVAL = 0.05  # the least odds against the best graph at which a mode may be weighty


def have_arrived(problem: Problem, ends: Draws, drawn: np.ndarray, errors: Errors | None) -> bool:
    """Whether enough searches ended among draws of these scores, and several with each sure mark.

    A search gets no credit for a mark that it may have had from its start. Nor does it for
    arriving, unless the score is modular: only then are other searches steered to other modes.
    """
    has_arrived = ends.log_posterior[:, None] > np.quantile(drawn, 0.1) + np.log(_SLIGHT)
    q, sure = problem.q, errors.edges[errors.probability > _SURE] if errors else np.zeros(0, int)
    has = np.hstack([has_arrived, has_arrived & (ends.indicators(*np.divmod(sure, q), q) > 0)])
    n_new = has.sum(axis=0) - (has[BATCH:] & has[:-BATCH]).sum(axis=0)
    n_arrivals = has_arrived.sum() if problem.scores.prior.is_modular else n_new[0]
    if n_arrivals < _ARRIVALS or (n_new < _SEVERAL).any():
        return False
    excess = problem.state_at(ends.member(int(ends.log_posterior.argmax()), q)).excess.mean()
    return len(ends) >= excess * min(q * q, most_searches(problem) / _EXCESS)


def most_searches(problem: Problem) -> int:
    return max(BATCH, _BUDGET // problem.q)


def are_more_due(problem: Problem, ends: Draws) -> bool:
    """Even if enough have arrived, searches go on for as long again as the best mode took to find.

    Large families hide modes from the lists, so each gets a batch. The paper's prior has narrow
    modes: until enough searches rival the best, it gets a share of the budget.
    """
    prior, q, scores = problem.scores.prior, problem.q, ends.log_posterior
    rivals = np.flatnonzero(scores > scores.max() + np.log(_RIVAL))
    if len(ends) < 2 * rivals[0] and rivals[0] >= BATCH:
        return True
    if not prior.is_modular:
        return len(rivals) < _ARRIVALS and len(ends) < most_searches(problem) // 10
    n_large = int((ends.member(rivals[0], q).sum(axis=0) > 3).sum())
    return len(ends) < BATCH * min(n_large, 6 if prior.is_costly else q)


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


def is_left_behind(best: Draws, draws: Draws, top: Draws) -> bool:
    """Whether a chain's best graph is too far below the best of all for its mode to count."""
    slack = draws.log_posterior.std() - np.log(_SLIGHT)
    return bool(best.log_posterior[0] + slack < top.log_posterior[0])
