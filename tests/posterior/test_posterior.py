from collections import Counter
from itertools import permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pgmpy.causal_discovery import ExpertKnowledge
from pgmpy.inference import VariableElimination

from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._model.building import build_space
from pgmpy_dbeg._model.space import families_fit
from pgmpy_dbeg._posterior.median import project_median, project_threshold
from tests import reference
from tests.helpers import as_marks, fit, marks, weak_table

DATA = weak_table(4, 50, seed=3)
EXACT = reference.posterior(DATA, edge_prior=0.4)


@pytest.fixture(scope="module")
def posterior():
    return fit(DATA, edge_prior=0.4, tol=0.005).posterior_


def test_edge_table(posterior):
    table = posterior.edge_table()
    assert len(table) == 6 and table["adjacent"].is_monotonic_decreasing
    for u, v, adjacent, *states in table.itertuples(index=False):
        both = {(u, v), (v, u)}
        wanted = ({(u, v)}, {(v, u)}, both)
        expected = [sum(p for graph, _, p in EXACT if graph & both == state) for state in wanted]
        assert states == pytest.approx(expected, abs=0.02)
        assert adjacent == pytest.approx(sum(states)) and states[0] >= states[1]
    assert len(posterior.edge_table(0.5)) == (table["adjacent"] >= 0.5).sum() < 6


def test_top_graphs_and_map(posterior):
    exact = {graph: p for graph, _, p in EXACT}
    top = posterior.top_graphs(5)
    assert [p for _, p in top] == pytest.approx(sorted(exact.values())[::-1][:5], abs=0.015)
    assert [p for _, p in top] == pytest.approx([exact[marks(g)] for g, _ in top], abs=0.015)
    assert marks(posterior.map_graph()) == max(exact, key=exact.get)
    assert sum(p for _, p in posterior.top_graphs(1000)) == pytest.approx(1)


def test_probability_of_a_feature(posterior):
    expected = sum(p for graph, _, p in EXACT if reference.arrows(graph))
    assert posterior.probability(lambda g: g.directed_edges) == pytest.approx(expected, abs=0.02)
    assert posterior.probability(lambda g: False) == 0


def test_sampled_dags_are_uniform_within_classes(posterior):
    counts = Counter(map(marks, posterior.sample_dags(8000, seed=0)))
    for _, members, p in EXACT:
        shares = [counts[dag] / 8000 for dag in members]
        assert shares == pytest.approx([p / len(members)] * len(members), abs=0.015)


def test_to_arviz(posterior):
    traces = posterior.to_arviz().posterior
    assert traces["log_posterior"].shape == (4, posterior.diagnostics.n_draws)
    for (u, v), p in np.ndenumerate(posterior.edge_probabilities()):
        if 0.01 <= p <= 0.99:
            assert float(traces["edge"].sel(pair=f"{u} -> {v}").mean()) == pytest.approx(p)


def test_summaries_show_names_as_text(collider):
    posterior = fit(
        collider.rename(columns={"a": "<script>x</script>", "b": "b\x1b[2J"})
    ).posterior_
    text, html = repr(posterior), posterior._repr_html_()
    assert "Converged" in text and "<script>x</script>  c" in text and "\x1b" not in text
    assert "&lt;script&gt;" in html and "<script>" not in html


def space_of(q, **options):
    return build_space(encode(weak_table(q)), **options)[0]


def projected(q, probabilities, **options):
    matrix = np.zeros((q, q))
    for mark, p in probabilities.items():
        matrix[mark] = p
    return as_marks(project_threshold(matrix, space_of(q, **options)))


def test_a_cycle_loses_its_weakest_arrow_and_nothing_else():
    cycle = {(0, 1): 0.9, (1, 2): 0.6, (2, 0): 0.8, (3, 0): 0.51}
    assert projected(4, cycle) == {(0, 1), (2, 0), (3, 0)}


def test_a_chordless_cycle_gives_up_its_weakest_marks():
    square = {(u, v): 0.9 for u, v in permutations(range(4), 2) if (u - v) % 2}
    dag = projected(4, square | {(2, 1): 0.55, (2, 3): 0.6})
    assert len(dag) == 4 and reference.v_structures(dag) == {(1, 3, 2)}


def test_limits_cost_the_weakest_edges():
    star = {(0, 3): 0.9, (1, 3): 0.6, (2, 3): 0.7}
    assert projected(4, star, max_indegree=2) == {(0, 3), (2, 3)}
    assert projected(4, star, max_edges=1) == {(0, 3)}


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 2**32), st.booleans())
def test_the_projection_is_always_an_allowed_dag(seed, limited):
    knowledge = ExpertKnowledge(required_edges=[(0, 1), (1, 2)], forbidden_edges=[(3, 4), (5, 0)])
    limits = {"max_indegree": 2, "max_edges": 6, "max_family_cells": 12} if limited else {}
    space = space_of(6, expert_knowledge=knowledge, **limits)
    probability = np.random.default_rng(seed).uniform(0, 1.1, (6, 6)).clip(0, 1) * space.allowed
    probability[space.required] = 1
    arcs = project_threshold(probability, space)
    assert nx.is_directed_acyclic_graph(nx.DiGraph(arcs))
    assert (space.required <= arcs).all() and (arcs <= (probability > 0.5)).all()
    assert families_fit(space, arcs).all() and arcs.sum() <= space.max_edges
    extensions = set(reference.extensions(as_marks(probability > 0.5)))
    assert limited or not extensions or as_marks(arcs) in extensions


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 2**32))
def test_the_median_has_just_the_probable_pairs(seed):
    states = np.random.default_rng(seed).dirichlet([0.5, 0.5, 0.3, 0.5], (6, 6))
    forward, backward, undirected, _ = np.triu(states.transpose(2, 0, 1), 1)
    arcs = project_median(forward + backward.T, undirected + undirected.T, space_of(6))
    assert nx.is_directed_acyclic_graph(nx.DiGraph(arcs))
    assert (np.triu(arcs | arcs.T) == (forward + backward + undirected > 0.5)).all()


def test_an_arrow_in_a_cycle_turns_unless_that_is_forbidden():
    directed = np.array([[0, 0.9, 0], [0, 0, 0.6], [0.8, 0, 0]])
    banned = space_of(3, expert_knowledge=ExpertKnowledge(forbidden_edges=[(2, 1)]))
    for space, turned in ((space_of(3), {(2, 1)}), (banned, set())):
        assert as_marks(project_median(directed, 0 * directed, space)) == {(0, 1), (2, 0)} | turned


@pytest.mark.parametrize("prior", ["dbeg", "adaptive"])
def test_pairs_whose_direction_is_open_stay_in_the_estimate(prior):
    inputs = [(0, 0), (0, 1), (1, 0), (1, 1)]
    rows = [(a, b, a ^ b) for a, b in inputs] * 450 + [(a, b, 1 - (a ^ b)) for a, b in inputs] * 50
    data = pd.DataFrame(rows, columns=list("abx"))
    network = fit(data, scoring_method=prior).to_bayesian_network()
    answer = VariableElimination(network).query(["x"], {"a": 0, "b": 1}, show_progress=False)
    assert answer.get_value(x=1) == pytest.approx(0.9, abs=0.01)
    assert not fit(data, scoring_method=prior, point_estimate="threshold").causal_graph_.edges
