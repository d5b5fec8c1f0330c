"""Growing each node's list of families, by column generation on a sample of orders.

The families of most merit (see `merits`) have their neighbours scored, and those make the list. If
only a node's own predecessors rated them, a node that comes late would never get the families with
which it could come early. So most of the sets that rate them are other beginnings of an order.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pgmpy_dbeg._compiled.bits import pack, single_sets, unpack
from pgmpy_dbeg._greedy.associations import Associations, Workers, for_each
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.space import family_values
from pgmpy_dbeg._sampling.adaptation.merits import Rater, falling
from pgmpy_dbeg._sampling.ladder.surrogate import MAX_CANDIDATES, MAX_FAMILIES, NO_PARENTS, Families
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._scoring.family import Scorer

_ORDERS = 64  # per unit of effort. A node scores up to four new families for each.
_FLATTER = 3.0  # Merits are of tempered weights, so that the search gets past a worse family.
_WORTHY = 0.05  # the least merit that counts
# The chains' lists have so many of most merit, and those that orders draw more often than this.
_SHORT, _PROBABLE = 512, 2e-5


class Lists(NamedTuple):
    """One node's."""

    long: Families = NO_PARENTS  # for searches
    short: Families = NO_PARENTS  # for chains, whose moves it makes twice as quick
    merits: np.ndarray = np.zeros(1)  # the most that each of the long list has had


