"""The default sampler: the mixture of moves, and the tuner that sets it up."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pgmpy_dbeg._graphs.dag import arcs_of
from pgmpy_dbeg._greedy.survey import Survey
from pgmpy_dbeg._sampling.moves import mixture
from pgmpy_dbeg._sampling.moves.block import new_block
from pgmpy_dbeg._sampling.moves.whole import Whole, new_whole
from pgmpy_dbeg._sampling.run.recorder import Recorder
from pgmpy_dbeg._sampling.run.walker import Brief, Walker
from pgmpy_dbeg._sampling.target.problem import Problem
from pgmpy_dbeg._sampling.target.state import Edit, new_edit, new_state
from pgmpy_dbeg._sampling.warm_up.tuner import Tuner
from pgmpy_dbeg._scoring.family import Scorer

_WIDE = 500  # Beyond, a proposal costs more with each node, so there are fewer.


class TemperedWalker(Walker):
    moves = mixture.MOVES

    def __init__(
        self, problem: Problem, seed: np.random.SeedSequence, max_draws: int, survey: Survey
    ) -> None:
        kernel_seed, tuner_seed = seed.spawn(2)
        super().__init__(problem, kernel_seed, max_draws)
        self.tuner = Tuner(self, tuner_seed, survey)
        self._whole: Whole | None = None
        self._cold_edit: Edit | None = None

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_whole": None, "_cold_edit": None}

    @property
    def betas(self) -> np.ndarray:
        return self.tuner.tuning.ladder.betas

    @property
    def budget(self) -> int:
        q = self.problem.q
        return (28_000_000 + 60_000 * min(q, _WIDE)) * _WIDE**2 // max(q, _WIDE) ** 2

    def plan_warm_up(self, brief: Brief) -> None:
        self.is_apart = False
        self.tuner.begin(brief)

    @property
    def cold_edit(self) -> Edit:
        if not self.is_apart:
            return self.edit
        if self._cold_edit is None:
            space = self.problem.space
            own = space.replace(log_odds=space.log_odds.copy())
            self._cold_edit = new_edit(self._cold_scorer(), own).replace(is_apart=1)
        return self._cold_edit

    def _cold_scorer(self) -> Scorer:
        return self.edit.scorer

    def set_apart(self) -> None:
        """From here the cold rung follows the gaps or the other groups, and the hot ones do not."""
        self.is_apart, self._cold_edit = True, None
        self._rescore_cold()

    def end_rehearsal(self) -> None:
        """A graph that is tightly tied to others can take nothing from hot rungs, which are not."""
        is_tight = self.cold_edit.pull >= mixture.TIGHT
        self.tuner.tune()
        if is_tight:
            self.tuner.restart(np.ones(1), arcs_of(self.cold.dag))

    def place(self, arcs: np.ndarray, n_rungs: int) -> None:
        super().place(arcs, n_rungs)
        if self.is_apart:
            self._rescore_cold()

    def _rescore_cold(self) -> None:
        replicas = list(self.chain.replicas)
        replicas[self.chain.on_rung[0]] = new_state(arcs_of(self.cold.dag), self.cold_edit)
        self.chain.replicas = replicas

    def n_good_searches(self, drawn: np.ndarray) -> int:
        """Draws from another target are no measure of the searches, so the best of them is."""
        return self.tuner.ends.n_good if self.is_apart else super().n_good_searches(drawn)

    def between_turns(self) -> None:
        """While it is apart: called before each turn."""

    def aim(self, doubt: np.ndarray) -> None:
        self.tuner.aim(doubt)

    def begin_sampling(self) -> None:
        self.tuner.end()
        super().begin_sampling()

    @property
    def _has_plan(self) -> bool:
        return bool(self.tuner.plan)

    def _follow_plan(self) -> None:
        self.tuner.follow_plan()

    def loop(self) -> Callable[[Recorder, int], None]:
        tuning = self.tuner.tuning
        block = new_block(tuning.families, tuning.relatives, tuning.learning_rate)
        key = (tuning.families, tuning.whole_share > 0)
        if self._whole is None or key != (self._whole.families, len(self._whole.order) > 0):
            self._whole = new_whole(tuning.families, self.problem.space, key[1])
        parts = (self.chain, self.stage, tuning, self.cold_edit, self.edit, block, self._whole)
        return lambda recorder, until: mixture.advance(*parts, recorder, until)
