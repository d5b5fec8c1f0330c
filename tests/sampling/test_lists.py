"""The lists of families and their index, against plain loops."""

from dataclasses import replace
from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge
from scipy.special import logsumexp

from pgmpy_dbeg._compiled.bits import pack
from pgmpy_dbeg._compiled.jit import entry
from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._greedy.initialiser import Initialiser
from pgmpy_dbeg._model.building import build_space
from pgmpy_dbeg._model.space import family_values
from pgmpy_dbeg._sampling.adaptation.adaptation import Adaptation
from pgmpy_dbeg._sampling.adaptation.lists import orders_of, repelled
from pgmpy_dbeg._sampling.adaptation.merits import Rater
from pgmpy_dbeg._sampling.ladder import surrogate as index
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._sampling.run.pool import Pool
from pgmpy_dbeg._sampling.run.recorder import no_draws
from pgmpy_dbeg._scoring.priors import make_prior
from pgmpy_dbeg._scoring.scores import FamilyScores
from tests.helpers import as_matrix, weak_table


def problem_of(data, **options):
    table = encode(data)
    scores = FamilyScores(table, make_prior("adaptive"))
    return Problem(scores, *build_space(table, **options), table)


def random_families(rng, node, n_candidates, n):
    masks = (rng.random((n, n_candidates)) < 0.1) @ (1 << np.arange(n_candidates))
    masks = rng.permutation(np.unique(np.append(masks, 0)))
    candidates = rng.permutation(np.delete(np.arange(63), node))[:n_candidates]
    return index.Families(candidates, masks, -np.cumsum(rng.exponential(0.05, len(masks))))


@entry
def look_up(surrogate, node, within, bit, families, chances):
    best = index.best_family(surrogate, node, within, surrogate.first[node])
    return (
        best,
        index.next_best(surrogate, node, within ^ bit, best, bit),
        index.find_family(surrogate, node, within),
        index.log_slack(surrogate, node, within, best, families, chances),
    )


@pytest.mark.parametrize(("n_candidates", "n"), [(0, 1), (5, 200), (30, 255), (62, 255), (62, 900)])
def test_the_index_finds_what_a_scan_finds(n_candidates, n):
    rng = np.random.default_rng(n)
    lists = [random_families(rng, node, n_candidates, n) for node in range(63)]
    surrogate, room = index.new_surrogate(lists), (np.empty(1024, int), np.empty(1024))
    for node in rng.integers(63, size=300):
        _, masks, weights = lists[node]
        within = (rng.random(n_candidates) < rng.random()) @ (1 << np.arange(n_candidates))
        within = int(rng.choice([within, rng.choice(masks)]))
        bit = 1 << int(rng.integers(n_candidates + 1)) >> 1
        *found, slack = look_up(surrogate, node, within, bit, *room)
        best, changed, exact = (k if k < 0 else k - surrogate.first[node] for k in found)
        assert best == np.argmax(masks & ~within == 0)
        assert changed == np.argmax(masks & ~(within ^ bit) == 0)
        assert exact == (np.argmax(masks == within) if within in masks else -1)
        total = logsumexp(weights[masks & ~within == 0])
        assert slack == pytest.approx(total - weights[best], abs=1e-5)


@pytest.mark.parametrize("scale", [0.1, 100])
def test_merits_sum_the_weights_over_the_best_that_each_set_holds(scale):
    rng = np.random.default_rng(0)
    masks, having = rng.permutation(256), rng.random((8, 150)) < 0.5
    weights = -np.cumsum(rng.exponential(scale, 256))
    rater = Rater(lambda some: weights[np.argsort(masks)[some]], having)
    rater(masks[1::2], 1)  # What it has seen of the tops must give way to better ones.
    merits = rater(masks[::-1], 1)[2]
    held = np.where(
        masks[:, None] & ~((1 << np.arange(8)) @ having) == 0, weights[:, None], -np.inf
    )
    assert merits == pytest.approx(np.exp(held - held.max(axis=0)).sum(axis=1))


def test_random_orders_fit_the_dag_and_reach_all_that_do():
    arcs = [(0, 2), (1, 2), (2, 3)]
    graph = problem_of(weak_table(5)).as_draw(as_matrix(arcs, 5))
    found = {tuple(row) for row in orders_of(graph, 2000, 5, np.random.default_rng(0)).tolist()}
    assert found == {p for p in permutations(range(5)) if all(p[u] < p[v] for u, v in arcs)}


def test_repulsion_turns_an_arc_that_known_orders_agree_on():
    lists = [index.Families(np.array([1 - v]), np.array([1, 0]), np.array([0, -1])) for v in (0, 1)]
    first, second = repelled(lists, np.array([[0, 1]] * 3), 4)
    assert (first.masks[0], second.masks[0]) == (1, 0)


def grown(problem, n_times):
    pool = Pool(1, None, None)
    scan = Initialiser(problem.table, problem.scores, problem.space, pool).associations
    adaptation = Adaptation(problem, scan, np.random.SeedSequence(0))
    for _ in range(n_times):
        adaptation.deepen(problem.as_draw(problem.start), pool)
    adaptation.refit(problem.as_draw(problem.start), no_draws(), pool)
    return adaptation.proposals.surrogate


def test_the_lists_get_the_best_family_for_any_order():
    rng = np.random.default_rng(0)
    latent = rng.normal(size=(3000, 2)) @ rng.normal(size=(2, 9)) + rng.normal(size=(3000, 9))
    problem = problem_of(pd.DataFrame(latent > 0))
    surrogate, scorer = grown(problem, 3), problem.scores.scorer()
    for node, candidates in enumerate(surrogate.candidates):
        own = slice(*surrogate.first[node : node + 2])
        sets = np.zeros((256, 9), bool)
        sets[:, candidates] = np.arange(256)[:, None] >> np.arange(8) & 1
        values = family_values(scorer, problem.space, node, pack(sets))
        for before in combinations(1 << np.arange(8), 7):
            listed = surrogate.weights[own][surrogate.masks[own] & ~sum(before) == 0]
            assert listed[0] == values[np.arange(256) & ~sum(before) == 0].max()


def test_the_lists_hold_every_parent_swap_of_the_best_graph():
    arcs = [(parent, 0) for parent in range(1, 6)]
    problem = problem_of(weak_table(9, 3000))
    surrogate = grown(replace(problem, start=as_matrix(arcs, 9)), 0)
    bits = dict(zip(surrogate.candidates[0].tolist(), 1 << np.arange(8)))
    family = sum(bits[parent] for parent, _ in arcs)
    swaps = {family - bits[old] + bits[new] for old in range(1, 6) for new in range(6, 9)}
    assert swaps <= set(surrogate.masks[: surrogate.first[1]])


def test_the_lists_respect_knowledge_and_limits():
    knowledge = ExpertKnowledge(required_edges=[(0, 3)], forbidden_edges=[(2, 3)])
    surrogate = grown(problem_of(weak_table(6, 900), expert_knowledge=knowledge, max_indegree=2), 2)
    assert np.flatnonzero(surrogate.slot[3]).tolist() == [1, 4, 5]
    sizes = np.split(np.bitwise_count(surrogate.masks), surrogate.first[1:-1])
    assert sizes[3].max() == 1 and max(own.max() for own in sizes) == 2
