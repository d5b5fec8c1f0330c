"""What one chain has learnt about which nodes belong together."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from pgmpy_dbeg._compiled.bits import pack
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._sampling.moves.families import MAX_CANDIDATES, score_additions
from pgmpy_dbeg._sampling.target.problem import Problem
from pgmpy_dbeg._sampling.target.state import Edit

_SHORTLIST = 64  # Parents that are tried beside known ones.
_PLAUSIBLE = -6.0  # An edge that costs more nats than this is not worth favouring.


class MarginalScan:
    """A task: what each single parent adds to the score of some nodes."""

    def __init__(self, problem: Problem, nodes: range) -> None:
        self.problem, self.nodes = problem, nodes
        self.gains = np.full((len(nodes), problem.q), -np.inf, np.float32)
        self._next = 0

    @property
    def done(self) -> bool:
        return self._next == len(self.nodes)

    def steps(self) -> Iterator[None]:
        edit, allowed = self.problem.new_edit(), self.problem.space.allowed
        while not self.done:
            node = self.nodes[self._next]
            others = np.flatnonzero((allowed[node] | allowed[:, node])[:node])
            self.gains[self._next, others] = _gains(
                edit, node, np.zeros(len(allowed), bool), others
            )
            self._next += 1
            yield


def _gains(edit: Edit, node: int, parents: np.ndarray, extra: np.ndarray) -> np.ndarray:
    gains = np.empty(len(extra))
    score_additions(edit.scorer, edit.space, node, pack(parents[None])[0], extra, gains)
    return gains


def marginal_affinity(scans: list[MarginalScan]) -> np.ndarray:
    """Per node, a weight on the others that falls with their rank as a single parent."""
    q = scans[0].problem.q
    gains = np.empty((q, q), np.float32)
    for scan in scans:
        gains[scan.nodes] = scan.gains
    gains = np.maximum(gains, gains.T)
    rank = np.argsort(np.argsort(-gains, axis=1, kind="stable"), axis=1)
    strength = np.where(gains > _PLAUSIBLE, 1.0, 0.01) * (gains > -np.inf)
    return (strength / (3 + rank)).astype(np.float32)


class Relations:
    """How often warm-up saw two nodes adjacent, or as parents of one child."""

    def __init__(self, affinity: np.ndarray) -> None:
        q = len(affinity)
        self._affinity = affinity
        self._arcs = sparse.csr_array((q, q))
        self._spouses = sparse.csr_array((q, q))
        self._n_draws = 0

    def observe(self, draws: Draws) -> None:
        q = len(self._affinity)
        tails, heads = np.divmod(draws.codes >> 1, q)
        family = np.repeat(np.arange(len(draws)), draws.n_edges) * q + heads
        ones = np.ones(len(tails))
        parents = sparse.csr_array((ones, (family, tails)), shape=(max(1, len(draws)) * q, q))
        self._arcs += sparse.csr_array((ones, (tails, heads)), shape=(q, q))
        self._spouses += parents.T @ parents
        self._n_draws += len(draws)

    def _adjacency(self) -> sparse.csr_array:
        return (self._arcs + self._arcs.T) / max(1, self._n_draws)

    def pair_weights(self) -> np.ndarray:
        """Symmetric. The root gives doubtful pairs more than their share."""
        marginal = np.maximum(self._affinity, self._affinity.T)
        return np.sqrt(self._adjacency().toarray()) + marginal**2

    def priorities(self) -> np.ndarray:
        """Per node, how much each other node deserves to be a candidate parent."""
        adjacency = self._adjacency()
        spouses = np.minimum(self._spouses.toarray() / max(1, self._n_draws), 1)
        two_steps = np.minimum((adjacency @ adjacency).toarray(), 1)
        return 2 * adjacency.toarray() + 0.5 * spouses + 0.2 * two_steps + self._affinity


def choose_candidates(
    edit: Edit, node: int, priority: np.ndarray, known_families: np.ndarray
) -> np.ndarray:
    """The node's candidate parents.

    A parent that only helps once another has gone is never seen while that other one is there. So
    each of ``known_families`` (boolean rows) is tried with a member missing, and the best
    replacements move up.
    """
    space = edit.space
    open_parents = np.flatnonzero(space.allowed[:, node] & ~space.required[:, node])
    shortlist = open_parents[np.argsort(-priority[open_parents], kind="stable")[:_SHORTLIST]]
    if len(shortlist) <= MAX_CANDIDATES:
        return shortlist
    bonus = np.zeros(len(priority))
    for family in {row.tobytes(): row for row in known_families}.values():
        others = shortlist[~family[shortlist]]
        for member in np.flatnonzero(family & ~space.required[:, node]):
            family[member] = False
            gains = _gains(edit, node, family, others)
            family[member] = True
            best = np.argsort(-gains, kind="stable")[:2]
            helpful = others[best[gains[best] > _PLAUSIBLE]]
            bonus[helpful] = np.maximum(bonus[helpful], np.array([0.6, 0.3])[: len(helpful)])
    return shortlist[np.argsort(-(priority + bonus)[shortlist], kind="stable")[:MAX_CANDIDATES]]
