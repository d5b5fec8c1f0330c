"""One greedy search, as work that can be left and resumed."""

from __future__ import annotations

from collections.abc import Iterator

import networkx as nx
import numpy as np

from pgmpy_dbeg._compiled.bits import empty_sets, pack, single_sets, unpack
from pgmpy_dbeg._compiled.pace import Pace
from pgmpy_dbeg._greedy.associations import Associations, affinity_at
from pgmpy_dbeg._greedy.orders import Climb, climb_nodes
from pgmpy_dbeg._model.space import Space, family_values
from pgmpy_dbeg._scoring.family import Scorer

_NEAR = 16  # A node starts with this many possible parents, and with those that rank it so high.
_PATIENCE = 2  # sweeps without a gain; they still move between the members of a class
_MAX_SWEEPS = 24
_HELPS = -1.0  # A distant parent comes near if it costs less than this.


class GreedySearch:
    """From a random order, or from an order of ``start``."""

    def __init__(
        self,
        space: Space,
        associations: Associations,
        rng: np.random.Generator,
        start: np.ndarray | None = None,
    ) -> None:
        q = len(space.levels)
        self._space, self._associations, self._rng = space, associations, rng
        arcs = space.required if start is None else start
        self._open = (space.allowed & ~space.required).T
        near = associations.affinity > affinity_at(_NEAR)
        np.logical_or.at(near, associations.hinted, associations.hints)
        self._near = near | near.T | (q <= _NEAR + 1)
        graph, rank = nx.DiGraph(arcs), np.argsort(self._shuffled())
        self._order = np.array(list(nx.lexicographical_topological_sort(graph, rank.item)))
        self._parents, self._value = pack(arcs.T), np.zeros(q)
        self._required, self._hints = pack(space.required.T), pack(associations.hints)
        self._stream = rng.integers(1, 2**63, size=4).astype(np.uint64)
        self._looks_afar = start is None and q > _NEAR + 1
        self._waiting, self._n_sweeps, self._n_idle, self._top = self._order.copy(), 0, 0, -np.inf
        self._reach = self._neighbourhoods()
        self._is_ordered = self.done = False

    @property
    def arcs(self) -> np.ndarray:
        return unpack(self._parents, len(self._order)).T

    def steps(self, scorer: Scorer, rough: Scorer | None = None) -> Iterator[None]:
        """A ``rough`` scorer finds the order, and the exact one only the parents within it."""
        q, associations = len(self._order), self._associations
        climb = Climb(
            scorer=scorer if rough is None or self._is_ordered else rough,
            space=self._space,
            stream=self._stream,
            order=self._order,
            parents=self._parents,
            value=self._value,
            required=self._required,
            near=self._reach,
            hints=self._hints,
            first_hint=np.searchsorted(associations.hinted, np.arange(q + 1)),
            trial=empty_sets(q, q),
            trial_value=np.empty(q),
            earlier=empty_sets(1, q)[0],
            spare=empty_sets(2, q),
        )
        # The struct has its own copies if these came back read-only from another process.
        self._stream, self._order = climb.stream, climb.order
        self._parents, self._value = climb.parents, climb.value
        pace = Pace(1)
        while not self.done:
            nodes, self._waiting = self._waiting[: pace.stride], self._waiting[pace.stride :]
            if self._is_ordered or self._n_idle < _PATIENCE:
                climb_nodes(climb, nodes, self._n_sweeps > 0 and not self._is_ordered)
            else:
                self._look_afar(climb.scorer, nodes)
            pace.note(len(nodes))
            if not len(self._waiting):
                self.done = self._is_ordered
                self._is_ordered = self.done or self._end_sweep()
                if self._is_ordered:
                    self.done, climb.scorer = self.done or rough is None, scorer
                climb.near = self._reach = self._neighbourhoods()
            yield

    def allowed_arcs(self, scorer: Scorer) -> np.ndarray:
        """The graph so far, less its weakest arcs if it has more than ``max_edges``."""
        arcs, space = self.arcs.copy(), self._space
        while (excess := arcs.sum() - space.max_edges) > 0:
            tails, heads = np.nonzero(arcs & ~space.required)
            families = arcs.T[heads]
            losses = family_values(scorer, space, heads, pack(families))
            families[np.arange(len(heads)), tails] = False
            losses -= family_values(scorer, space, heads, pack(families))
            weakest = np.argsort(losses, stable=True)[: (excess + 1) // 2]
            arcs[tails[weakest], heads[weakest]] = False
        return arcs

    def _shuffled(self) -> np.ndarray:
        return self._rng.permutation(self._associations.sequence)

    def _neighbourhoods(self) -> np.ndarray:
        """To turn an edge, a node needs its spouses and the parents of its parents too."""
        q = len(self._order)
        (tails, heads), related = np.nonzero(self.arcs), self._parents.copy()
        np.bitwise_or.at(related, tails, self._parents[heads])
        np.bitwise_or.at(related, heads, self._parents[tails])
        matrix = unpack(related, q)
        return pack((self._near | matrix | matrix.T) & self._open)

    def _end_sweep(self) -> bool:
        """Whether it was the last that moves nodes."""
        total = self._value.sum()
        if self._n_idle == _PATIENCE:  # It has looked afar.
            self._looks_afar, self._n_idle = False, _PATIENCE - 1
        else:
            self._n_idle = 0 if total > self._top + 1e-3 else self._n_idle + 1
        self._top, self._n_sweeps = max(total, self._top), self._n_sweeps + 1
        if self._looks_afar and 3 * self._n_sweeps >= _MAX_SWEEPS:  # A wide table is never idle.
            self._n_idle = _PATIENCE
        is_stuck = self._n_idle == _PATIENCE and not self._looks_afar
        self._waiting = self._shuffled()
        return is_stuck or self._n_sweeps >= _MAX_SWEEPS

    def _look_afar(self, scorer: Scorer, nodes: np.ndarray) -> None:
        """A parent may help only beside the others."""
        singles = single_sets(len(self._order))
        for node in nodes:
            far = np.flatnonzero(self._open[node] & ~self._near[node])
            values = family_values(scorer, self._space, node, singles[far] | self._parents[node])
            helpful = far[values > self._value[node] + _HELPS]
            self._near[node, helpful] = self._near[helpful, node] = True
