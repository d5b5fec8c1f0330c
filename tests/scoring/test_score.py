import json
import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pgmpy.base import DAG, PDAG
from pgmpy.causal_discovery import GES, HillClimbSearch
from pgmpy.models import DiscreteBayesianNetwork
from pgmpy.structure_score import BaseStructureScore, BDeu
from scipy.special import gammaln

from pgmpy_dbeg import EGScore, metrics
from tests import reference
from tests.helpers import FIXTURES, weak_table

FOLDER = FIXTURES / "reference-scores"
CASES = json.loads((FOLDER / "scores.json").read_text())


def dag_on(nodes, arcs):
    dag = DAG(list(arcs))
    dag.add_nodes_from(nodes)
    return dag


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_the_authors_values(case):
    data = pd.read_csv(FOLDER / case["data"])
    graph = PDAG(list(map(tuple, case["directed"])), list(map(tuple, case["undirected"])))
    graph.add_nodes_from(data.columns)
    assert EGScore(data).score(graph) == pytest.approx(case["log_marginal_likelihood"], abs=1e-8)


@pytest.mark.parametrize(
    ("prior", "ess"),
    [("dbeg", None), ("dbeg", 3.5), ("bdeu", None), ("adaptive", None), ("adaptive", 0.3)],
)
def test_every_member_gets_its_class_score(prior, ess):
    data = weak_table(4, 80)
    score, expected = EGScore(data, prior, ess), reference.Marginal(data, prior, ess)
    for graph, members in reference.classes(4).items():
        values = [score.score(dag_on(range(4), dag)) for dag in members]
        assert values == pytest.approx([expected(graph)] * len(members), abs=1e-9)


def test_bdeu_is_pgmpys():
    data = weak_table(5, 200).rename(columns=str).astype(str)
    ours, theirs = EGScore(data, "bdeu"), BDeu(data)
    assert isinstance(ours, BaseStructureScore)
    for arcs in reference.all_dags(4)[::37]:
        dag = dag_on(data.columns, [(str(u), str(v)) for u, v in arcs])
        assert ours.score(dag) == pytest.approx(theirs.score(dag), abs=1e-9)
        local = sum(ours.local_score(v, tuple(dag.get_parents(v))) for v in dag)
        assert local == pytest.approx(ours.score(dag), abs=1e-9)
    network = DiscreteBayesianNetwork([("0", "1")])
    assert ours.score(network) == pytest.approx(theirs.score(network))


@pytest.mark.parametrize(
    "levels",
    [[2, 3, 2], [2] * 12, [5, 9, 11], [40, 2], [300, 300, 3], [20] * 16],
    ids=["bit sets", "deep", "histogram", "no bit sets", "sparse", "beyond 64 bits"],
)
@pytest.mark.parametrize("prior", ["dbeg", "bdeu", "adaptive"])
def test_each_way_of_counting(levels, prior):
    rng = np.random.default_rng(0)
    rows = rng.integers(levels, size=(4000, len(levels)))
    data = pd.DataFrame(rows[rng.zipf(1.15, 9000) % 4000]).astype("category")
    targets = [frozenset([0] if row % 5 == 0 else []) for row in range(len(data))]
    score = EGScore(data, prior, interventions=[list(t) for t in targets])
    expected = reference.Marginal(data, prior, targets=targets)
    parents = tuple(range(1, len(levels)))
    assert score.local_score(0, parents) == pytest.approx(expected.term(frozenset([0]), parents))


def test_a_state_that_never_occurs_has_a_share_of_the_adaptive_prior():
    data = weak_table(3, 80)
    score = EGScore(data, "adaptive", state_names={0: [7, 0, 1], 1: [2, 1, 0, 5, 6]})
    expected = reference.Marginal(data, "adaptive", levels=[3, 5, 2]).term(frozenset([1]), (0, 2))
    assert score.local_score(1, [0, 2]) == pytest.approx(expected, abs=1e-9)


def test_neighbors_share_the_priors_mass():
    data = weak_table(4, 80)
    term = reference.Marginal(data).term
    expected = term(frozenset([1, 3]), (0, 2)) - term(frozenset([1]), (0, 2))
    assert EGScore(data).local_score(3, [2, 0], neighbors=[1]) == pytest.approx(expected)


@pytest.mark.slow
def test_more_than_64_variables():
    data = weak_table(130, 100)
    arcs = frozenset({(0, 64), (129, 64), (64, 63), (70, 128), (128, 1)})
    graph = arcs | {(128, 70), (1, 128)}
    value = EGScore(data).score(dag_on(range(130), arcs))
    assert value == pytest.approx(reference.Marginal(data)(graph))


