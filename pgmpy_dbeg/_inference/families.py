"""A DAG as its families, and those of them that an answer depends on."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from pgmpy_dbeg._graphs.dag import new_dag
from pgmpy_dbeg._graphs.members import Arc
from pgmpy_dbeg._posterior.sample import Sample


class Family(NamedTuple):
    child: int
    parents: tuple[int, ...]
    compelled: tuple[int, ...]

    @property
    def scope(self) -> tuple[int, ...]:
        return (*self.parents, self.child)


def parents_in(arcs: Iterable[Arc]) -> dict[int, tuple[int, ...]]:
    """Of each node that has any, in rising order."""
    parents: dict[int, tuple[int, ...]] = {}
    for tail, head in sorted(arcs):
        parents[head] = (*parents.get(head, ()), tail)
    return parents


def families_of(sample: Sample, draw: int) -> list[Family]:
    """Of a draw's stored member, by child."""
    return families_in(sample, sample.arcs(draw))


def families_in(sample: Sample, arcs: Collection[Arc]) -> list[Family]:
    """Of a DAG, by child. Compelled parents are named only if the prior depends on them."""
    model, q, found = sample.model, sample.model.q, parents_in(arcs)
    parents = [found.get(v, ()) for v in range(q)]
    if model.prior.is_modular:
        return [Family(v, given, ()) for v, given in enumerate(parents)]
    matrix = np.zeros((q, q), bool)
    matrix.put([u * q + v for u, v in arcs], True)
    roots = new_dag(matrix, model.space.group).root.tolist()
    return [Family(v, parents[v], parents[root]) for v, root in enumerate(roots)]


def ancestral(parents: Mapping[int, tuple[int, ...]], nodes: Iterable[int]) -> set[int]:
    """The nodes and their ancestors."""
    found = set(nodes)
    waiting = list(found)
    while waiting:
        for parent in parents.get(waiting.pop(), ()):
            if parent not in found:
                found.add(parent)
                waiting.append(parent)
    return found


def linked(
    families: Iterable[Family], nodes: Iterable[int], fixed: Collection[int]
) -> list[Family]:
    """The families that are joined to ``nodes`` through nodes that are not ``fixed``."""
    joined, found, waiting = set(nodes), [], list(families)
    while True:
        apart = []
        for family in waiting:
            if family.child in joined or not joined.isdisjoint(family.parents):
                found.append(family)
                joined.update([v for v in family.scope if v not in fixed])
            else:
                apart.append(family)
        if len(apart) in (0, len(waiting)):
            return found
        waiting = apart
