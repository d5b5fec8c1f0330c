"""The greedy search, and the scan for interactions."""

from functools import reduce
from operator import xor

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pgmpy.causal_discovery import ExpertKnowledge
from scipy.special import softmax

from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._graphs.meek import essential_graph
from pgmpy_dbeg._greedy.initialiser import Initialiser
from pgmpy_dbeg._greedy.search import GreedySearch
from pgmpy_dbeg._model.building import build_space
from pgmpy_dbeg._model.space import families_fit
from pgmpy_dbeg._sampling.run.pool import Pool
from pgmpy_dbeg._scoring.priors import make_prior
from pgmpy_dbeg._scoring.scores import FamilyScores
from tests import reference
from tests.helpers import as_marks, fit, fit_briefly, weak_table


def climbs(data, seeds, **options):
    table = encode(data)
    space, scores = build_space(table, **options)[0], FamilyScores(table, make_prior("adaptive"))
    associations, scorer = (
        Initialiser(table, scores, space, Pool(1, None, None)).associations,
        scores.scorer(),
    )
    for seed in seeds:
        search = GreedySearch(space, associations, np.random.default_rng(seed))
        list(search.steps(scorer, scores.rough_scorer()))
        yield search.allowed_arcs(scorer), space


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_a_few_searches_find_the_best_class(seed):
    data = weak_table(5, 400, seed)
    best = max(reference.posterior(data, "adaptive"), key=lambda row: row[2])[0]
    assert best in {as_marks(essential_graph(arcs)) for arcs, _ in climbs(data, range(10))}


def test_on_a_long_table_all_rows_decide_an_edge_that_the_sample_lacks():
    rng = np.random.default_rng(0)
    codes = rng.integers(6, size=(400_000, 7))
    codes[:, 1] = np.where(rng.random(len(codes)) < 0.02, codes[:, 0], codes[:, 1])
    codes[:, 3] = np.where(rng.random(len(codes)) < 0.5, codes[:, 2], codes[:, 3])
    data = pd.DataFrame(codes)
    assert FamilyScores(encode(data), make_prior("adaptive")).rough_scorer() is not None
    for rows, pairs in [(data[: 2**14], [[2, 3]]), (data, [[0, 1], [2, 3]])]:
        [(arcs, _)] = climbs(rows, [0])
        assert np.argwhere(np.triu(arcs | arcs.T)).tolist() == pairs


def selections(n_groups):
    """Each group's last column copies its first or its second, as its third says."""
    a, b, selector = np.random.default_rng(0).integers(2, size=(3, 400, n_groups))
    return pd.DataFrame(np.stack([a, b, selector, np.where(selector, a, b)], 2).reshape(400, -1))


def test_a_search_that_is_never_idle_still_tries_distant_parents(monkeypatch):
    monkeypatch.setattr("pgmpy_dbeg._greedy.search._PATIENCE", 99)
    [(arcs, _)] = climbs(selections(20), [0])
    assert (arcs | arcs.T)[np.arange(2, 80, 4), np.arange(3, 80, 4)].all()


def test_a_wide_table_lists_couples_too_faint_to_be_hints():
    q, rng = 70, np.random.default_rng(0)
    codes = rng.integers(2, size=(800, q))
    codes[:, [3, 20]] = np.tile([[0, 0], [0, 1], [1, 0], [1, 1]], (200, 1))
    codes[:, 41] = codes[:, 3] ^ codes[:, 20] ^ (np.arange(800) >= 464)
    table = encode(pd.DataFrame(codes))
    scores = FamilyScores(table, make_prior("adaptive"))
    associations = Initialiser(
        table, scores, build_space(table)[0], Pool(1, None, None)
    ).associations
    listed = set(zip(*np.unravel_index(associations.couples, (q, q, q))))
    assert listed > {(3, 20, 41), (20, 3, 41), (41, 3, 20)} and not len(associations.hints)
    assert all(a < b and child not in (a, b) for child, a, b in listed)
    assert (np.diff(associations.couples) >= 0).all()


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 2**32), st.sampled_from([6, 20, 70]), st.integers(2, 4), st.integers(4, 60))
@pytest.mark.slow
def test_the_result_is_always_an_allowed_dag(seed, q, max_indegree, max_edges):
    a, b, c, d = np.random.default_rng(seed).permutation(6)[:4].tolist()
    knowledge = ExpertKnowledge(required_edges=[(a, b), (b, c)], forbidden_edges=[(d, a), (c, d)])
    limits = {"max_indegree": max_indegree, "max_edges": max_edges, "max_family_cells": 30}
    [(arcs, space)] = climbs(weak_table(q, 200, seed), [seed], expert_knowledge=knowledge, **limits)
    assert nx.is_directed_acyclic_graph(nx.DiGraph(arcs)) and families_fit(space, arcs).all()
    assert (space.required <= arcs).all() and (arcs <= space.allowed).all()
    assert 2 < arcs.sum() <= max_edges


@pytest.mark.parametrize(
    ("prior", "q", "n_parents"),
    [("dbeg", 30, 3), ("bdeu", 30, 3), ("adaptive", 30, 3), ("adaptive", 70, 2)],
)
@pytest.mark.slow
def test_parents_that_matter_only_together_are_found(prior, q, n_parents):
    data = pd.DataFrame(np.random.default_rng(0).integers(2, size=(1000, q)))
    data[q] = reduce(xor, (data[v] for v in range(n_parents)))
    search, group = fit(data, scoring_method=prior), {*range(n_parents), q}
    score = search.scoring_method_  # Any of them may be the child.
    gains = [score.local_score(v, group - {v}) - score.local_score(v, ()) for v in group]
    for child, chance in zip(group, softmax(gains)):
        into = search.edge_prob_.loc[list(group - {child}), child]
        assert into.to_numpy() == pytest.approx(chance, abs=0.06)


def test_a_warm_start_makes_up_for_a_scan_that_had_no_time():
    data = pd.DataFrame(np.random.default_rng(0).integers(2, size=(1000, 24)))
    data[24] = data[0] ^ data[1] ^ data[2]
    search = fit_briefly(data, max_time=1e-6, warm_start=True)
    assert not search.causal_graph_.edges
    search.set_params(max_time=None, n_iter=None, burn_in=None).fit(data)
    assert search.posterior_.probability(lambda graph: graph.degree(24) > 0) == 1
