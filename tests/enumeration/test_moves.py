"""Every sampler, move and restriction against brute-force enumeration."""

from collections import Counter
from functools import cache
from itertools import product
from math import prod

import numpy as np
import pandas as pd
import pytest
from pgmpy.causal_discovery import ExpertKnowledge

from pgmpy_dbeg._sampling import state
from pgmpy_dbeg._sampling.adaptation import lists
from pgmpy_dbeg._sampling.ladder.loop import MOVES
from tests import reference
from tests.helpers import (
    fit,
    fit_briefly,
    largest_gap,
    marks,
    restored_runs,
    skewed_table,
    weak_table,
)

TOLERANCE = 0.02
LEVELS = (2, 3, 2, 3, 2)


def parents(dag, node):
    return [u for u, v in dag if v == node]


LIMITS = {
    "none": ({}, lambda dag: True),
    "max_indegree": (
        {"max_indegree": 1},
        lambda dag: max(Counter(v for _, v in dag).values(), default=0) <= 1,
    ),
    "max_edges": ({"max_edges": 2}, lambda dag: len(dag) <= 2),
    "max_family_cells": (
        {"max_family_cells": 8},
        lambda dag: all(LEVELS[v] * prod(LEVELS[u] for u in parents(dag, v)) <= 8 for _, v in dag),
    ),
}


def test_the_reference_finds_the_known_numbers_of_classes():
    assert [len(reference.all_dags(q)) for q in (3, 4, 5)] == [25, 543, 29281]
    assert [len(reference.classes(q)) for q in (3, 4, 5)] == [11, 185, 8782]


@pytest.mark.parametrize(
    ("q", "prior", "limit", "sampler"),
    [
        *product([4, 5], ["dbeg", "bdeu"], LIMITS, ["tempered"]),
        *product([4], ["dbeg", "bdeu"], LIMITS, ["operators"]),
        (5, "bdeu", "none", "operators"),  # This chain is slow, so it gets a choice.
        (5, "dbeg", "max_indegree", "operators"),
    ],
)
def test_edge_probabilities_match(q, prior, limit, sampler):
    n, seed = {4: (30, 4), 5: (60, 10)}[q]
    data, (options, is_allowed) = weak_table(q, n, seed, copying=0.25), LIMITS[limit]
    expected = reference.edge_probabilities(data, prior, is_allowed=is_allowed)
    if options:
        assert np.abs(expected - reference.edge_probabilities(data, prior)).max() > 2 * TOLERANCE
    is_slow = (sampler, prior, q) == ("operators", "dbeg", 5)  # It needs more than its budget.
    length = {"n_iter": 2_000_000, "tol": 0.01} if is_slow else {"tol": 0.005}
    search = fit(data, scoring_method=prior, sampler=sampler, **length, **options)
    assert largest_gap(search, expected) < TOLERANCE


@pytest.mark.parametrize("sampler", ["tempered", "operators"])
@pytest.mark.parametrize(("q", "n", "seed"), [(4, 60, 1), (5, 90, 2)])
def test_the_adaptive_prior_matches_on_skewed_levels(q, n, seed, sampler):
    data = skewed_table(q, n, seed)
    search = fit(data, scoring_method="adaptive", sampler=sampler, tol=0.005)
    size = search.scoring_method_.equivalent_sample_size
    expected = reference.edge_probabilities(data, "adaptive", ess=size)
    even = reference.edge_probabilities(data, "bdeu", ess=size)
    assert largest_gap(search, expected) < TOLERANCE < largest_gap(search, even) / 2


def test_a_column_and_its_copy_match():
    data = weak_table(4, 120, seed=3, copying=0.6)
    data[4] = 1 - data[2]
    search = fit(data, scoring_method="adaptive", tol=0.005)
    size = search.scoring_method_.equivalent_sample_size
    assert largest_gap(search, reference.edge_probabilities(data, "adaptive", ess=size)) < TOLERANCE


def test_defaults_are_enough_for_a_small_table():
    data = weak_table(5, 50, seed=1)
    assert largest_gap(fit(data), reference.edge_probabilities(data)) < TOLERANCE


def retuned(data, adjust, n_iter=150_000, **options):
    """Warm up as usual, adjust each chain's proposals and rungs, and then sample."""
    search = fit_briefly(data, n_iter=1, burn_in=None, warm_start=True, **options)
    with restored_runs(adjust):
        return search.set_params(n_iter=n_iter).fit(data)


def only(move, share=1.0):
    """As much of one move as leaves the chain irreducible, on the cold rung alone."""

    def adjust(walker):
        n_others = round(10 * (1 - share))
        local = "pair" if move == "reinsertion" else move
        proposals = walker.proposals.replace(
            kinds=[MOVES.index(local)] * (10 - n_others) + [MOVES.index("pair")] * n_others,
            period=10,
            n_local=n_others if move == "reinsertion" else 10,
            couples=np.array([7, 7, 7, 14, 27, 27, 54, 101]),  # 7 is 1 → 0 ← 2
        )
        walker.refit(proposals, np.zeros(1))

    return adjust


