"""Probabilities averaged over classes, their members and the posterior of the CPDs."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np
from pgmpy.factors.discrete import DiscreteFactor
from pgmpy.models import DiscreteMarkovNetwork

from pgmpy_dbeg._graphs.members import Arc
from pgmpy_dbeg._inference.families import Family, ancestral, linked, parents_in
from pgmpy_dbeg._inference.parameters import Dirichlets, draw_cpds
from pgmpy_dbeg._inference.picks import spaced
from pgmpy_dbeg._pgmpy import variable_elimination
from pgmpy_dbeg._posterior.sample import Sample

_MAX_GROUPS = 500  # Each costs one call of pgmpy's inference.
_DRAW = "draw"


class Question(NamedTuple):
    """Column numbers, and the codes of their states."""

    variables: list[int]
    evidence: dict[int, int]
    do: dict[int, int]


def _reduce(
    question: Question, compelled: list[Arc], arcs: list[Arc]
) -> tuple[tuple[Family, ...], bool]:
    """The families that the answer depends on, and whether the variable descends from a set one."""
    parents = parents_in(arc for arc in arcs if arc[1] not in question.do)
    given = parents_in(compelled)
    ancestors = ancestral(parents, [*question.variables, *question.evidence]) - question.do.keys()
    families = (Family(v, parents.get(v, ()), given.get(v, ())) for v in ancestors)
    relevant = linked(families, question.variables, question.evidence | question.do)
    return tuple(relevant), not ancestral(parents, question.variables).isdisjoint(question.do)


def _infer(
    question: Question, tables: dict[Family, np.ndarray], n: int, rng: np.random.Generator
) -> np.ndarray:
    """The variable's distribution under n draws of the CPDs, as (n, states).

    The number of the draw is one more variable, so that a single query answers for all of them.
    """
    fixed = question.evidence | question.do
    network = DiscreteMarkovNetwork()
    for family, weights in tables.items():
        cells = (slice(None), *(fixed.get(v, slice(None)) for v in family.parents))
        values = draw_cpds(weights[cells], rng)
        if family.child in fixed:  # A likelihood, which any constant per draw may rescale.
            values = values[..., fixed[family.child]]
            values /= values.max(axis=tuple(range(1, values.ndim)), keepdims=True)
        scope = [_DRAW, *(str(v) for v in family.scope if v not in fixed)]
        network.add_edges_from(combinations(scope, 2))
        network.add_factors(DiscreteFactor(scope, values.shape, values))
    wanted = [_DRAW, *map(str, question.variables)]
    joint = variable_elimination()(network).query(wanted, show_progress=False)
    values = np.asarray(joint.values).transpose([joint.variables.index(v) for v in wanted])
    values = values.reshape(n, -1)
    return values / values.sum(axis=1, keepdims=True)


def answer(
    question: Question, sample: Sample, n_draws: int, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """Draws of the variable's distribution, and the probability that it descends from a set node.

    Draws of a class and a member that agree on the families that matter are answered together. If
    too many groups remain, a random subset of the graphs stands for all.
    """
    picks = spaced(len(sample.draws), n_draws, rng)
    graphs, numbers = sample.members(picks, rng), sample.table_numbers(picks).tolist()
    reduced = {}
    for parts, arcs in graphs:
        if (key := tuple(arcs)) not in reduced:
            reduced[key] = _reduce(question, parts.arcs, arcs)
    relevant, descends = zip(*(reduced[tuple(arcs)] for _, arcs in graphs))
    groups: dict[tuple[Family, ...], list[int]] = {}
    for i in rng.permutation(n_draws):
        if len(groups) == _MAX_GROUPS and relevant[i] not in groups:
            break
        groups.setdefault(relevant[i], []).append(numbers[i])
    # Fewer graphs each get more parameter draws.
    repeats = min(n_draws // sum(map(len, groups.values())), 8)

    dirichlets, results = Dirichlets(sample), []
    for families, group in groups.items():
        for batch in dirichlets.batches(families, group * repeats):
            tables = {family: dirichlets.weights(family, batch) for family in families}
            results.append(_infer(question, tables, len(batch), rng))
    return np.concatenate(results), float(np.mean(descends))
