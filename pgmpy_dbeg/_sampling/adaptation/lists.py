"""Growing each node's list of families, by column generation on a sample of orders.

The families of most merit (see `merits`) have their neighbours scored, and those make the list. If
only a node's own predecessors rated them, a node that comes late would never get the families with
which it could come early. So most of the sets that rate them are other beginnings of an order.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pgmpy_dbeg._greedy.associations import Associations, Workers
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._sampling.adaptation.merits import Rater, new_rater, rate, weigh
from pgmpy_dbeg._sampling.ladder.surrogate import MAX_CANDIDATES, MAX_FAMILIES, NO_PARENTS, Families
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._scoring.family import Scorer

_ORDERS = 64  # per unit of effort. A node scores up to four families for each.
_FLATTER = 3.0  # Merits are of tempered weights, so that the search gets past a worse family.
_WORTHY = 0.5  # the least merit that counts
_PROBABLE = 2e-5  # The chains' lists have the families that orders draw more often than this.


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


def grow_lists(
    problem: Problem,
    associations: Associations,
    lists: list[Lists],
    graphs: Draws,
    visited: np.ndarray,
    priorities: np.ndarray,
    effort: int,
    explores: bool,
    rng: np.random.Generator,
    workers: Workers,
) -> list[Lists]:
    """From earlier ``lists``, for orders of some good graphs and those that searches ``visited``.

    On a wide table, the ``priorities`` choose the candidates.
    """
    space, q, n, lists = (
        problem.space,
        problem.q,
        _ORDERS * min(effort, 6 if explores else 32),
        list(lists),
    )
    warm = visited[rng.integers(len(visited), size=n // 2)] if len(visited) else visited
    places = np.vstack([orders_of(graphs, n - len(warm), q, rng), warm]).T
    tails, heads = np.divmod(graphs.codes >> 1, q)
    beginnings = _beginnings(places, graphs, _ORDERS * effort * explores, rng)
    draw = np.repeat(np.arange(len(graphs)), graphs.n_edges)
    arcs_into = np.split(np.argsort(heads), np.bincount(heads, minlength=q).cumsum())
    streams = rng.spawn(q)
    most = min(MAX_CANDIDATES, max(16, 4096 // q))

    def grow(node: int, scorer: Scorer) -> Lists:
        (old, _, old_merits), own = lists[node], arcs_into[node]
        is_open = space.allowed[:, node] & ~space.required[:, node]
        hints = associations.hints_for(node)
        priority = priorities[node] + hints.any(axis=0) / 2
        candidates = np.flatnonzero(is_open)[np.argsort(-priority[is_open], stable=True)[:most]]
        bits, seen = np.zeros(q, int), np.zeros(len(graphs), int)
        bits[candidates] = singles = 1 << np.arange(len(candidates))
        np.add.at(seen, draw[own], bits[tails[own]])
        kept = (old.masks[:, None] >> np.arange(len(old.candidates)) & 1) @ bits[old.candidates]
        having = np.hstack([places[candidates] < places[node], beginnings[candidates]])
        whole = singles @ having  # Early in the order of a dense graph, a node takes all it can.
        whole = whole[np.bitwise_count(whole) <= np.bitwise_count(seen).max()]
        # Twins waste prior mass on empty cells, which suits a deterministic child only together.
        twins = bits[associations.twins]
        steps = np.concatenate([[0], singles, twins[twins.all(axis=1)].sum(axis=1)[:most]])
        seeds = np.concatenate([steps, kept, seen, whole, hints @ bits])
        rater = new_rater(scorer, space, node, candidates, having)
        masks, merits = _generate(rater, seeds, steps, effort, streams[node])
        masks, merits = _most_worthy(
            np.concatenate([[0], masks, kept]), np.concatenate([[np.inf], merits, old_merits])
        )
        weigh(rater, masks, weights := np.empty(len(masks)))
        rank = _falling(weights)
        masks, weights, shares = masks[rank], weights[rank], np.empty(len(rank))
        rate(new_rater(scorer, space, node, candidates, having[:, :n]), masks, weights, shares)
        is_probable = (shares > _PROBABLE * n) | (masks == 0)
        short = Families(candidates, masks[is_probable], weights[is_probable])
        return Lists(Families(candidates, masks, weights), short, merits[rank])

    def work(first: int) -> None:
        scorer = problem.scores.scorer()
        for node in range(first, q, workers.n_workers):
            if not workers.must_stop:
                lists[node] = grow(node, scorer)

    workers.each(work, range(workers.n_workers))
    return lists


def repelled(families: list[Families], places: np.ndarray, strength: float) -> list[Families]:
    """With a cost on each parent that mostly comes before its child in some orders."""
    changed = []
    for node, (candidates, masks, weights) in enumerate(families):
        lead = (places[:, candidates] < places[:, [node]]).mean(axis=0) - 0.5
        weights = weights - (masks[:, None] >> np.arange(len(candidates)) & 1) @ (strength * lead)
        changed.append(Families(candidates, masks[rank := _falling(weights)], weights[rank]))
    return changed


def _beginnings(places: np.ndarray, graphs: Draws, n: int, rng: np.random.Generator) -> np.ndarray:
    """As columns: ``n`` of the orders' own, slightly changed, and ``n`` of frequent parents."""
    q = len(places)
    own = places[:, np.arange(n) % places.shape[1]] < q * rng.random(n) ** 2
    uses = np.bincount((graphs.codes >> 1) // q, minlength=q) + (len(graphs.codes) + 1) / q / 3
    sizes = graphs.member(0, q).sum(axis=0).max() * rng.random(n) ** 0.5
    chances = np.hstack([abs(own - 2 / q), np.outer(uses / uses.sum(), sizes)])
    return rng.random((q, 2 * n)) < chances


def _falling(weights: np.ndarray) -> np.ndarray:
    """The places of those that are possible."""
    return np.argsort(-weights, stable=True)[: (weights > -np.inf).sum()]


def _most_worthy(masks: np.ndarray, merits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each once, with its largest merit."""
    rank = _falling(merits)
    best = rank[np.sort(np.unique(masks[rank], return_index=True)[1])[:MAX_FAMILIES]]
    return masks[best], merits[best]


def _generate(
    rater: Rater, seeds: np.ndarray, steps: np.ndarray, effort: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The worthy families, and their merits, among the seeds and what ``steps`` lead to."""
    masks = scored = grown = seeds[:0]
    singles, new, weights = steps[: 1 + len(rater.candidates)], np.unique(seeds), np.zeros(0)
    n_rounds, n_scored = 1 + effort.bit_length(), _ORDERS * min(4 * effort, 64)
    for left in range(n_rounds, -1, -1):
        weigh(rater, new, values := np.empty(len(new)))
        masks, weights = np.concatenate([masks, new]), np.concatenate([weights, values])
        merits = np.empty(len(rank := _falling(weights)))
        rate(rater, masks[rank], weights[rank] / _FLATTER, merits)
        rank, merits = rank[merits > _WORTHY], merits[merits > _WORTHY]
        masks, weights = masks[rank], weights[rank]
        if not left:
            break
        # By lot, so that each call goes elsewhere. The neighbours of a subset are parent swaps.
        n, lots = 1 + n_scored // n_rounds // len(steps), merits / rng.exponential(size=len(merits))
        best = np.argsort(-lots)[: n + len(grown)]
        rows, columns = np.nonzero((masks[best, None] & singles) == singles)
        bases = np.concatenate([grown, masks[best[rows]] ^ singles[columns]])
        bases, where = np.unique(bases, return_inverse=True)
        worths = np.bincount(
            where, np.concatenate([np.full(len(grown), -np.inf), lots[best[rows]]])
        )
        if not len(bases := bases[_falling(worths)[:n]]):
            break
        scored, grown = np.concatenate([scored, new]), np.concatenate([grown, bases])
        new = np.unique(bases[:, None] ^ steps)
        new = new[~np.isin(new, scored, assume_unique=True, kind="sort")]
    return masks, merits
