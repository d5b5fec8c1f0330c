"""Moves of all groups' graphs at once. Where groups are alike, none can change an edge alone."""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.bits import fill, members
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import below, choose, uniform
from pgmpy_dbeg._compiled.struct import FlagMatrix, FloatMatrix, Floats, Struct, Words
from pgmpy_dbeg._graphs.dag import is_adjacent, is_arc
from pgmpy_dbeg._sampling.groups.relatedness import Relatedness, redraw_strength
from pgmpy_dbeg._sampling.moves.mixture import TIGHT, Tuning
from pgmpy_dbeg._sampling.moves.small import draw_pair
from pgmpy_dbeg._sampling.target.state import Edit, State, change, force, probe

_NONE, _FORWARD, _BACKWARD = range(3)


class Joint(Struct):
    """The lists have one entry per group."""

    prior: Relatedness
    stream: Words
    states: list[State]
    edits: list[Edit]  # Their spaces' `log_odds` are theirs alone, and are overwritten.
    tunings: list[Tuning]
    is_open: FlagMatrix  # pairs whose adjacency the knowledge does not decide
    n_open: int
    values: FloatMatrix  # per group: the log weight of each mark, and of either direction
    chances: Floats  # per pattern


@kernel
def _set_odds(edit: Edit, log_odds: float) -> None:
    for row in range(len(edit.space.log_odds)):
        fill(edit.space.log_odds[row], log_odds)


@kernel
def _mark(state: State, a: int, b: int) -> int:
    return is_arc(state.dag, a, b) * _FORWARD + is_arc(state.dag, b, a) * _BACKWARD


@kernel
def _propose(state: State, edit: Edit, a: int, b: int, mark: int) -> None:
    differing = _mark(state, a, b) ^ mark
    if differing & _FORWARD:
        change(state, edit, a, b)
    if differing & _BACKWARD:
        change(state, edit, b, a)


@kernel
def _redraw_pair(joint: Joint, a: int, b: int) -> None:
    """Draw the pair's marks in all groups, given everything else."""
    n_groups, chances = len(joint.values), joint.chances
    chances[0] = 0.0
    for k in range(n_groups):
        state, edit, values = joint.states[k], joint.edits[k], joint.values[k]
        for mark in range(3):
            values[mark] = 0.0
            if mark != _mark(state, a, b):
                _propose(state, edit, a, b, mark)
                values[mark] = probe(state, edit, joint.stream)
        values[3] = np.logaddexp(values[_FORWARD], values[_BACKWARD])
        for pattern in range(1 << k):
            chances[pattern | 1 << k] = chances[pattern] + values[3] + joint.prior.nu
            chances[pattern] += values[_NONE]
    top, total = -np.inf, 0.0
    for pattern in range(len(chances)):
        chances[pattern] += joint.prior.pull[pattern]
        top = max(top, chances[pattern])
    for pattern in range(len(chances)):
        chances[pattern] = math.exp(chances[pattern] - top)
        total += chances[pattern]
    pattern = choose(joint.stream, chances, total)
    for k in range(n_groups):
        mark = _NONE
        if pattern >> k & 1:
            forward = math.exp(joint.values[k, _FORWARD] - joint.values[k, 3])
            mark = _FORWARD if uniform(joint.stream) < forward else _BACKWARD
        if mark != _mark(joint.states[k], a, b):
            _propose(joint.states[k], joint.edits[k], a, b, mark)
            force(joint.states[k], joint.edits[k], joint.stream)


@kernel
def _pattern(joint: Joint, a: int, b: int) -> int:
    pattern = 0
    for k in range(len(joint.values)):
        pattern |= is_adjacent(joint.states[k].dag, a, b) << k
    return pattern


@kernel
def _weigh_directions(joint: Joint, k: int, node: int, a: int, b: int, wanted: int) -> float:
    """Weigh group k's directions of a - node and b - node, as far as they are ``wanted`` (bits).

    Returns the log of the weights' sum.
    """
    state, edit, values = joint.states[k], joint.edits[k], joint.values[k]
    top, total = -np.inf, 0.0
    for turned in range(4):
        values[turned] = -np.inf
        if turned & ~wanted == 0:
            _propose_two(state, edit, node, a, b, wanted, turned)
            gain = probe(state, edit, joint.stream) if edit.n_arcs else 0.0
            values[turned] = gain
            top = max(top, gain)
    if top == -np.inf:
        return top
    for turned in range(4):
        values[turned] = math.exp(values[turned] - top)
        total += values[turned]
    joint.chances[k] = total
    return top + math.log(total)


