"""The default sampler on a table with gaps."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pgmpy_dbeg._model.completions import Completions
from pgmpy_dbeg._sampling.gaps.imputer import Imputer
from pgmpy_dbeg._sampling.ladder.loop import Proposals
from pgmpy_dbeg._sampling.moves.local import new_pairs
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._sampling.run.checkpoint import Position
from pgmpy_dbeg._sampling.run.walker import LadderWalker
from pgmpy_dbeg._sampling.state import new_state
from pgmpy_dbeg._scoring.family import Scorer

TURN = 128  # iterations between redraws at most, which then take about the same time
SLOWNESS = 4  # Its steps miss the cache, and the completion holds the graph back.
_COLLAPSED = 4  # moves per turn, times the square of the largest share that a column lacks
_KEPT = (2, 16)  # completions per chain, at least and at most
_KEPT_CELLS = 2**24


class ImputingWalker(LadderWalker):
    """It follows a completion of its own. Searches and lists have the fixed one of `problem`."""

    def __init__(self, problem: Problem, seed: np.random.SeedSequence) -> None:
        graph_seed, gap_seed = seed.spawn(2)
        self._imputer = Imputer(problem, gap_seed)
        self._kept: list[Completions] = []
        self._keeps_every = TURN
        super().__init__(problem, graph_seed, True)

    def _scorer(self) -> Scorer:
        return self._imputer.scorer

    def complete(self, values: np.ndarray, arcs: np.ndarray) -> None:
        """Take a completion, and the graph that it was drawn under."""
        self._imputer.values = values
        vars(self).pop("edit", None)
        self.move_to(arcs)

    def refit(self, proposals: Proposals, points: np.ndarray) -> None:
        """Collapsed moves go to the columns that lack most, and to their neighbours."""
        super().refit(proposals, points)
        sizes, chance = self._imputer.sizes, proposals.pairs.chance
        lack = (sizes / self.problem.table.n_rows) ** 2
        near = lack + chance @ lack / chance.sum(axis=1)
        self._pairs = new_pairs(chance * np.outer(near, near) / near.max() ** 2)
        self._collapsed_rate, self._n_due = _COLLAPSED * lack.max(), 0.0
        self._spare = new_state(self.problem.start, self.edit)

    def between_turns(self) -> None:
        super().between_turns()
        if self.ladder.step == 0:
            self._kept, self._keeps_every = [], TURN
        elif self.ladder.step % self._keeps_every == 0:
            self._kept.append(self._completion())
            if len(self._kept) >= np.clip(_KEPT_CELLS // self.problem.table.codes.size, *_KEPT):
                self._kept, self._keeps_every = self._kept[1::2], 2 * self._keeps_every
        self._imputer.redraw(self.cold, 1, self._imputer.columns)
        self._n_due += self._collapsed_rate
        while self._n_due >= 1:
            self._n_due -= 1
            self._imputer.move_collapsed(self.cold, self._spare, self.edit, self._pairs)

    def _completion(self) -> Completions:
        return Completions(self._imputer.values[None], self.current())

    def position(self, thin: int, burn_in: int) -> Position:
        completions = Completions.join([*self._kept, self._completion()])
        return replace(super().position(thin, burn_in), completions=completions)

    def resume(self, position: Position) -> None:
        stored = position.completions
        assert stored is not None
        self.complete(stored.values[-1], position.current.member(0, self.problem.q))
        self._kept = [stored.select(slice(i, i + 1)) for i in range(len(stored) - 1)]
        while self._keeps_every * len(stored) < position.n_iter:
            self._keeps_every *= 2
        super().resume(position)