def orders_of(graphs: Draws, n: int, q: int, rng: np.random.Generator) -> np.ndarray:
    """Each node's place in ``n`` random orders, which fit the DAGs in turn."""
    graphs, keys = graphs.take(np.arange(n) * len(graphs) // n), rng.random(n * q)
    tails, heads = np.divmod(graphs.codes >> 1, q) + np.repeat(np.arange(n) * q, graphs.n_edges)
    while (is_early := keys[heads] <= keys[tails]).any():
        keys[heads[is_early]] = keys[tails[is_early]] + rng.random(is_early.sum()) / 4
    return keys.reshape(n, q).argsort().argsort()


@dataclass
class Growth:
    """One step of all lists, for the orders of some good ``graphs``, the best first."""

    problem: Problem
    associations: Associations
    graphs: Draws
    priorities: np.ndarray  # per node, of the others as its candidates
    effort: int
    rng: np.random.Generator

    def of(
        self, lists: list[Lists], visited: np.ndarray, explores: bool, workers: Workers
    ) -> list[Lists]:
        """Half the orders are some that searches ``visited``. Only exploring adds beginnings."""
        graphs, q, rng, lists = self.graphs, self.problem.q, self.rng, list(lists)
        n = _ORDERS * (min(self.effort, 6) if explores else self.effort)
        warm = visited[rng.integers(len(visited), size=n // 2)] if len(visited) else visited
        self._places = np.vstack([orders_of(graphs, n - len(warm), q, rng), warm]).T
        self._beginnings = _beginnings(self._places, graphs, _ORDERS * self.effort * explores, rng)
        self._few = np.array([graphs.member(k, q) for k in (0, *rng.integers(len(graphs), size=2))])
        tails, heads = np.divmod(graphs.codes >> 1, q)
        arcs = np.stack([np.repeat(np.arange(len(graphs)), graphs.n_edges), tails])
        into = np.split(arcs[:, np.argsort(heads)], np.bincount(heads, minlength=q).cumsum(), 1)
        streams = rng.spawn(q)

        def grow(node: int, scorer: Scorer) -> None:
            lists[node] = self._grown(node, lists[node], into[node], scorer, streams[node])

        for_each(range(q), grow, self.problem.scores, workers)
        return lists

    def _candidates(self, node: int, hints: np.ndarray, scorer: Scorer) -> np.ndarray:
        space, q = self.problem.space, self.problem.q
        others = np.flatnonzero(space.allowed[:, node] & ~space.required[:, node])
        priority = (self.priorities[node] + hints.any(axis=0) / 2)[others]
        most = min(MAX_CANDIDATES, max(8 + 8 * self.effort, _ORDERS**2 // q))
        if len(others) > most and self.effort > 1:  # A parent may help only beside the others.
            for family in pack(self._few[:, :, node]):
                values = family_values(scorer, space, node, single_sets(q)[others] | family)
                priority += 2 / np.sqrt(1 + (-values).argsort().argsort())
        return others[np.argsort(-priority, stable=True)[:most]]

    def _grown(
        self, node: int, old: Lists, arcs: np.ndarray, scorer: Scorer, rng: np.random.Generator
    ) -> Lists:
        """``arcs`` are the node's in the graphs, as a row of graphs and one of parents."""
        hints = self.associations.hints_for(node)
        candidates = self._candidates(node, hints, scorer)
        bits, seen = np.zeros(self.problem.q, int), np.zeros(len(self.graphs), int)
        bits[candidates] = singles = 1 << np.arange(len(candidates))
        np.add.at(seen, arcs[0], bits[arcs[1]])
        kept = _members(old.long.masks, old.long.candidates) @ bits[old.long.candidates]
        before = self._places[candidates] < self._places[node]
        having = np.hstack([before, self._beginnings[candidates]])
        whole = singles @ having  # Early in the order of a dense graph, a node takes all it can.
        whole = whole[np.bitwise_count(whole) <= np.bitwise_count(seen).max()]
        # Twins waste prior mass on empty cells, which suits a deterministic child only together.
        twins = bits[self.associations.twins]
        twins = twins[twins.all(axis=1)].sum(axis=1)[:MAX_CANDIDATES]
        steps = np.concatenate([[0], singles, twins])

        def weigh(masks: np.ndarray) -> np.ndarray:
            space = self.problem.space
            parents = np.tile(space.required[:, node], (len(masks), 1))
            parents[:, candidates] = _members(masks, candidates)
            return family_values(scorer, space, node, pack(parents))

        seeds = np.concatenate([steps, kept, seen, whole, hints @ bits])
        masks, merits = _generate(Rater(weigh, having), seeds, steps, self.effort, rng)
        # Two similar columns may trade roles, so the best graph's parent swaps need no merit.
        swaps = (seen[0] ^ singles[seen[0] & singles > 0, None] ^ singles).ravel()
        merits = np.r_[np.inf, merits, np.ones(len(swaps)), old.merits]
        masks, merits = _most_worthy(np.r_[0, masks, swaps, kept], merits)
        rank, weights, shares = Rater(weigh, before)(masks, 1)
        masks = masks[rank]
        is_short = (shares > _PROBABLE * before.shape[1]) | (rank < _SHORT)
        short = Families(candidates, masks[is_short], weights[is_short])
        return Lists(Families(candidates, masks, weights), short, merits[rank])


def repelled(families: list[Families], places: np.ndarray, strength: float) -> list[Families]:
    """With a cost on each parent that mostly comes before its child in some orders."""
    changed = []
    for node, own in enumerate(families):
        lead = (places[:, own.candidates] < places[:, [node]]).mean(axis=0) - 0.5
        weights = own.weights - _members(own.masks, own.candidates) @ (strength * lead)
        rank = falling(weights)
        changed.append(Families(own.candidates, own.masks[rank], weights[rank]))
    return changed


def _members(masks: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    return unpack(masks[:, None], len(candidates))


def _beginnings(places: np.ndarray, graphs: Draws, n: int, rng: np.random.Generator) -> np.ndarray:
    """As columns: ``n`` of the orders' own, slightly changed, and ``n`` of frequent parents."""
    q = len(places)
    own = places[:, np.arange(n) % places.shape[1]] < q * rng.random(n) ** 2
    uses = np.bincount((graphs.codes >> 1) // q, minlength=q) + (len(graphs.codes) + 1) / q / 3
    sizes = graphs.member(0, q).sum(axis=0).max() * rng.random(n) ** 0.5
    chances = np.hstack([abs(own - 2 / q), np.outer(uses / uses.sum(), sizes)])
    return rng.random((q, 2 * n)) < chances


def _most_worthy(masks: np.ndarray, merits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each once, with its largest merit."""
    rank = falling(merits)
    best = rank[np.sort(np.unique(masks[rank], return_index=True)[1])[:MAX_FAMILIES]]
    return masks[best], merits[best]


def _generate(
    rater: Rater, seeds: np.ndarray, steps: np.ndarray, effort: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The worthy families, and their merits, among the seeds and what ``steps`` lead to."""

    def worthy(masks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rank, _, merits = rater(masks, _FLATTER)
        return masks[rank[merits > _WORTHY]], merits[merits > _WORTHY]

    singles, scored, grown = steps[np.bitwise_count(steps) < 2], np.unique(seeds), seeds[:0]
    masks, merits = worthy(scored)
    n_rounds = effort.bit_length() + (effort > 1)
    n = 1 + _ORDERS * min(4 * effort, 64) // n_rounds // len(steps)
    for _ in range(n_rounds):
        # By lot, so that each call goes elsewhere. The neighbours of a subset are parent swaps.
        lots = merits / rng.exponential(size=len(merits))
        best = np.argsort(-lots)[: n + len(grown)]
        rows, columns = np.nonzero((masks[best, None] & singles) == singles)
        bases = np.concatenate([grown, masks[best[rows]] ^ singles[columns]])
        bases, where = np.unique(bases, return_inverse=True)
        worths = np.bincount(where, np.append(np.full(len(grown), -np.inf), lots[best[rows]]))
        if not len(bases := bases[falling(worths)[:n]]):
            break
        new = np.unique(bases[:, None] ^ steps)
        new = new[~np.isin(new, scored, assume_unique=True, kind="sort")]
        scored, grown = np.append(scored, new), np.append(grown, bases)
        masks, merits = map(np.append, (masks, merits), worthy(new))
    return worthy(masks)  # The early ones have since been outdone.
