"""The default sampler on a table with gaps."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pgmpy_dbeg._graphs.dag import arcs_of
from pgmpy_dbeg._greedy.survey import Survey
from pgmpy_dbeg._model.completions import Completions
from pgmpy_dbeg._sampling.gaps.imputer import Imputer
from pgmpy_dbeg._sampling.gaps.settling import Settling
from pgmpy_dbeg._sampling.run.checkpoint import Position
from pgmpy_dbeg._sampling.run.walker import EVERY_OTHER, Brief
from pgmpy_dbeg._sampling.target.problem import Problem
from pgmpy_dbeg._sampling.target.state import new_state
from pgmpy_dbeg._sampling.tempered import TemperedWalker
from pgmpy_dbeg._scoring.family import Scorer

LONGEST_TURN = 128  # iterations between redraws, which then take about the same time
_KEPT = (2, 16)  # completions per chain, at least and at most
_KEPT_CELLS = 2**24
_COST = 4  # Its steps miss the cache, so it can afford fewer.


class ImputingWalker(TemperedWalker):
    """Its searches and hot rungs work on a frozen completion, which is its `problem`."""

    def __init__(
        self, problem: Problem, seed: np.random.SeedSequence, max_draws: int, survey: Survey
    ) -> None:
        graph_seed, gap_seed, settling_seed = seed.spawn(3)
        self._imputer = Imputer(problem, gap_seed)
        self._survey, self._rng = survey, np.random.default_rng(settling_seed)
        self._settling: Settling | None = None
        self._kept: list[Completions] = []
        self._keeps_every = LONGEST_TURN
        super().__init__(self._imputer.frozen(), graph_seed, max_draws, survey)

    @property
    def budget(self) -> int:
        return super().budget // _COST

    def plan_warm_up(self, brief: Brief) -> None:
        super().plan_warm_up(brief)
        if brief.effort > 1 and not brief.top_up:
            self._freeze()
        elif not brief.top_up:
            self._settling = Settling(self._imputer, self._survey, self._rng)

    def _follow_plan(self) -> None:
        if self._settling is None:
            super()._follow_plan()
        elif next(self._settling.steps(), True):
            self._settling = None
            self._freeze()

    def _freeze(self) -> None:
        self.problem, self._edit = self._imputer.frozen(), None
        self.chain.best = new_state(arcs_of(self.chain.best.dag), self.edit)
        self.place(arcs_of(self.cold.dag), len(self.betas))
        self.tuner.ends.forget_scores()

    def _cold_scorer(self) -> Scorer:
        return self._imputer.scorer

    def begin_sampling(self) -> None:
        super().begin_sampling()
        self._settling, self._kept, self._keeps_every = None, [], LONGEST_TURN

    def set_apart(self) -> None:
        super().set_apart()
        self._imputer.aim(self.tuner.node_weights)

    def aim(self, doubt: np.ndarray) -> None:
        super().aim(doubt)
        self._imputer.aim(self.tuner.node_weights)

    def between_turns(self) -> None:
        if self.n_iter and self.n_iter % self._keeps_every == 0:
            self._kept.append(self._completion())
            most = np.clip(_KEPT_CELLS // self.problem.table.codes.size, *_KEPT)
            if len(self._kept) >= most:
                self._kept, self._keeps_every = self._kept[EVERY_OTHER], 2 * self._keeps_every
        self._imputer.redraw(self.cold, 1)

    def _completion(self) -> Completions:
        return Completions(self._imputer.values[None], self.current())

    def position(self) -> Position:
        completions = Completions.join([*self._kept, self._completion()])
        return replace(super().position(), completions=completions)

    def inherit(self, position: Position) -> None:
        assert position.completions is not None
        self._imputer.values = position.completions.values[-1]
        super().inherit(position)

    def resume(self, position: Position) -> None:
        stored = position.completions
        if position.n_iter and stored is not None:
            self._imputer.values, self._cold_edit = stored.values[-1], None
            self._kept = [stored.select(slice(i, i + 1)) for i in range(len(stored) - 1)]
            while self._keeps_every * len(stored) < position.n_iter:
                self._keeps_every *= 2
        super().resume(position)
