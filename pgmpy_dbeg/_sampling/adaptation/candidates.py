"""Choosing each node's candidate parents, and listing its families among them."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from pgmpy_dbeg._compiled.bits import pack, single_sets, unpack
from pgmpy_dbeg._greedy.associations import Associations, Workers
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.space import Space, family_values
from pgmpy_dbeg._sampling.ladder.surrogate import MAX_CANDIDATES, Families, Surrogate, list_families
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._scoring.family import Scorer

LEAST_EFFORT = -1
_FIRST_CANDIDATES, _MORE_CANDIDATES = 10, 3
_SCORED, _ROWS = 512, 4096  # sets per node at first. With fewer rows, greater efforts score more.
_MAX_SUMS = 2**23
_BEAM, _DEPTH, _GROWN = 6, 4, 16
_POOL = 256  # The beam tries so many parents.
_WITHIN = 18.0  # nats below the best family: the beam goes on from those

NO_PARENTS = Families(np.zeros(0, int), np.zeros(1, int), np.zeros(1))


def relations(graphs: Draws, q: int) -> tuple[np.ndarray, np.ndarray]:
    """Per node and other node, the share of the graphs in which it is a parent, and a spouse."""
    tails, heads = np.divmod(graphs.codes >> 1, q)
    family = np.repeat(np.arange(len(graphs)), graphs.n_edges) * q + heads
    parents = sparse.csr_array((np.ones(len(tails)), (family, tails)), (len(graphs) * q, q))
    counts = np.bincount(heads * q + tails, minlength=q * q).reshape(q, q)
    return counts / len(graphs), np.minimum((parents.T @ parents).toarray() / len(graphs), 1)


def fit_surrogate(
    problem: Problem,
    associations: Associations,
    graphs: Draws,
    priorities: np.ndarray,
    effort: int,
    workers: Workers,
) -> Surrogate:
    """Around the families of some good graphs. A node that it has no time for keeps its parents.

    With an ``effort`` of `LEAST_EFFORT`, the priorities alone choose a few candidates.
    """
    space, q, lists = problem.space, problem.q, [NO_PARENTS] * problem.q
    most = min(MAX_CANDIDATES, (_MAX_SUMS // q).bit_length() - 1)
    n_candidates = min(_FIRST_CANDIDATES + _MORE_CANDIDATES * effort, most)
    cheapness = np.clip(_ROWS // problem.scores.rows.codes.shape[1], 1, 16 if effort > 0 else 1)
    allowance = int(cheapness * _SCORED * 2.0**effort)
    if len(problem.scores.rows.widths):  # A logit costs as much as ten tables.
        allowance = _SCORED << min(max(effort, 0), 2)
    best = graphs.member(int(graphs.log_posterior.argmax()), q)
    descent, (tails, heads) = sparse.csr_array(best, dtype=float), np.divmod(graphs.codes >> 1, q)
    singles = single_sets(q)
    draw, by_head = np.repeat(np.arange(len(graphs)), graphs.n_edges), np.argsort(heads)
    arcs_into = np.split(by_head, np.bincount(heads, minlength=q).cumsum())

    def fit(node: int, scorer: Scorer) -> Families:
        priority, known, own = priorities[node], associations.hints_for(node), arcs_into[node]
        is_open = space.allowed[:, node] & ~space.required[:, node]
        priority = priority + known.any(axis=0) / 2
        ranked = np.flatnonzero(is_open)[np.argsort(-priority[is_open], stable=True)]
        if len(ranked) > n_candidates and effort > LEAST_EFFORT:
            is_open[ranked[_POOL:]] = False
            seen = _commonest(draw[own], tails[own], len(graphs), q)
            grown = _grown(scorer, space, node, seen, singles[is_open])
            twins = associations.twins[is_open[associations.twins].all(axis=1)][:_POOL]
            is_open[breadth_first_order(descent, node, return_predecessors=False)] = False
            starts = [(best[:, node], singles[is_open])]
            if len(twins):
                steps = np.concatenate([singles[is_open], singles[twins].sum(axis=1)])
                starts.append((space.required[:, node], steps))
            found = [_rivals(scorer, space, node, *start) for start in starts]
            rivals, worths = map(np.concatenate, zip(*found, (grown, np.ones(len(grown)))))
            priority = priority + (worths[:, None] * rivals).max(axis=0)
            ranked = ranked[np.argsort(-priority[ranked], stable=True)]
            known = np.concatenate([known, rivals])
        bits, ranked = np.zeros(q, int), ranked[:n_candidates]
        bits[ranked] = 1 << np.arange(len(ranked))
        masks = np.append(known @ bits, np.bincount(draw[own], bits[tails[own]]).astype(int))
        return list_families(scorer, space, node, ranked, masks, allowance, effort)

    def work(first: int) -> None:
        scorer = problem.scores.scorer()
        for node in range(first, q, workers.n_workers):
            if not workers.must_stop:
                lists[node] = fit(node, scorer)

    workers.each(work, range(workers.n_workers))
    return Surrogate.of(lists)


def _commonest(draw: np.ndarray, parent: np.ndarray, n_draws: int, q: int) -> np.ndarray:
    """The parent sets that one node has most often, as boolean rows."""
    hashes = np.bincount(draw, np.log(parent + np.pi), n_draws)
    _, examples, counts = np.unique(hashes, return_index=True, return_counts=True)
    families = np.zeros((n_draws, q), bool)
    families[draw, parent] = True
    return families[examples[np.argsort(-counts, stable=True)[:_GROWN]]]


def _grown(
    scorer: Scorer, space: Space, node: int, families: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """What improves on each family by one more parent. A rival mode may lack only that."""
    sets = pack(families)[:, None] | np.concatenate([steps[:1] * 0, steps])
    values = family_values(scorer, space, node, np.concatenate(sets)).reshape(len(sets), -1)
    return unpack(sets[values > values[:, :1]], families.shape[1])


def _rivals(
    scorer: Scorer, space: Space, node: int, family: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A beam search from a family, by adding or dropping ``steps``. Returns families and worths.

    Weak parents may be worth having only together, and no draw would stumble on them. So may
    twins: together they waste prior mass on empty cells, which suits a deterministic child.
    """
    beam = pack(family[None])
    found = dict(zip(map(bytes, beam), family_values(scorer, space, node, beam)))
    top = max(found.values())
    for _ in range(_DEPTH):
        sets = (beam[:, None] ^ steps).reshape(-1, beam.shape[1])
        values = family_values(scorer, space, node, sets)
        new: list[int] = []
        good = np.flatnonzero(values > top - _WITHIN)
        for i in good[np.argsort(-values[good], stable=True)[: 4 * _BEAM]]:
            if len(new) < _BEAM and bytes(sets[i]) not in found:
                found[bytes(sets[i])], top = values[i], max(top, values[i])
                new.append(i)
        if not len(beam := sets[new]):
            break
    rivals = unpack(np.frombuffer(b"".join(found), np.uint64).reshape(len(found), -1), len(family))
    losses = top - np.array(list(found.values()))
    is_beaten = (~(rivals @ ~rivals.T) & (losses[:, None] < losses)).any(axis=0)
    # A family that none of its subsets beats is the best under some order, however far it trails.
    return rivals, np.exp(-losses / 2) + ~is_beaten * np.exp(-losses / (2 * _WITHIN))
