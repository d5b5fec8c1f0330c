"""`EGDynamicSearch` as a user meets it."""

import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from pgmpy.base import DAG
from pgmpy.causal_discovery import ExpertKnowledge
from pgmpy.inference import DBNInference
from sklearn.base import clone

from pgmpy_dbeg import EGDynamicSearch, EGGroupSearch, EGMCMCSearch
from tests.helpers import fit_briefly


def panel(n=300, length=8, seed=0):
    """rain keeps to its past, and wets the grass. Wet grass and clay give mud a day later."""
    rng, days = np.random.default_rng(seed), []
    clay, rain, wet = rng.random((3, n)) < [[0.5], [0.8], [0.5]]
    for day in range(length):
        mud = rng.random(n) < 0.1 + 0.5 * wet + 0.3 * clay
        rain = rng.random(n) < 0.15 + 0.65 * rain
        wet = rng.random(n) < 0.1 + 0.75 * rain
        columns = {"rain": rain, "wet": wet, "mud": mud, "clay": clay, "die": rng.random(n) < 0.3}
        labels = {name: np.where(flags, "yes", "no") for name, flags in columns.items()}
        days.append(pd.DataFrame({"field": range(n), "day": day, **labels}))
    return pd.concat(days, ignore_index=True)


DATA = panel(seed=1)  # With seed 0, a chance edge has a probability of 0.48.
HISTORY = DATA[DATA["field"] == 0].assign(rain="yes", wet="no")
LAST = {(name, 0): int(state == "yes") for name, state in HISTORY.iloc[-1, 2:].items()}
TRUTH = {
    (("rain", 0), ("rain", 1)),
    (("rain", 1), ("wet", 1)),
    (("wet", 0), ("mud", 1)),
    (("clay", 1), ("mud", 1)),
}


def fit(data=DATA, lags=1, **options):
    options = {"scoring_method": "adaptive", "seed": 0, "n_jobs": 1, **options}
    search = EGDynamicSearch(EGMCMCSearch(show_progress=False, **options), lags)
    return search.fit(data, time="day", series="field")


@pytest.fixture(scope="module")
def search():
    return fit()


def test_the_graph_and_its_table(search):
    assert set(search.causal_graph_.edges()) == TRUTH
    assert search.converged_ and search.posterior_.cautions == ()
    edges = search.edge_table()
    assert len(edges) == 4 * 4 + 10
    sure = edges[edges["adjacent"] > 0.9]
    assert {*zip(sure["from"], sure["to"], sure["lag"])} == {(u, v, 1 - u[1]) for u, v in TRUTH}
    assert search.edge_prob_.loc[("wet", 0), ("mud", 1)] == 1
    assert not search.edge_prob_[[("clay", 1), ("rain", 0)]].to_numpy().any()


def test_the_order_of_the_rows_is_nothing(search):
    shuffled = DATA.sample(frac=1, random_state=0)
    kept = shuffled.copy()
    assert fit(shuffled).edge_prob_.equals(search.edge_prob_)
    assert shuffled.equals(kept)


def test_the_default_is_adaptive_and_reports_its_step(capsys):
    days = DATA[DATA["field"] < 40].assign(day=lambda d: pd.to_datetime(d["day"] * 7, unit="D"))
    search = EGDynamicSearch().fit(days, time="day", series="field")
    assert "The step is 1 week. There are 280 steps with a past, in 40" in capsys.readouterr().err
    assert "Adaptive prior" in search.posterior_.to_html() and search.estimator is None


@pytest.mark.parametrize("score", ["dbeg", "bdeu", "ordinal"])
@pytest.mark.filterwarnings("ignore:The result hinges")
def test_the_other_scores(score):
    assert TRUTH <= set(fit(scoring_method=score).causal_graph_.edges())


