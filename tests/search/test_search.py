"""The estimator's conventions, and its hand-off to pgmpy."""

import copy
import importlib
import inspect
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from pgmpy import config
from pgmpy.base import DAG, PDAG
from pgmpy.causal_discovery import ExpertKnowledge
from pgmpy.datasets._base import Dataset
from pgmpy.inference import VariableElimination
from pgmpy.models import DiscreteBayesianNetwork
from pgmpy.parameter_estimator import DiscreteBayesianEstimator, DiscreteMLE
from pgmpy.structure_score import BDeu, BDs, BICGauss
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.utils.estimator_checks import parametrize_with_checks

from pgmpy_dbeg import EGGroupSearch, EGMCMCSearch, EGScore
from tests.helpers import fit, fit_briefly, marks, weak_table

TRUTH = DAG([("a", "c"), ("b", "c"), ("c", "d")])
SCORE_TAKES_NO_Y = "As in pgmpy, the second argument of score is the true graph."


@parametrize_with_checks(
    [EGMCMCSearch(show_progress=False, seed=0)],
    expected_failed_checks=lambda _: dict.fromkeys(
        ["check_fit_score_takes_y", "check_n_features_in_after_fitting"], SCORE_TAKES_NO_Y
    ),
)
@pytest.mark.filterwarnings("ignore:fit ignores y")
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


def test_fitted_attributes(fitted):
    graph, columns = fitted.causal_graph_, list("abcde")
    assert type(graph) is PDAG and list(graph.nodes) == columns
    assert (graph.directed_edges, graph.undirected_edges) == (set(TRUTH.edges), set())
    assert graph.copy() == graph and fitted.converged_ is True
    for matrix in (fitted.adjacency_matrix_, fitted.edge_prob_):
        assert list(matrix.index) == list(matrix.columns) == columns
        assert matrix.loc["a", "c"] > 0.9 > 0.1 > matrix.loc["c", "a"]
    assert (fitted.n_features_in_, list(fitted.feature_names_in_)) == (5, columns)


def test_the_older_calling_style(collider, fitted):
    search = EGMCMCSearch(collider, seed=0, show_progress=False)
    dag = search.estimate(return_type="dag", point_estimate="map")
    assert type(dag) is DAG and marks(dag) == marks(TRUTH) and "e" in dag
    assert search.estimate() == fitted.causal_graph_
    with pytest.raises(TypeError, match="'tabu_length'"):
        search.estimate(tabu_length=3)
    with pytest.raises(ValueError, match="needs EGMCMCSearch"):
        EGMCMCSearch().estimate()


def test_a_dataset_stands_for_its_frame_and_its_knowledge_is_not_applied(collider, fitted):
    dataset = Dataset("made up", collider, ExpertKnowledge(forbidden_edges=[("c", "d")]))
    search = fit(dataset)
    assert search.edge_prob_.equals(fitted.edge_prob_)
    assert EGScore(dataset).score(TRUTH) == EGScore(collider).score(TRUTH)
    assert search.to_bayesian_network(dataset).check_model()
    assert search.score(dataset) == fitted.score(collider)


