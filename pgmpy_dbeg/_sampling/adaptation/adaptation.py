"""What all chains have learnt about one table, and the proposals and rungs fitted to that."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pgmpy_dbeg._compiled.random import repeat_by_weight
from pgmpy_dbeg._greedy.associations import Associations, Workers
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._sampling.adaptation.candidates import NO_PARENTS, fit_surrogate, relations
from pgmpy_dbeg._sampling.adaptation.searches import Search
from pgmpy_dbeg._sampling.ladder import rungs
from pgmpy_dbeg._sampling.ladder.loop import MOVES, Proposals
from pgmpy_dbeg._sampling.ladder.surrogate import Surrogate
from pgmpy_dbeg._sampling.moves.jumps import new_archive
from pgmpy_dbeg._sampling.moves.small import new_pairs
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._sampling.run.recorder import no_draws

SHARES = {  # of the local moves, in proportion
    "pair": 0.45,
    "parent swap": 0.15,
    "reroot": 0.03,
    "twins": 0.02,
    "one parent": 0.18,
    "two parents": 0.18,
    "jump": 0.15,
}
_LEAST_SEARCHES = 28
_ANNEALED_NODES, _SEARCHED_NODES = 800, 2**14  # over q: searches at least, and at most
_LOCAL = (4, 19)  # local moves per reinsertion: at first and once widened, and otherwise
_UNSCREENED = 0.1
_KEPT = 1024  # draws that adaptation reads
_FLATTEN = 0.7  # A power below 1 gives lesser modes more than their share of the jumps.
_AIMED = 0.6
_WIDEST = 128  # variables: beyond, no replica gets down from hot orders, and widening is in vain
_COVERED = 0.02  # Orders are of use only if so many draws have all their parents as candidates.


class Adaptation:
    def __init__(self, problem: Problem, associations: Associations, effort: int = 0) -> None:
        q, affinity = problem.q, associations.affinity
        self.problem, self.associations = problem, associations
        self.ends = self._seen = no_draws()  # of the searches from scratch; of earlier rounds
        self.points = np.array([float(problem.scores.prior.is_modular)])  # of the rungs
        self._effort = effort
        # Improbable edges linger on wide tables, and a few twins need few moves.
        needs = dict.fromkeys(("one parent", "two parents"), min(q / _WIDEST, 1))
        needs["twins"] = min(len(associations.twins) / 5, 1)
        self._shares = {move: share * needs.get(move, 1) for move, share in SHARES.items()}
        self._focus = np.full(q, 1 / q)
        self.proposals = self._without_jumps = Proposals(
            period=q,
            n_local=q,
            kinds=self._kinds(jumps=False),
            centres=np.arange(q),
            unscreened=_UNSCREENED,
            pairs=new_pairs(np.maximum(affinity, affinity.T) ** 2),
            twins=associations.twins,
            couples=associations.couples,
            archive=new_archive(self.ends, q),
            surrogate=Surrogate.of([NO_PARENTS] * q),
        )

    def search(
        self, seed: np.random.SeedSequence, number: int, are_lacking: bool = False
    ) -> Search:
        """It makes no jumps, so it owes nothing to the graphs that were found before."""
        is_slow = are_lacking and number >= 2 * _LEAST_SEARCHES
        return Search(self.problem, self.associations, self._without_jumps, seed, number, is_slow)

    def n_searches_due(self, are_lacking: bool, most: float) -> int:
        """They double while too few have arrived among the draws, and grow with each widening."""
        q, n_made = self.problem.q, len(self.ends)
        least = 0 if self.problem.scores.prior.is_modular else min(10 * q, _ANNEALED_NODES // q)
        more = max(2 * n_made * are_lacking, _LEAST_SEARCHES << self._effort)
        wanted = max(_LEAST_SEARCHES, least, min(more, _SEARCHED_NODES // q))
        return max(int(min(wanted, most)) - n_made, 0)

    @property
    def is_widened(self) -> bool:
        return self._effort > 0

    def widen(self) -> None:
        """The chains are far from agreeing, so from here there are more candidates, and orders."""
        self._effort += self.problem.q <= _WIDEST

    def refit(self, modes: Draws, draws: Draws, doubt: np.ndarray, workers: Workers) -> None:
        """To the best graphs and the latest draws. ``doubt`` weighs the nodes that need moves."""
        q, affinity = self.problem.q, self.associations.affinity
        modes = Draws.join([self.ends, modes])
        is_known = len(self._seen) > 0
        self._seen = draws = Draws.join([_some(self._seen, _KEPT // 4), _some(draws, _KEPT)])
        graphs = Draws.join([modes, draws])
        parts = [relations(each, q) for each in (modes, draws) if len(each)]
        parents, spouses = np.mean(parts, axis=0)
        adjacency = parents + parents.T
        two_steps = np.minimum(sparse.csr_array(adjacency) @ adjacency, 1)
        priorities = np.sqrt(parents) * (1 + max(self._effort, 0)) ** 2 + np.sqrt(adjacency)
        priorities += spouses / 2 + two_steps / 5 + affinity
        surrogate = fit_surrogate(
            self.problem, self.associations, graphs, priorities, self._effort, workers
        )
        if workers.must_stop:
            return
        if len(draws) and doubt.sum() > 0:
            self._focus = (1 - _AIMED) * self._focus + _AIMED * doubt / doubt.sum()
        weights = self._focus + (1 - _AIMED) / q
        closeness = np.sqrt(adjacency) + two_steps / 5 + np.maximum(affinity, affinity.T) ** 2
        n_ordered = q // 2 + 4
        n_local = n_ordered * _LOCAL[self._effort == 0 and is_known]
        self.proposals = self.proposals.replace(
            period=n_local + n_ordered,
            n_local=n_local,
            kinds=self._kinds(jumps=len(draws) > 0),
            centres=repeat_by_weight(weights, 16 * q),
            pairs=new_pairs(closeness * np.add.outer(weights, weights)),
            archive=new_archive(_by_weight(graphs, draws), q),
            surrogate=surrogate,
        )
        self._without_jumps = self.proposals.replace(kinds=self._kinds(jumps=False))

    def respace(self, rejections: np.ndarray, is_apart: bool) -> None:
        """Hot orders come at once if the surrogate's score is exact, and otherwise by widening."""
        draws, (tails, heads) = self._seen, np.divmod(self._seen.codes >> 1, self.problem.q)
        is_free = ~self.problem.space.required[tails, heads]
        is_outside = (self.proposals.surrogate.bit[heads, tails] == 0) & is_free
        outside = np.unique(np.repeat(np.arange(len(draws)), draws.n_edges)[is_outside])
        is_wanted = self.is_widened or (self.problem.scores.prior.is_modular and not is_apart)
        is_covered = len(outside) < (1 - _COVERED) * len(draws)
        heats = is_wanted and is_covered and self.problem.q <= _WIDEST
        end = rungs.ORDERS if heats else rungs.GRAPHS
        self.points = rungs.respaced(self.points, rejections, end)

    def _kinds(self, jumps: bool) -> np.ndarray:
        shares = self._shares | {"reinsertion": 0, "jump": self._shares["jump"] * jumps}
        return repeat_by_weight(np.array([shares[move] for move in MOVES]), 256)


def _some(draws: Draws, most: int) -> Draws:
    return draws.select(slice(None, None, 1 + len(draws) // most))


def _by_weight(graphs: Draws, draws: Draws) -> Draws:
    """The draws, and as many of all classes by their scores: a new mode gets its weight there."""
    known = graphs.select(np.unique(graphs.identity, return_index=True)[1])
    weights = np.exp(_FLATTEN * (known.log_posterior - known.log_posterior.max()))
    return Draws.join([draws, known.take(repeat_by_weight(weights, len(draws)))])
