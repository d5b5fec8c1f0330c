"""What a warm-up does, in which order and for how long.

1. Search from scratch several times, and keep the best graph of each search.
2. Between searches, list good families around the graphs seen so far.
3. Build the ladder of temperatures, and rehearse.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import chain

from pgmpy_dbeg._greedy.survey import WIDE
from pgmpy_dbeg._sampling.run.stopping import successes_wanted
from pgmpy_dbeg._sampling.run.walker import Brief

_SEARCHES = 12  # per chain, in a first warm-up that finds the table hard
_SEARCHED_NODES = 2700  # Wide tables get fewer: at most this, over q.
_STEPS_PER_NODE = 600  # of an anneal from a molten graph; small graphs need only 40 per pair
_COOLING_PART = 4  # An anneal from a climb's graph needs this much less.
_CLIMB_EVERY = 8  # A climb scores every parent as compelled. Where that is not exact, most melt.
_USUAL_CHAINS = 4
_VERY_WIDE = 256  # From here, listing every node's families again costs more than all the rest.
_RUNGS = (4, 8)  # in the first ladder, and in later ones


@dataclass(frozen=True)
class Climb:
    """A greedy search from a random order."""


@dataclass(frozen=True)
class Anneal:
    """From the climb's graph, or from a molten one."""

    length: int
    is_molten: bool


@dataclass(frozen=True)
class Keep:
    """Learn from the anneal that has just ended."""


@dataclass(frozen=True)
class SkipIfEasy:
    """If so many searches have reached the best graphs, do ``rest`` in place of the plan."""

    successes: int
    rest: tuple[Step, ...]


@dataclass(frozen=True)
class Adapt:
    """Refit the proposals. With ``if_better``, only where the best graph has changed since."""

    if_better: bool = False


@dataclass(frozen=True)
class ListFamilies:
    """Make one node's list. One at a time, to stay interruptible."""

    node: int


@dataclass(frozen=True)
class JoinFamilies:
    """Put the new lists to use."""


@dataclass(frozen=True)
class BuildLadder:
    n_rungs: int


@dataclass(frozen=True)
class GoBack:
    """To the graph and the ladder that sampling had."""


@dataclass(frozen=True)
class Connect:
    """Set up the jumps between all that the chains have found."""


@dataclass(frozen=True)
class Rehearse:
    """Run as sampling will."""

    length: int


@dataclass(frozen=True)
class Tune:
    """Learn from the rehearsal that has just ended."""


Step = (
    Climb
    | Anneal
    | Keep
    | SkipIfEasy
    | Adapt
    | ListFamilies
    | JoinFamilies
    | BuildLadder
    | GoBack
    | Connect
    | Rehearse
    | Tune
)


def plan_warm_up(q: int, brief: Brief, is_modular: bool) -> list[Step]:
    """With ``burn_in``, the steps' lengths add up to it, at most two thirds of it in anneals."""
    unit, is_first = min(_STEPS_PER_NODE, 40 * q) * q, brief.effort == 1
    if brief.is_for_half:
        others = [] if is_modular else _search(unit // 2, True)
        return [*_search(unit // 2), Adapt(), *others, BuildLadder(1), Rehearse(unit // 10)]
    n_searches = min(_SEARCHES, q, max(2, _SEARCHED_NODES // q)) * max(1, brief.effort // 2)
    if brief.burn_in is not None:
        n_searches = min(max(brief.burn_in // (2 * unit), 1), 4 * n_searches)
        unit = 2 * brief.burn_in // (3 * (n_searches + 1))
    elif brief.top_up:
        n_searches = brief.top_up
    elif is_modular and not brief.lacks_searches:
        n_searches //= 4
    melts = [not is_modular and (k + 1) % _CLIMB_EVERY > 0 for k in range(n_searches)]
    if brief.top_up:
        return [*chain(*(_search(unit, melt) for melt in melts)), GoBack()]
    quota = max(2, math.ceil(successes_wanted(q) / _USUAL_CHAINS))
    quota = min(quota, 1 + n_searches)
    rungs = 1 if is_modular else _RUNGS[0]
    shortcut = (  # On a wide table, searches cost more than rehearsals, and moves need better aim.
        Adapt(if_better=not WIDE <= q <= _VERY_WIDE),
        *_rehearsals(rungs, unit * (1 if q < WIDE else 3), (2, 1)),
    )

    # The very first search has small moves only, since the lists are made from what it sees.
    plan = _search(unit) if is_first else []
    plan.append(Adapt())
    for count, melt in enumerate(melts, 1):
        plan += _search(unit, melt)
        if is_first and brief.burn_in is None:
            plan.append(SkipIfEasy(quota if count < n_searches else (quota + 1) // 2, shortcut))
        if count == n_searches or count == _SEARCHES // 3:
            plan.append(Adapt(if_better=is_modular))
    left = 2 * unit * brief.effort
    if brief.burn_in is not None:
        left = brief.burn_in - sum(step.length for step in plan if isinstance(step, Anneal))
    return plan + _rehearsals(_RUNGS[brief.effort > 2], left, (4, 3, 1))


def _search(length: int, is_molten: bool = False) -> list[Step]:
    if is_molten:
        return [Anneal(length, True), Keep()]
    return [Climb(), Anneal(length // _COOLING_PART, False), Keep()]


def _rehearsals(n_rungs: int, length: int, parts: tuple[int, ...]) -> list[Step]:
    """Each has what is left of ``length``, over its entry of ``parts``. The tuning improves."""
    plan: list[Step] = [BuildLadder(n_rungs)]
    for part in parts:
        plan += [Rehearse(length // part), Tune(), Adapt(if_better=True)]
        length -= length // part
    return plan
