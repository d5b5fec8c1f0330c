"""What a sampler is given."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.space import Space
from pgmpy_dbeg._sampling.run.recorder import snapshot
from pgmpy_dbeg._sampling.state import State, new_edit, new_state
from pgmpy_dbeg._scoring.scores import FamilyScores


@dataclass(frozen=True, eq=False)
class Problem:
    scores: FamilyScores
    space: Space
    start: np.ndarray  # an allowed DAG
    table: Table
    filled: Table | None = None  # If the table has gaps: a completion that the scores are of.

    @property
    def q(self) -> int:
        return len(self.start)

    @property
    def imputes(self) -> bool:
        return len(self.table.gaps) > 0 and self.scores.prior.is_dirichlet

    def state_at(self, arcs: np.ndarray) -> State:
        return new_state(arcs, new_edit(self.scores.scorer(), self.space))

    def as_draw(self, arcs: np.ndarray) -> Draws:
        return snapshot(self.state_at(arcs), self.space)
