"""Keeping one chain's lists of families up to date with what it has seen."""

from __future__ import annotations

import numpy as np

from pgmpy_dbeg._compiled.bits import unpack
from pgmpy_dbeg._greedy.survey import Survey
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._sampling.moves.families import FamilyList, list_families
from pgmpy_dbeg._sampling.target.state import Edit
from pgmpy_dbeg._sampling.warm_up.archive import Archive
from pgmpy_dbeg._sampling.warm_up.candidates import Candidates, Rivals
from pgmpy_dbeg._sampling.warm_up.relations import Relations

_MAX_SEEDS = 256  # per node: families from warm-up's draws that its list considers
_HINT_PRIORITY = 0.5  # as much as a spouse has
_RECENT_MODES = 2


class Lister:
    def __init__(self, survey: Survey, relations: Relations) -> None:
        q = len(survey.affinity)
        empty = FamilyList(np.zeros(0, int), np.zeros(1, int), np.zeros(1), np.zeros(1))
        self.lists = [empty] * q
        self._survey, self._relations = survey, relations
        self._listed_for = np.zeros((q, q), bool)  # the best graph's families at the last time
        self.forget()

    def forget(self) -> None:
        """Drop what only warm-up needs."""
        self._rivals: Rivals = {}
        self._candidates: Candidates | None = None
        self._known = np.empty((0, 0, 0), bool)
        self._seen: list[np.ndarray] = []

    def prepare(self, best: Draws, archive: Archive) -> np.ndarray:
        """Get ready for `relist`. Says per node whether its edges in the best graph are new."""
        q, priorities = len(self.lists), self._relations.priorities()
        np.add.at(priorities, self._survey.hinted, _HINT_PRIORITY * self._survey.hints)
        graphs = Draws.join([best, archive.modes.select(slice(-_RECENT_MODES, None))])
        self._known = np.array([graphs.member(i, q).T for i in range(len(graphs))])
        self._seen = archive.graphs().families(q, _MAX_SEEDS)
        self._candidates = Candidates(
            self._known[0].T, priorities, self._rivals, self._survey.twins
        )
        changed, self._listed_for = self._known[0] != self._listed_for, self._known[0].copy()
        return changed.any(axis=0) | changed.any(axis=1)

    def relist(self, edit: Edit, node: int, is_hopeful: bool) -> None:
        assert self._candidates is not None
        candidates, rivals, chances = self._candidates.choose(edit, node, self._known[0, node])
        self._relations.suggest(node, chances)
        seen = unpack(self._seen[node], len(self.lists))
        known = np.concatenate([self._known[:, node], rivals, seen, self._survey.hints_for(node)])
        self.lists[node] = list_families(
            edit.scorer, edit.space, node, candidates, known, is_hopeful
        )
