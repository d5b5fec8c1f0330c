"""Adjusted effects, against statsmodels and against tables whose effects are known."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pgmpy.causal_discovery import ExpertKnowledge
from scipy.special import expit
from statsmodels.api import Logit, add_constant
from statsmodels.stats.contingency_tables import Table2x2
from statsmodels.stats.weightstats import CompareMeans
from statsmodels.treatment.treatment_effects import TreatmentEffect

from pgmpy_dbeg import EGDynamicSearch, EGGroupSearch, EGMCMCSearch
from pgmpy_dbeg._inference.adjusted.logit import chances
from pgmpy_dbeg._inference.adjusted.pooling import Mixture
from tests.helpers import fit_briefly

INTERVAL = ["mean", "lower", "upper"]
WEAK = [f"z{k}" for k in range(8)]
BRIEF = {"n_iter": 1000, "burn_in": 1000, "seed": 0, "show_progress": False}

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


def tiers(*names):
    return ExpertKnowledge(temporal_order=[[n] if isinstance(n, str) else n for n in names])


def posterior_of(data, *order, **options):
    knowledge = tiers(*order) if order else None
    options = {"scoring_method": "adaptive", "expert_knowledge": knowledge} | options
    return fit_briefly(data, **options).posterior_


def quietly(method, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return method(*arguments, **options)


def coins(rng, chance):
    return (rng.random(len(chance)) < chance).astype(int)


def expected(fitted, term):
    return [fitted.params[term], *fitted.conf_int().loc[term]]


@pytest.fixture(scope="module")
def weak():
    """Eight confounders that are too weak for edges. x adds 2 to the gain, partly through m."""
    rng, n = np.random.default_rng(0), 1000
    z = rng.integers(2, size=(n, len(WEAK)))
    x = coins(rng, expit(0.35 * (z.sum(axis=1) - 4)))
    m = coins(rng, 0.25 + 0.5 * x)
    y = coins(rng, 0.1 + 0.05 * z.sum(axis=1) + 0.3 * m)
    gain = 0.6 * z.sum(axis=1) + x + 2 * m + rng.normal(0, 3, n)
    data = pd.DataFrame(z, columns=WEAK).assign(x=x, m=m, y=y, gain=gain)
    return data, posterior_of(data, WEAK, "x", "m", ["y", "gain"], bins="auto")


@pytest.fixture(scope="module")
def trial():
    """Nothing comes before x."""
    rng, n = np.random.default_rng(1), 600
    x = rng.integers(2, size=n)
    m = coins(rng, 0.3 + 0.4 * x)
    data = pd.DataFrame({"x": x, "m": m, "y": coins(rng, 0.3 + 0.3 * m - 0.05 * x)})
    data["size"] = rng.normal(10 + x, 1 + 2 * x)
    return data, posterior_of(data, "x", "m", ["y", "size"], bins="auto")


def test_the_logit_is_statsmodels_where_the_prior_is_flat(weak):
    data, _ = weak
    theirs = Logit(data["x"], add_constant(data[WEAK])).fit(disp=0).predict()
    ours = chances(100.0 * data[WEAK].to_numpy(), data["x"].to_numpy() == 1, np.ones(len(data)))
    assert ours == pytest.approx(theirs, abs=1e-4)


def test_the_pooled_interval_is_that_of_draws():
    rng, n = np.random.default_rng(0), 400_000
    values, errors = np.array([[1.0, 3.0], [-0.2, 0.1]]), np.array([[0.2, 0.5], [0.3, 0.1]])
    for upstream in (1.0, 0.99, 0.6, 0.01):
        mixture = Mixture(values, errors, np.full((2, 2), 8), np.array([0.7, 0.3]), upstream, 0)
        found, which = mixture.summary(0.95), (rng.random(n) < 0.3).astype(int)
        draws = values[:, which] + errors[:, which] * rng.standard_t(8, n)
        draws *= rng.random(n) < upstream
        ends = np.quantile(draws, [0.025, 0.975], axis=1)
        assert np.array([found["lower"], found["upper"]]) == pytest.approx(ends, abs=0.015)
        assert found["mean"] == pytest.approx(draws.mean(axis=1), abs=0.01)
        assert found["p_negative"] == pytest.approx((draws < 0).mean(axis=1), abs=0.005)


@pytest.mark.parametrize(("scale", "name"), [("ratio", "riskratio"), ("odds", "oddsratio")])
def test_a_first_cause_has_the_ratios_of_its_table(trial, scale, name):
    data, posterior = trial
    table = Table2x2(pd.crosstab(data["x"], data["y"]).to_numpy()[::-1, ::-1])
    row = quietly(posterior.adjusted_effect, "x", "y", scale=scale, level=0.9).loc[(1, 1)]
    wanted = [getattr(table, name), *getattr(table, f"{name}_confint")(0.1)]
    assert row[INTERVAL].tolist() == pytest.approx(wanted, rel=0.003)
    assert row["crude"] == pytest.approx(wanted[0])


def test_a_first_cause_has_the_plain_difference(trial):
    data, posterior = trial
    found = posterior.adjusted_effect("x", "y")
    plain = smf.ols("y ~ x", data).fit(cov_type="HC2", use_t=True)
    assert found.loc[(1, 1), INTERVAL].tolist() == pytest.approx(expected(plain, "x"), abs=1e-5)
    assert found.loc[(1, 1), "p_negative"] == pytest.approx(plain.pvalues["x"] / 2, rel=0.01)
    assert found.index.equals(posterior.effect("x", "y").index)
    turned = posterior.adjusted_effect("x", "y", reference=1)
    assert turned.loc[(0, 1), "upper"] == pytest.approx(-found.loc[(1, 1), "lower"])

    welch = CompareMeans.from_data(*(data.loc[data["x"] == x, "size"] for x in (1, 0)))
    row = pickle.loads(pickle.dumps(posterior)).adjusted_effect("x", "size", scale="mean").loc[1]
    ends = welch.tconfint_diff(usevar="unequal")
    assert [row["lower"], row["upper"]] == pytest.approx(ends, abs=0.002)


def test_survey_weights_and_counts(trial):
    data = trial[0].drop(columns="size")
    weights = np.random.default_rng(0).lognormal(data["m"], 0.5)
    posterior = posterior_of(data, "x", "m", "y", sample_weight=weights, weight_type="survey")
    row = posterior.adjusted_effect("x", "y").loc[(1, 1)]
    plain = smf.wls("y ~ x", data, weights=weights).fit(cov_type="HC2")
    assert row[INTERVAL].tolist() == pytest.approx(expected(plain, "x"), abs=0.002)
    assert row["crude"] == pytest.approx(plain.params["x"], abs=1e-5)

    cells = data.value_counts().reset_index()
    counted = posterior_of(cells.drop(columns="count"), "x", "m", "y", sample_weight=cells["count"])
    for pair in (("x", "y"), ("m", "y")):
        whole = posterior_of(data, "x", "m", "y").adjusted_effect(*pair)
        pd.testing.assert_frame_equal(counted.adjusted_effect(*pair), whole, atol=1e-4)


@pytest.mark.parametrize("score", ["adaptive", "dbeg", "mixed", "ordinal"])
def test_weak_confounders_are_adjusted_for_and_the_mediator_is_not(weak, score):
    data, _ = weak
    posterior = posterior_of(data, WEAK, "x", "m", ["y", "gain"], bins="auto", scoring_method=score)
    row = posterior.adjusted_effect("x", "gain", scale="mean").loc[1]
    fitted = smf.ols("gain ~ x + " + " + ".join(WEAK), data).fit(cov_type="HC2")
    assert row[INTERVAL].tolist() == pytest.approx(expected(fitted, "x"), abs=0.05)
    assert row["lower"] < 2 < row["upper"] and row["crude"] > row["mean"] + 0.25


def test_it_is_statsmodels_doubly_robust_estimate(weak):
    data, posterior = weak
    propensity = smf.logit("x ~ " + " + ".join(WEAK), data).fit(disp=0)
    outcome = smf.ols("y ~ " + " + ".join(WEAK), data)
    theirs = TreatmentEffect(outcome, data["x"].to_numpy(), results_select=propensity).aipw()
    row = posterior.adjusted_effect("x", "y").loc[(1, 1)]
    wanted = [theirs.effect[0], *theirs.conf_int()[0]]
    assert row[INTERVAL].tolist() == pytest.approx(wanted, abs=0.003)


def test_relations_that_are_not_additive_and_subgroups():
    """a and b confound only together. x adds 0.3 where they differ, and else nothing."""
    rng, n = np.random.default_rng(2), 3000
    a, b = coins(rng, np.full(n, 0.5)), coins(rng, np.full(n, 0.35))
    x = coins(rng, 0.15 + 0.6 * (a ^ b))
    y = coins(rng, 0.1 + (0.4 + 0.3 * x) * (a ^ b))
    data = pd.DataFrame({"a": a, "b": b, "x": x, "y": y, "after": coins(rng, 0.1 + 0.8 * y)})
    posterior = posterior_of(data, ["a", "b"], "x", "y", "after")
    row = quietly(posterior.adjusted_effect, "x", "y").loc[(1, 1)]
    cells = data.groupby(["a", "b", "x"])["y"].mean().unstack()
    strata = data.value_counts(["a", "b"], normalize=True)
    assert row["mean"] == pytest.approx((cells[1] - cells[0]) @ strata, abs=0.003)
    assert row["lower"] < 0.15 < row["upper"] < row["crude"] - 0.2
    part = posterior.adjusted_effect("x", "y", evidence={"a": 1, "b": [0]}).loc[(1, 1)]
    plain = smf.ols("y ~ x", data.query("a == 1 and b == 0")).fit(cov_type="HC2", use_t=True)
    assert part[INTERVAL].tolist() == pytest.approx(expected(plain, "x"), abs=0.001)
    with pytest.raises(ValueError, match="evidence on 'after' holds an effect of 'x' or of 'y'"):
        posterior.adjusted_effect("x", "y", evidence={"after": 1})
    with pytest.warns(UserWarning, match="puts 'x' before 'y'"):
        row = posterior.adjusted_effect("y", "x", scale="ratio").loc[(1, 1)]
    assert row.tolist()[:5] == [1, 1, 1, 0, 0] and row["crude"] > 2


@pytest.mark.parametrize("effect", [0.4, 0.06], ids=["an edge", "too weak for an edge"])
def test_an_open_direction_holds_both_zero_and_the_effect(effect):
    counts = np.array([0.6, 0.4, 0.6 - effect, 0.4 + effect]) * 700
    cells = pd.DataFrame({"x": [0, 0, 1, 1], "y": [0, 1, 0, 1]})
    posterior = posterior_of(cells, sample_weight=counts.round(), edge_prior=0.01)
    row = posterior.adjusted_effect("x", "y").loc[(1, 1)]
    assert row["lower"] == 0 and row["upper"] > effect and 0.4 < row["p_positive"] < 0.6


def test_a_setting_that_hardly_occurs():
    rng, n = np.random.default_rng(0), 1000
    z = rng.integers(2, size=n)
    x = coins(rng, 0.5 * z)
    data = pd.DataFrame({"z": z, "x": x, "y": coins(rng, 0.2 + 0.3 * z + 0.4 * x * z)})
    data["x"] = pd.Categorical(x, [0, 1, 2])
    data.loc[0, "x"] = 2
    posterior = posterior_of(data, "z", "x", "y")
    with pytest.warns(UserWarning) as caught:
        found = posterior.adjusted_effect("x", "y")
    said = " ".join(str(each.message) for each in caught)
    assert "'x' at 2, so these settings have no" in said and f"1 in {1 - z.mean():.0%}" in said
    assert found.loc[2].isna().all(axis=None)
    assert found.at[(1, 1), "lower"] < 0.2  # where the rows that do have it show 0.4
    with pytest.raises(ValueError, match="The reference, 2, and another state"):
        posterior.adjusted_effect("x", "y", reference=2)


def test_no_events_are_no_proof():
    cells = pd.DataFrame({"x": [0, 0, 1], "y": [0, 1, 0]})
    posterior = posterior_of(cells, "x", "y", sample_weight=[99_999, 1, 100])
    assert posterior.adjusted_effect("x", "y").at[(1, 1), "upper"] == pytest.approx(0.03, abs=0.002)
    row = posterior.adjusted_effect("x", "y", scale="odds").loc[(1, 1)]
    assert row["crude"] == 0 and row["lower"] < 1 < row["upper"] < np.inf


def test_gaps_at_random():
    """The outcome is mostly lost where the mediator is 1 among the treated, and so looks lower."""
    rng, n = np.random.default_rng(0), 4000
    z = rng.integers(2, size=n)
    x = coins(rng, 0.25 + 0.5 * z)
    m = coins(rng, 0.2 + 0.5 * x)
    y = coins(rng, 0.05 + 0.3 * z + 0.6 * m)
    data = pd.DataFrame({"z": z, "x": x, "m": m, "y": y})
    whole = smf.ols("y ~ x + z", data).fit().params["x"]
    data["y"] = data["y"].mask(rng.random(n) < expit(2 * m + 1.5 * x - 2))
    kept = smf.ols("y ~ x + z", data).fit().params["x"]
    data["z"] = data["z"].mask(rng.random(n) < 0.3)
    posterior = posterior_of(data, "z", "x", "m", "y", missing="impute", n_iter=500, burn_in=500)
    row = posterior.adjusted_effect("x", "y").loc[(1, 1)]
    assert kept < row["lower"] < whole < row["upper"]
    as_level = posterior_of(data.assign(z=z), "z", "x", "m", "y", missing={"y": "level"})
    row = as_level.adjusted_effect("x", "y", scale="mean").loc[1]
    assert kept < row["lower"] < whole < row["upper"]


def test_rows_in_which_another_column_was_set_are_left_out(trial):
    data = trial[0].drop(columns="size")
    more = data.assign(m=1, y=1)
    set_in = ["x"] * 100 + [None] * 500 + ["m"] * 600
    both = posterior_of(pd.concat([data, more]), "x", "m", "y", interventions=set_in)
    pd.testing.assert_frame_equal(
        both.adjusted_effect("x", "y"), trial[1].adjusted_effect("x", "y")
    )
    randomised = posterior_of(data[["x", "m"]], interventions=["x"] * 600)
    assert randomised.adjusted_effect("x", "m").at[(1, 1), "lower"] > 0.25
    with pytest.raises(ValueError, match="'x' was set in every row"):
        randomised.adjusted_effect("m", "x")


def test_each_group_has_its_own_rows(trial):
    data, groups = trial[0][["x", "size"]], np.arange(600) % 2
    search = EGGroupSearch(expert_knowledge=tiers("x", "size"), bins="auto", **BRIEF)
    for group, posterior in search.fit(data, groups=groups).posteriors_.items():
        means = data[groups == group].groupby("x")["size"].mean()
        found = posterior.adjusted_effect("x", "size", scale="mean")
        assert found.at[1, "mean"] == pytest.approx(means[1] - means[0])


def test_the_rows_of_a_series_are_one_cluster():
    rng, person = np.random.default_rng(0), np.arange(80).repeat(9)
    treated = person % 2
    level = treated + rng.normal(size=80)[person] + rng.normal(0, 0.5, len(person))
    data = pd.DataFrame({"person": person, "day": np.arange(720) % 9, "treated": treated})
    search = EGDynamicSearch(EGMCMCSearch(scoring_method="adaptive", bins={"level": 4}, **BRIEF))
    posterior = search.fit(data.assign(level=level), time="day", series="person").posterior_
    row = posterior.adjusted_effect(("treated", 1), ("level", 1), scale="mean").loc[1]
    steps = data.assign(level=level).query("day > 0")
    model = smf.ols("level ~ treated", steps)
    fitted = model.fit(cov_type="cluster", cov_kwds={"groups": steps["person"]}, use_t=True)
    assert row[INTERVAL].tolist() == pytest.approx(expected(fitted, "treated"), abs=0.01)
    assert fitted.bse["treated"] > 2 * model.fit().bse["treated"]
    with pytest.raises(ValueError, match="must be in the present"):
        posterior.adjusted_effect(("treated", 1), ("level", 0))


def test_a_short_series_contrasts_the_ends_of_an_order():
    """It has only 12 clusters, and the middle states are in more of them than the outer ones."""
    rng = np.random.default_rng(0)
    heat = np.digitize(np.sin(np.arange(150) / 8) + rng.normal(0, 0.3, 150), [-0.7, 0, 0.7])
    data = pd.DataFrame({"heat": heat, "smog": heat + rng.normal(size=150) > 1.5})
    search = EGDynamicSearch(EGMCMCSearch(scoring_method="adaptive", **BRIEF)).fit(data)
    found = search.posterior_.drivers(("smog", 1))
    assert found.loc[("heat", 1), ["from", "to"]].tolist() == [0, 3]


def test_bad_questions(trial):
    data, posterior = trial
    with pytest.raises(ValueError, match="scale must be one of"):
        posterior.adjusted_effect("x", "y", scale="log")
    with pytest.raises(ValueError, match="is not a state of 'y'"):
        posterior.drivers("y", state=7)
    words = posterior_of(data[["x"]].assign(y=np.where(data["y"], "well", "ill")))
    with pytest.raises(ValueError, match="needs a numeric outcome, but 'y' holds labels"):
        words.adjusted_effect("x", "y", scale="mean")
    with pytest.raises(ValueError, match="'y' never varies"):
        posterior_of(data[["x"]].assign(y=1)).adjusted_effect("x", "y")
    state = posterior.__getstate__()
    for bins in state["model"]["table"]["bins"].values():
        bins["values"] = None
    earlier = object.__new__(type(posterior))
    earlier.__setstate__(state)
    with pytest.raises(ValueError, match="kept only its bins. Fit again"):
        earlier.adjusted_effect("x", "size", scale="mean")
    assert earlier.drivers("size").attrs["quantity"].startswith("share of >")


def test_drivers_are_the_adjusted_effects(weak):
    _, posterior = weak
    found = posterior.drivers("gain")
    assert list(found) == ["from", "to", *INTERVAL, "crude", "upstream", "parent"]
    assert found.attrs["quantity"] == "mean" and found.index[:2].tolist() == ["m", "x"]
    clear = found.head(found.attrs["n_clear"])
    assert len(clear) > 5 and clear["mean"].is_monotonic_decreasing and "y" not in clear.index
    row = posterior.adjusted_effect("x", "gain", scale="mean").loc[1, [*INTERVAL, "crude"]]
    assert found.loc["x", row.index].tolist() == pytest.approx(row.tolist())
    assert found.loc["m", ["from", "to", "upstream", "parent"]].tolist() == pytest.approx(
        [0, 1, 1, 1], abs=0.05
    )
    lower = posterior.drivers("m", state=0)
    assert lower.at["x", "upper"] < -0.4 and lower.loc["y", ["upstream", "upper"]].tolist() == [
        0,
        0,
    ]
    found.iloc[0, 2] = 99  # The kept table is not the user's.
    assert posterior.drivers("gain").iloc[0, 2] < 3


def test_the_contrasts_of_drivers():
    rng, n = np.random.default_rng(0), 1500
    kind = rng.choice([*"abcd"], n, p=[0.2, 0.5, 0.2, 0.1])
    grade = rng.choice([1, 2, 3, 10, 20], n, p=[0.004, 0.33, 0.33, 0.33, 0.006])
    y = np.where(rng.random(n) < 0.2 + 0.3 * (kind == "c") + 0.02 * grade, "yes", "no")
    data = pd.DataFrame({"kind": kind, "grade": grade, "same": 1, "y": y})
    posterior = posterior_of(data, ["kind", "grade", "same"], "y")
    with pytest.warns(UserWarning, match="no estimate for 'same'"):
        found = posterior.drivers("y")
    assert found[["from", "to"]].to_numpy().tolist() == [["b", "c"], [2, 10], [None, None]]
    assert found.attrs == {"quantity": "share of yes", "n_clear": 2}
    chosen = posterior.adjusted_effect("kind", "y", reference="b", level=0.95 ** (1 / 3))
    assert found.at["kind", "lower"] == pytest.approx(chosen.at[("c", "yes"), "lower"])


def test_the_plots_rank_no_noise(weak):
    ax = weak[1].plot_drivers("gain")
    assert [label.get_text() for label in ax.get_yticklabels()[:2]] == ["m: 0 → 1", "x: 0 → 1"]
    assert "mean" in ax.get_xlabel()
    noise = posterior_of(pd.DataFrame(np.random.default_rng(0).integers(2, size=(300, 12))))
    for plot, text in ((noise.plot_drivers, "beyond chance"), (noise.plot_causes, "no probable")):
        ax = plot(0)
        assert text in ax.texts[0].get_text() and not ax.collections


def test_the_graphs_answers_point_to_the_adjusted_ones(weak, trial):
    posterior = posterior_of(weak[0], WEAK, "x", "m", ["y", "gain"], bins="auto", edge_prior=1e-4)
    with pytest.warns(UserWarning, match="exactly 0 because nearly all graphs lack"):
        posterior.effect("z0", "y")
    with pytest.warns(UserWarning, match="leaves confounding in.*for nothing.*adjusted_effect"):
        assert posterior.adjustment_sets("x", "gain")[0][0] == set()
    with pytest.warns(UserWarning, match="graph misses or understates.*'z.*Use drivers"):
        posterior.causes("gain")
    quietly(trial[1].effect, "x", "m")
    quietly(trial[1].adjustment_sets, "m", "y")
    sole = quietly(trial[1].causes, "m").loc["x"]
    assert sole["lower"] < trial[1].drivers("m").at["x", "mean"] < sole["upper"]
    cut = ExpertKnowledge(required_edges=[("x", "m"), ("m", "y")], forbidden_edges=[("x", "y")])
    data = trial[0][["x", "m"]].assign(y=trial[0]["m"] >= trial[0]["x"])
    with pytest.warns(UserWarning, match="rows disagree with the graph's effect of 'x' on 'y'"):
        posterior_of(data, expert_knowledge=cut).effect("x", "y")
