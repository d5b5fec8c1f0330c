"""Probabilities averaged over classes, their members and the posterior of the CPDs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from pgmpy.factors.discrete import DiscreteFactor
from pgmpy.models import DiscreteMarkovNetwork

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._graphs.members import Arc, Parts
from pgmpy_dbeg._pgmpy import variable_elimination
from pgmpy_dbeg._posterior.parameters import Family, dirichlet_weights, draw_cpds
from pgmpy_dbeg._scoring.prior import Prior

_MAX_GROUPS = 500  # Each costs one call of pgmpy's inference.
_MAX_CELLS = 2**18  # of one factor, over all its parameter draws
_DRAW = "draw"


class Question(NamedTuple):
    """Column numbers, and the codes of their states."""

    variables: list[int]
    evidence: dict[int, int]
    do: dict[int, int]


def _parents(arcs: Iterable[Arc]) -> dict[int, tuple[int, ...]]:
    parents: dict[int, tuple[int, ...]] = {}
    for tail, head in sorted(arcs):
        parents[head] = (*parents.get(head, ()), tail)
    return parents


def _ancestral(parents: dict[int, tuple[int, ...]], nodes: Iterable[int]) -> set[int]:
    found, waiting = set(nodes), list(nodes)
    while waiting:
        for parent in parents.get(waiting.pop(), ()):
            if parent not in found:
                found.add(parent)
                waiting.append(parent)
    return found


def _reduce(
    question: Question, compelled: list[Arc], arcs: list[Arc]
) -> tuple[tuple[Family, ...], bool]:
    """The families that the answer depends on, and whether the variable descends from a set one."""
    parents = _parents(arc for arc in arcs if arc[1] not in question.do)
    fixed = question.evidence.keys() | question.do.keys()
    ancestors = _ancestral(parents, [*question.variables, *question.evidence])
    scopes = {v: {v, *parents.get(v, ())} - fixed for v in ancestors - question.do.keys()}
    linked, relevant = set(question.variables), []
    while reached := [v for v, scope in scopes.items() if not linked.isdisjoint(scope)]:
        relevant += reached
        linked.update(*(scopes.pop(v) for v in reached))
    given = _parents(compelled)
    families = tuple(Family(v, parents.get(v, ()), given.get(v, ())) for v in sorted(relevant))
    return families, not _ancestral(parents, question.variables).isdisjoint(question.do)


def _infer(
    question: Question, tables: dict[Family, np.ndarray], n: int, rng: np.random.Generator
) -> np.ndarray:
    """The variable's distribution under n draws of the CPDs, as (n, states).

    The number of the draw is one more variable, so that a single query answers for all of them.
    """
    fixed = question.evidence | question.do
    network = DiscreteMarkovNetwork()
    for family, weights in tables.items():
        values = draw_cpds(
            weights[tuple(fixed.get(v, slice(None)) for v in family.parents)], n, rng
        )
        if family.child in fixed:  # A likelihood, which any constant per draw may rescale.
            values = values[..., fixed[family.child]]
            values /= values.max(axis=tuple(range(1, values.ndim)), keepdims=True)
        scope = [_DRAW, *(str(v) for v in (*family.parents, family.child) if v not in fixed)]
        network.add_edges_from(combinations(scope, 2))
        network.add_factors(DiscreteFactor(scope, values.shape, values))
    wanted = [_DRAW, *map(str, question.variables)]
    joint = variable_elimination()(network).query(wanted, show_progress=False)
    values = np.asarray(joint.values).transpose([joint.variables.index(v) for v in wanted])
    values = values.reshape(n, -1)
    return values / values.sum(axis=1, keepdims=True)


def answer(
    question: Question,
    graphs: list[tuple[Parts, list[Arc]]],
    table: Table,
    prior: Prior,
    rng: np.random.Generator,
) -> tuple[np.ndarray, float]:
    """Draws of the variable's distribution, and the probability that it descends from a set node.

    ``graphs`` are draws of a class and a member. Those that agree on the families that matter are
    answered together. If too many groups remain, a random subset of the graphs stands for all.
    """
    reduced = {}
    for parts, arcs in graphs:
        if (key := tuple(arcs)) not in reduced:
            reduced[key] = _reduce(question, parts.arcs, arcs)
    relevant, descends = zip(*(reduced[tuple(arcs)] for _, arcs in graphs))
    groups: Counter[tuple[Family, ...]] = Counter()
    for i in rng.permutation(len(graphs)):
        if len(groups) == _MAX_GROUPS and relevant[i] not in groups:
            break
        groups[relevant[i]] += 1
    repeats = min(len(graphs) // groups.total(), 8)  # Fewer graphs each get more parameter draws.

    posterior_of = cache(lambda family: dirichlet_weights(table, prior, family))
    results = []
    for families, count in groups.items():
        tables = {family: posterior_of(family) for family in families}
        most = min(max(1, _MAX_CELLS // max(t.size for t in tables.values())), 1000)
        for done in range(0, count * repeats, most):
            results.append(_infer(question, tables, min(most, count * repeats - done), rng))
    return np.concatenate(results), float(np.mean(descends))
