"""Moves of all groups' graphs at once. Where groups are alike, none can change an edge alone."""

from __future__ import annotations

import math

import numpy as np

from pgmpy_dbeg._compiled.bits import fill, has, members, toggle
from pgmpy_dbeg._compiled.jit import entry, kernel
from pgmpy_dbeg._compiled.random import below, choose, uniform
from pgmpy_dbeg._compiled.struct import FlagMatrix, FloatMatrix, Floats, IntMatrix, Struct, Words
from pgmpy_dbeg._graphs.dag import is_adjacent, is_arc
from pgmpy_dbeg._sampling.groups.relatedness import Relatedness, redraw_strength
from pgmpy_dbeg._sampling.ladder.replicas import Ladder
from pgmpy_dbeg._sampling.moves.small import Pairs, draw_pair
from pgmpy_dbeg._sampling.state import Edit, State, change, force, probe
from pgmpy_dbeg._scoring.family import family_term

_FORWARD, _BACKWARD = 1, 2
_TRADE_SHARE = 0.15
_LOOSE_MOVES, _TIGHT_MOVES = 0.25, 5  # per iteration of each group's own
_TIGHT = 3.5  # From this pull of other groups, a graph can hardly change its skeleton alone.
_EITHER_WAY = 0.4  # nats that a second direction adds to the better one, on average
_SURE = 30.0  # A proposal trusts the surrogate for no more nats than this.


class Joint(Struct):
    """The lists have one entry per group."""

    prior: Relatedness
    stream: Words
    ladders: list[Ladder]
    edits: list[Edit]  # Their spaces' `log_odds` are theirs alone, and are overwritten.
    pairs: Pairs
    relatives: IntMatrix  # per node: others, repeated in proportion to their pair's chance
    is_open: FlagMatrix  # pairs whose adjacency the knowledge does not decide
    n_open: int
    gains: Floats  # per group
    values: FloatMatrix  # per group: the weight of each way to direct two edges
    chances: Floats  # per pattern, or per group the sum of its `values`


@kernel
def _cold(joint: Joint, k: int) -> State:
    return joint.ladders[k].states[joint.ladders[k].on_rung[0]]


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
    chances, top, total = joint.chances, -np.inf, 0.0
    chances[0] = 0.0
    for k in range(len(joint.values)):
        forward = _surrogate_gain(_cold(joint, k), joint.edits[k], a, b)
        backward = _surrogate_gain(_cold(joint, k), joint.edits[k], b, a)
        joint.gains[k] = min(max(forward, backward, -_SURE), _SURE) + _EITHER_WAY
        for pattern in range(1 << k):
            chances[pattern | 1 << k] = chances[pattern] + joint.gains[k] + joint.prior.nu
    for pattern in range(len(chances)):
        chances[pattern] += joint.prior.pull[pattern]
        top = max(top, chances[pattern])
    for pattern in range(len(chances)):
        chances[pattern] = math.exp(chances[pattern] - top)
        total += chances[pattern]
    return choose(joint.stream, chances, total)


@kernel
def _redraw_pair(joint: Joint, a: int, b: int) -> None:
    """Propose a pattern that owes nothing to the current one. A new edge gets a direction."""
    pattern = _propose_pattern(joint, a, b)
    changed = pattern ^ _pattern(joint, a, b)
    if changed == 0:
        return
    margin = -math.log(1 - uniform(joint.stream))
    for k in range(len(joint.values)):
        if changed >> k & 1:
            sign = 1 if pattern >> k & 1 else -1
            margin -= sign * joint.gains[k] + _weigh_directions(joint, k, b, a, a, int(sign < 0))
            margin += _weigh_directions(joint, k, b, a, a, int(sign > 0))
    for k in range(len(joint.values) if margin >= 0 else 0):
        if changed >> k & 1:
            _take_directions(joint, k, b, a, a, pattern >> k & 1)


@kernel
def _pattern(joint: Joint, a: int, b: int) -> int:
    pattern = 0
    for k in range(len(joint.values)):
        pattern |= is_adjacent(_cold(joint, k).dag, a, b) << k
    return pattern


@kernel
def _weigh_directions(joint: Joint, k: int, node: int, a: int, b: int, wanted: int) -> float:
    """Weigh group k's directions of a - node and b - node, as far as they are ``wanted`` (bits).

    b may be a, for one edge. Returns the log of the weights' sum.
    """
    state, edit, values = _cold(joint, k), joint.edits[k], joint.values[k]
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
    if b != a:
        _propose(state, edit, b, node, (wanted >> 1) << (turned >> 1))


@kernel
def _take_directions(joint: Joint, k: int, node: int, a: int, b: int, wanted: int) -> None:
    """Draw from the weights that `_weigh_directions` has left."""
    turned = choose(joint.stream, joint.values[k], joint.chances[k])
    _propose_two(_cold(joint, k), joint.edits[k], node, a, b, wanted, turned)
    force(_cold(joint, k), joint.edits[k], joint.stream)


@kernel
def _trade_edges(joint: Joint, node: int, a: int, b: int) -> None:
    """Let a and b, which may be nearly copies, trade their edges with a node in all groups."""
    first, second = _pattern(joint, a, node), _pattern(joint, b, node)
    if first == second:
        return
    margin = -math.log(1 - uniform(joint.stream))
    for k in range(len(joint.values)):
        x, y = first >> k & 1, second >> k & 1
        margin -= _weigh_directions(joint, k, node, a, b, x | y << 1)
        margin += _weigh_directions(joint, k, node, a, b, y | x << 1)
    for k in range(len(joint.values) if margin >= 0 else 0):
        _take_directions(joint, k, node, a, b, second >> k & 1 | (first >> k & 1) << 1)


@kernel
def _count_patterns(joint: Joint) -> None:
    counts = joint.prior.counts
    fill(counts, 0)
    counts[0] = joint.n_open
    for k in range(len(joint.values)):
        for head in range(len(joint.is_open)):
            for tail in members(_cold(joint, k).dag.parents[head]):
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
def move_together(joint: Joint, n_iterations: int) -> None:
    """Some joint moves, more if the groups are tightly tied, and then draws of strengths."""
    n_groups, stream = len(joint.values), joint.stream
    n_moves = int(_LOOSE_MOVES * n_iterations)
    for k in range(n_groups):  # These moves add the prior themselves.
        _set_odds(joint.edits[k], 0.0)
        if _pull(joint, k) >= _TIGHT:
            n_moves = _TIGHT_MOVES * n_iterations
    for _ in range(n_moves if joint.n_open else 0):
        a, node = draw_pair(joint.pairs, stream)
        b = joint.relatives[node, below(stream, joint.relatives.shape[1])]
        if joint.is_open[a, node]:
            _redraw_pair(joint, a, node)
            if joint.is_open[b, node] and uniform(stream) < _TRADE_SHARE:
                _trade_edges(joint, node, a, b)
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
            for tail in members(_cold(joint, m).dag.parents[head]):
                log_odds[tail, head] += joint.prior.theta[k, m]
                log_odds[head, tail] += joint.prior.theta[k, m]
