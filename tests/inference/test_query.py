"""Model-averaged queries, and interventions."""

import numpy as np
import pandas as pd
import pytest
from pgmpy.parameter_estimator import DiscreteMLE
from scipy.stats import beta

from pgmpy_dbeg import EGScore
from tests import averaging, reference
from tests.helpers import fit, weak_table


def exact_average(data, prior, variable, evidence, do):
    """Over all DAGs, with 20,000 draws of the CPDs for each."""
    mean, descendant, model = 0, 0, reference.Marginal(data, prior)
    for graph, dag, p in averaging.weighted_dags(data, prior):
        joint = averaging.joint_draws(data, model, graph, dag, 20_000, do)
        mean += p * averaging.conditional_mean(joint, variable, evidence | do)
        paths = [{(u, variable)} for u in do]
        paths += [{(u, w), (w, variable)} for u in do for w in range(3)]
        descendant += p * any(path <= dag for path in paths)
    return mean, descendant


@pytest.mark.parametrize("prior", ["dbeg", "bdeu", "adaptive"])
@pytest.mark.parametrize(
    ("evidence", "do"), [({}, {}), ({2: 1}, {}), ({}, {0: 1}), ({2: 0}, {0: 1}), ({}, {0: 0, 2: 1})]
)
@pytest.mark.slow
def test_means_match_exact_averaging(prior, evidence, do):
    data = weak_table(3, 60, seed=1, copying=0.45)
    answer = fit(data, scoring_method=EGScore(data, prior)).posterior_.query(1, evidence, do)
    mean, descendant = exact_average(data, prior, 1, evidence, do)
    assert answer["mean"].tolist() == pytest.approx(mean, abs=0.01)
    assert ("descendant_prob" in answer) == bool(do)
    if do:
        assert answer["descendant_prob"].iloc[0] == pytest.approx(descendant, abs=0.02)


def test_the_interval_is_that_of_the_beta_posterior():
    answer = fit(pd.DataFrame({"x": ["h"] * 14 + ["t"] * 6})).posterior_.query("x", level=0.8)
    assert answer.loc["h"].tolist() == pytest.approx(
        [14.5 / 21, *beta(14.5, 6.5).interval(0.8)], abs=0.01
    )


def test_variables_may_be_listed_as_in_pgmpy(collider, fitted):
    assert fitted.posterior_.query(["a"]).equals(fitted.posterior_.query("a"))
    joint = fitted.posterior_.query(["d", "a"], {"b": "yes"})["mean"]
    shares = collider[collider["b"] == "yes"].value_counts(["d", "a"], normalize=True)
    assert joint.index.names == ["d", "a"]
    assert joint.to_dict() == pytest.approx(shares.to_dict(), abs=0.025)


def cause_and_effect(n, seed, forced=None):
    rng = np.random.default_rng(seed)
    cause = rng.random(n) < (0.3 if forced is None else forced)
    return pd.DataFrame({"cause": cause, "effect": rng.random(n) < 0.1 + 0.8 * cause})


@pytest.fixture(scope="module")
def experiment():
    data = pd.concat([cause_and_effect(2000, 0), cause_and_effect(1000, 1, 0.9)], ignore_index=True)
    return data, [None] * 2000 + ["cause"] * 1000


def test_an_unidentified_effect_shows_as_such_until_an_experiment_closes_it(experiment):
    observed = experiment[0].head(2000)
    before = fit(observed).posterior_.query("effect", do={"cause": True}).loc[True]
    assert before["lower"] < observed["effect"].mean()
    assert before["upper"] > observed.loc[observed["cause"], "effect"].mean()
    assert before["descendant_prob"] == pytest.approx(0.5, abs=0.03)
    search = fit(*experiment)
    after = search.posterior_.query("effect", do={"cause": True}).loc[True]
    assert 0.87 < after["lower"] < 0.9 < after["upper"] < 0.93 and after["descendant_prob"] > 0.99
    assert search.causal_graph_.directed_edges == {("cause", "effect")}


@pytest.mark.parametrize("estimator", [None, DiscreteMLE()])
def test_cpds_leave_out_the_rows_where_their_variable_was_set(experiment, estimator):
    data, targets = experiment
    search = fit(data, targets)
    for network in (
        search.to_bayesian_network(estimator=estimator),
        search.to_bayesian_network(data, estimator, interventions=targets),
    ):
        assert network.get_cpds("cause").values[1] == pytest.approx(
            data["cause"][:2000].mean(), abs=1e-3
        )
        share = data.loc[data["cause"], "effect"].mean()
        assert network.get_cpds("effect").values[1, 1] == pytest.approx(share, abs=1e-3)


def test_every_way_to_give_interventions_agrees():
    data = weak_table(3).rename(columns={0: "a", 1: "b", 2: ("c", 1)}).set_axis(range(100, 140))
    entries = ["a", ["a", ("c", 1)], None, ("c", 1), [], np.nan, {"b"}, ("a", "b")] * 5
    rows = [[1, 0, 0], [1, 0, 1], [0, 0, 0], [0, 0, 1], [0, 0, 0], [0, 0, 0], [0, 1, 0], [1, 1, 0]]
    flags = pd.DataFrame(rows * 5, index=data.index, columns=data.columns).astype(bool)
    expected = fit(data, entries).edge_prob_
    for form in (flags, flags.iloc[::-1, ::-1], flags.to_numpy(), pd.Series(entries)):
        assert fit(data, form).edge_prob_.equals(expected)
    assert not fit(data).edge_prob_.equals(expected)
    assert fit(data, [None] * 40).edge_prob_.equals(fit(data).edge_prob_)


@pytest.mark.parametrize(
    ("interventions", "message"),
    [
        ([None] * 3, "has 3 rows, but the data has 40"),
        (["z"] * 40, "not in the data: 'z'"),
        (pd.DataFrame({"z": [True] * 40}), "not in the data: 'z'"),
        (pd.DataFrame({0: ["yes"] * 40}), "only True and False"),
        (np.zeros((40, 2), bool), "shape"),
        ([True] * 40, "not in the data: True"),
        ("0", "one entry per row"),
    ],
)
def test_bad_interventions(interventions, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fit(weak_table(3), interventions)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("z",), "not in the data: 'z'"),
        (("a", {"b": "perhaps"}), "'perhaps' is not a state of 'b'"),
        (("a", {"a": "yes"}), "only once"),
        (("a", {"b": "yes"}, {"b": "no"}), "only once"),
        (("a", ["b"]), "must be a dict"),
    ],
)
def test_bad_queries(fitted, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        fitted.posterior_.query(*arguments)
