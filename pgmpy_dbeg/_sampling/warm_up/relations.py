"""What one chain has learnt about which nodes belong together."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pgmpy_dbeg._compiled.bits import pack
from pgmpy_dbeg._greedy.survey import PLAUSIBLE
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.space import family_values
from pgmpy_dbeg._sampling.moves.families import MAX_CANDIDATES
from pgmpy_dbeg._sampling.target.state import Edit

_SHORTLIST = 64  # Parents that are tried beside known ones.


def _gains(edit: Edit, node: int, parents: np.ndarray, extra: np.ndarray) -> np.ndarray:
    """What each of ``extra`` would add to the parents."""
    sets = np.repeat(parents[None], len(extra) + 1, axis=0)
    sets[np.arange(len(extra)), extra] = True
    values = family_values(edit.scorer, edit.space, node, pack(sets))
    return values[:-1] - values[-1]


class Relations:
    """How often warm-up saw two nodes adjacent, or as parents of one child."""

    def __init__(self, affinity: np.ndarray) -> None:
        self._affinity = affinity
        self._arcs, self._spouses = np.zeros((2, *affinity.shape), np.float32)
        self._n_draws = 0

    def observe(self, draws: Draws) -> None:
        q = len(self._affinity)
        tails, heads = np.divmod(draws.codes >> 1, q)
        family = np.repeat(np.arange(len(draws)), draws.n_edges) * q + heads
        self._arcs += np.bincount(draws.codes >> 1, minlength=q * q).reshape(q, q)
        lag = 1  # A family's arcs stand side by side.
        while (same := family[lag:] == family[:-lag]).any():
            pairs = tails[lag:][same] * q + tails[:-lag][same]
            self._spouses += np.bincount(pairs, minlength=q * q).reshape(q, q)
            lag += 1
        self._n_draws += len(draws)

    def _shares(self, counts: np.ndarray) -> np.ndarray:
        return np.minimum((counts + counts.T) / max(1, self._n_draws), 1)

    def pair_weights(self) -> np.ndarray:
        """Symmetric. The root gives doubtful pairs more than their share."""
        marginal = np.maximum(self._affinity, self._affinity.T)
        return np.sqrt(self._shares(self._arcs)) + marginal**2

    def priorities(self) -> np.ndarray:
        """Per node, how much each other node deserves to be a candidate parent."""
        adjacency = self._shares(self._arcs)
        two_steps = np.minimum(sparse.csr_array(adjacency) @ adjacency, 1)
        return 2 * adjacency + 0.5 * self._shares(self._spouses) + 0.2 * two_steps + self._affinity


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
            helpful = others[best[gains[best] > PLAUSIBLE]]
            bonus[helpful] = np.maximum(bonus[helpful], np.array([0.6, 0.3])[: len(helpful)])
    return shortlist[np.argsort(-(priority + bonus)[shortlist], kind="stable")[:MAX_CANDIDATES]]
