"""Choosing the parents that a node's list of families is made from."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from pgmpy_dbeg._compiled.bits import pack, single_sets, unpack
from pgmpy_dbeg._model.space import family_values
from pgmpy_dbeg._sampling.moves.families import MAX_CANDIDATES
from pgmpy_dbeg._sampling.target.state import Edit

_BEAM, _DEPTH = 6, 4
_WIDE_BEAM = 32  # for a node with no strong parent: its single parents all look alike
_WIDE_UP_TO = 64  # columns
_POOL = 256  # The beam tries so many parents.
_WITHIN = 18.0  # nats below the best family: the beam goes on from those


Rivals = dict[tuple[int, bytes], tuple[np.ndarray, np.ndarray]]
"""Under a node, its family and its possible parents: rival families, and their chances."""


class Candidates:
    """For the nodes of one good DAG. ``rivals`` saves repeating the beam search."""

    def __init__(
        self, arcs: np.ndarray, priorities: np.ndarray, rivals: Rivals, twins: np.ndarray
    ) -> None:
        self._arcs, self._priorities = sparse.csr_array(arcs, dtype=float), priorities
        self._families, self._rivals = arcs.T, rivals
        self._singles, self._twins = single_sets(len(arcs)), twins

    def choose(
        self, edit: Edit, node: int, family: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The candidates, best first; rivals of the node's ``family``; each parent's chance.

        Families are boolean rows.
        """
        space, priority = edit.space, self._priorities[node]
        is_open = space.allowed[:, node] & ~space.required[:, node]
        ranked = np.flatnonzero(is_open)[np.argsort(-priority[is_open], stable=True)]
        turned = self._turned(node)
        if len(ranked) <= MAX_CANDIDATES:
            return ranked, turned, np.zeros(len(priority))
        is_open[breadth_first_order(self._arcs, node, return_predecessors=False)] = False
        is_open[ranked[_POOL:]] = False
        if (key := (node, np.packbits([family, is_open]).tobytes())) not in self._rivals:
            self._rivals[key] = self._beam_search(edit, node, family, is_open)
        rivals = unpack(self._rivals[key][0], len(priority))
        chances = self._rivals[key][1] @ rivals
        priority = priority + 2 * np.sqrt(chances)
        candidates = ranked[np.argsort(-priority[ranked], stable=True)[:MAX_CANDIDATES]]
        return candidates, np.concatenate([rivals, turned]), chances

    def _turned(self, node: int) -> np.ndarray:
        """The node as the child in each of its children's families, with or without its parents."""
        children = np.flatnonzero(self._families[:, node])
        turned = self._families[children]
        turned[:, node], turned[np.arange(len(children)), children] = False, True
        return np.concatenate([turned, turned | self._families[node]])

    def _beam_search(
        self, edit: Edit, node: int, family: np.ndarray, is_open: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """A beam search for families that would fit the rest of the graph.

        Weak parents may be worth having only together, and no draw would stumble on them. So may
        twins: together they waste prior mass on empty cells, which suits a deterministic child.
        """
        twins = self._twins[is_open[self._twins].all(axis=1)][:_POOL]
        steps = np.concatenate([self._singles[is_open], self._singles[twins].sum(axis=1)])
        beam = pack(np.array([family, edit.space.required[:, node]]))
        found = dict(zip(map(bytes, beam), family_values(edit.scorer, edit.space, node, beam)))
        is_weak = min(found.values()) > max(found.values()) - 2 * _WITHIN
        width = _WIDE_BEAM if is_weak and len(family) <= _WIDE_UP_TO else _BEAM
        beam = beam if is_weak else beam[:1]
        top = max(found.values())
        for _ in range(_DEPTH):
            sets = (beam[:, None] ^ steps).reshape(-1, beam.shape[1])
            values = family_values(edit.scorer, edit.space, node, sets)
            new: list[int] = []
            good = np.flatnonzero(values > top - _WITHIN)
            for i in good[np.argsort(-values[good], stable=True)[: 4 * width]]:
                if len(new) < width and bytes(sets[i]) not in found:
                    found[bytes(sets[i])] = values[i]
                    new.append(i)
                    top = max(top, values[i])
            if not len(beam := sets[new]):
                break
        weights = np.exp(np.array(list(found.values())) - top)
        rivals = np.frombuffer(b"".join(found), np.uint64).reshape(len(found), -1)
        return rivals, weights / weights.sum()
