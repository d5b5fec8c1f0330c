"""Expert knowledge, apart from its probabilities, which test_enumeration checks."""

import copy
import pickle

import pandas as pd
import pytest
from pgmpy.base import DAG
from pgmpy.causal_discovery import ExpertKnowledge
from sklearn.base import clone

from tests.helpers import fit


def start(*arcs):
    dag = DAG(arcs)
    dag.add_nodes_from("abcde")
    return dag


def chances(**changes):
    frame = pd.DataFrame(0.2, index=list("abcde"), columns=list("abcde"))
    for (u, v), value in changes.items():
        frame.loc[u, v] = value
    return frame


@pytest.mark.parametrize("point_estimate", ["median", "map"])
@pytest.mark.parametrize("return_type", ["pdag", "dag"])
def test_it_holds_everywhere_even_against_the_data(collider, return_type, point_estimate):
    knowledge = ExpertKnowledge(
        required_edges=[("d", "c"), ("e", "same")],
        forbidden_edges=[("b", "c")],
        temporal_order=[["e"], ["a", "b"]],
    )
    first = start(("a", "b"))
    first.add_edge("same", "a")
    before = copy.deepcopy(vars(knowledge)), set(first.edges)
    options = {"return_type": return_type, "point_estimate": point_estimate}
    search = fit(collider.assign(same=1), expert_knowledge=knowledge, start_dag=first, **options)
    assert (vars(knowledge), set(first.edges)) == before
    p = search.edge_prob_
    assert (p.loc["d", "c"], p.loc["e", "same"]) == (1, 1)
    assert p.loc["c", "d"] == p.loc["b", "c"] == p.loc["a", "e"] == p.loc["same"].sum() == 0
    for graph in (search.causal_graph_, search.to_bayesian_network()):
        assert graph.has_edge("d", "c") and graph.has_edge("e", "same")
        assert not graph.has_edge("c", "d") and not graph.has_edge("b", "c")


def test_a_prior_of_zero_rules_a_pair_out(collider):
    p = fit(collider, edge_prior=chances(cd=0, dc=0)).edge_prob_
    assert p.loc["c", "d"] == p.loc["d", "c"] == 0


@pytest.mark.parametrize(
    "tiers",
    [lambda: ([v] for v in "dcbae"), lambda: [iter("d"), iter("c")], lambda: map(list, "dc")],
)
@pytest.mark.slow
def test_tiers_may_be_iterators(collider, tiers):
    search = fit(collider, expert_knowledge=ExpertKnowledge(temporal_order=tiers()))
    for twin in (search, clone(search), pickle.loads(pickle.dumps(search))):
        p = twin.fit(collider).edge_prob_
        assert (p.loc["c", "d"], p.loc["d", "c"]) == (0, 1)


def later_knowledge(**fields):
    """As pgmpy has it after 1.1."""
    knowledge = ExpertKnowledge()
    vars(knowledge).update(temporal_order=None, ci_test=None, significance_level=0.05, **fields)
    return knowledge


def test_root_nodes_have_no_parents(collider):
    p = fit(collider, expert_knowledge=later_knowledge(root_nodes={"c"}, unset=[])).edge_prob_
    assert p["c"].sum() == 0 and p.loc["c", "a"] == 1


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"leaf_nodes": ["a"]}, "has 'leaf_nodes', which this version cannot honour"),
        ({"search_space": "marginally_dependent"}, "search_space='marginally_dependent' cannot"),
        ({"root_nodes": ["z"]}, "root_nodes names variables that are not in the data: 'z'"),
        ({"root_nodes": ["b"], "required_edges": [("a", "b")]}, "into root_nodes: 'a' -> 'b'"),
    ],
)
def test_a_field_is_honoured_or_refused_by_name(collider, fields, message):
    with pytest.raises(ValueError, match=message):
        fit(collider, expert_knowledge=later_knowledge(**fields))


AB = [("a", "b")]
TWO = [("a", "c"), ("b", "c")]


@pytest.mark.parametrize(
    ("statement", "options", "message"),
    [
        (
            {"required_edges": list(zip("abc", "bca"))},
            {},
            "cycle: 'a' -> 'b', 'b' -> 'c', 'c' -> 'a'",
        ),
        ({"required_edges": [("a", "b"), ("b", "a")]}, {}, "cycle: 'a' -> 'b', 'b' -> 'a'"),
        ({"required_edges": [("a", "a")]}, {}, "cycle: 'a' -> 'a'"),
        ({"required_edges": AB, "forbidden_edges": AB}, {}, "are forbidden: 'a' -> 'b'"),
        (
            {"required_edges": AB, "temporal_order": [["b"], ["a"]]},
            {},
            "temporal_order: 'a' -> 'b'",
        ),
        ({"required_edges": AB, "search_space": TWO}, {}, "outside search_space: 'a' -> 'b'"),
        ({"required_edges": AB}, {"edge_prior": chances(ab=0, ba=0)}, "edge_prior: 'a' -> 'b'"),
        ({"required_edges": TWO}, {"max_indegree": 1}, "max_indegree=1: 'a' -> 'c', 'b' -> 'c'"),
        ({"required_edges": TWO}, {"max_edges": 1}, "max_edges=1: 'a' -> 'c', 'b' -> 'c'"),
        ({"required_edges": TWO}, {"max_family_cells": 4}, "max_family_cells=4: 'a' -> 'c'"),
        ({"forbidden_edges": [("a", "z")]}, {}, r"not in the data: \('a', 'z'\)"),
        ({"temporal_order": [["a"], ["z"]]}, {}, "not in the data: 'z'"),
        ({"required_edges": ["ab"]}, {}, "must hold .from, to. pairs"),
        ({"forbidden_edges": AB}, {"start_dag": start(*AB)}, "start_dag are forbidden: 'a' -> 'b'"),
        ({"required_edges": AB}, {"start_dag": start(("b", "a"))}, "required edges: 'b' -> 'a'"),
        ({"required_edges": AB}, {"start_dag": start(("b", "c"), ("c", "a"))}, "form a cycle"),
        ({}, {"start_dag": start(*TWO), "max_indegree": 1}, "start_dag exceed max_indegree=1"),
        ({}, {"start_dag": start(("a", "z"))}, "not in the data: 'z'"),
        ({}, {"start_dag": DAG(AB)}, "lacks 'c', 'd', 'e'"),
        ({}, {"edge_prior": chances(ab=0.3)}, "symmetric, but is not for 'a' -> 'b'"),
        ({}, {"edge_prior": chances(ab=1, ba=1)}, "below 1, but is not for 'a' -> 'b'"),
        ({}, {"edge_prior": chances().iloc[:4, :4]}, "one row and one column for 'e'"),
    ],
)
def test_contradictions_are_refused_up_front(collider, statement, options, message, monkeypatch):
    monkeypatch.delattr("pgmpy_dbeg._sampling.run.run.Run.advance")
    with pytest.raises(ValueError, match=message):
        fit(collider, expert_knowledge=ExpertKnowledge(**statement), **options)
