"""From gaps that are filled at random to a completion that suits the data."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pgmpy_dbeg._compiled.pace import Pace
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._greedy.associations import Associations
from pgmpy_dbeg._greedy.search import GreedySearch
from pgmpy_dbeg._sampling.gaps.imputer import Imputer
from pgmpy_dbeg._sampling.problem import Problem

_ROUNDS = 4  # ALARM with a fifth of its cells missing has settled by the fourth.
_SWEEPS = 6  # per round
_BURN_IN, _SPACING = 100, 4  # sweeps, under a fixed graph
_KEPT_CELLS = 2**25


class Settling:
    """A greedy search on the completion and sweeps under its graph, in turn. It can be resumed."""

    def __init__(
        self, problem: Problem, associations: Associations, seed: np.random.SeedSequence
    ) -> None:
        self.imputer, self.arcs = Imputer(problem, seed), problem.start
        self._associations, self._rng = associations, np.random.default_rng(seed)
        self._n_rounds = 0
        self._begin_round()

    @property
    def done(self) -> bool:
        return self._n_rounds == _ROUNDS

    def steps(self) -> Iterator[None]:
        while not self.done:
            scorer = self._problem.scores.scorer()
            yield from self._search.steps(scorer, self._problem.scores.rough_scorer())
            self.arcs = self._search.allowed_arcs(scorer)
            state, pace = self.imputer.state_at(self.arcs), Pace(1)
            while self._draws_left:
                n_draws = min(self._draws_left, pace.stride)
                self.imputer.redraw(state, n_draws, self.imputer.columns)
                self._draws_left -= n_draws
                pace.note(n_draws)
                yield
            self._n_rounds += 1
            self._begin_round()

    def _begin_round(self) -> None:
        self._problem = self.imputer.frozen()
        self._search = GreedySearch(self._problem.space, self._associations, self._rng)
        self._draws_left = _SWEEPS * len(self.imputer.columns)


def completions_under(problem: Problem, arcs: np.ndarray) -> list[Table]:
    """Draws of the gaps given one DAG. They repeat."""
    n_tables = np.clip(_KEPT_CELLS // problem.table.codes.size, 4, 64)
    imputer = Imputer(problem, np.random.SeedSequence(0))
    state, tables = imputer.state_at(arcs), []
    for sweep in range(_BURN_IN + _SPACING * n_tables):
        imputer.redraw(state, len(imputer.columns), imputer.columns)
        if sweep >= _BURN_IN and sweep % _SPACING == 0:
            tables.append(imputer.completion())
    return tables