WEAK = weak_table(5, 60, seed=10, copying=0.25)


@cache
def exact_for_weak(prior):
    return reference.edge_probabilities(WEAK, prior, 0.4)


@pytest.mark.parametrize("prior", ["dbeg", "bdeu"])
@pytest.mark.parametrize(
    ("move", "share", "n_iter"),
    [
        ("pair", 1, 600_000),
        ("parent swap", 0.8, 2_500_000),
        ("one parent", 1, 2_000_000),
        ("two parents", 0.9, 2_000_000),
        ("jump", 0.8, 600_000),
        ("reinsertion", 0.9, 700_000),
    ],
)
def test_each_move_leaves_the_posterior_alone(move, share, n_iter, prior):
    search = retuned(WEAK, only(move, share), n_iter, scoring_method=prior, edge_prior=0.4)
    assert search.posterior_.diagnostics.acceptance_rates[move] > 0.01
    assert largest_gap(search, exact_for_weak(prior)) < TOLERANCE / 2


def fed_by(points):
    """The cold rung makes hardly a move of its own, so its draws come down the ladder."""

    def adjust(walker):
        walker.refit(walker.proposals.replace(period=2, n_local=1), np.array(points, float))

    return adjust


@pytest.mark.parametrize(
    ("prior", "points"),
    [
        ("bdeu", [0, 1]),
        ("bdeu", [0, 1.5]),
        ("bdeu", [0, 0.3, 0.8, 1.5, 4]),
        ("dbeg", [0, 0.1, 1]),
    ],
    ids=str,
)
def test_each_leg_of_the_ladder_leaves_the_posterior_alone(prior, points):
    search = retuned(WEAK, fed_by(points), 200_000, scoring_method=prior, edge_prior=0.4)
    assert search.posterior_.diagnostics.swap_rates.min() > 0.1
    assert largest_gap(search, exact_for_weak(prior)) < TOLERANCE / 2


@pytest.mark.parametrize("limit", ["max_edges", "max_indegree"])
def test_the_orders_respect_a_limit_that_binds(limit):
    (options, is_allowed), model = LIMITS[limit], {"scoring_method": "bdeu", "edge_prior": 0.4}
    search = retuned(WEAK, fed_by([0, 0.5, 1, 2]), 200_000, **model, **options)
    assert search.posterior_.diagnostics.swap_rates.min() > 0.001
    expected = reference.edge_probabilities(WEAK, "bdeu", 0.4, is_allowed=is_allowed)
    assert largest_gap(search, expected) < TOLERANCE / 2


def test_orders_without_the_bridge_fail():
    """A graph then counts once for each order that it fits."""
    search = retuned(WEAK, fed_by([0.999, 1]), 50_000, scoring_method="bdeu", edge_prior=0.4)
    assert largest_gap(search, exact_for_weak("bdeu")) > 2 * TOLERANCE


@pytest.mark.parametrize("prior", ["dbeg", "bdeu"])
def test_the_ladder_is_right_when_the_surrogate_lacks_families(prior, monkeypatch):
    monkeypatch.setattr(lists, "MAX_CANDIDATES", 3)
    monkeypatch.setattr(lists, "_SHORT", 1)
    monkeypatch.setattr(lists, "_PROBABLE", 0.05)

    def adjust(walker):
        surrogate = walker.proposals.surrogate
        assert (surrogate.slot > 0).sum() == 3 * 5 and np.isfinite(surrogate.weights).sum() < 6 * 5
        fed_by([0, 0.5, 1, 2])(walker)

    search = retuned(WEAK, adjust, 900_000, scoring_method=prior, edge_prior=0.4)
    assert search.posterior_.diagnostics.swap_rates.min() > 0.01
    assert largest_gap(search, exact_for_weak(prior)) < TOLERANCE / 2


def test_a_ratio_without_the_class_size_fails(monkeypatch):
    correct = state.new_clique_tree
    monkeypatch.setattr(
        state, "new_clique_tree", lambda q: correct(q).replace(log_factorial=np.zeros(q + 1))
    )
    data = weak_table(4, 30, seed=4)
    search = fit_briefly(data, n_iter=50_000)
    assert largest_gap(search, reference.edge_probabilities(data)) > 2 * TOLERANCE


@pytest.mark.filterwarnings("ignore:The chains have not converged")
def test_a_wrong_hastings_ratio_fails():
    def misreport(walker):
        only("parent swap", 0.9)(walker)
        pairs = walker.proposals.pairs
        walker.proposals.pairs = pairs.replace(chance=pairs.chance * np.arange(1, 6)[:, None])

    data = weak_table(5, 60, seed=10, copying=0.25)
    search = retuned(data, misreport, 300_000, edge_prior=0.4)
    assert largest_gap(search, reference.edge_probabilities(data, "dbeg", 0.4)) > 2 * TOLERANCE


