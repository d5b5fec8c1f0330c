"""The rule that ends a run, or plans its next round. It sees only numbers."""

from __future__ import annotations

import math
from dataclasses import dataclass

FAR = 0.06  # With a larger standard error, the draws say little, and the chains may be stuck.
_LEAST_GROWTH = 1.25


@dataclass(frozen=True)
class Standing:
    """A run between two rounds. Counts are iterations per chain."""

    n_iter: int  # since warm-up
    n_warm_up: int
    is_warming: bool  # The last round was meant as warm-up.
    first_length: int  # of sampling, before the errors are believed
    affordable: int  # what the budget still allows
    max_mcse: float
    shortfall: float  # The errors need so many times the draws. Up to 1, they meet tol.
    has_searched: bool  # Enough independent searches have arrived among the draws.
    may_search: bool  # Their budget is not spent.
    lacks_mode: bool

    @property
    def is_far(self) -> bool:
        return self.shortfall > 1 and not self.max_mcse <= FAR


@dataclass(frozen=True)
class Round:
    length: int  # since warm-up, once it ends
    drops_draws: bool = False  # Those so far become warm-up.
    is_warming: bool = False


def next_round(now: Standing, burn_in: int | None, n_iter: int | None, least: int) -> Round | str:
    """Or the reason to stop. A warm start has to reach ``least`` iterations."""
    if now.is_warming:
        left = (n_iter or 0) if burn_in is None else burn_in
        left -= now.n_warm_up + now.n_iter
        length = 2 * now.n_iter or now.first_length // 4
        if burn_in is not None and left > 0:
            return Round(min(length, left), True, True)
        is_unsettled = now.is_far or now.lacks_mode or not now.has_searched
        if burn_in is None and (not now.n_iter or (is_unsettled and length <= left)):
            return Round(length, True, True)
        return Round(n_iter or now.first_length, True)
    if n_iter is not None:
        return Round(least) if now.n_iter < least else "n_iter"
    if now.n_iter < max(least, now.first_length) and now.affordable > 0:
        return Round(min(max(least, now.first_length), now.n_iter + now.affordable))
    may_drop = burn_in is None
    is_settled = now.has_searched or not now.may_search
    if now.shortfall <= 1 and is_settled and not (now.lacks_mode and may_drop):
        return "tol"
    if may_drop and (now.is_far or now.lacks_mode):
        return Round(2 * now.n_iter, True) if 2 * now.n_iter <= now.affordable else "budget"
    growth = min(max(now.shortfall**0.5, _LEAST_GROWTH), 2) if is_settled else 2
    further = min(math.ceil((growth - 1) * now.n_iter), now.affordable)
    return Round(now.n_iter + further) if further > 0 else "budget"
