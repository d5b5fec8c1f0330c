"""Predictions, and the likelihood of new rows."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV

from pgmpy_dbeg import EGMCMCSearch, EGScore
from pgmpy_dbeg._inference.likelihood import log_likelihood
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._results.posterior import EGPosterior, sample_of
from tests import averaging, reference
from tests.helpers import fit, fit_briefly, skewed_table, weak_table

DATA = skewed_table(3, 40, seed=1)
EVERY_ROW = pd.DataFrame(product([0, 1, np.nan], [0, 1, 2, np.nan], [0, 1, np.nan]))


@cache
def small(prior):
    return fit(DATA, scoring_method=EGScore(DATA, prior), tol=0.003).posterior_


def known(row):
    return row.dropna().astype(int).to_dict()


@pytest.mark.parametrize("prior", ["dbeg", "adaptive"])
def test_probabilities_match_exact_averaging(prior):
    model = reference.Marginal(DATA, prior)
    joints = [
        (p, averaging.joint_draws(DATA, model, graph, dag, 8000))
        for graph, dag, p in averaging.weighted_dags(DATA, prior)
    ]
    for v in (0, 1):
        rows = EVERY_ROW.drop(columns=v).drop_duplicates()
        expected = [
            sum(p * averaging.conditional_mean(joint, v, known(row)) for p, joint in joints)
            for _, row in rows.iterrows()
        ]
        found = small(prior).predict_proba(rows, v)
        assert found.to_numpy() == pytest.approx(np.array(expected), abs=0.01)


@pytest.mark.parametrize("prior", ["dbeg", "adaptive"])
def test_the_likelihood_of_a_row_is_a_ratio_of_marginal_likelihoods(prior):
    before, joint = reference.Marginal(DATA, prior), np.zeros((2, 3, 2))
    posterior = reference.posterior(DATA, prior)
    for cell in np.ndindex(joint.shape):
        after = reference.Marginal(pd.concat([DATA, pd.DataFrame([cell])]), prior)
        after.counts = before.counts  # The prior stays as it was fitted.
        joint[cell] = sum(p * np.exp(after(graph) - before(graph)) for graph, _, p in posterior)
    expected = [
        joint[tuple(known(row).get(v, slice(None)) for v in range(3))].sum()
        for _, row in EVERY_ROW.iterrows()
    ]
    found = log_likelihood(sample_of(small(prior)), EVERY_ROW)
    assert found == pytest.approx(np.log(expected), abs=0.01)


@pytest.fixture(scope="module")
def diffuse():
    """More classes than any selection holds, and rows that lack all sorts of cells."""
    data = weak_table(8, 90, seed=2)
    posterior = fit_briefly(data[:60], scoring_method="adaptive").posterior_
    assert len(sample_of(posterior).classes.counts) > 512
    return posterior, data[60:].mask(np.random.default_rng(0).random((30, 8)) < 0.3)


@pytest.mark.slow
def test_probabilities_match_a_query_whatever_the_other_rows(diffuse):
    posterior, rows = diffuse
    found = posterior.predict_proba(rows, 3)
    assert found.index.equals(rows.index) and found.columns.tolist() == [0, 1, 2]
    answer = posterior.query(3, known(rows.loc[60].drop(3)), n_draws=4000)
    assert found.loc[60].tolist() == pytest.approx(answer["mean"].tolist(), abs=0.02)
    alone = posterior.predict_proba(rows.loc[[61]].dropna(axis=1), 3)
    assert alone.loc[61].tolist() == pytest.approx(found.loc[61].tolist(), abs=1e-12)


def test_a_gap_sums_the_likelihoods_of_its_states(diffuse):
    row = dict.fromkeys(range(8), 1)
    rows = pd.DataFrame([row | {3: state} for state in (0, 1, 2, np.nan)] + [{}])
    *states, gap, empty = np.exp(log_likelihood(sample_of(diffuse[0]), rows))
    assert gap == pytest.approx(sum(states)) and empty == pytest.approx(1)


def test_a_state_that_never_occurred_keeps_its_small_probability():
    data = pd.DataFrame({"x": ["a"] * 100})
    score = EGScore(data, "bdeu", 1e-5, state_names={"x": ["a", "b"]})
    found = fit_briefly(data, scoring_method=score).posterior_.predict_proba(data[:1], "x")
    assert found.loc[0, "b"] == pytest.approx(0.5e-5 / 100, rel=1e-3)


def test_each_draw_is_counted_in_its_own_table():
    data = pd.DataFrame({"x": [0] * 90 + [1] * 10})
    one = sample_of(fit_briefly(data, scoring_method="bdeu").posterior_)

    class Completed(Sample):
        tables = [one.model.table, replace(one.model.table, codes=1 - one.model.table.codes)]

        def table_numbers(self, picks):
            return (picks < len(self.draws) / 4).astype(int)

    sample = Completed(one.model, one.draws, one.best, one.diagnostics, one.tol)
    expected = pytest.approx((0.75 * 95 + 0.25 * 15) / 110, abs=0.01)
    assert EGPosterior(sample).query("x").loc[0, "mean"] == expected
    assert EGPosterior(sample).predict_proba(data[:1], "x").loc[0, 0] == expected
    assert np.exp(log_likelihood(sample, data[:1])[0]) == expected


@pytest.fixture(scope="module")
def gapped():
    rows = [("pos", "yes")] * 40 + [("neg", "no")] * 100 + [(None, "yes")] * 45
    with pytest.warns(UserWarning, match="Missing values count"):
        return fit(pd.DataFrame(rows, columns=["test", "ill"]), scoring_method="adaptive")


def test_a_gap_that_was_a_level_is_evidence_but_never_an_answer(gapped):
    posterior, rows = gapped.posterior_, pd.DataFrame({"test": [None, "neg"]}, index=["p", "p"])
    found = posterior.predict_proba(rows, "ill")
    expected = posterior.query("ill", {"test": None})["mean"]
    assert found.iloc[0].to_dict() == pytest.approx(expected.to_dict(), abs=0.01)
    assert posterior.predict(rows, "ill").tolist() == ["yes", "no"]
    assert posterior.predict(rows[[]], "ill").tolist() == ["no", "no"]
    ill = pd.DataFrame({"ill": ["yes"]})
    assert posterior.predict_proba(ill, "test").idxmax(axis=1).tolist() == ["missing"]
    assert posterior.predict(ill, "test").equals(pd.Series(["pos"], name="test"))


def test_prepared_rows_fit_the_network(gapped):
    rows = pd.DataFrame({"id": [7, 8, 9], "test": [None, "neg", "pos"]})
    before, prepared = rows.copy(), gapped.prepare(rows)
    assert prepared.to_dict("list") == {"test": ["missing", "neg", "pos"]} and rows.equals(before)
    assert gapped.prepare(prepared).equals(prepared)
    network = gapped.to_bayesian_network()
    assert network.predict(prepared, n_jobs=1)["ill"].tolist() == ["yes", "no", "yes"]


def test_prepared_labels_are_the_fitted_ones_and_other_gaps_stay():
    prepared = fit_briefly(DATA, scoring_method="adaptive").prepare(EVERY_ROW.iloc[[2], ::-1])
    assert repr(prepared.to_dict("index")) == "{2: {0: 0, 1: 0, 2: nan}}"


def test_a_binned_column_takes_raw_values():
    ages = np.linspace(0, 99, 200)
    data = pd.DataFrame({"age": np.where(ages < 5, np.nan, ages), "old": ages >= 50})
    with pytest.warns(UserWarning, match="Missing values count"):
        search = fit_briefly(data, scoring_method="adaptive", bins={"age": [0, 50, 100]})
    rows = pd.DataFrame({"age": [-3, 50, 120.5, None]})
    prepared = search.prepare(rows)
    assert prepared["age"].tolist() == ["<50", ">=50", ">=50", "missing"]
    for form in (rows, prepared):
        assert search.posterior_.predict(form, "old").tolist() == [False, True, True, False]
    with pytest.raises(ValueError, match="'age' is binned, .* not numbers: 'n/a'"):
        search.prepare(pd.DataFrame({"age": [3, "n/a"]}))


def test_weights_count_as_repeated_rows():
    counts = DATA.value_counts().reset_index()
    search = EGMCMCSearch(scoring_method=EGScore(DATA, "adaptive"), tol=0.005, seed=0)
    search.set_params(show_progress=False).fit(counts[[0, 1, 2]], sample_weight=counts["count"])
    weighted, repeated = search.posterior_, small("adaptive")
    for read in (
        lambda posterior: posterior.predict_proba(EVERY_ROW, 1).to_numpy(),
        lambda posterior: np.exp(log_likelihood(sample_of(posterior), EVERY_ROW)),
        lambda posterior: np.sort(posterior.edge_table(strength=True)["strength"]),
    ):
        assert read(weighted) == pytest.approx(read(repeated), abs=0.01)


def test_the_score_is_the_mean_log_probability():
    search = fit_briefly(pd.DataFrame({"x": ["h"] * 14 + ["t"] * 6}), scoring_method="bdeu")
    rows = pd.DataFrame({"x": ["h", "t", None]})
    assert search.score(rows, metric="log_likelihood") == pytest.approx(np.log(19 * 11 / 900) / 3)
    with pytest.raises(ValueError, match="no rows"):
        search.score(rows[:0], metric="log_likelihood")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_grid_search_keeps_a_strong_edge_and_a_score_lends_it_rare_labels():
    rows = [("no", "dry"), ("yes", "wet")] * 50 + [("hail", "wet")]
    data = pd.DataFrame(rows, columns=["rain", "grass"])
    grid = GridSearchCV(
        EGMCMCSearch(n_iter=200, burn_in=200, seed=0, show_progress=False),
        {"max_indegree": [0, 1]},
        scoring=lambda search, X: search.score(X, metric="log_likelihood"),
        cv=2,
        error_score="raise",
    )
    with pytest.raises(ValueError, match="not seen: 'hail'.*state_names"):
        grid.set_params(estimator__scoring_method="adaptive").fit(data)
    grid.set_params(estimator__scoring_method=EGScore(data, "adaptive")).fit(data)
    assert grid.best_params_ == {"max_indegree": 1}


def test_the_forms_of_rows(collider, fitted):
    posterior, rows = fitted.posterior_, collider.head(20)
    expected = posterior.predict_proba(rows, "c")
    other = rows.assign(c="unheard of", id=range(20)).iloc[:, ::-1]
    for form in (rows.to_numpy(), rows.to_numpy().tolist(), rows.astype("category"), other):
        assert posterior.predict_proba(form, "c").equals(expected)
    assert posterior.predict(rows, "c").tolist() == expected.idxmax(axis=1).tolist()
    assert posterior.predict_proba(rows[:0], "c").shape == (0, 2)
    assert posterior.predict(rows[:0], "c").empty


@pytest.mark.parametrize(
    ("rows", "variable", "message"),
    [
        (pd.DataFrame({"a": ["yes", "maybe"]}), "c", "'a' has labels .* not seen: 'maybe'"),
        (pd.DataFrame({"a": ["yes"]}), "z", "not in the data: 'z'"),
        (pd.DataFrame({"a": ["yes"]}), ["b", "c"], r"one column's name. Got \['b', 'c'\]"),
        (pd.DataFrame({"A": ["yes"]}), "c", "none of the fitted columns"),
        (pd.DataFrame([["yes", "no"]], columns=["a", "a"]), "c", "duplicate column names"),
        (np.array([["yes", "no"]]), "c", "X has 2 features"),
        ({"a": "yes"}, "c", "must be a DataFrame"),
    ],
)
def test_bad_rows(fitted, rows, variable, message):
    with pytest.raises(ValueError, match=message):
        fitted.posterior_.predict(rows, variable)