SEARCH_SPACE = {(0, 1), (1, 0), (1, 2), (2, 3), (3, 2), (0, 2), (3, 1)}
KNOWLEDGE = {
    "required": ({"required_edges": [(1, 0)]}, lambda dag: (1, 0) in dag),
    "forbidden": (
        {"forbidden_edges": [(0, 1), (2, 3), (3, 2)]},
        lambda dag: not dag & {(0, 1), (2, 3), (3, 2)},
    ),
    "tiers": (
        {"temporal_order": [[2, 3], [0, 1]]},
        lambda dag: not any(u < 2 <= v for u, v in dag),
    ),
    "some tiers": ({"temporal_order": [[2], [1]]}, lambda dag: (1, 2) not in dag),
    "search space": ({"search_space": SEARCH_SPACE}, lambda dag: dag <= SEARCH_SPACE),
    "several": (
        {"required_edges": [(0, 3)], "forbidden_edges": [(2, 1)], "temporal_order": [[0], [2]]},
        lambda dag: (0, 3) in dag and not dag & {(2, 1), (2, 0)},
    ),
}


@pytest.mark.parametrize("kind", KNOWLEDGE)
@pytest.mark.parametrize("prior", ["dbeg", "adaptive"])
def test_knowledge_matches(kind, prior):
    data, (statement, is_allowed) = weak_table(4, 50, seed=3), KNOWLEDGE[kind]
    options = {"scoring_method": prior, "edge_prior": 0.4, "tol": 0.005}
    search = fit(data, expert_knowledge=ExpertKnowledge(**statement), **options)
    model = {"is_allowed": is_allowed, "ess": search.scoring_method_.equivalent_sample_size}
    exact = reference.posterior(data, prior, 0.4, **model)
    assert largest_gap(search, reference.edge_probabilities(data, prior, 0.4, **model)) < TOLERANCE
    possible = {graph for graph, _, _ in exact}
    assert search.posterior_.probability(lambda graph: marks(graph) in possible) == 1
    assert marks(search.causal_graph_) in possible
    assert marks(search.posterior_.map_graph()) == max(exact, key=lambda row: row[2])[0]
    assert is_allowed(marks(search.to_bayesian_network()))
    assert all(is_allowed(marks(dag)) for dag in search.posterior_.sample_dags(200, seed=0))


@pytest.mark.parametrize("sampler", ["tempered", "operators"])
def test_a_prior_per_pair_matches(sampler):
    data = weak_table(4, 40, seed=5)
    chance = np.triu(np.random.default_rng(0).uniform(0.02, 0.9, (4, 4)), 1)
    chance += chance.T
    shuffled = pd.DataFrame(chance).iloc[[2, 0, 3, 1], [3, 1, 0, 2]]
    search = fit(data, edge_prior=shuffled, sampler=sampler, tol=0.005)
    assert largest_gap(search, reference.edge_probabilities(data, "dbeg", chance)) < TOLERANCE


@pytest.mark.parametrize("prior", ["dbeg", "bdeu", "adaptive"])
@pytest.mark.parametrize(
    "experiments",
    [[(), (1,)], [(), (0,), (3,)], [(), (1, 2)], [(0, 1), (1, 2), ()], [(0,), (1, 2)]],
    ids=str,
)
def test_interventions_match(experiments, prior):
    data = weak_table(4, 60, seed=6)
    targets = [frozenset(experiments[row % len(experiments)]) for row in range(len(data))]
    search = fit(data, [list(t) for t in targets], scoring_method=prior, edge_prior=0.4, tol=0.005)
    size = search.scoring_method_.equivalent_sample_size
    expected = reference.edge_probabilities(data, prior, 0.4, targets=targets, ess=size)
    assert largest_gap(search, expected) < TOLERANCE
    possible = {graph for graph, _, _ in reference.posterior(data, targets=targets)}
    assert marks(search.causal_graph_) in possible


def test_interventions_knowledge_and_gaps_match_together():
    data = weak_table(4, 60, seed=7)
    gaps = (np.arange(60) % 7 == 0)[:, None] & (np.arange(4) == 2)
    targets = [frozenset({0, 1} if row % 3 == 0 else ()) for row in range(60)]
    with pytest.warns(UserWarning, match="Missing values"):
        search = fit(
            data.mask(gaps),
            [list(t) for t in targets],
            expert_knowledge=ExpertKnowledge(forbidden_edges=[(3, 2)]),
            tol=0.005,
        )
    expected = reference.edge_probabilities(
        data.mask(gaps, 9), is_allowed=lambda dag: (3, 2) not in dag, targets=targets
    )
    assert largest_gap(search, expected) < TOLERANCE
