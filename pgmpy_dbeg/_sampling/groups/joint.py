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
from pgmpy_dbeg._sampling.moves.mixture import Tuning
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
def _trade_pairs(joint: Joint, node: int, a: int, b: int) -> None:
    """In every group, a and b trade their marks with the node. The prior stays as it is."""
    margin = -math.log(1 - uniform(joint.stream))
    for is_accepted in range(2):
        for k in range(len(joint.values)):
            state, edit = joint.states[k], joint.edits[k]
            first, second = _mark(state, a, node), _mark(state, b, node)
            if first != second and margin > -np.inf:
                _propose(state, edit, a, node, second)
                _propose(state, edit, b, node, first)
                if is_accepted:
                    force(state, edit, joint.stream)
                else:
                    margin += probe(state, edit, joint.stream)
        if margin < 0:
            return


@kernel
def _count_patterns(joint: Joint) -> None:
    counts = joint.prior.counts
    fill(counts, 0)
    counts[0] = joint.n_open
    for k in range(len(joint.values)):
        for head in range(len(joint.is_open)):
            for tail in members(joint.states[k].dag.parents[head]):
                pattern = 0
                for m in range(len(joint.values)):
                    pattern |= is_adjacent(joint.states[m].dag, tail, head) << m
                if joint.is_open[tail, head] and pattern & (1 << k) - 1 == 0:
                    counts[pattern] += 1
                    counts[0] -= 1


@entry
def move_together(joint: Joint, n_moves: int) -> None:
    """Some joint moves, and then a draw of as many strengths as there are groups."""
    n_groups, stream = len(joint.values), joint.stream
    for k in range(n_groups):  # These moves add the prior themselves.
        _set_odds(joint.edits[k], 0.0)
        joint.edits[k].beta = joint.edits[k].excess_beta = 1.0
    for _ in range(n_moves if joint.n_open else 0):
        tuning = joint.tunings[below(stream, n_groups)]
        a, node = draw_pair(tuning.pairs, stream)
        b = tuning.relatives[node, below(stream, tuning.relatives.shape[1])]
        if joint.is_open[a, node]:
            _redraw_pair(joint, a, node)
            if joint.is_open[b, node]:
                _trade_pairs(joint, node, a, b)
    _count_patterns(joint)
    for _ in range(n_groups - (n_groups == 2)):
        k, m = below(stream, n_groups), below(stream, n_groups - 1)
        redraw_strength(joint.prior, stream, k, m + (m >= k))


@entry
def condition(joint: Joint, k: int) -> None:
    """Give group k the edge prior that holds while the others stand still."""
    log_odds = joint.edits[k].space.log_odds
    _set_odds(joint.edits[k], joint.prior.nu)
    for m in range(len(joint.values)):
        for head in range(len(log_odds)):
            for tail in members(joint.states[m].dag.parents[head]):
                log_odds[tail, head] += joint.prior.theta[k, m]
                log_odds[head, tail] += joint.prior.theta[k, m]
