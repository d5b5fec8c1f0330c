"""One chain's completion of the table."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from pgmpy_dbeg._compiled.random import new_stream
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._sampling.gaps.collapsed import move_collapsed
from pgmpy_dbeg._sampling.gaps.redraw import Gaps, new_gaps, redraw
from pgmpy_dbeg._sampling.moves.local import Pairs
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._sampling.state import Edit, State, new_edit, new_state
from pgmpy_dbeg._scoring.counts import distinct_rows
from pgmpy_dbeg._scoring.family import Scorer


class Imputer:
    """It starts with each gap drawn from its column's observed cells."""

    def __init__(self, problem: Problem, seed: np.random.SeedSequence) -> None:
        table, (fill_seed, kernel_seed) = problem.table, seed.spawn(2)
        rng = np.random.default_rng(fill_seed)
        self._problem, self._stream = problem, new_stream(kernel_seed)
        self.sizes = np.array(list(map(len, table.gap_rows)))
        self.columns = np.flatnonzero(self.sizes)
        fills = (
            rng.choice(len(counts), size, p=(counts + 0.01) / (counts + 0.01).sum())
            for counts, size in zip(table.level_counts, self.sizes)
        )
        self.values = np.concatenate(list(fills))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_values": self.values, "_working": None}

    @property
    def values(self) -> np.ndarray:
        """In the order of `Table.gaps`."""
        if self._working is None:
            return self._values
        gaps, scorer = self._working
        return scorer.rows.codes[np.repeat(np.arange(len(self.sizes)), self.sizes), gaps.row]

    @values.setter
    def values(self, values: np.ndarray) -> None:
        self._values = values.astype(np.uint16)
        self._working: tuple[Gaps, Scorer] | None = None

    @property
    def scorer(self) -> Scorer:
        """It follows the completion."""
        return self._work()[1]

    def completion(self) -> Table:
        return self._problem.table.filled(self.values)

    def frozen(self) -> Problem:
        """The problem on the completion as it is now."""
        filled = self.completion()
        return replace(self._problem, scores=self._problem.scores.of_other(filled), filled=filled)

    def redraw(self, state: State, n_draws: int, columns: np.ndarray) -> None:
        """Each draw takes the gaps of one of the columns and a neighbour. The scores follow."""
        gaps, scorer = self._work()
        redraw(gaps, state, scorer, self._stream, columns, n_draws)

    def move_collapsed(self, state: State, spare: State, edit: Edit, pairs: Pairs) -> None:
        move_collapsed(self._work()[0], state, spare, edit, pairs, self._stream)

    def state_at(self, arcs: np.ndarray) -> State:
        return new_state(arcs, new_edit(self.scorer, self._problem.space))

    def _work(self) -> tuple[Gaps, Scorer]:
        if self._working is None:
            table = self.completion()
            changing = np.unique(table.gaps % table.n_rows)
            rows = distinct_rows(table, changing)
            places = [np.searchsorted(changing, gap_rows) for gap_rows in table.gap_rows]
            gaps = new_gaps(places, rows.codes.shape[1], self._problem.space.max_cells)
            self._stream, self.columns = self._stream.copy(), self.columns.copy()  # Writable.
            self._working = gaps, self._problem.scores.changing_scorer(rows)
        return self._working
