"""What a warm-up does, in which order and for how long.

1. Anneal several times, and keep the best graph of each run.
2. Between runs, list good families around the graphs seen so far, and cross the kept graphs over.
3. Space the temperatures, and collect jumps between the modes.
"""

from __future__ import annotations

from dataclasses import dataclass

_ANNEALS = 12
_STEPS_PER_NODE = 600  # of one anneal; small graphs need only 40 per pair
_PARTIAL_EVERY = 4  # One anneal in this many only softens the best graph.
_ADAPT_AFTER = (4, 16, 48)  # anneals: early, and then seldom, since it is costly
_CROSS_EVERY = 6
_RUNGS = (4, 8)  # in the first warm-up, and in later ones


@dataclass(frozen=True)
class Anneal:
    """Melt the graph completely, or only enough to find the modes near the best one."""

    length: int
    fully: bool


@dataclass(frozen=True)
class Keep:
    """Learn from the anneal that has just ended."""

    was_melted: bool


@dataclass(frozen=True)
class Adapt:
    """Refit the proposals."""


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


Step = Anneal | Keep | Adapt | ListFamilies | Cross | BuildLadder | Rehearse | Tune


def plan_warm_up(q: int, effort: int, burn_in: int | None) -> list[Step]:
    """With ``burn_in``, the steps' lengths add up to it, two thirds of it in anneals."""
    unit, n_anneals = min(_STEPS_PER_NODE, 40 * q) * q, min(_ANNEALS, q) * effort
    if burn_in is not None:
        n_anneals = min(max(burn_in // (2 * unit), 1), 4 * _ANNEALS)
        unit = 2 * burn_in // (3 * (n_anneals + 1))
    # The very first run has small moves only, since the lists are made from what it sees.
    plan: list[Step] = [Anneal(unit, True), Keep(True)] if effort == 1 else []
    plan.append(Adapt())
    for run in range(1, n_anneals + 1):
        fully = (run + 1) % _PARTIAL_EVERY != 0
        plan += [Anneal(unit, fully), Keep(fully)]
        if run in (*_ADAPT_AFTER, n_anneals):
            plan.append(Adapt())
        if run % _CROSS_EVERY == 0 or run == n_anneals:
            plan += [Cross(unit // 10)] * 2
    left = unit * effort
    if burn_in is not None:
        left = burn_in - sum(step.length for step in plan if isinstance(step, Anneal | Cross))
    plan.append(BuildLadder(_RUNGS[effort > 1]))
    # Each rehearsal is twice as long as the last, on a better ladder.
    for length in (left // 7, 2 * left // 7, left - left // 7 - 2 * left // 7):
        plan += [Rehearse(length), Tune()]
    return plan