@kernel
def _propose_two(
    state: State, edit: Edit, node: int, a: int, b: int, wanted: int, turned: int
) -> None:
    _propose(state, edit, a, node, (wanted & 1) << (turned & 1))
    _propose(state, edit, b, node, (wanted >> 1) << (turned >> 1))


@kernel
def _change_two(joint: Joint, node: int, a: int, b: int) -> None:
    """Let a and b trade their edges with a node, or let both come or go in all groups.

    Two parents may be worth having only together. Each group draws its own directions.
    """
    n_groups, first, second = len(joint.values), _pattern(joint, a, node), _pattern(joint, b, node)
    everyone, new_first, new_second = (1 << n_groups) - 1, second, first
    margin = -math.log(1 - uniform(joint.stream))
    if first == second:
        if 0 < first < everyone:
            return
        new_first = new_second = everyone - first
        gain = 2 * (n_groups * joint.prior.nu + joint.prior.pull[everyone])
        margin += -gain if first else gain
    for is_new in range(2):  # The new weights come last, and stay in `values`.
        x, y = (new_first, new_second) if is_new else (first, second)
        for k in range(n_groups):
            wanted = x >> k & 1 | (y >> k & 1) << 1
            margin += _weigh_directions(joint, k, node, a, b, wanted) * (2 * is_new - 1)
    for k in range(n_groups if margin >= 0 else 0):
        turned = choose(joint.stream, joint.values[k], joint.chances[k])
        wanted = new_first >> k & 1 | (new_second >> k & 1) << 1
        _propose_two(joint.states[k], joint.edits[k], node, a, b, wanted, turned)
        force(joint.states[k], joint.edits[k], joint.stream)


@kernel
def _count_patterns(joint: Joint) -> None:
    counts = joint.prior.counts
    fill(counts, 0)
    counts[0] = joint.n_open
    for k in range(len(joint.values)):
        for head in range(len(joint.is_open)):
            for tail in members(joint.states[k].dag.parents[head]):
                pattern = _pattern(joint, tail, head)
                if joint.is_open[tail, head] and pattern & (1 << k) - 1 == 0:
                    counts[pattern] += 1
                    counts[0] -= 1


@kernel
def _pull(joint: Joint, k: int) -> float:
    total = 0.0
    for strength in joint.prior.theta[k]:
        total += strength
    return total


@entry
def move_together(joint: Joint, n_loose: int, n_tight: int) -> None:
    """Some joint moves, more if the groups are tightly tied, and then draws of strengths."""
    n_groups, stream = len(joint.values), joint.stream
    n_moves = n_loose
    for k in range(n_groups):  # These moves add the prior themselves.
        _set_odds(joint.edits[k], 0.0)
        joint.edits[k].beta = joint.edits[k].excess_beta = 1.0
        if _pull(joint, k) >= TIGHT:
            n_moves = n_tight
    for _ in range(n_moves if joint.n_open else 0):
        tuning = joint.tunings[below(stream, n_groups)]
        a, node = draw_pair(tuning.pairs, stream)
        b = tuning.relatives[node, below(stream, tuning.relatives.shape[1])]
        if joint.is_open[a, node]:
            _redraw_pair(joint, a, node)
            if joint.is_open[b, node] and a != b:
                _change_two(joint, node, a, b)
    _count_patterns(joint)
    for _ in range(n_groups - (n_groups == 2)):
        k, m = below(stream, n_groups), below(stream, n_groups - 1)
        redraw_strength(joint.prior, stream, k, m + (m >= k))


@entry
def condition(joint: Joint, k: int) -> None:
    """Give group k the edge prior that holds while the others stand still."""
    log_odds = joint.edits[k].space.log_odds
    joint.edits[k].pull = _pull(joint, k)
    _set_odds(joint.edits[k], joint.prior.nu)
    for m in range(len(joint.values)):
        for head in range(len(log_odds)):
            for tail in members(joint.states[m].dag.parents[head]):
                log_odds[tail, head] += joint.prior.theta[k, m]
                log_odds[head, tail] += joint.prior.theta[k, m]