def test_pickles_clones_and_warm_starts():
    search = fit(warm_start=True, n_resamples=4)
    twin = pickle.loads(pickle.dumps(search))
    assert twin.edge_table().equals(search.edge_table())
    assert twin.forecast(HISTORY).equals(search.forecast(HISTORY))
    assert twin.edge_stability_.loc[("wet", 0), ("mud", 1)] > 0.9
    twin.fit(DATA, time="day", series="field")
    assert twin.posterior_.resampled.diagnostics.n_chains == 8
    other = clone(search).set_params(lags=2, estimator__seed=5)
    assert (search.estimator.seed, hasattr(other, "posterior_")) == (0, False)
    assert not hasattr(clone(EGDynamicSearch(fit_briefly(DATA[["die"]]))).estimator, "posterior_")


def test_an_option_of_the_default_search_can_be_set():
    inner = EGDynamicSearch().set_params(estimator__max_indegree=1, lags=2).estimator
    assert (inner.scoring_method, inner.max_indegree) == ("adaptive", 1)


def test_knowledge_names_variables_or_nodes():
    knowledge = ExpertKnowledge(
        forbidden_edges=[("wet", "mud"), (("rain", 0), ("rain", 1))],
        required_edges=[("die", "die"), (("die", 0), "wet"), (("clay", 0), ("die", 0))],
        temporal_order=[["wet"], ["rain"]],
    )
    chances = fit(lags=2, expert_knowledge=knowledge, max_indegree=3).edge_prob_
    assert not chances.loc["wet", ("mud", 2)].any()
    assert chances.loc[("rain", 1), ("rain", 2)] == 0 == chances.loc[("rain", 2), ("wet", 2)]
    assert chances.loc[("rain", 1), ("wet", 2)] > 0.9  # Tiers order only the present.
    for edge in [(("die", 1), ("die", 2)), (("die", 0), ("wet", 2)), (("clay", 2), ("die", 2))]:
        assert chances.loc[edge] == 1


def test_an_edge_prior_and_a_start_by_variable():
    names = DATA.columns[2:]
    prior = pd.DataFrame(0.1 - 0.1 * np.eye(5), names, names)
    prior.loc["wet", "mud"] = prior.loc["mud", "wet"] = 0
    chances = fit(edge_prior=prior, start_dag=DAG([("rain", "wet")])).edge_prob_
    assert not chances.loc["wet", ("mud", 1)].any()
    assert chances.loc[("rain", 0), ("rain", 1)] == 1


@pytest.mark.parametrize(
    ("edge", "message"),
    [
        ((("wet", 1), ("mud", 0)), "Required edges are into the past"),
        (("mud", "clay"), "into a column that never changes"),
        (("snow", "mud"), "not in the data: .*'snow'"),
        ((("wet", 5), "mud"), "not in the data"),
    ],
)
def test_impossible_knowledge(edge, message):
    with pytest.raises(ValueError, match=message):
        fit(expert_knowledge=ExpertKnowledge(required_edges=[edge]))


def test_wrong_arguments():
    with pytest.raises(TypeError, match="must be an EGMCMCSearch"):
        EGDynamicSearch(EGGroupSearch()).fit(DATA)
    with pytest.raises(ValueError, match="lags must be"):
        fit(lags=0)
    with pytest.raises(ValueError, match="cannot honour time"):
        fit(sampler="operators")
    with pytest.raises(ValueError, match="time names variables that are not in the data"):
        EGDynamicSearch().fit(DATA, time="date")
    with pytest.raises(TypeError, match="series must be the name of a column"):
        EGDynamicSearch().fit(DATA, series=DATA["field"])


def test_a_past_that_fixes_the_present_is_no_caution():
    data = DATA.assign(phase=(DATA["day"] + DATA["field"]) % 2, old=DATA["day"] > DATA["field"])
    assert fit(data).posterior_.cautions == ()
    with pytest.warns(UserWarning, match=r"each other: \('wet', 1\) and \('damp', 1\)\. "):
        fit(DATA.assign(damp=DATA["wet"]))


