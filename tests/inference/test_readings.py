"""What the readings take and give, on every kind of posterior."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.stats import ks_2samp

from pgmpy_dbeg import EGGroupSearch, simulate
from tests.helpers import collider_table, fit, fit_briefly


def with_gaps(data, share=0.1):
    return data.mask(np.random.default_rng(0).random(data.shape) < share)


def in_a_group(data):
    search = EGGroupSearch(scoring_method="adaptive", seed=0, show_progress=False)
    return search.fit(data, groups=np.arange(len(data)) % 2).posteriors_[1]


POSTERIORS = {
    "resampled": lambda data: fit(data, n_resamples=4).posterior_.resampled,
    "group": in_a_group,
    "imputed": lambda data: fit_briefly(with_gaps(data), missing="impute").posterior_,
    "ordinal": lambda data: (
        fit(with_gaps(data), scoring_method="ordinal", missing="impute", max_edges=3).posterior_
    ),
    "bdeu": lambda data: fit(data, scoring_method="bdeu").posterior_,
}


@pytest.mark.parametrize("kind", POSTERIORS)
def test_every_reading_works_on_every_posterior_and_with_tuples_as_names(kind):
    a, b, c, d, e = names = [(name, 0) for name in "abcde"]
    data = (collider_table(3000) == "yes").astype(int)
    data = data.set_axis(pd.Index(names, tupleize_cols=False), axis=1)
    posterior = POSTERIORS[kind](data)
    assert posterior.effect(a, d, evidence={e: [0, 1]})["mean"].iloc[1] == pytest.approx(0.28, 0.25)
    causes = posterior.causes(d)
    assert causes.index.tolist()[::3] == [c, e] and causes["mean"].iloc[0] > 0.6
    assert posterior.adjustment_sets(a, c)[0][0] == set()
    assert posterior.query(a, {c: 1}, virtual_evidence={b: {0: 9, 1: 1}})["mean"][1] > 0.7
    rows = posterior.simulate(500, do={c: 1}, seed=0)
    assert rows.columns.tolist() == names and rows[d].mean() == pytest.approx(0.85, abs=0.07)
    scores = posterior.score_samples(data)
    assert scores[data[c] == data[d]].mean() > scores[data[c] != data[d]].mean() + 1
    gapped = data.head(40).astype(float)
    gapped[d] = np.nan
    assert posterior.fill(gapped)[d].tolist() == data[c].head(40).tolist()
    assert not posterior.fill(gapped, 1, seed=0)[0].isna().any(axis=None)


def test_an_open_direction_gives_two_humps():
    rng = np.random.default_rng(0)
    x = rng.random(2000) < 0.3
    data = pd.DataFrame({"x": x, "y": rng.random(2000) < 0.2 + 0.6 * x})
    row = fit(data).posterior_.effect("x", "y").loc[(True, True)]
    assert row["lower"] == row["p_negative"] == 0 and 0.6 < row["upper"] < 0.68
    assert row["p_positive"] == pytest.approx(0.5, abs=0.03)


def test_the_plot_ranks_the_causes(fitted):
    ax = fitted.posterior_.plot_causes("d")
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert labels == fitted.posterior_.causes("d").index.tolist() and labels[0] == "c"
    plt.close("all")


def test_a_single_column_has_no_causes():
    assert fit(pd.DataFrame({"x": [0, 1, 1]})).posterior_.causes("x").empty


@pytest.fixture(scope="module")
def mixed():
    rng, n = np.random.default_rng(0), 600
    age = rng.integers(20, 80, n)
    old = rng.random(n) < (age - 15) / 70
    data = pd.DataFrame(
        {
            "age": pd.array(age, "Int64"),
            "weight": (60 + age / 4 + rng.normal(0, 3, n)).astype(np.float32),
            "old": pd.array(old, "boolean"),
            "size": pd.Categorical.from_codes(old + rng.integers(2, size=n), [*"SML"], True),
            "town": rng.choice(["x", "y"], n),
        },
        index=[f"row {i // 2}" for i in range(n)],
    )
    data = with_gaps(data)
    bins = {"age": [40, 60], "weight": 3}
    with pytest.warns(UserWarning, match="one more level"):
        return data, fit(data, scoring_method="adaptive", bins=bins).posterior_


def test_filling_changes_nothing_but_the_gaps(mixed):
    data, posterior = mixed
    given = data.iloc[:, ::-1].assign(note=[None, "other"] * 300)
    before = given.copy()
    drawn = posterior.fill(given, 2, seed=1)
    for filled in (posterior.fill(given), *drawn):
        assert filled.dtypes.equals(given.dtypes) and filled[data.columns].notna().all(axis=None)
        assert_frame_equal(filled.mask(given.isna()), given.mask(given.isna()))
        assert set(filled["town"]) == {"x", "y"} and set(filled["age"]) <= set(data["age"].dropna())
    assert_frame_equal(given, before)
    assert drawn[0].equals(posterior.fill(given, 2, seed=1)[0]) and not drawn[0].equals(drawn[1])


def test_a_binned_gap_gets_the_fitted_median_of_its_bin_in_any_company(mixed):
    data, posterior = mixed
    bins = data["age"][data["age"] < 40], data["age"][data["age"] >= 60]
    medians = [ages.quantile(0.5, "lower") for ages in bins]
    rows = pd.DataFrame({"weight": [50.0, 50, 50, 50, 95], "age": [21, 22, 23, None, None]})
    for each in (posterior, pickle.loads(pickle.dumps(posterior))):
        assert each.fill(rows)["age"].tolist() == [21, 22, 23, *medians]
        assert each.fill(rows[4:])["age"].tolist() == medians[1:]


def test_one_rows_draws_spread_like_the_fitted_values_and_their_weights():
    values = np.random.default_rng(0).lognormal(size=3000)
    data = pd.DataFrame({"pay": values, "high": values >= 1})
    weights = np.where(values > 2, 3, 1)
    posterior = fit(data, sample_weight=weights, bins={"pay": [1]}, max_edges=1).posterior_
    row = pd.DataFrame({"pay": [np.nan], "high": True})
    drawn = pd.concat(posterior.fill(row, 300, seed=0))["pay"]
    fitted = values.repeat(weights * data["high"])
    assert drawn.isin(values).all() and ks_2samp(drawn, fitted).statistic < 0.1
    assert posterior.fill(row)["pay"][0] == pytest.approx(np.median(fitted), abs=0.01)


@pytest.fixture(scope="module")
def written():
    sizes = np.tile(["0,7", "0,7", "0,9", "2,5", "2,5", "3,5"], 20)
    data = pd.DataFrame({"size": sizes, "big": sizes > "1"})
    return fit(data, bins={"size": [1]}, scoring_method="adaptive").posterior_


@pytest.mark.parametrize(
    ("seen", "dtype", "expected"),
    [
        ("3,5", object, "0,7"),
        (3.5, "float64", 0.7),
        (3.5, "float32", np.float32(0.7)),
        (3.5, "Float64", 0.7),
        (">=1", "category", "<1"),
    ],
)
def test_a_binned_gap_is_written_like_its_column(written, seen, dtype, expected):
    rows = pd.DataFrame({"size": pd.Series([seen, None], dtype=dtype), "big": [True, False]})
    filled = written.fill(rows)["size"]
    assert filled.dtype == dtype and filled[1] == expected


def test_a_bin_that_was_empty_gives_its_middle():
    data = pd.DataFrame({"x": [1, 2, 31, 32] * 2})
    drawn = fit(data, bins={"x": [0, 10, 20, 40]}).posterior_.fill(data.where(data < 0), 40, seed=0)
    assert set(pd.concat(drawn)["x"]) == {1, 2, 15, 31, 32}


@pytest.mark.parametrize("zone", [None, "Europe/Oslo"])
def test_binned_dates_take_ranges_and_are_filled_with_dates(zone):
    days = pd.Series(pd.date_range("2020-01-01", periods=300, tz=zone))
    data = pd.DataFrame({"day": days, "late": (days.dt.month > 6) ^ (days.index % 10 == 0)})
    posterior = fit(data, bins={"day": ["2020-07-01"]}).posterior_
    assert posterior.query("late", {"day": slice("2020-07-01", None)})["mean"][True] > 0.85
    rows = pd.DataFrame({"day": days.head(3).where([True, False, False]), "late": [0, 0, 1]})
    filled = posterior.fill(rows)["day"]
    assert filled.dtype == days.dtype and filled.tolist() == days[[0, 90, 240]].tolist()


def test_simulated_rows_have_the_fitted_types(mixed):
    data, posterior = mixed
    rows = posterior.simulate(2000, seed=0)
    assert rows.dtypes[2:].equals(data.dtypes[2:]) and rows["age"].cat.ordered
    assert rows["age"].cat.categories.tolist() == ["<40", "40 to 59", ">=60"]
    assert rows.isna().mean().tolist() == pytest.approx(data.isna().mean().tolist(), abs=0.03)
    assert rows.equals(posterior.simulate(2000, seed=0)) and posterior.simulate(0).shape == (0, 5)
    assert posterior.score_samples(data).index.equals(data.index)


def test_a_range_is_the_set_of_its_bins(mixed):
    query = mixed[1].query
    expected = query("old", {"age": ["40 to 59", ">=60"]})
    for span in (slice(40, None), pd.Interval(40, np.inf, "left")):
        assert query("old", {"age": span}).equals(expected)
    with pytest.warns(UserWarning, match="widened to '40 to 59', '>=60'"):
        assert query("old", {"age": slice(45, 70)}).equals(expected)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda p: p.predict(pd.DataFrame({"old": [True]}), ["age", "town"]), "once for each"),
        (lambda p: p.causes("z"), "outcome names variables that are not in the data"),
        (lambda p: p.effect("old", "old"), "must differ"),
        (lambda p: p.effect("old", "size", evidence={"old": True}), "only once"),
        (lambda p: p.effect("town", "size", reference="z"), "not a state of 'town'"),
        (lambda p: p.adjustment_sets("old", "size", 0), "k must be"),
        (lambda p: p.query("old", {"town": []}), "allows no state"),
        (lambda p: p.query("old", {"town": slice(0, 1)}), "not binned"),
        (lambda p: p.query("old", {"age": slice(60, 40)}), "rising order"),
        (lambda p: p.query("old", do={"town": ["x", "y"]}), "one state"),
        (lambda p: p.query("old", virtual_evidence={"town": {"x": 1}}), "each state once"),
        (lambda p: p.query("old", virtual_evidence={"town": {"x": 0, "y": 0}}), "likelihood 0"),
        (lambda p: p.query("old", virtual_evidence={"town": {"x": -1, "y": 1}}), "at least 0"),
        (lambda p: p.simulate(-1), "n_samples must be"),
        (lambda p: p.fill(pd.DataFrame({"old": [None]}), 0), "n_imputations must be"),
        (lambda p: p.fill(pd.DataFrame({"old": [None]}), 10**9), "must be at most 10,000"),
        (lambda p: p.simulate(10**9), "5 column.*n_samples must be at most 100,000,000"),
        (lambda p: p.query("old", n_draws=10**9), "n_draws must be at most 10,000,000"),
        (lambda p: p.sample_dags(10**9), "n must be at most 1,000,000"),
        (lambda p: simulate(3, 10**9), "n_samples must be at most"),
        (lambda p: simulate(10**9, 3), "n_variables must be at most 10,000"),
        (lambda p: fit(collider_table(9), n_chains=10**9), "n_chains must be at most 1,000"),
        (lambda p: fit(collider_table(9), n_resamples=1e9), "n_resamples must be at most 10,000"),
    ],
)
def test_bad_questions(mixed, ask, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ask(mixed[1])
