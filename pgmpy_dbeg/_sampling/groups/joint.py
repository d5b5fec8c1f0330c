"""Moves of all groups' graphs at once. Where groups are alike, none can change an edge alone."""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.bits import fill, has, members, toggle
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import below, choose, exponentiate, uniform
from pgmpy_dbeg._compiled.struct import FlagMatrix, FloatMatrix, Floats, Struct, Words
from pgmpy_dbeg._graphs.dag import is_adjacent, is_arc
from pgmpy_dbeg._sampling.groups.relatedness import Relatedness, redraw_strength
from pgmpy_dbeg._sampling.moves.local import Pairs, draw_pair
from pgmpy_dbeg._sampling.state import Edit, State, change, force, probe
from pgmpy_dbeg._scoring.family import family_term

_NONE, _FORWARD, _BACKWARD = range(3)
_SURE = 30.0  # A proposal trusts the surrogate for no more nats than this.


class Joint(Struct):
    """The lists have one entry per group."""

    prior: Relatedness
    stream: Words
    states: list[State]
    edits: list[Edit]  # Their spaces' `log_odds` are theirs alone, and are overwritten.
    pairs: Pairs
    is_open: FlagMatrix  # pairs whose adjacency the knowledge does not decide
    n_open: int
    gains: Floats  # per group
    values: FloatMatrix  # per group: what each mark of a pair would add to its log target
    chances: Floats  # per pattern


@kernel
def _set_odds(edit: Edit, log_odds: float) -> None:
    for row in range(len(edit.space.log_odds)):
        fill(edit.space.log_odds[row], log_odds)


@kernel
def _propose(state: State, edit: Edit, a: int, b: int, mark: int) -> None:
    if is_arc(state.dag, a, b) != (mark == _FORWARD):
        change(state, edit, a, b)
    if is_arc(state.dag, b, a) != (mark == _BACKWARD):
        change(state, edit, b, a)


@kernel
def _surrogate_gain(state: State, edit: Edit, tail: int, head: int) -> float:
    """What the arc adds to its head's term if all parents are compelled, be it there or not."""
    parents, gain = state.dag.parents[head], 0.0
    for _ in range(2):
        term = family_term(edit.scorer, head, parents, parents)
        gain += term if has(parents, tail) else -term
        toggle(parents, tail)
    return gain if edit.space.allowed[tail, head] else -np.inf


@kernel
def _propose_pattern(joint: Joint, a: int, b: int) -> int:
    """Draw the groups in which the pair is adjacent, by cheap gains that are kept in `gains`."""
    chances, top = joint.chances, -np.inf
    chances[0] = 0.0
    for k in range(len(joint.values)):
        forward = _surrogate_gain(joint.states[k], joint.edits[k], a, b)
        backward = _surrogate_gain(joint.states[k], joint.edits[k], b, a)
        joint.gains[k] = min(max(np.logaddexp(forward, backward), -_SURE), _SURE)
        for pattern in range(1 << k):
            chances[pattern | 1 << k] = chances[pattern] + joint.gains[k] + joint.prior.nu
    for pattern in range(len(chances)):
        chances[pattern] += joint.prior.pull[pattern]
        top = max(top, chances[pattern])
    return choose(joint.stream, chances, exponentiate(chances, top, 1.0))


@kernel
def _redraw_pair(joint: Joint, a: int, b: int) -> None:
    """Propose a pattern that owes nothing to the current one. A new edge gets a direction."""
    pattern = _propose_pattern(joint, a, b)
    changed = pattern ^ _pattern(joint, a, b)
    margin = -math.log(1 - uniform(joint.stream)) if changed else 0.0
    for k in range(len(joint.values)):
        if changed >> k & 1:
            state, edit, values = joint.states[k], joint.edits[k], joint.values[k]
            for mark in range(len(values)):
                _propose(state, edit, a, b, mark)
                values[mark] = probe(state, edit) if edit.n_arcs else 0.0
            either = np.logaddexp(values[_FORWARD], values[_BACKWARD])
            margin += (either - values[_NONE] - joint.gains[k]) * (1 if pattern >> k & 1 else -1)
    for k in range(len(joint.values) if margin >= 0 else 0):
        if changed >> k & 1:
            odds = math.exp(joint.values[k, _FORWARD] - joint.values[k, _BACKWARD])
            mark = _BACKWARD if uniform(joint.stream) * (1 + odds) < 1 else _FORWARD
            _propose(joint.states[k], joint.edits[k], a, b, mark if pattern >> k & 1 else _NONE)
            force(joint.states[k], joint.edits[k])


@kernel
def _pattern(joint: Joint, a: int, b: int) -> int:
    pattern = 0
    for k in range(len(joint.values)):
        pattern |= is_adjacent(joint.states[k].dag, a, b) << k
    return pattern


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


@entry
def move_together(joint: Joint, n_iterations: int) -> None:
    """Some joint moves, more if the groups are tightly tied, and then draws of strengths."""
    n_groups, stream, pull = len(joint.values), joint.stream, 0.0
    for k in range(n_groups):  # These moves add the prior themselves.
        _set_odds(joint.edits[k], 0.0)
        pull = max(pull, min(joint.prior.theta[k].sum(), joint.prior.strengths[-1]))
    for _ in range(int(n_iterations * (1 + 2 * pull) / 4) if joint.n_open else 0):
        a, b = draw_pair(joint.pairs, stream)
        if joint.is_open[a, b]:
            _redraw_pair(joint, a, b)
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
