"""Rows with counts."""

import pickle
from itertools import product
from math import lgamma

import numpy as np
import pandas as pd
import pytest
from pgmpy.base import DAG
from pgmpy.parameter_estimator import DiscreteMLE

from pgmpy_dbeg import EGScore
from tests import reference
from tests.helpers import fit, fit_briefly, marks, same_draws, weak_table

DATA = weak_table(4, 30, seed=2)
WEIGHTS = np.random.default_rng(0).integers(0, 5, 30)
EXPANDED = DATA.iloc[np.repeat(np.arange(30), WEIGHTS)]


@pytest.mark.parametrize("prior", ["dbeg", "bdeu", "adaptive"])
@pytest.mark.slow
def test_weights_give_the_result_of_the_expanded_table(prior):
    weighted, plain = (
        fit(DATA, None, WEIGHTS, scoring_method=prior),
        fit(EXPANDED, scoring_method=prior),
    )
    assert same_draws(weighted, plain)
    weighted = pickle.loads(pickle.dumps(weighted))
    assert weighted.posterior_.query(1, {0: 1}).equals(plain.posterior_.query(1, {0: 1}))
    for estimator in (None, DiscreteMLE()):
        networks = [search.to_bayesian_network(estimator=estimator) for search in (weighted, plain)]
        assert all(np.allclose(a.values, b.values) for a, b in zip(*(n.cpds for n in networks)))
    scores = EGScore(DATA, prior, sample_weight=WEIGHTS), EGScore(EXPANDED, prior)
    assert scores[0].local_score(2, [0, 1]) == scores[1].local_score(2, [0, 1])
    pd.testing.assert_frame_equal(*(score.asymptotics([1, 2], [0]) for score in scores))


def test_counts_may_pass_32_bits():
    data = pd.DataFrame(product((0, 1), repeat=3), columns=list("abc"))
    chance = 0.1 + 0.4 * data["a"] + 0.3 * data["b"]
    counts = (np.where(data["c"], chance, 1 - chance) * 10**10).round()
    ones = counts[data["a"] == 1].sum()
    expected = 2 * (lgamma(0.5 + ones) - lgamma(0.5)) - lgamma(1 + 2 * ones)
    assert EGScore(data, sample_weight=counts).local_score("a", []) == pytest.approx(
        expected, 1e-12
    )
    search = fit(data, None, counts, scoring_method="adaptive")
    assert marks(search.causal_graph_) == {("a", "c"), ("b", "c")}
    assert search.to_bayesian_network().get_cpds("c").get_value(a=1, b=1, c=1) == pytest.approx(0.8)


def test_zero_drops_a_row_with_its_labels_gaps_and_interventions():
    data = pd.DataFrame({"a": ["x", "y", "z", "x"], "b": ["u", "v", None, "v"]})
    score = EGScore(data, interventions=[None, None, "a", None], sample_weight=[3, 2, 0, 1])
    assert score.state_names == {"a": ["x", "y"], "b": ["u", "v"]}
    assert score.score(DAG([("a", "b")])) == pytest.approx(score.score(DAG([("b", "a")])))


def test_a_series_is_matched_by_its_labels():
    data = DATA.set_axis([f"r{i}" for i in range(30)])
    shuffled = pd.Series(WEIGHTS, data.index).iloc[::-1]
    assert EGScore(data, sample_weight=shuffled).local_score(1, [0]) == EGScore(
        EXPANDED
    ).local_score(1, [0])


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, -1], "-1 of row 1 is negative"),
        ([1, None], "row 1 is missing"),
        (pd.array([None, 1], "Int64"), "row 0 is missing"),
        ([0.5, 1], "0.5 of row 0 is not a whole number.*survey"),
        ([np.inf, 1], "is not a number"),
        (["1", "many"], "'many' of row 1 is not a number"),
        ([0, 0], "all weights are zero"),
        ([1, 2, 3], "one count for each of the 2 rows"),
        ([1e12, 1e12], "The limit is"),
        ("count", "not a column's name"),
    ],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises((ValueError, TypeError), match=message):
        EGScore(DATA.head(2), sample_weight=weights)


