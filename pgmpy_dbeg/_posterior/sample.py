"""The draws from one model's posterior, and what is computed from them in terms of node numbers."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._graphs.meek import essential_graph
from pgmpy_dbeg._graphs.members import Arc, Members, Term, split_class
from pgmpy_dbeg._graphs.pdag import consistent_extension
from pgmpy_dbeg._messages import Caution
from pgmpy_dbeg._model.completions import Completions
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.errors import MAX_RHAT, MIN_DRAWS
from pgmpy_dbeg._model.halves import Halves
from pgmpy_dbeg._model.model import Model
from pgmpy_dbeg._posterior.diagnostics import Diagnostics, diagnose_halves
from pgmpy_dbeg._posterior.median import project_median, project_threshold
from pgmpy_dbeg._scoring.mixed import completions_of
from pgmpy_dbeg._scoring.scores import FamilyScores

_CONTENDERS = 64


class Classes(NamedTuple):
    examples: np.ndarray  # per distinct class: one of its draws
    counts: np.ndarray  # per distinct class
    which: np.ndarray  # per draw: its class


class Estimate(NamedTuple):
    """A class as boolean matrices."""

    marks: np.ndarray
    arcs: np.ndarray  # one allowed member: the best, if they score apart


@dataclass(frozen=True, eq=False)
class Sample:
    model: Model
    draws: Draws  # chain after chain
    # Each chain's best graph, from warm-up or any temperature. With gaps or groups there are none,
    # since a class's probability cannot be computed.
    best: Draws
    diagnostics: Diagnostics
    tol: float
    # Pairs whose marks hinge on the prior, one a row.
    disputed: np.ndarray = field(default_factory=lambda: np.zeros((0, 2), int))
    completions: Completions | None = None
    notes: list[Caution] = field(default_factory=list)  # the cautions from before sampling
    halves: Halves | None = None
    is_pooled: bool = False  # The draws are those of the halves.

    @cached_property
    def resampled(self) -> Sample | None:
        """The halves' draws as a sample of the same model, so its CPDs come from all rows."""
        if self.is_pooled or self.halves is None or not self.halves.draws:
            return None
        return replace(
            self,
            draws=Draws.join(self.halves.draws),
            best=self.best.select(slice(0)),
            diagnostics=diagnose_halves(self.model.table, self.halves),
            disputed=self.disputed[:0],
            is_pooled=True,
        )

    @cached_property
    def shares(self) -> np.ndarray:
        """The shares of draws with u → v, and with u - v."""
        return np.array(self.draws.edge_counts(self.model.q)) / len(self.draws)

    @property
    def probabilities(self) -> np.ndarray:
        """Of each mark."""
        return self.shares.sum(axis=0)

    @property
    def adjacency(self) -> np.ndarray:
        directed, undirected = self.shares
        return (directed + directed.T + undirected).round(12)

    @cached_property
    def precise(self) -> np.ndarray:
        """Per pair, whether both of its marks meet the criteria of convergence."""
        d, lookup = self.diagnostics, self.model.table.lookup
        precise = np.full((self.model.q,) * 2, d.n_chains > 1 and d.n_draws >= MIN_DRAWS)
        loose = d.edges[~((d.edges["mcse"] <= self.tol) & (d.edges["rhat"] <= MAX_RHAT))]
        precise[tuple(lookup.positions(loose[end], end) for end in ("from", "to"))] = False
        return precise & precise.T

    @cached_property
    def classes(self) -> Classes:
        _, examples, which, counts = np.unique(
            self.draws.identity, return_index=True, return_inverse=True, return_counts=True
        )
        return Classes(examples, counts, which)

    @cached_property
    def alike(self) -> np.ndarray:
        """Per draw, the first one that predicts as it does: of its class, or else of its DAG."""
        if self.model.prior.is_score_equivalent:
            return self.classes.examples[self.classes.which]
        keys = np.random.default_rng(0).integers(2**63, size=self.model.q**2, dtype=np.uint64)
        running = np.append(np.uint64(0), keys[self.draws.codes >> 1].cumsum())
        hashes = np.diff(running[self.draws.offsets])
        _, examples, which = np.unique(hashes, return_index=True, return_inverse=True)
        return examples[which]

    @cached_property
    def tables(self) -> list[Table]:
        """The complete tables that the draws were made on."""
        table = self.model.table
        if self.completions is None:
            return completions_of(table)
        return list(map(table.filled, self.completions.values))

    def table_numbers(self, picks: np.ndarray) -> np.ndarray:
        """For each of the picked draws, which of `tables` its CPDs are to be counted in."""
        return self._table_numbers[picks]

    @cached_property
    def _table_numbers(self) -> np.ndarray:
        if self.completions is None:
            return np.arange(len(self.draws)) % len(self.tables)
        return self.completions.nearest(self.draws, self.model.q)

    def arcs(self, draw: int) -> list[Arc]:
        """Of its stored member."""
        codes = self.draws.codes[self.draws.offsets[draw] : self.draws.offsets[draw + 1]] >> 1
        return [divmod(code, self.model.q) for code in codes.tolist()]

    def members(self, picks: np.ndarray, rng: np.random.Generator) -> list[list[Arc]]:
        """For each of the picked draws, an allowed member of its class.

        If members score alike, it is drawn uniformly. Otherwise it is the draw's own DAG.
        """
        if not self.model.prior.is_score_equivalent:
            return list(map(self.arcs, picks.tolist()))
        q, space = self.model.q, self.model.space
        members = Members(space.allowed)
        parts_of = cache(lambda i: split_class(self.draws.member(i, q), space.group))
        return [members.draw(parts_of(i), rng) for i in self.alike[picks].tolist()]

    def estimate(self, kind: str) -> Estimate:
        space = self.model.space
        if kind == "stable" and self.resampled is not None:
            return self.resampled.estimate("median")
        if kind == "map":
            arcs = self._mode()
        elif kind == "threshold":
            arcs = project_threshold(self.probabilities, space)
        else:
            arcs = project_median(self.shares[0], self.shares[1], space)
        marks = essential_graph(arcs, space.group, space.allowed)
        arcs = consistent_extension(marks)[0]
        if not self.model.prior.is_score_equivalent:
            parts, q = split_class(arcs, space.group), len(arcs)
            best = Members(marks).weigh(parts, range(q), self._term).best
            arcs = np.zeros((q, q), bool)
            arcs.put([u * q + v for u, v in best], True)
        return Estimate(marks, arcs)

    @cached_property
    def _term(self) -> Term:
        scores = FamilyScores(self.model.table, self.model.prior)
        return cache(scores.term)

    def _mode(self) -> np.ndarray:
        """A member of the MAP class. Knowledge leaves a class only its allowed members' share."""
        q, space = self.model.q, self.model.space
        if not len(self.best):
            return self.draws.member(self.classes.examples[self.classes.counts.argmax()], q)
        visited = Draws.join([self.best, self.draws.select(self.classes.examples)])
        members, scores = Members(space.allowed), visited.log_posterior
        if not self.model.prior.is_score_equivalent:
            scores = self._class_scores(visited, members)
        top, winner = -np.inf, 0
        for i in np.argsort(-scores, kind="stable"):
            if scores[i] <= top:
                break
            parts = split_class(visited.member(i, q), space.group)
            if (score := scores[i] + members.log_share(parts)) > top:
                top, winner = score, i
        return visited.member(winner, q)

    def _class_scores(self, visited: Draws, members: Members) -> np.ndarray:
        """By the mean of the members' likelihoods, for the classes that could lead. Else -inf.

        Those are the ones that were drawn most often, and those with the best visited members.
        """
        q, group, scores = self.model.q, self.model.space.group, np.full(len(visited), -np.inf)
        frequent = self.draws.identity[self.classes.examples[np.argsort(-self.classes.counts)]]
        is_due = np.isin(visited.identity, frequent[:_CONTENDERS])
        is_due[np.argsort(-visited.log_posterior)[:_CONTENDERS]] = True
        for i in np.flatnonzero(is_due).tolist():
            parts = split_class(visited.member(i, q), group)
            scores[i] = members.log_mean(parts, range(q), self._term) + visited.log_prior[i]
        return scores