def older_bdeu(data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pgmpy has deprecated it.
        return importlib.import_module("pgmpy.estimators").BDeu(data, 4)


def test_none_is_the_default_score(collider, fitted):
    assert fit(collider, scoring_method=None).edge_prob_.equals(fitted.edge_prob_)


@pytest.mark.parametrize("score", ["bic-d", "bdeu", BDeu(weak_table(2))], ids=str)
def test_a_score_in_the_place_of_the_data_is_refused(collider, score):
    with pytest.raises(TypeError, match=r"Write EGMCMCSearch\(scoring_method="):
        EGMCMCSearch(score).fit(collider)


@pytest.mark.parametrize("twin", [clone, lambda search: pickle.loads(pickle.dumps(search))])
def test_metadata_requests_are_kept(twin):
    with config_context(enable_metadata_routing=True):
        search = EGMCMCSearch().set_fit_request(interventions="set")
    assert twin(search).get_metadata_routing().fit.requests["interventions"] == "set"


@pytest.mark.parametrize(
    "make", [lambda d: BDeu(d, 4), older_bdeu, lambda d: EGScore(d, "bdeu", 4)]
)
def test_a_score_lends_its_prior_to_the_fitted_data(make):
    data, other = weak_table(3), weak_table(3, seed=1)
    search = fit(data, scoring_method=make(other))
    [(graph, _)] = search.posterior_.top_graphs(1)
    scores = search.posterior_._draws.log_marginal
    assert np.isclose(scores, EGScore(data, "bdeu", 4).score(graph)).any()
    assert clone(search).fit(data).edge_prob_.equals(search.edge_prob_)
    assert pickle.loads(pickle.dumps(search)).fit(data).edge_prob_.equals(search.edge_prob_)


@pytest.mark.parametrize("return_type", ["pdag", "dag"])
def test_score(collider, return_type):
    search = fit(collider, return_type=return_type)
    assert search.score(collider) == 1
    assert search.score(true_graph=TRUTH) == search.score(true_graph=TRUTH.to_pdag()) == 0
    assert search.score(true_graph=DAG([("a", "c"), ("b", "c")]), metric="SHD") == 1
    assert search.score(collider, metric="structure_score") < 0
    confusion = search.score(true_graph=TRUTH, metric="adjacency_confusion_matrix")
    assert confusion["precision"] == confusion["recall"] == 1


def test_the_network_answers_queries(collider, fitted):
    network = fitted.to_bayesian_network()
    assert type(network) is DiscreteBayesianNetwork and network.check_model()
    assert list(network.nodes) == list("abcde")
    answer = VariableElimination(network).query(["d"], {"c": "yes"}, show_progress=False)
    share = (collider.loc[collider["c"] == "yes", "d"] == "yes").mean()
    assert answer.get_value(d="yes") == pytest.approx(share, abs=1e-3)


def test_no_cell_is_zero_by_default():
    search = fit(pd.DataFrame({"x": list("aabb") * 10, "y": list("uuvv") * 10}))
    assert min(cpd.values.min() for cpd in search.to_bayesian_network().cpds) > 0
    assert min(c.values.min() for c in search.to_bayesian_network(None, DiscreteMLE()).cpds) == 0


@pytest.mark.parametrize(
    "estimator",
    [
        DiscreteMLE(),
        DiscreteMLE(state_names={"a": ["yes", "maybe", "no"]}),
        DiscreteBayesianEstimator(equivalent_sample_size=dict(zip("abcde", range(10, 60, 10)))),
    ],
)
def test_pgmpys_estimators_give_pgmpys_cpds(collider, fitted, estimator):
    rows, before = collider.head(100), copy.deepcopy(vars(estimator))
    network = fitted.to_bayesian_network(rows[rows.columns[::-1]], estimator)
    assert vars(estimator) == before
    expected = DiscreteBayesianNetwork(TRUTH.edges).fit(rows, copy.deepcopy(estimator))
    for cpd in expected.cpds:
        assert network.get_cpds(cpd.variable) == cpd
    assert fitted.to_bayesian_network(estimator=estimator).states["a"] == expected.states["a"]


@pytest.mark.parametrize(
    "given", [{"sample_weight": [1, 2] * 100}, {"interventions": [None, "c"] * 100}]
)
@pytest.mark.filterwarnings("error::UserWarning", "ignore:The result hinges")
def test_a_network_that_drops_the_weights_or_interventions_says_so(collider, given):
    rows = collider.head(200)
    search = fit(rows, scoring_method="adaptive", **given)
    assert search.to_bayesian_network().check_model()
    with pytest.warns(UserWarning, match=f"The fit had {[*given][0]}"):
        search.to_bayesian_network(rows)


@pytest.mark.parametrize(
    ("asked", "do", "evidence", "expected"),
    [
        ("c", {"a": "yes"}, {"d": "yes"}, 0.7 * 0.85 / (0.7 * 0.85 + 0.3 * 0.15)),
        ("c", {"a": "yes", "d": "no"}, {"b": "no"}, 0.5),
        ("a", {"c": "yes"}, {"d": "yes"}, 0.5),
    ],
)
def test_pgmpy_answers_settings_with_evidence_on_the_cut_network(
    fitted, asked, do, evidence, expected
):
    cut = fitted.to_bayesian_network().do(list(do))
    found = VariableElimination(cut).query([asked], do | evidence).get_value(**{asked: "yes"})
    ours = fitted.posterior_.query(asked, evidence, do)["mean"]["yes"]
    assert found == pytest.approx(expected, abs=0.04) and found == pytest.approx(ours, abs=0.01)


def test_other_rows_keep_the_fitted_states_and_may_add_some(collider, fitted):
    with pytest.warns(UserWarning, match=r"new states of 'a' \('missing'\), 'e' \('perhaps'\)"):
        network = fitted.to_bayesian_network(collider.head(3).assign(a=None, e="perhaps"))
    assert network.check_model() and network.states["e"] == ["no", "yes", "perhaps"]
    with pytest.raises(ValueError, match="lacks columns that were fitted: 'e'"):
        fitted.to_bayesian_network(collider.drop(columns="e"))
    with pytest.raises(TypeError, match="must be an instance"):
        fitted.to_bayesian_network(estimator=DiscreteMLE)
    with pytest.raises(NotFittedError):
        EGMCMCSearch().to_bayesian_network()


@pytest.mark.slow
def test_more_than_64_variables():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(2, size=(600, 70)))
    data[69] = rng.random(600) < 0.05 + 0.45 * (data[0] + data[65])
    graph = fit_briefly(data, n_iter=10_000, burn_in=60_000).causal_graph_
    assert {(0, 69), (65, 69)} <= graph.directed_edges and len(graph.edges) < 10