def test_the_readings_know_the_shares_of_the_past(search):
    posterior, share = search.posterior_, (DATA["rain"][DATA["day"] < 7] == "yes").mean()
    past = posterior.query(("rain", 0), seed=0).loc["yes"]
    assert past["mean"] == pytest.approx(share, abs=0.005) and past["upper"] - past["lower"] < 0.05
    effect = posterior.effect(("wet", 0), ("mud", 1)).loc[("yes", "yes"), "mean"]
    assert effect == pytest.approx(0.5, abs=0.04)
    rows = posterior.simulate(4000, seed=0)
    assert (rows["rain", 0] == "yes").mean() == pytest.approx(share, abs=0.03)


def test_the_plot_has_its_slices_from_left_to_right(search):
    ax = search.plot_graph(labels={"wet": "Wet grass"})
    places = {text.get_text(): text.get_position() for text in ax.texts}
    past, now = places["Wet grass\n(1 day earlier)"], places["Wet grass (now)"]
    assert past[0] < now[0] == places["mud (now)"][0]
    assert past[1] == now[1] != places["mud (now)"][1]
    plt.close(ax.figure)


@pytest.fixture(scope="module")
def sure():
    """Its posterior is one graph, like pgmpy's network."""
    return fit(edge_prior=1e-9)


@pytest.fixture(scope="module")
def ahead(sure):
    return sure.forecast(HISTORY, 3)


def test_the_forecast_holds_the_truth(ahead):
    assert ahead.index.names == ["step", "variable", "state"] and len(ahead) == 3 * 4 * 2
    assert np.allclose(ahead["mean"].groupby(["step", "variable"]).sum(), 1)
    rain = ahead.xs(("rain", "yes"), level=["variable", "state"])
    assert (rain["lower"] < [0.8, 0.67, 0.5855]).all() and (
        rain["upper"] > [0.8, 0.67, 0.5855]
    ).all()


def test_the_intervals_are_those_of_one_draw_of_the_cpds_for_all_steps(ahead):
    rain = (DATA["rain"] == "yes").to_numpy().reshape(8, -1)
    counts = pd.crosstab(rain[:-1].ravel(), rain[1:].ravel()).to_numpy() + 1
    starts, stays = np.random.default_rng(0).beta(counts[:, 1], counts[:, 0], (20_000, 2)).T
    chance = 1.0
    for step in (1, 2, 3):
        chance = chance * stays + (1 - chance) * starts
        found = ahead.loc[(step, "rain", "yes"), ["lower", "upper"]]
        assert np.allclose(found, np.quantile(chance, [0.025, 0.975]), atol=0.007)


def test_a_long_forecast_settles_and_an_endless_one_is_refused(sure):
    rain = (DATA["rain"] == "yes").to_numpy().reshape(8, -1)
    starts, stops = rain[1:][~rain[:-1]].mean(), 1 - rain[1:][rain[:-1]].mean()
    last = sure.forecast(HISTORY, 40).loc[(40, "rain", "yes"), "mean"]
    assert last == pytest.approx(starts / (starts + stops), abs=0.01)
    with pytest.raises(ValueError, match="steps must be at most 10,000"):
        sure.forecast(HISTORY, 10**9)


