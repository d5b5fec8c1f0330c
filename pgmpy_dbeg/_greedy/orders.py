"""Hill climbing through orders of the nodes, after BOSS (Andrews et al. 2023).

Each node has locally best parents among the nodes before it. A step takes one node out, tries it in
every place, and puts it in one of the best. That turns or rewires many edges at once, and passes
freely between the members of a class. Every parent is scored as compelled.
"""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._compiled.bits import copy, fill, has, is_subset, members, toggle
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import uniform
from pgmpy_dbeg._compiled.struct import Floats, Ints, Struct, WordMatrix, Words
from pgmpy_dbeg._model.space import Space, family_value
from pgmpy_dbeg._scoring.family import Scorer

_TIE = 1e-4  # nats: less is no gain, and noise of this size chooses among equal places


class Climb(Struct):
    scorer: Scorer
    space: Space
    stream: Words
    order: Ints
    parents: WordMatrix
    value: Floats  # per node: its term and the log prior of its edges
    required: WordMatrix
    near: WordMatrix  # per node: the parents that it may take or drop
    hints: WordMatrix  # parent sets that no single addition leads to
    first_hint: Ints  # per node, and one more
    trial: WordMatrix  # per node: its parents once the moving node has passed it
    trial_value: Floats
    earlier: Words
    spare: WordMatrix


@kernel
def _toggled(climb: Climb, node: int, parents: np.ndarray, other: int) -> float:
    toggle(parents, other)
    value = family_value(climb.scorer, climb.space, node, parents)
    toggle(parents, other)
    return value


@kernel
def _refit(climb: Climb, node: int, parents: np.ndarray, value: float, changed: int) -> float:
    """Improve the parents, now that ``changed`` has entered or left ``earlier`` (-1: any has)."""
    is_open = changed < 0
    if not is_open and has(climb.near[node], changed):
        if has(parents, changed) or has(climb.earlier, changed):
            other = _toggled(climb, node, parents, changed)
            if has(parents, changed) or other > value + _TIE:
                toggle(parents, changed)
                value, is_open = other, True
    for hint in range(climb.first_hint[node], climb.first_hint[node + 1]):
        if is_subset(climb.hints[hint], climb.earlier):
            other = family_value(climb.scorer, climb.space, node, climb.hints[hint])
            if other > value + _TIE:
                copy(climb.hints[hint], parents)
                value, is_open = other, True
    while is_open:
        pick = -1
        for parent in members(climb.near[node]):
            if has(climb.earlier, parent):
                other = _toggled(climb, node, parents, parent)
                if other > value + _TIE:
                    value, pick = other, parent
        is_open = pick >= 0
        if is_open:
            toggle(parents, pick)
    return value


@kernel
def _begin_at(climb: Climb, node: int) -> int:
    """Set ``earlier``, and return the node's place."""
    fill(climb.earlier, 0)
    place = 0
    while climb.order[place] != node:
        toggle(climb.earlier, climb.order[place])
        place += 1
    return place


@kernel
def _reinsert(climb: Climb, node: int) -> None:
    order, earlier, own, best_own = climb.order, climb.earlier, climb.spare[0], climb.spare[1]
    home = best_place = _begin_at(climb, node)
    best_value = climb.value[node] = _refit(climb, node, climb.parents[node], climb.value[node], -1)
    best = _TIE * uniform(climb.stream)
    copy(climb.parents[node], best_own)
    for step in range(1, -2, -2):
        value, gain, place = climb.value[node], 0.0, _begin_at(climb, node) + step
        copy(climb.parents[node], own)
        while 0 <= place < len(order):
            other = order[place]
            if has(climb.required[other], node) or has(climb.required[node], other):
                break
            if step < 0:  # The other now follows the node.
                toggle(earlier, other)
                toggle(earlier, node)
            copy(climb.parents[other], climb.trial[other])
            climb.trial_value[other] = _refit(
                climb, other, climb.trial[other], climb.value[other], node
            )
            gain += climb.trial_value[other] - climb.value[other]
            toggle(earlier, node if step < 0 else other)
            value = _refit(climb, node, own, value, other)
            total = gain + value - climb.value[node] + _TIE * uniform(climb.stream)
            if total > best:
                best, best_place, best_value = total, place, value
                copy(own, best_own)
            place += step
    step = 1 if best_place > home else -1
    while home != best_place:
        order[home] = other = order[home + step]
        copy(climb.trial[other], climb.parents[other])
        climb.value[other] = climb.trial_value[other]
        home += step
    order[home], climb.value[node] = node, best_value
    copy(best_own, climb.parents[node])


@entry
def climb_nodes(climb: Climb, nodes: np.ndarray, may_move: bool) -> None:
    """Give each of the nodes its best parents, and with ``may_move`` its best place."""
    for node in nodes:
        if may_move:
            _reinsert(climb, node)
        else:
            _begin_at(climb, node)
            value = family_value(climb.scorer, climb.space, node, climb.parents[node])
            climb.value[node] = _refit(climb, node, climb.parents[node], value, -1)
