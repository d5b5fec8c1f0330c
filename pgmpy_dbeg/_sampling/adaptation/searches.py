"""Searches from scratch. They give the chains their starts, and show modes that the chains lack."""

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
from pgmpy_dbeg._sampling.ladder.replicas import draw_cold_dag
from pgmpy_dbeg._sampling.ladder.rungs import EVENNESS, ORDERS, coefficients
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._sampling.run.recorder import new_recorder
from pgmpy_dbeg._sampling.run.walker import LadderWalker

_STAGES, _MODULAR_STAGES = 16, 3  # of one annealing; the latter for a graph after its order
_ORDER_SWEEPS = 24  # per stage
# By turns. Slow cooling finds the best mode, and quick cooling its narrower rivals.
_GRAPH_SWEEPS = (48, 160, 48, 12)
_LOOSE = 0.25  # the β that loosens a graph and keeps its shape
_GREEDY_EVERY = 16
_FEW_ROWS = 50  # So little evidence leaves no barrier.


class Search:
    """It finds a graph under the surrogate's score, and then anneals it under the exact one.

    The first step is a greedy search until there is a surrogate. From then on, most anneal an
    order. Where the score is not modular, most searches leave it out and start hot: the best
    graphs can then lie far from the surrogate's. With ``is_slow``, the graph cools in more stages.
    """

    def __init__(
        self,
        problem: Problem,
        associations: Associations,
        proposals: Proposals,
        seed: np.random.SeedSequence,
        number: int,
        is_slow: bool,
    ) -> None:
        self._problem, self._associations, self._proposals = problem, associations, proposals
        self._seed, is_modular = seed, problem.scores.prior.is_modular
        self._greedy: GreedySearch | None = None
        self._walker: LadderWalker | None = None
        turn = number % len(_GRAPH_SWEEPS)
        self._sweeps = _GRAPH_SWEEPS[turn]
        has_surrogate = proposals.n_local < proposals.period
        is_direct = turn > 0 and not is_modular
        self._is_greedy = not is_direct and (not has_surrogate or number % _GREEDY_EVERY == 0)
        hottest = min(_LOOSE, _FEW_ROWS / problem.table.n_cases) if is_direct else _LOOSE
        betas = np.geomspace(1, hottest, _MODULAR_STAGES if is_modular and not is_slow else _STAGES)
        self._stages = [(beta, beta**2, 1, 1) for beta in betas]  # the last first
        if not is_direct and not self._is_greedy:
            self._stages += list(coefficients(np.linspace(ORDERS - 1, ORDERS, _STAGES)))
        self._until = 0  # the iteration that ends the current stage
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
            start = problem.space.required if (arcs := self.arcs) is None else arcs
            self._walker = LadderWalker(replace(problem, start=start), self._seed, False)
            self._greedy = None
        walker, pace = self._walker, Pace(4 * q)
        ladder, recorder, scratch = walker.ladder, new_recorder(q, 1), new_scratch(q)
        on_orders = self._proposals.replace(n_local=0)
        while (step := ladder.step) < self._until or self._stages:
            if step == self._until:
                had_dag, ladder.rungs[0] = ladder.rungs[0, EVENNESS], self._stages.pop()
                if ladder.rungs[0, EVENNESS] and not had_dag:
                    draw_cold_dag(ladder, walker.edit, self._proposals.surrogate, scratch)
                    pace = Pace(4 * q)  # From here on, moves may need new terms.
                self._until += q * (self._sweeps if ladder.rungs[0, EVENNESS] else _ORDER_SWEEPS)
            proposals = self._proposals if ladder.rungs[0, EVENNESS] else on_orders
            until = min(step + pace.stride, self._until)
            advance(ladder, proposals, walker.edit, walker.edit, scratch, recorder, 2**62, until)
            pace.note(until - step)
            yield
        self.end, self._walker = walker.best(), None
