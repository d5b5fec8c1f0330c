"""What a sampler is given."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pgmpy_dbeg._model.space import Space
from pgmpy_dbeg._sampling.target.state import Edit, new_edit
from pgmpy_dbeg._scoring.counts import distinct_rows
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


def smallest_problem() -> Problem:
    """Two variables and two rows."""
    levels, group, pair = np.full(2, 2), np.zeros(2, int), np.eye(2, dtype=bool)
    rows = distinct_rows(pair.astype(np.uint16), levels, group, np.zeros((1, 2), bool))
    empty = np.zeros((2, 2), bool)
    space = Space(
        levels=levels,
        group=group,
        log_odds=empty,
        allowed=~pair,
        required=empty,
        max_parents=1,
        max_edges=1,
        max_cells=4,
    )
    return Problem(FamilyScores(rows, "dbeg", 1.0), space, empty, 2)
