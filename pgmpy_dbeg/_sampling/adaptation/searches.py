"""Searches that owe nothing to the chains. They give them their starts, and show missed modes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pgmpy_dbeg._compiled.pace import Pace
from pgmpy_dbeg._greedy.associations import Associations
from pgmpy_dbeg._greedy.search import GreedySearch
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._sampling.ladder.loop import Proposals, advance
from pgmpy_dbeg._sampling.ladder.order import new_scratch
from pgmpy_dbeg._sampling.ladder.replicas import take_best_families
from pgmpy_dbeg._sampling.ladder.rungs import EVENNESS, hottest
from pgmpy_dbeg._sampling.ladder.surrogate import Surrogate
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._sampling.run.recorder import new_recorder
from pgmpy_dbeg._sampling.run.walker import LadderWalker

BATCH = 32  # searches between two looks at what they have found
_STAGES, _SWEEPS = 16, 6  # of one annealing, and per stage
_GRAPH_SWEEPS = 48  # per stage of a DAG's annealing. Later batches cool more slowly.
_SHARP = 4.0  # the β that leaves little but a peak; its inverse loosens a graph and keeps its shape


class Search:
    """It finds a graph under the surrogate's score, and then polishes it under the exact one.

    The first step is greedy until there is a ``surrogate``. From then on it anneals an order, and
    heats that of a ``start`` only part of the way. Where the score is not modular, the best graphs
    can lie far from the surrogate's. There the graph is annealed too, and most searches do no more.
    """

    def __init__(
        self,
        problem: Problem,
        associations: Associations,
        proposals: Proposals,
        seed: np.random.SeedSequence,
        number: int,
        surrogate: Surrogate,
        start: np.ndarray | None,
    ) -> None:
        self._problem, self._associations, self._proposals = problem, associations, proposals
        self._seed, self._surrogate, is_modular = seed, surrogate, problem.scores.prior.is_modular
        self._start = problem.space.required
        self._greedy: GreedySearch | None = None
        self._walker: LadderWalker | None = None
        turn, beta = (number + number // BATCH) % 4, hottest(problem.table.n_cases)
        is_direct = not is_modular and (turn > 0 or start is not None)
        self._is_greedy = not is_direct and proposals.n_local == proposals.period
        if start is not None:
            self._start = start if is_direct else start & surrogate.may_have(self._start)
            beta **= np.random.default_rng(seed).random() / (2 if is_modular else 1)
        # The stages are a rung's coefficients and the sweeps on it, the last first.
        self._stages = [((b, b, 1, 1), _SWEEPS) for b in np.geomspace(_SHARP, 1, 3)]
        if not is_modular:  # Some modes are found if the excess comes in early, and some if late.
            betas = np.geomspace(1, beta**0.6 if is_direct else 1 / _SHARP, _STAGES)
            n_sweeps = _GRAPH_SWEEPS * min(1 + number // BATCH, 3)
            self._stages += [((b, b ** (2 - turn // 3), 1, 1), n_sweeps) for b in betas]
        if not is_direct and not self._is_greedy:
            self._stages += [((1, 0, 0, b), _SWEEPS) for b in np.geomspace(_SHARP, beta, _STAGES)]
        self._until = 0  # the iteration that ends the current stage
        self.visited: list[np.ndarray] = []  # orders, as each node's place
        self.end: Draws | None = None

    @property
    def done(self) -> bool:
        return self.end is not None

    @property
    def arcs(self) -> np.ndarray | None:
        """The best DAG so far."""
        if self._greedy is not None:
            return self._greedy.allowed_arcs(self._problem.scores.scorer())
        found = self.end or (self._walker and self._walker.best())
        return found.member(0, self._problem.q) if found else None

    def steps(self) -> Iterator[None]:
        problem, q = self._problem, self._problem.q
        if self.done:
            return
        if self._walker is None:
            if self._is_greedy:
                rng, scores = np.random.default_rng(self._seed), problem.scores
                self._greedy = self._greedy or GreedySearch(problem.space, self._associations, rng)
                yield from self._greedy.steps(scores.scorer(), scores.rough_scorer())
            start = self._start if (arcs := self.arcs) is None else arcs
            self._walker = LadderWalker(replace(problem, start=start), self._seed, False)
            self._greedy = None
        walker, pace = self._walker, Pace(4 * q)
        ladder, recorder, scratch = walker.ladder, new_recorder(q, 1), new_scratch(q)
        on_orders = self._proposals.replace(n_local=0, surrogate=self._surrogate)
        while (step := ladder.step) < self._until or self._stages:
            if step == self._until:
                had_dag, (ladder.rungs[0], n_sweeps) = ladder.rungs[0, EVENNESS], self._stages.pop()
                self._until += q * n_sweeps
                if not had_dag:
                    self.visited.append(ladder.orders[0].place.copy())
                if ladder.rungs[0, EVENNESS] and not had_dag:
                    take_best_families(ladder, walker.edit, self._surrogate)
                    pace = Pace(4 * q)  # From here on, moves may need new terms.
            proposals = self._proposals if ladder.rungs[0, EVENNESS] else on_orders
            until = min(step + pace.stride, self._until)
            advance(ladder, proposals, walker.edit, scratch, recorder, 2**62, until)
            pace.note(until - step)
            yield
        self.end, self._walker = walker.best(), None