def test_a_column_of_counts_gets_a_hint():
    small = pd.DataFrame(product("ny", repeat=2), columns=["smoker", "cough"])
    with pytest.warns(UserWarning, match="'count' may hold counts.*sample_weight"):
        fit_briefly(small.assign(count=[40, 10, 10, 40]))
    large = pd.DataFrame(product("abc", repeat=4)).assign(n=np.arange(81) * 7)
    with pytest.raises(ValueError, match="'n' may hold counts.*sample_weight"):
        EGScore(large.iloc[5:])


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_truth_table_gets_none():
    table = pd.DataFrame([(a, b, a + b) for a, b in product(range(3), repeat=2)])
    assert EGScore(table).state_names[2] == [0, 1, 2, 3, 4]


def survey(n=300):
    return weak_table(3, n, seed=1), np.random.default_rng(0).lognormal(size=n)


@pytest.mark.parametrize("prior", ["dbeg", "bdeu", "adaptive"])
def test_survey_weights_enter_as_fractions_of_the_effective_size(prior):
    data, weights = survey()
    scaled = weights * weights.sum() / (weights**2).sum()
    marginal = reference.Marginal(data, prior, weights=scaled)
    score = EGScore(data, prior, sample_weight=weights, weight_type="survey")
    for graph in (DAG([(0, 2), (1, 2)]), DAG([(0, 1), (1, 2)])):
        assert score.score(graph) == pytest.approx(marginal(marks(graph.to_pdag())), abs=1e-3)


def test_the_unit_of_survey_weights_changes_nothing():
    data, weights = survey()
    first, second = (fit(data, None, w, weight_type="survey") for w in (weights, 1e300 * weights))
    assert same_draws(first, second)
    assert same_draws(fit(data, None, np.full(300, 5000), weight_type="survey"), fit(data))
    assert pickle.loads(pickle.dumps(first)).scoring_method_.weight_type == "survey"


@pytest.mark.parametrize("missing", ["impute", "drop"])
@pytest.mark.filterwarnings("ignore:Dropped")
def test_survey_weights_undo_a_biased_sample_with_gaps(missing):
    """Rows in which two fair coins agree were sampled four times as often."""
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(2, size=(4000, 2)), columns=["a", "b"])
    chance = np.where(data["a"] == data["b"], 1, 0.25)
    kept = rng.random(4000) < chance
    data = data.assign(c=(data["a"] + (rng.random(4000) < 0.1)) % 2)[kept]
    data["c"] = data["c"].mask(rng.random(len(data)) < 0.2)
    search = fit(data, None, 1 / chance[kept], weight_type="survey", missing=missing)
    assert search.edge_prob_.loc["a", "b"] < 0.2 < 0.9 < search.edge_prob_.loc["a", "c"]
    agrees = search.posterior_.query("c", {"a": 1}, n_draws=200).loc[1, "mean"]
    assert agrees == pytest.approx(0.9, abs=0.03)


def grid(size):
    data = pd.DataFrame(product(range(size), repeat=2), columns=["a", "b"])
    return data.assign(id=[f"r{i}" for i in range(len(data))])


@pytest.mark.parametrize("weight_type", ["counts", "survey"])
def test_weights_do_not_hide_an_identifier(weight_type):
    with pytest.raises(ValueError, match="'id' .identifier-like, 25 values"):
        EGScore(grid(5), sample_weight=[40] * 25, weight_type=weight_type)


def test_an_identifier_of_a_few_counts_gets_a_warning():
    with pytest.warns(UserWarning, match="another label in every row of counts: 'id'"):
        EGScore(grid(3), sample_weight=[40] * 9)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_column_of_many_levels_is_no_identifier_beside_weights():
    data = pd.DataFrame(product([f"land{i}" for i in range(30)], "fm"))
    assert len(EGScore(data.iloc[:-9:], sample_weight=[40] * 51).state_names[0]) == 26
    assert len(EGScore(data.iloc[::2, :1], sample_weight=[40] * 30).state_names[0]) == 30
    uneven = {"sample_weight": [1, 9] * 30, "weight_type": "survey"}
    assert len(EGScore(data, **uneven).state_names[0]) == 30
