"""The good graphs that one chain has met or heard of."""

from __future__ import annotations

from statistics import median_low

import numpy as np

from pgmpy_dbeg._compiled.random import repeat_by_weight
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._sampling.run.stopping import least_good

_MAX_MODES = 128
_MAX_COLD_DRAWS = 1536
_HEARD, _FLATTEN = 2048, 0.7  # A power below 1 gives lesser modes more than their share.


class Ends:
    """Where a chain's searches from scratch have ended."""

    def __init__(self) -> None:
        self.good: list[Draws] = []  # those that are as good as draws near the best
        self._n_earlier = 0
        self.forget_scores()

    @property
    def n_good(self) -> int:
        return self._n_earlier + len(self.good)

    def forget_scores(self) -> None:
        """The target has changed, so later searches cannot be compared with these."""
        self._n_earlier, self.good = self.n_good, []
        self._all: list[Draws] = []
        self._depths: list[float] = []
        self._top = -np.inf

    def note(self, peak: Draws, cold: Draws) -> None:
        """One short anneal says little of how far draws lie below their peak, so all count."""
        self._all.append(peak)
        if len(cold):
            self._depths.append(peak.log_posterior[0] - least_good(cold.log_posterior))
            self._top = max(self._top, peak.log_posterior[0])
            least = self._top - median_low(self._depths)
            self.good = [end for end in self._all if end.log_posterior[0] > least]


class Archive:
    def __init__(self, start: Draws, rng: np.random.Generator) -> None:
        self.modes = self.heard = start
        self._cold = start.select(slice(0))
        self._rng = rng

    def remember(self, modes: Draws) -> None:
        """Keep the best classes, each once. The latest come last."""
        modes = Draws.join([self.modes, modes])
        latest = len(modes) - 1 - np.unique(modes.identity[::-1], return_index=True)[1]
        best = np.argsort(-modes.log_posterior[latest], stable=True)[:_MAX_MODES]
        self.modes = modes.select(latest[best])

    def pool(self, cold: Draws) -> None:
        """Keep draws from near β = 1, in their order."""
        self._cold = Draws.join([self._cold, cold])
        if len(self._cold) > _MAX_COLD_DRAWS:
            kept = self._rng.choice(len(self._cold), _MAX_COLD_DRAWS, False)
            self._cold = self._cold.select(kept)

    def hear(self, modes: Draws, draws: Draws) -> None:
        """Of other chains. `heard` is half their draws, and half all classes by their scores.

        A mode that is better than any that the chains sample gets its weight from the second half.
        """
        self.remember(modes)
        self.pool(draws)
        known = Draws.join([self.heard, modes, draws])
        known = known.select(np.unique(known.identity, return_index=True)[1])
        weights = np.exp(_FLATTEN * (known.log_posterior - known.log_posterior.max()))
        parts = [known.take(repeat_by_weight(weights, _HEARD))]
        if len(draws):
            parts.append(draws.take(repeat_by_weight(np.ones(len(draws)), _HEARD)))
        self.heard = Draws.join(parts)

    def graphs(self) -> Draws:
        return Draws.join([self.modes, self._cold])
