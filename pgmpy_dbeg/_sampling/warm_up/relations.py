"""What one chain has learnt about which nodes belong together."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pgmpy_dbeg._model.draws import Draws


class Relations:
    """How often warm-up saw two nodes adjacent, or as parents of one child."""

    def __init__(self, affinity: np.ndarray) -> None:
        self._affinity = affinity.copy()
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

    def suggest(self, node: int, chances: np.ndarray) -> None:
        """Parents that draws may not have reached yet."""
        self._affinity[node] = np.maximum(self._affinity[node], np.sqrt(chances) / 2)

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
        return (
            2 * np.sqrt(adjacency)
            + 0.5 * self._shares(self._spouses)
            + 0.2 * two_steps
            + self._affinity
        )
