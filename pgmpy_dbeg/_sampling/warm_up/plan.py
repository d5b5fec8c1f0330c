"""What a warm-up does, in which order and for how long.

1. Search from scratch several times, and keep the best graph of each search.
2. Between searches, list good families around the graphs seen so far.
3. Cross the kept graphs over, collect jumps between them, and rehearse.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from pgmpy_dbeg._sampling.run.stopping import successes_wanted

_SEARCHES = 12  # per chain, in a full warm-up of effort 1
_STEPS_PER_NODE = 600  # of one anneal; small graphs need only 40 per pair
_USUAL_CHAINS = 4
_ADAPT_AFTER = (4, 16, 48)  # searches: early, and then seldom, since it is costly
_CROSS_EVERY = 6
_RUNGS = (4, 8)  # in the first ladder, and in later ones


@dataclass(frozen=True)
class Climb:
    """A greedy search from a random order."""


@dataclass(frozen=True)
class Anneal:
    """From the climb's graph, a molten one, or the best one softened (``start``)."""

    length: int
    start: str


@dataclass(frozen=True)
class Keep:
    """Learn from the anneal that has just ended."""

    from_scratch: bool


@dataclass(frozen=True)
class SkipIfEasy:
    """If so many searches have reached the best graphs, do ``rest`` in place of the plan."""

    successes: int
    rest: tuple[Step, ...]


@dataclass(frozen=True)
class Adapt:
    """Refit the proposals. With ``if_better``, only if the best graph has improved since."""

    if_better: bool = False


@dataclass(frozen=True)
class ListFamilies:
    """Make the next node's list. One at a time, to stay interruptible."""


@dataclass(frozen=True)
class Cross:
    """Let the best graph take over the parts in which other modes are better."""

    length: int


@dataclass(frozen=True)
class BuildLadder:
    n_rungs: int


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
    | Cross
    | BuildLadder
    | Rehearse
    | Tune
)
CLIMBED, MOLTEN, BEST = "climbed", "molten", "best"
_STARTS = (MOLTEN, MOLTEN, BEST, MOLTEN, CLIMBED, MOLTEN, BEST, MOLTEN)


def plan_warm_up(q: int, effort: int, burn_in: int | None, is_decomposable: bool) -> list[Step]:
    """With ``burn_in``, the steps' lengths add up to it, two thirds of it in anneals."""
    unit, n_searches = min(_STEPS_PER_NODE, 40 * q) * q, min(_SEARCHES, q) * max(1, effort // 2)
    if burn_in is not None:
        n_searches = min(max(burn_in // (2 * unit), 1), 4 * _SEARCHES)
        unit = 2 * burn_in // (3 * (n_searches + 1))
    # The very first search has small moves only, since the lists are made from what it sees.
    plan = _search(CLIMBED, unit) if effort == 1 else []
    plan.append(Adapt())
    quota = max(2, math.ceil(successes_wanted(q) / _USUAL_CHAINS))
    rungs = 1 if is_decomposable else _RUNGS[0]
    shortcut = (Adapt(if_better=True), Cross(unit // 10), *_rehearsals(rungs, unit, (2, 1)))
    for run in range(1, n_searches + 1):
        plan += _search(_STARTS[(run - 1) % len(_STARTS)], unit)
        if effort == 1 and burn_in is None:
            plan.append(SkipIfEasy(quota, shortcut))
        if run in (*_ADAPT_AFTER, n_searches):
            plan.append(Adapt(if_better=effort == 1 and run == n_searches))
        if run % _CROSS_EVERY == 0 or run == n_searches:
            plan += [Cross(unit // 10)] * 2
    left = unit * effort
    if burn_in is not None:
        left = burn_in - sum(step.length for step in plan if isinstance(step, Anneal | Cross))
    return plan + _rehearsals(_RUNGS[effort > 2], left, (7, 3, 1))


def _search(start: str, length: int) -> list[Step]:
    climb: list[Step] = [Climb()] if start == CLIMBED else []
    return [*climb, Anneal(length, start), Keep(start != BEST)]


def _rehearsals(n_rungs: int, length: int, parts: tuple[int, ...]) -> list[Step]:
    """Each has what is left of ``length``, over its entry of ``parts``. The tuning improves."""
    plan: list[Step] = [BuildLadder(n_rungs)]
    for part in parts:
        plan += [Rehearse(length // part), Tune()]
        length -= length // part
    return plan
