"""Sets to adjust for, and the share of the posterior's DAGs in which each is valid.

A set is valid if it holds no descendant of a node on a causal path, the cause aside, and blocks all
other paths (Shpitser, VanderWeele and Robins 2010).
"""

from __future__ import annotations

import heapq

import numpy as np

from pgmpy_dbeg._inference.ancestry import Dags, Reach, spread
from pgmpy_dbeg._inference.selection import Selector
from pgmpy_dbeg._posterior.sample import Sample

_GAIN = 0.01  # A set must be so much more probably valid than its subsets.
_MAX_TRIALS = 2000
_STARTING_DAGS = 16

Nodes = frozenset[int]


def adjustment_sets(sample: Sample, cause: int, outcome: int) -> list[tuple[Nodes, float]]:
    """The most probably valid first, and of those the smallest."""
    dags = Dags(Selector(sample, cause).picks(True, np.random.default_rng(0)))
    criterion = _Criterion(dags, cause, outcome)
    above = dags.ancestors([cause, outcome])
    useful = {v for v, where in above.items() if dags.share(where) > _GAIN} - {cause, outcome}
    found = _search(criterion, useful)
    return [
        (nodes, found[nodes])
        for nodes in sorted(found, key=lambda nodes: _rank(nodes, found[nodes]))
        if found[nodes] > 0
        and not any(p + _GAIN >= found[nodes] and other < nodes for other, p in found.items())
    ]


def _rank(nodes: Nodes, probability: float) -> tuple[float, int, list[int]]:
    return -probability, len(nodes), sorted(nodes)


def _search(criterion: _Criterion, useful: set[int]) -> dict[Nodes, float]:
    """Best first, by adding a node that gains enough or by dropping any."""
    found: dict[Nodes, float] = {}
    waiting: list[tuple[tuple[float, int, list[int]], Nodes]] = []
    offered: set[Nodes] = set()

    def offer(nodes: Nodes, least: float = -1) -> None:
        if nodes not in found:
            found[nodes] = criterion.probability(nodes)
        if found[nodes] > least and nodes not in offered:
            offered.add(nodes)
            heapq.heappush(waiting, (_rank(nodes, found[nodes]), nodes))

    def thinned(nodes: Nodes) -> Nodes:
        for v in sorted(nodes):
            offer(nodes - {v}, np.inf)
            if found[nodes - {v}] + _GAIN >= found[nodes]:
                return thinned(nodes - {v})
        return nodes

    for nodes in criterion.usual_sets():
        offer(nodes, np.inf)
        offer(thinned(nodes))
    while waiting and len(found) < _MAX_TRIALS:
        _, nodes = heapq.heappop(waiting)
        for v in sorted(nodes):
            offer(nodes - {v})
        for v in sorted(useful - nodes):
            offer(nodes | {v}, found[nodes] + _GAIN)
    return found


class _Criterion:
    """Paths are followed by Bayes' ball. At place v it has come from a child, at q + v a parent."""

    def __init__(self, dags: Dags, cause: int, outcome: int) -> None:
        self._dags, self._cause, self._outcome = dags, cause, outcome
        q, above = len(dags.parents), dags.ancestors([outcome])
        below = spread(dags.children, {cause: dags.all})
        self._on_path = {v: below[v] & above[v] for v in range(q) if v != cause}
        self._forbidden = spread(dags.children, self._on_path)
        down = [{q + u: where for u, where in links.items()} for links in dags.children]
        self._open = [*({**up, **on} for up, on in zip(dags.parents, down)), *down]
        self._start = {
            **dags.parents[cause],
            **{q + u: where & ~self._on_path[u] for u, where in dags.children[cause].items()},
        }

    def probability(self, nodes: Nodes) -> float:
        dags, links, q = self._dags, list(self._open), len(self._dags.parents)
        failed = 0
        for v in nodes:
            links[v], links[q + v] = {}, dags.parents[v]
            failed |= self._forbidden[v]
        ends = {self._cause, q + self._cause, self._outcome, q + self._outcome}
        reached = spread(links, self._start, ends)
        return dags.share(
            dags.all & ~(failed | reached[self._outcome] | reached[q + self._outcome])
        )

    def usual_sets(self) -> list[Nodes]:
        """The empty set and, in a few DAGs, the parents of the cause and of its causal paths."""
        dags, of_paths = self._dags, Reach(int)
        for v, where in self._on_path.items():
            for u, arcs in dags.parents[v].items():
                of_paths[u] |= where & arcs & ~self._forbidden[u]
        sets = (
            frozenset(v for v, where in parents.items() if where >> bit & 1)
            for bit in range(0, dags.n, 1 + dags.n // _STARTING_DAGS)
            for parents in (dags.parents[self._cause], of_paths)
        )
        return [frozenset(), *(nodes - {self._cause, self._outcome} for nodes in sets)]
