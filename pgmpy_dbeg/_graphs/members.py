"""Counting, drawing and weighing the allowed members of a class.

Each orientation of a chain component has one source. Fixing the source directs some edges and
leaves smaller components, which are oriented independently (He, Jia and Yu 2015).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from pgmpy_dbeg._graphs.class_size import log_class_size, new_clique_tree
from pgmpy_dbeg._graphs.dag import new_dag
from pgmpy_dbeg._graphs.pdag import consistent_extension

Arc = tuple[int, int]
Component = tuple[Arc, ...]
"""The sorted edges of a connected chordal graph, each with its lower node first."""


class Parts(NamedTuple):
    """A class, as its compelled arcs and its undirected components."""

    arcs: list[Arc]
    components: list[Component]


def split_class(arcs: np.ndarray, group: np.ndarray, nodes: np.ndarray | None = None) -> Parts:
    """The parts of a DAG's class. ``nodes`` renames the matrix's rows, in rising order."""
    root = new_dag(arcs, group).root.tolist()
    name = list(range(len(arcs))) if nodes is None else nodes.tolist()
    compelled: list[Arc] = []
    edges: dict[int, list[Arc]] = {}
    for u, v in np.argwhere(arcs).tolist():
        if root[u] == root[v]:
            edges.setdefault(root[u], []).append((name[min(u, v)], name[max(u, v)]))
        else:
            compelled.append((name[u], name[v]))
    return Parts(compelled, sorted(tuple(sorted(component)) for component in edges.values()))


def _matrix(component: Component) -> tuple[np.ndarray, np.ndarray]:
    nodes, ends = np.unique(component, return_inverse=True)
    marks = np.zeros((len(nodes), len(nodes)), bool)
    marks[tuple(ends.reshape(-1, 2).T)] = True
    return nodes, marks | marks.T


Term = Callable[[int, frozenset[int]], float]
"""A node's log likelihood, given its parents."""


class Weighed(NamedTuple):
    """Some DAGs, by their likelihoods."""

    log_total: float
    log_best: float
    best: list[Arc]


class Members:
    """Uniform draws among the members that have only ``allowed`` arcs."""

    def __init__(self, allowed: np.ndarray) -> None:
        self._allowed = allowed
        self._rooted = lru_cache(2**14)(self._root_at)
        self._chances = lru_cache(2**14)(self._source_chances)
        self._log_count = lru_cache(2**14)(self._count)

    def draw(self, parts: Parts, rng: np.random.Generator) -> list[Arc]:
        arcs, waiting = list(parts.arcs), list(parts.components)
        while waiting:
            component = waiting.pop()
            running = self._chances(component)
            source = int(running.searchsorted(rng.random() * running[-1], side="right"))
            rest = self._rooted(component, source)
            arcs += rest.arcs
            waiting += rest.components
        return arcs

    def log_share(self, parts: Parts) -> float:
        """The log of the share of the class's members that are allowed."""
        bound = [component for component in parts.components if not self._is_free(component)]
        return sum(self._log_count(c) - _log_count_all(c) for c in bound)

    def log_mean(self, parts: Parts, nodes: Iterable[int], term: Term) -> float:
        """Of the allowed members' likelihoods."""
        log_count = sum(map(self._log_count, parts.components))
        return self.weigh(parts, nodes, term).log_total - log_count

    def weigh(self, parts: Parts, nodes: Iterable[int], term: Term) -> Weighed:
        """The allowed members. The nodes of a component have the same parents outside it."""

        def of_parts(parts: Parts, nodes: Iterable[int], given: frozenset[int]) -> Weighed:
            parents = dict.fromkeys(nodes, given)
            for tail, head in parts.arcs:
                parents[head] |= {tail}
            inner = [of_component(each, parents[each[0][0]]) for each in parts.components]
            settled = parents.keys() - {v for each in parts.components for arc in each for v in arc}
            rest = sum(term(v, parents[v]) for v in sorted(settled))
            return Weighed(
                rest + sum(each.log_total for each in inner),
                rest + sum(each.log_best for each in inner),
                parts.arcs + [arc for each in inner for arc in each.best],
            )

        @cache
        def of_component(component: Component, given: frozenset[int]) -> Weighed:
            nodes, options = np.unique(component).tolist(), [Weighed(-np.inf, -np.inf, [])]
            for rest in (self._rooted(component, source) for source in range(len(nodes))):
                if all(self._allowed[arc] for arc in rest.arcs):
                    options.append(of_parts(rest, nodes, given))
            total = np.logaddexp.reduce([each.log_total for each in options])
            return max(options, key=lambda each: each.log_best)._replace(log_total=total)

        return of_parts(parts, nodes, frozenset())

    def _is_free(self, component: Component) -> bool:
        return all(self._allowed[u, v] and self._allowed[v, u] for u, v in component)

    def _root_at(self, component: Component, source: int) -> Parts:
        nodes, marks = _matrix(component)
        marks[:, source] = False
        # In a group of its own, the source keeps its edges directed.
        return split_class(consistent_extension(marks)[0], np.arange(len(nodes)) == source, nodes)

    def _log_counts_by_source(self, component: Component) -> np.ndarray:
        counts = np.zeros(len(np.unique(component)))
        if len(component) == len(counts) - 1 and self._is_free(component):
            return counts  # A tree has one orientation per source.
        for source in range(len(counts)):
            rest = self._rooted(component, source)
            if all(self._allowed[arc] for arc in rest.arcs):
                counts[source] = sum(map(self._log_count, rest.components))
            else:
                counts[source] = -np.inf
        return counts

    def _source_chances(self, component: Component) -> np.ndarray:
        counts = self._log_counts_by_source(component)
        return np.cumsum(np.exp(counts - counts.max()))

    def _count(self, component: Component) -> float:
        if self._is_free(component):
            return _log_count_all(component)
        return float(logsumexp(self._log_counts_by_source(component)))


def _log_count_all(component: Component) -> float:
    nodes, marks = _matrix(component)
    return log_class_size(new_dag(consistent_extension(marks)[0]), new_clique_tree(len(nodes)))