def test_the_progress_bar_obeys_pgmpy(capsys, monkeypatch):
    fit(weak_table(3), show_progress=True)
    last = capsys.readouterr().err.split("\r")[-1]
    assert re.match(r"converged: .* iterations per chain .*error 0\.\d+, tol 0\.02", last)
    fit_briefly(weak_table(3), show_progress=True, n_iter=10)
    assert capsys.readouterr().err.split("\r")[-1].startswith("NOT converged (stopped by: n_iter)")
    monkeypatch.setattr(config, "SHOW_PROGRESS", False)
    fit(weak_table(3), show_progress=True)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("scoring_method", v) for v in ("bic-g", BICGauss(weak_table(2)), BDs(weak_table(2)))],
        *[("edge_prior", v) for v in (0, 1, float("nan"), "low", np.ones((2, 2)))],
        *[("max_indegree", v) for v in (-1, 1.5, True)],
        *[("max_family_cells", v) for v in (0, "none")],
        *[(name, 0) for name in ("n_chains", "n_iter", "tol", "max_time", "n_jobs")],
        *[(name, -1) for name in ("max_edges", "burn_in", "seed")],
        *[(name, "other") for name in ("missing", "return_type", "point_estimate", "sampler")],
        *[(name, "yes") for name in ("warm_start", "expert_knowledge", "start_dag")],
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_parameter_is_named_before_any_sampling(name, value, monkeypatch):
    monkeypatch.delattr("pgmpy_dbeg._sampling.run.run.Run.advance")
    with pytest.raises((ValueError, TypeError), match=name):
        fit(weak_table(2), **{name: value})


@pytest.mark.parametrize("kind", [EGMCMCSearch, EGGroupSearch])
def test_every_option_is_explicit_and_documented(kind):
    parameters = inspect.signature(kind).parameters
    assert parameters.keys() == kind().get_params().keys() and "tol" in parameters
    assert all(f"\n{name} : " in kind.__doc__ for name in parameters)
    assert [n for n, p in parameters.items() if p.kind != p.KEYWORD_ONLY] in ([], ["data"])


@pytest.mark.parametrize("kind", [EGScore, BDeu])
def test_clones_do_not_share_a_score(kind, collider):
    search = EGMCMCSearch(scoring_method=kind(collider, equivalent_sample_size=3))
    twin = clone(search).scoring_method
    twin.equivalent_sample_size = 5
    twin.state_names["a"].append("maybe")
    assert search.scoring_method.equivalent_sample_size == 3
    assert search.scoring_method.state_names["a"] == ["no", "yes"]


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_y_that_was_meant_as_a_column_is_pointed_out(collider):
    search, X = EGMCMCSearch(seed=0, show_progress=False), collider.drop(columns="d")
    for y in (collider["d"], collider[["d"]], "d"):
        with pytest.warns(UserWarning, match="ignores y.*'d'"):
            search.fit(X, y)
    for y in (collider["d"].to_numpy(), collider["d"].tolist()):
        with pytest.warns(UserWarning, match="ignores y, so the graph has no node for it"):
            search.fit(X.to_numpy(), y)
    for y in (collider["c"], collider["c"].to_numpy() == "yes", np.zeros(len(X))):
        assert "d" not in search.fit(X, y).causal_graph_


@pytest.mark.parametrize(
    ("missing", "allows"),
    [
        ("error", False),
        ({"a": "error"}, True),
        ({"a": "level", ...: "error"}, True),
        ({"a": "error", ...: "error"}, False),
    ],
)
def test_the_tag_for_gaps_follows_the_rules(missing, allows):
    assert EGMCMCSearch(missing=missing).__sklearn_tags__().input_tags.allow_nan is allows
