"""Comparing a graph with the posterior, Markov blankets, and the strength of edges."""

from collections import defaultdict

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pgmpy.base import DAG, PDAG
from pgmpy.causal_discovery import ExpertKnowledge
from sklearn.metrics import mutual_info_score

from pgmpy_dbeg import EGScore
from tests import averaging
from tests.helpers import fit, fit_briefly, weak_table

DATA = weak_table(4, 80, seed=3, copying=0.4)


@pytest.fixture(scope="module")
def posterior():
    return fit(DATA, scoring_method=EGScore(DATA, "adaptive"), tol=0.01).posterior_


@pytest.fixture(scope="module")
def dags():
    return list(averaging.weighted_dags(DATA, "adaptive"))


def test_blankets_match_enumeration(posterior, dags):
    expected = np.zeros((4, 4))
    for _, dag, p in dags:
        for pair in nx.moral_graph(nx.DiGraph(list(dag))).edges:
            expected[pair] += p
    for v, row in enumerate(expected + expected.T):
        found = posterior.markov_blanket(v)
        assert found.to_dict() == pytest.approx({u: row[u] for u in range(4) if u != v}, abs=0.02)
        assert found.is_monotonic_decreasing


def test_a_blanket_has_the_other_parent_of_a_child(fitted):
    blanket = fitted.posterior_.markov_blanket("a")
    assert set(blanket.index[blanket > 0.5]) == {"b", "c"}
    with pytest.raises(ValueError, match="not in the data: 'z'"):
        fitted.posterior_.markov_blanket("z")


def information(data, u, v, given):
    groups = [rows for _, rows in data.groupby(list(given))] if given else [data]
    return sum(len(rows) / len(data) * mutual_info_score(rows[u], rows[v]) for rows in groups)


def test_strengths_match_enumeration(posterior, dags):
    chances, expected = defaultdict(float), defaultdict(float)
    for _, dag, p in dags:
        for u, v in dag:
            chances[min(u, v), max(u, v), frozenset(w for w, head in dag if head == v) - {u}] += p
    for (u, v, given), p in chances.items():
        adjacent = sum(share for key, share in chances.items() if key[:2] == (u, v))
        expected[u, v] += p / adjacent * information(DATA, u, v, given)
    edges = posterior.edge_table(strength=True)
    found = {tuple(sorted(row[:2])): row[2] for row in edges[["from", "to", "strength"]].to_numpy()}
    assert found == pytest.approx(dict(expected), abs=0.01)
    assert edges.drop(columns="strength").equals(posterior.edge_table())
    likely = posterior.edge_table(0.5, strength=True)
    assert 0 < len(likely) < 6 and likely.equals(edges.head(len(likely)))


def test_strength_tells_a_faint_edge_from_a_strong_one():
    rng = np.random.default_rng(0)
    a, faint, strong = rng.random((3, 20_000)) < [[0.5], [0.45], [0.05]]
    data = pd.DataFrame({"a": a, "faint": a ^ faint, "strong": a ^ strong})
    never = ExpertKnowledge(forbidden_edges=[("faint", "strong"), ("strong", "faint")])
    search = fit_briefly(data, scoring_method="adaptive", expert_knowledge=never)
    edges = search.posterior_.edge_table(strength=True)
    assert edges["adjacent"].tolist() == [1, 1, 0]
    expected = [information(data, "a", v, ()) for v in ("faint", "strong")]
    assert edges["strength"].tolist() == pytest.approx([*expected, np.nan], nan_ok=True)


def test_the_rarest_edge_has_a_strength(posterior, monkeypatch):
    monkeypatch.setattr("pgmpy_dbeg._inference.strength._MEMBERS", 1)
    assert (posterior.edge_table(strength=True)["strength"] > 0).all()


def mark(graph, u, v):
    return ["none", "->", "<-", "--"][((u, v) in graph) + 2 * ((v, u) in graph)]


def test_the_probabilities_of_marks_match_enumeration(posterior, dags):
    pairs = posterior.compare(DAG([(3, 0), (1, 0), (2, 1)]))
    theirs, ours = {(3, 0), (1, 0), (2, 1), (1, 2)}, set(posterior.median_graph().edges())
    assert len(pairs) == len({frozenset(pair) for pair in theirs | ours})
    for row in pairs.to_dict("records"):
        u, v = row["from"], row["to"]
        for whose, marks in (("theirs", theirs), ("ours", ours)):
            expected = sum(p for graph, _, p in dags if mark(graph, u, v) == mark(marks, u, v))
            assert row[whose] == mark(marks, u, v)
            assert row[f"p_{whose}"] == pytest.approx(expected, abs=0.03)
    assert pairs["p_theirs"].is_monotonic_increasing


def marks_in(pairs):
    return {u + v: (a, b) for u, v, a, b in pairs[["from", "to", "theirs", "ours"]].to_numpy()}


def test_doubted_and_lacking_edges_come_first(fitted):
    pairs = fitted.posterior_.compare(DAG([("a", "c"), ("b", "c"), ("e", "a")]))
    assert marks_in(pairs[:2]) == {"ae": ("--", "none"), "cd": ("none", "->")}
    assert marks_in(pairs[2:]) == {"ac": ("->", "->"), "bc": ("->", "->")}
    assert (pairs["p_theirs"] > 0.5).tolist() == [False, False, True, True]
    for own in (fitted.causal_graph_, fitted.to_bayesian_network()):
        pairs = fitted.posterior_.compare(own)
        assert len(pairs) == 3 and pairs["theirs"].equals(pairs["ours"])


def test_a_graph_that_no_dag_extends_stands_as_it_is(fitted):
    graph = PDAG([("a", "c"), ("c", "d"), ("d", "a")], [("b", "e")])
    found = {pair: marks[0] for pair, marks in marks_in(fitted.posterior_.compare(graph)).items()}
    assert found == {"ac": "->", "cd": "->", "da": "->", "be": "--", "bc": "none"}


@pytest.mark.parametrize(
    "options",
    [
        {"expert_knowledge": ExpertKnowledge(required_edges=[("c", "d")])},
        {"interventions": ["c", None] * 1000},
    ],
)
def test_a_direction_counts_where_the_fit_can_tell_it(collider, options):
    posterior = fit_briefly(collider[["c", "d"]], scoring_method="adaptive", **options).posterior_
    assert marks_in(posterior.compare(DAG([("c", "d")]))) == {"cd": ("->", "->")}
    assert marks_in(posterior.compare(DAG([("d", "c")]))) == {"dc": ("->", "<-")}
    assert marks_in(posterior.compare(PDAG([], [("c", "d")]))) == {"cd": ("--", "->")}


def test_bad_graphs(fitted):
    with pytest.raises(ValueError, match="not in the data: 'z'"):
        fitted.posterior_.compare(DAG([("a", "z")]))
    with pytest.raises(TypeError, match="must be a pgmpy DAG"):
        fitted.posterior_.compare([("a", "b")])


def test_a_given_graph_is_plotted_with_its_disagreements(fitted):
    ax = fitted.posterior_.plot_graph(DAG([("a", "c"), ("b", "c"), ("e", "a")]))
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    plt.close(ax.figure)
    assert legend[-2:] == ["doubted: probably no edge (1)", "probable, but not in the graph (1)"]


def test_the_report_is_returned_and_written(fitted, tmp_path):
    page = fitted.posterior_.to_html(tmp_path / "report.html")
    assert "Relations among 5 variables" in page and page == fitted.posterior_.to_html()
    assert (tmp_path / "report.html").read_bytes() == page.encode()
