"""What a sampler is given."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pgmpy_dbeg._model.space import Space
from pgmpy_dbeg._sampling.target.state import Edit, new_edit
from pgmpy_dbeg._scoring.family import FamilyScores


@dataclass(frozen=True, eq=False)
class Problem:
    scores: FamilyScores
    space: Space
    start: np.ndarray  # an allowed DAG
    n_rows: int

    @property
    def q(self) -> int:
        return len(self.start)

    def new_edit(self) -> Edit:
        return new_edit(self.scores.scorer(), self.space)
