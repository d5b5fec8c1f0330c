"""The greedy searches that belong to no chain. Their results depend on no seed."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pgmpy_dbeg._compiled.bits import pack
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._greedy.associations import Associations, Workers, scan_associations
from pgmpy_dbeg._greedy.search import GreedySearch
from pgmpy_dbeg._model.space import Space, family_values
from pgmpy_dbeg._scoring.base import Prior
from pgmpy_dbeg._scoring.dirichlet import Adaptive
from pgmpy_dbeg._scoring.scores import FamilyScores

SIZES = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0)
_RIVALRY = 10.0  # A size this many nats behind the best gets a search of its own.


class Initialiser:
    def __init__(self, table: Table, scores: FamilyScores, space: Space, workers: Workers) -> None:
        self._table, self._scores, self._space, self._workers = table, scores, space, workers
        self.graph: np.ndarray | None = None  # the best that it has found, if it has searched

    @cached_property
    def associations(self) -> Associations:
        return scan_associations(self._table, self._scores, self._space, self._workers)

    def choose_prior(self) -> Prior:
        """The adaptive prior whose best graph has the highest log m + log p.

        Each graph that is found is scored under all sizes. The leading size, its neighbours and its
        close rivals each get a search from their best graph.
        """
        priors, graphs, values = [Adaptive(size) for size in SIZES], [], []
        jobs: list[Any] = [(self.associations, self._scores.prior, None, seed) for seed in range(2)]
        searched = np.zeros(len(priors), bool)
        while True:
            for arcs in self._workers.each(lambda job: self._climb(*job), jobs):
                graphs.append(arcs)
                values.append(graph_values(self._scores, self._space, arcs, priors))
            tops, bests = np.max(values, axis=0), np.argmax(values, axis=0)
            winner = int(tops.argmax())
            is_due = (abs(np.arange(len(priors)) - winner) <= 1) | (tops > tops.max() - _RIVALRY)
            due = np.flatnonzero(is_due & ~searched).tolist()
            if not due or self._workers.must_stop:
                self.graph = graphs[bests[winner]]
                return priors[winner]
            jobs = [(self.associations, priors[i], graphs[bests[i]], i) for i in due]
            searched[due] = True

    def _climb(self, associations: Associations, prior: Prior, start: Any, seed: int) -> np.ndarray:
        scores = self._scores.under(prior)
        scorer = scores.scorer()
        search = GreedySearch(self._space, associations, np.random.default_rng(seed), start)
        for _ in search.steps(scorer, scores.rough_scorer()):
            if self._workers.must_stop:
                break
        return search.allowed_arcs(scorer)


def graph_values(
    scores: FamilyScores, space: Space, arcs: np.ndarray, priors: Sequence[Prior]
) -> list[float]:
    """log m + log p under each of some decomposable priors."""
    nodes, parents = np.arange(len(arcs)), pack(arcs.T)
    return [family_values(scores.under(p).scorer(), space, nodes, parents).sum() for p in priors]