def test_pgmpy_agrees_with_the_forecast(sure, ahead):
    network = sure.to_dynamic_bayesian_network()
    assert network.check_model()
    assert network.nodes["mud", 0]["states"] == ["no", "yes"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        drawn = network.simulate(4000, 4, do=LAST, seed=0, show_progress=False)
    inference = DBNInference(network)
    for (step, name), mean in ahead["mean"].xs("yes", level="state").items():
        exact = inference.forward_inference([(name, step)], LAST)[name, step]
        assert exact.values[1] == pytest.approx(mean, abs=0.005)
        assert (drawn[name, step] == 1).mean() == pytest.approx(mean, abs=0.03)
    assert (drawn["clay", 3] == LAST["clay", 0]).all()


def test_the_first_slice_is_that_of_the_first_steps(search):
    inference = DBNInference(search.to_dynamic_bayesian_network())
    first = inference.query([("rain", 0)])["rain", 0].values[1]
    assert first == pytest.approx((DATA["rain"][DATA["day"] == 0] == "yes").mean(), abs=0.01)


def test_labels_that_are_other_states_numbers_get_a_warning():
    search = fit(DATA.assign(die=(DATA["die"] == "yes") + 1, wet=DATA["wet"] == "yes"))
    with pytest.warns(UserWarning, match="the numbers in 'die' stand for others"):
        assert search.to_dynamic_bayesian_network().nodes["die", 1]["states"] == [1, 2]


def test_gaps_and_skipped_steps_in_the_history_are_summed_out(sure, ahead):
    blank = pd.DataFrame({"field": [0], "day": 9}, columns=DATA.columns)
    later = sure.forecast(pd.concat([blank, HISTORY]))
    assert np.allclose(later.loc[1, "mean"], ahead.loc[3, "mean"], atol=0.005)
    # Mud today says that the grass was wet, and so that it rained, on the day that was skipped.
    told = sure.forecast(pd.concat([HISTORY, blank.assign(mud="yes")])).loc[(1, "rain", "yes")]
    inference = DBNInference(sure.to_dynamic_bayesian_network())
    exact = inference.forward_inference([("rain", 3)], LAST | {("mud", 2): 1})["rain", 3]
    assert told["mean"] == pytest.approx(exact.values[1], abs=0.005)
    assert told["mean"] > later.loc[(1, "rain", "yes"), "mean"] + 0.01


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (DATA, "one series, but 'field' has 300"),
        (HISTORY.drop(columns="mud"), "lacks columns that were fitted: 'mud'"),
        (HISTORY.assign(clay=["yes", "no"] * 4), "'clay' changes in history"),
        (HISTORY.assign(mud="deep"), "has not seen: 'deep'"),
        (HISTORY.assign(day=pd.date_range("2024", periods=8)), "another kind of time"),
    ],
)
def test_a_wrong_history(search, history, message):
    with pytest.raises(ValueError, match=message):
        search.forecast(history)


def test_two_lags(search):
    wide = fit(lags=2)
    assert wide.to_dynamic_bayesian_network().check_model()
    assert np.allclose(wide.forecast(HISTORY), search.forecast(HISTORY), atol=0.03)
    with pytest.raises(ValueError, match="With lags=2, history needs"):
        wide.forecast(HISTORY[:1])
    echo = fit(DATA.assign(echo=DATA["die"].shift(600, fill_value="no")), lags=2)
    history = HISTORY.assign(echo="no", die=["yes", "no"] * 4)
    heard = echo.forecast(history, 3)["mean"].xs(("echo", "yes"), level=["variable", "state"])
    assert np.allclose(heard, [1, 0, 0.3], atol=0.03)
    with pytest.raises(ValueError, match=r"one lag at most.*\('die', 0\) -> \('echo', 2\)"):
        echo.to_dynamic_bayesian_network()


def test_the_mixed_score_imputes_gaps():
    """On dry days wet is often not recorded, nor mud after them. Some fields' clay never is."""
    rng, is_dry = np.random.default_rng(1), DATA["rain"] == "no"
    was_dry = is_dry.groupby(DATA["field"]).shift(fill_value=False)
    chances = {"wet": 0.05 + 0.5 * is_dry, "mud": 0.05 + 0.4 * was_dry, "die": 0.3}
    chances["clay"] = np.where(DATA["field"] % 5, 0.2, 1)
    data = DATA.assign(**{n: DATA[n].mask(rng.random(len(DATA)) < p) for n, p in chances.items()})
    search = fit(data, scoring_method="mixed", missing="impute", n_resamples=2)
    assert set(search.causal_graph_.edges()) == TRUTH
    for wet, clay, chance in (("no", "no", 0.1), ("yes", "no", 0.6), ("yes", "yes", 0.9)):
        found = search.posterior_.query(("mud", 1), {("wet", 0): wet, ("clay", 1): clay})
        assert found.at["yes", "mean"] == pytest.approx(chance, abs=0.06)
    history = data[data["field"] == 0]
    assert pickle.loads(pickle.dumps(search)).forecast(history).equals(search.forecast(history))
