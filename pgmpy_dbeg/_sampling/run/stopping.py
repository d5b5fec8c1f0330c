"""The rule that ends a run. It sees only numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pgmpy_dbeg._sampling.moves.whole import CHEAP_NODES

_FEW_VARIABLES = 6  # One block move can redraw the whole graph.
_ROOM = 8  # first stretches
_RUGGED_LENGTH = 6  # first stretches: the least that a run on a rugged posterior makes
_PATIENCE = 24  # Sampling may grow to this many first stretches before a longer warm-up is tried.
_COLD_PATIENCE = 80  # The same at one temperature, where a stretch costs far less than a ladder.
_SLOW, _APART = 1.5, 3  # times tol: the chains confer; and they drop their draws as well
_CONFERS_EVERY = 3  # times the iterations at which they last did
_TOP_UPS, _REGROUPS = 4, 2
_HOPELESS = 2  # times what the budget allows, after a second warm-up and the chains' conferring
_SEARCHING = 0.25  # of the budget: by then a run has searched enough, or gives up
_MANY, _RARE, _RARE_IF_NARROW = 100, 1 / 8, 1 / 64  # searches, and the share that are good
_USUAL_TOL = 0.02  # A smaller tol asks for more sampling, and says nothing against the warm-up.
_LEAST_STRETCH = 1000  # iterations, however little of the budget is left


@dataclass(frozen=True)
class Standing:
    """A run after a stretch of sampling. Counts are iterations per chain."""

    n_iter: int
    first_stretch: int
    n_rungs: int
    affordable: int  # what the budget still allows
    max_mcse: float
    is_precise: bool  # the errors meet tol
    searched_enough: bool
    effort: int  # of the latest warm-up: 1, 2, 4, ...
    n_top_ups: int  # of searches, since the last warm-up
    may_warm_up: bool  # the user's settings allow another warm-up
    conferred_at: int = 0
    searches_in_vain: bool = False
    is_rugged: bool = False  # It has modes that searches miss, and that only time brings out.


@dataclass(frozen=True)
class SampleTo:
    n_iter: int
    confers: bool = False  # The chains first learn what all have found.


@dataclass(frozen=True)
class StartAfresh:
    """The chains confer, and the draws so far become warm-up.

    A chain's early stay in one mode would take longer to average out than to replace.
    """


@dataclass(frozen=True)
class WarmUpAgain:
    """The draws so far become warm-up."""


@dataclass(frozen=True)
class SearchMore:
    """Sampling goes on afterwards, with jumps to whatever any chain has found."""

    keeps_draws: bool


@dataclass(frozen=True)
class Stop:
    reason: str


Step = SampleTo | StartAfresh | SearchMore | WarmUpAgain | Stop


def stretch_to(wanted: int, n_iter: int, affordable: int) -> SampleTo:
    return SampleTo(min(wanted, n_iter + max(affordable, _LEAST_STRETCH)))


def one_more_stretch(n_iter: int, affordable: int, confers: bool = False) -> SampleTo:
    return SampleTo(stretch_to(5 * n_iter // 4, n_iter, affordable).n_iter, confers)


def next_step(now: Standing, tol: float) -> Step:
    excess = now.max_mcse / max(tol, _USUAL_TOL)
    needed = now.n_iter * excess**2
    patience = _PATIENCE if now.n_rungs > 1 else _COLD_PATIENCE
    wants_search = (
        not now.searched_enough if now.is_precise else needed > patience * now.first_stretch
    )
    if now.effort > 1 and now.n_top_ups and needed > _HOPELESS * (now.n_iter + now.affordable):
        return Stop("budget")
    if now.may_warm_up and not now.searched_enough and now.searches_in_vain:
        return Stop("budget")
    # The next warm-up costs twice the last, and must leave room to sample.
    has_room = now.may_warm_up and now.affordable > _ROOM * now.first_stretch
    if wants_search and has_room:
        may_top_up = now.n_top_ups < (_TOP_UPS if now.is_precise else _REGROUPS)
        return SearchMore(now.is_precise) if may_top_up else WarmUpAgain()
    if now.is_precise:
        is_early = now.is_rugged and now.n_iter < _RUGGED_LENGTH * now.first_stretch
        return SampleTo(2 * now.n_iter, confers=True) if is_early and has_room else Stop("tol")
    if now.affordable < 1:
        return Stop("budget")
    if has_room and excess > _APART and not now.conferred_at:
        return StartAfresh()
    is_due = now.may_warm_up and now.n_iter >= _CONFERS_EVERY * now.conferred_at
    return one_more_stretch(now.n_iter, now.affordable, is_due and now.max_mcse > _SLOW * tol)


def least_good(drawn: np.ndarray) -> float:
    """A graph with a higher log m + log p is as good as these draws."""
    return float(np.partition(drawn, len(drawn) // 10)[len(drawn) // 10]) - 1


def successes_wanted(q: int) -> int:
    return max(10, 45 - q) if q > _FEW_VARIABLES else 0


def searches_lacking(q: int, n_good: int, n_searches: int) -> float:
    """A guess at how many more it takes, and at most twice as many as were made."""
    if has_searched_enough(q, n_good, n_searches, 0):
        return 0
    if _is_rare(q, n_good, n_searches):
        return 2 * n_searches
    return min(1.3 * (successes_wanted(q) - n_good) / (n_good + 1), 2) * n_searches


def _is_rare(q: int, n_good: int, n_searches: int) -> bool:
    """If so few searches reach the best mode, another as probable may draw none.

    A narrow table leans less on them, since its chains also propose whole graphs.
    """
    share = _RARE if q > CHEAP_NODES else _RARE_IF_NARROW
    return n_searches >= _MANY and n_good < share * n_searches


def searches_in_vain(q: int, n_good: int, n_searches: int, spent: float) -> bool:
    """Good searches would have to become twice as common, or their part of the budget is gone."""
    return spent > _SEARCHING or _is_rare(q, n_good, n_searches // 2)


def has_searched_enough(q: int, n_good: int, n_searches: int, spent: float) -> bool:
    """Chains that agree may all have missed a mode, if searches seldom find a good graph.

    So nearly all searches from scratch must have ended among graphs as good as the draws, or many
    must have (more where they are cheap), or over a quarter of the budget must be ``spent``.
    Neither counts where good searches are rare.
    """
    is_enough = spent > _SEARCHING or n_good >= min(0.9 * n_searches, successes_wanted(q))
    return q <= _FEW_VARIABLES or (is_enough and not _is_rare(q, n_good, n_searches))
