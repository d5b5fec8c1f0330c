"""What all chains have learnt about one table, and the proposals and rungs fitted to that."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from pgmpy_dbeg._compiled.random import repeat_by_weight
from pgmpy_dbeg._greedy.associations import Associations, Workers
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._sampling.adaptation.lists import Growth, Lists, orders_of, repelled
from pgmpy_dbeg._sampling.adaptation.searches import BATCH, Search
from pgmpy_dbeg._sampling.ladder import rungs
from pgmpy_dbeg._sampling.ladder.loop import MOVES, Proposals
from pgmpy_dbeg._sampling.ladder.surrogate import Surrogate, new_surrogate
from pgmpy_dbeg._sampling.moves.jumps import new_archive
from pgmpy_dbeg._sampling.moves.local import new_pairs
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._sampling.run.recorder import no_draws

# Of the local moves, in proportion. Those that remove edges are needed only on wide tables.
SHARES = {"pair": 3, "jump": 1.5, "parent swap": 1, "one parent": 1, "two parents": 1}
_EFFORTS = (2, 8, 32)  # of the lists, as further batches of searches call for them
_REPULSION = 0.12  # on an arc, at the hottest β
_KEPT = 1024  # draws that adaptation reads
_FLATTEN = 0.7  # A power below 1 gives lesser modes more than their share of the jumps.
_WIDEST = 128  # variables: beyond, no replica gets down from hot orders, and widening is in vain


class Adaptation:
    def __init__(
        self, problem: Problem, associations: Associations, seed: np.random.SeedSequence
    ) -> None:
        q, affinity = problem.q, associations.affinity
        self.problem, self.associations, self._seed = problem, associations, seed
        self.ends = self._seen = no_draws()  # of the searches; of earlier rounds
        self.points = np.zeros(1)  # of the rungs
        self._is_modular = problem.scores.prior.is_modular
        self.n_widenings = self._n_deepenings = 0
        self._lists, self._visited = [Lists()] * q, np.zeros((0, q), int)
        self._rng = np.random.default_rng(seed)
        self.proposals = self._of_searches = Proposals(
            period=q,
            n_local=q,
            kinds=self._kinds(jumps=False),
            pairs=new_pairs(np.maximum(affinity, affinity.T) ** 2),
            couples=associations.couples,
            archive=new_archive(self.ends, q),
            surrogate=new_surrogate([own.long for own in self._lists]),
        )

    def new_searches(self, n: int) -> list[Search]:
        """They make no jumps, so they owe nothing to the chains' graphs or to each other's.

        After the first batch, a search goes on from the one a batch before it if that was among the
        best. Under a modular score, every other one does in any case, and the rest are repelled
        from the known orders. On a wide table they all go on, since one search does not get far.
        """
        problem, ends, q, searches = self.problem, self.ends, self.problem.q, []
        usual = fresh = self._of_searches.surrogate
        if repels := len(ends) >= BATCH and self._is_modular and q <= _WIDEST:
            places = orders_of(ends, 4 * BATCH, q, self._rng)
            strength = _REPULSION / rungs.hottest(problem.table.n_cases)
            fresh = new_surrogate(repelled([own.long for own in self._lists], places, strength))
        good = np.argsort(-ends.log_posterior[-BATCH:])[: BATCH // 5] + max(len(ends) - BATCH, 0)
        for k, seed in enumerate(self._seed.spawn(n), len(ends)):
            last, is_its_turn = k - BATCH, not repels or (k + k // BATCH) % 2
            way: tuple[Surrogate, np.ndarray | None] = fresh, None
            if last in good or (self._is_modular and is_its_turn and 0 <= last < len(ends)):
                way = usual, ends.member(last, q)
            searches.append(Search(problem, self.associations, self._of_searches, seed, k, *way))
        return searches

    def note(self, searches: list[Search]) -> None:
        self.ends = Draws.join([self.ends, *filter(None, (search.end for search in searches))])
        self._visited = np.vstack([self._visited[:0], *(o for s in searches for o in s.visited)])

    def widen(self) -> None:
        """The chains are far from agreeing, so there are more searches, and hotter orders."""
        self.n_widenings += self.problem.q <= _WIDEST

    def deepen(self, bests: Draws, workers: Workers) -> None:
        """Grow the lists for a further batch of searches."""
        is_cheap = self.problem.q <= _WIDEST and not self.problem.scores.prior.is_costly
        self._n_deepenings = min(self._n_deepenings + 1, 1 + is_cheap)
        self._grow(bests, _EFFORTS[self._n_deepenings], True, workers)

    def refit(self, bests: Draws, draws: Draws, workers: Workers, effort: int = 0) -> None:
        """To the best graphs and the latest draws."""
        self._seen = draws = Draws.join([_some(self._seen, _KEPT // 2), _some(draws, _KEPT)])
        effort = effort or _EFFORTS[self._n_deepenings]
        graphs = Draws.join([bests, _some(draws, _KEPT * effort // _EFFORTS[-1])])
        self._grow(graphs, effort, 0 < len(self.ends) < BATCH, workers)
        graphs = Draws.join([self.ends, bests, draws])
        self.proposals = self._of_searches.replace(
            kinds=self._kinds(jumps=len(draws) > 0),
            archive=new_archive(_by_weight(graphs, draws), self.problem.q),
            surrogate=new_surrogate([own.short for own in self._lists]),
        )

    def respace(self, rejections: np.ndarray) -> None:
        end = rungs.path_length(self._is_modular, self.n_widenings, self.problem.table.n_cases)
        self.points = rungs.respaced(self.points, rejections, end)

    def _grow(self, graphs: Draws, effort: int, explores: bool, workers: Workers) -> None:
        """Around some graphs, the latest searches' and the best that any has found."""
        q, affinity, ends = self.problem.q, self.associations.affinity, self.ends
        leading = ends.take(np.argsort(-ends.log_posterior, stable=True)[: BATCH // 8])
        graphs = Draws.join([leading, ends.select(slice(-BATCH, None)), graphs])
        parents, spouses = _relations(graphs, q)
        adjacency = parents + parents.T
        closeness = np.sqrt(adjacency) + np.minimum(sparse.csr_array(adjacency) @ adjacency, 1) / 5
        priorities = closeness + np.sqrt(parents) + spouses / 2 + affinity
        growth = Growth(self.problem, self.associations, graphs, priorities, effort, self._rng)
        self._lists = growth.of(self._lists, self._visited, explores, workers)
        n_ordered = q // 4 + 2  # A reinsertion costs more with each node, so there are fewer.
        n_local = n_ordered * ((5 if self._is_modular else 12) + q // 16)
        self._of_searches = self._of_searches.replace(
            period=n_local + n_ordered,
            n_local=n_local,
            pairs=new_pairs(closeness + np.maximum(affinity, affinity.T) ** 2),
            surrogate=new_surrogate([own.long for own in self._lists]),
        )

    def _kinds(self, jumps: bool) -> np.ndarray:
        width, needs = min(self.problem.q / _WIDEST, 1), {"pair": 1, "jump": jumps}
        shares = [SHARES.get(move, 0) * needs.get(move, width) for move in MOVES]
        return repeat_by_weight(np.array(shares), 256)


def _relations(graphs: Draws, q: int) -> tuple[np.ndarray, np.ndarray]:
    """Per node and other node, the share of the graphs in which it is a parent, and a spouse."""
    tails, heads = np.divmod(graphs.codes >> 1, q)
    family = np.repeat(np.arange(len(graphs)), graphs.n_edges) * q + heads
    parents = sparse.csr_array((np.ones(len(tails)), (family, tails)), (len(graphs) * q, q))
    counts = np.bincount(heads * q + tails, minlength=q * q).reshape(q, q)
    return counts / len(graphs), np.minimum((parents.T @ parents).toarray() / len(graphs), 1)


def _some(draws: Draws, most: int) -> Draws:
    return draws.select(slice(None, None, 1 + len(draws) // most))


def _by_weight(graphs: Draws, draws: Draws) -> Draws:
    """The draws, and as many of all classes by their scores: a new mode gets its weight there."""
    known = graphs.select(np.unique(graphs.identity, return_index=True)[1])
    weights = np.exp(_FLATTEN * (known.log_posterior - known.log_posterior.max()))
    return Draws.join([draws, known.take(repeat_by_weight(weights, len(draws)))])
