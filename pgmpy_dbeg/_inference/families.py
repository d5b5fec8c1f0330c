"""A DAG as its families, and those of them that an answer depends on."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from pgmpy_dbeg._graphs.members import Arc, split_class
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
    """Of a draw's stored member, by child. Until a node is set, it predicts like any other."""
    model = sample.model
    member = sample.draws.member(draw, model.q)
    parents = parents_in(zip(*(ends.tolist() for ends in member.nonzero())))
    given = parents_in(split_class(member, model.space.group).arcs)
    return [Family(v, parents.get(v, ()), given.get(v, ())) for v in range(model.q)]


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
    """The families that are joined to ``nodes`` through nodes that are not ``fixed``, in order."""
    waiting = {family: {v for v in family.scope if v not in fixed} for family in families}
    joined, found = set(nodes), []
    while reached := [family for family, free in waiting.items() if not joined.isdisjoint(free)]:
        found += reached
        joined.update(*(waiting.pop(family) for family in reached))
    return sorted(found)