def test_interventions_tell_members_apart():
    data = weak_table(3, 60)
    targets = [frozenset([1] if row < 20 else []) for row in range(60)]
    score = EGScore(data, interventions=[1] * 20 + [None] * 40)
    expected = reference.Marginal(data, targets=targets)
    for graph, members in reference.classes(3, (frozenset(), frozenset([1]))).items():
        assert score.score(dag_on(range(3), members[-1])) == pytest.approx(expected(graph))
    with pytest.raises(ValueError, match="0 - 1 apart"):
        score.score(PDAG([], [(0, 1)]))


@pytest.mark.parametrize("prior", ["dbeg", "bdeu", "adaptive"])
def test_pgmpys_searches_accept_it(collider, prior):
    score = EGScore(collider, prior)
    truth = DAG([("a", "c"), ("b", "c"), ("c", "d")])
    assert metrics.shd(truth, GES(scoring_method=score).fit(collider).causal_graph_) == 0
    climbed = HillClimbSearch(scoring_method=score, show_progress=False).fit(collider).causal_graph_
    assert reference.skeleton(truth.edges) <= reference.skeleton(climbed.edges)
    assert climbed.degree("e") == 0


def test_it_pickles(collider):
    score = EGScore(collider)
    value = score.local_score("c", ("a", "b"))
    assert pickle.loads(pickle.dumps(score)).local_score("c", ("b", "a")) == value


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.score(PDAG([], list(zip("abcd", "bcda")))), "no consistent extension"),
        (lambda s: s.score(PDAG(list(zip("abc", "bca")), [])), "no consistent extension"),
        (lambda s: s.score(DAG([("a", "z")])), "not in the data: 'z'"),
        (lambda s: s.score([("a", "b")]), "must be a pgmpy DAG"),
        (lambda s: s.local_score("a", ["z"]), "not in the data: 'z'"),
        (lambda s: s.local_score("a", ["a"]), "'a' may stand only once"),
        (lambda s: s.asymptotics([]), "at least one"),
        (lambda s: EGScore(s.data, "k2"), "prior must be one of"),
        (lambda s: EGScore(s.data, equivalent_sample_size=0), "equivalent_sample_size"),
    ],
)
def test_errors_name_the_cause(collider, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(EGScore(collider))


@pytest.mark.parametrize("prior", ["dbeg", "bdeu", "adaptive"])
def test_asymptotics_add_up_to_the_score(collider, prior):
    score = EGScore(collider, prior)
    table = score.asymptotics("c", ["a", "b"])
    assert table["count"].to_dict() == collider.groupby(["a", "b"]).size().to_dict()
    total = score.local_score("c", ["a", "b"])
    assert (table["scaled"] * table["count"]).sum() == pytest.approx(total)
    assert table["scaled_n"].sum() * len(collider) == pytest.approx(total)
    assert len(score.asymptotics(["c", "d"])) == 1


@pytest.mark.parametrize(("prior", "roots"), [("dbeg", [1, 1, 1]), ("adaptive", [8, 3, 1])])
def test_asymptotic_error_counts_empty_cells(prior, roots):
    data = pd.DataFrame({"x": ["a"] * 7 + ["b"] * 2})
    theta = (np.array([7, 2, 0]) + np.sqrt(roots) / np.sqrt(roots).sum()) / 10
    variance = theta @ np.log(theta) ** 2 - (theta @ np.log(theta)) ** 2
    [error] = EGScore(data, prior, 1, state_names={"x": list("abc")}).asymptotics("x")["se"]
    assert error == pytest.approx(np.sqrt(variance / 9))


def test_asymptotic_intervals_cover():
    rng, sizes = np.random.default_rng(0), np.array([3000, 1500])
    theta = np.array([[0.5, 0.3, 0.15, 0.05], [0.1, 0.1, 0.2, 0.6]])
    truth = -gammaln(1 + sizes) + (gammaln(0.25 + sizes[:, None] * theta) - gammaln(0.25)).sum(1)
    cells = pd.DataFrame(
        product(range(200), (0, 1), (0, 1), (0, 1)), columns=["trial", "r", "x", "y"]
    )
    covered = np.zeros((2, 2))
    for _ in range(10):
        counts = rng.multinomial(sizes, theta, (200, 2)).ravel()
        score = EGScore(cells.astype("category"), sample_weight=counts)
        table = score.asymptotics(["x", "y"], ["trial", "r"])
        for i, (suffix, value) in enumerate((("", truth / sizes), ("_n", truth / counts.sum()))):
            lower, upper = (
                table[end + suffix].to_numpy().reshape(-1, 2) for end in ("lower", "upper")
            )
            covered[i] += ((lower < value) & (value < upper)).sum(axis=0)
    assert ((0.93 <= covered / 2000) & (covered / 2000 <= 0.97)).all()
