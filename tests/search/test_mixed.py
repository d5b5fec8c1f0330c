"""The mixed score, from the table to the answers."""

import pickle
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from pgmpy.base import DAG, PDAG
from pgmpy.causal_discovery import ExpertKnowledge
from scipy.special import expit, logsumexp
from sklearn.linear_model import LogisticRegression

from pgmpy_dbeg import EGDynamicSearch, EGGroupSearch, EGMCMCSearch, EGScore
from pgmpy_dbeg._results.posterior import sample_of
from pgmpy_dbeg._scoring import imputation
from pgmpy_dbeg._scoring.mixed import completions_of, imputation_of
from tests import reference
from tests.helpers import fit, fit_briefly, marks, weak_table

CAUSES = [f"x{v}" for v in range(10)]
SLOPES = np.array([0.45, -0.45] * 5)
LAST = ExpertKnowledge(search_space=[(cause, "y") for cause in CAUSES])


def ten_causes(n=1500, levels=4):
    rng = np.random.default_rng(0)
    x = rng.integers(levels, size=(n, 10))
    chances = expit((x - x.mean()) @ SLOPES * 4 / levels)
    return pd.DataFrame(x, columns=CAUSES).assign(y=(rng.random(n) < chances).astype(int))


def mixed(data, **options):
    return fit_briefly(data, scoring_method="mixed", n_jobs=1, **options)


@pytest.fixture(scope="module")
def search():
    return mixed(ten_causes(), expert_knowledge=LAST)


@pytest.fixture(scope="module")
def regression():
    return LogisticRegression(C=1e6).fit(ten_causes()[CAUSES], ten_causes()["y"])


def test_ten_causes_are_found_with_their_signs_and_strengths(search):
    edges = search.posterior_.edge_table(0.9, strength=True).set_index("from").loc[CAUSES]
    assert edges["sign"].tolist() == np.sign(SLOPES).tolist()
    assert edges["strength"].between(0.01, 0.04).all()  # Counted cells would give nearly 0.


def test_predictions_agree_with_a_plain_regression(search, regression):
    rows = ten_causes()[:100]
    found = search.posterior_.predict_proba(rows, "y")[1]
    assert np.abs(found - regression.predict_proba(rows[CAUSES])[:, 1]).mean() < 0.04
    plain = np.log(regression.predict_proba(rows[CAUSES])[np.arange(100), rows["y"]] / 4**10)
    assert search.posterior_.score_samples(rows).mean() == pytest.approx(plain.mean(), abs=0.05)


@pytest.mark.filterwarnings("error")
def test_an_effect_has_the_width_of_its_sampling_error(search, regression):
    data = ten_causes()
    high, low = (regression.predict_proba(data[CAUSES].assign(x0=x))[:, 1].mean() for x in (3, 0))
    rows = search.posterior_.query("y", do={"x0": 3}, n_draws=400, seed=0).loc[1]
    assert rows["mean"] == pytest.approx(high, abs=0.03) and high > low
    assert 0.06 < rows["upper"] - rows["lower"] < 0.11  # 375 rows alone would give 0.1.


def test_the_export_is_the_posteriors_network(search):
    cpd, rows = search.to_bayesian_network().get_cpds("y"), ten_causes()[:20]
    exported = cpd.values[1][tuple(rows[cpd.variables[1:]].T.to_numpy())]
    assert exported == pytest.approx(search.posterior_.predict_proba(rows, "y")[1], abs=0.02)


def test_a_family_too_large_to_export_answers_and_is_refused_by_name():
    data, knowledge = ten_causes(400, 8), ExpertKnowledge(required_edges=list(LAST.search_space))
    search = mixed(data, expert_knowledge=knowledge, max_family_cells=None, max_edges=10)
    assert search.posterior_.predict(data, "y").eq(data["y"]).mean() > 0.7
    assert search.posterior_.simulate(500, seed=0)["y"].mean() == pytest.approx(0.5, abs=0.1)
    with pytest.raises(ValueError, match="table of 'y' given 'x0'.* 2,147,483,648 cells"):
        search.to_bayesian_network()


def test_a_pickle_gives_the_same_answers_and_goes_on(search):
    again, rows = pickle.loads(pickle.dumps(search)), ten_causes()[:5]
    assert again.posterior_.score_samples(rows).equals(search.posterior_.score_samples(rows))
    again.set_params(warm_start=True).fit(ten_causes())
    assert again.posterior_.diagnostics.n_iter > search.posterior_.diagnostics.n_iter


def test_a_warm_start_notices_that_a_column_has_gained_an_order():
    data = weak_table(2, 100).replace({1: dict(enumerate("abc"))})
    search = mixed(data).set_params(warm_start=True)
    with pytest.warns(UserWarning, match="starts anew"):
        search.fit(data.astype({1: pd.CategoricalDtype(list("abc"), ordered=True)}))


def test_only_a_monotone_edge_between_ordered_columns_has_a_sign():
    rng = np.random.default_rng(0)
    x, noise = rng.normal(size=800), rng.normal(0, 0.5, size=(6, 800))
    columns = {
        "x": x,
        "falls": np.where(rng.random(800) < 0.1, np.nan, np.digitize(-x + noise[0], [-1, 0, 1])),
        "agrees": np.where(x + noise[1] > 0, "yes", "no"),
        "bends": np.digitize(x**2 + noise[2], [0.5, 1.5]),
        "spreads": np.digitize(np.exp(x) * noise[3], [-0.4, 0.4]),
        "kind": np.array(list("abc"))[np.digitize(x + noise[4], [-0.5, 0.5])],
        "side": np.where(x + noise[5] > 0, "right", "left"),
    }
    star = ExpertKnowledge(search_space=[("x", name) for name in list(columns)[1:]])
    with pytest.warns(UserWarning, match="one more level"):
        edges = mixed(pd.DataFrame(columns), expert_knowledge=star).posterior_.edge_table(0.9)
    none = dict.fromkeys(["bends", "spreads", "kind", "side"], 0)
    assert dict(zip(edges["to"], edges["sign"])) == {"falls": -1, "agrees": 1} | none


def test_a_class_scores_the_mean_of_its_members_and_a_dag_its_own():
    score = EGScore(weak_table(4, 150, copying=0.6), "mixed")

    def own(dag):
        return sum(score.local_score(v, [u for u, w in dag if w == v]) for v in range(4))

    classes = sorted(reference.classes(4).values(), key=len)
    for members in classes[::-12]:
        arcs = frozenset().union(*members)
        open_edges = [(u, v) for u, v in arcs if u < v and (v, u) in arcs]
        graph = PDAG([(u, v) for u, v in arcs if (v, u) not in arcs], open_edges)
        dag = DAG(list(members[0]))
        for each in (graph, dag):
            each.add_nodes_from(range(4))
        expected = logsumexp(list(map(own, members))) - np.log(len(members))
        assert (score.score(graph), score.score(dag)) == pytest.approx((expected, own(members[0])))
    assert np.ptp(list(map(own, classes[-1]))) > 1


def test_the_member_that_the_data_prefer_is_drawn_and_exported():
    """A grade is a logit in the kind. The kind is no logit in the grade's two contrasts."""
    rng = np.random.default_rng(0)
    kind = rng.integers(6, size=400)
    grade = np.digitize(np.sin(2 * kind) + rng.normal(0, 0.4, 400), np.linspace(-1.2, 1.2, 7))
    data = pd.DataFrame({"kind": np.array(list("abcdef"))[kind], "grade": grade})
    for columns in (data, data.iloc[:, ::-1]):
        search = mixed(columns)
        arcs = [("kind", "grade"), ("grade", "kind")]
        scores = [search.scoring_method_.score(DAG([arc])) for arc in arcs]
        best, lead = arcs[np.argmax(scores)], np.ptp(scores)
        drawn = Counter(map(marks, search.posterior_.sample_dags(500, seed=0)))
        assert lead > 1 and drawn[frozenset([best])] / 500 == pytest.approx(expit(lead), abs=0.06)
        assert marks(search.causal_graph_) == marks(search.posterior_.map_graph()) == set(arcs)
        assert marks(search.to_bayesian_network()) == {best}


def test_gaps_that_depend_on_other_columns_add_no_edge_and_no_bias():
    rng = np.random.default_rng(0)
    a = rng.integers(4, size=2000)
    b = np.digitize(a + rng.normal(size=2000), [0.5, 1.5, 2.5])
    c = np.digitize(b + rng.normal(size=2000), [1, 2])
    data = pd.DataFrame({"a": a, "b": np.where(rng.random(2000) < 0.3 * c, np.nan, b), "c": c})
    search = mixed(data, missing="impute")
    assert marks(search.causal_graph_) == {*zip("abbc", "bacb")}
    assert search.posterior_.query("b")["mean"] @ np.arange(4) == pytest.approx(b.mean(), abs=0.05)
    assert data["b"].mean() < b.mean() - 0.2

    table = sample_of(search.posterior_).model.table
    stacked = pd.DataFrame(np.hstack([each.codes for each in completions_of(table)]).T)
    whole = EGScore(stacked, "mixed").local_score
    gain = search.scoring_method_.local_score("c", ["b"]) - search.scoring_method_.local_score(
        "c", []
    )
    assert gain == pytest.approx((whole(2, [1]) - whole(2, [])) / 4, rel=0.05)


def test_the_scan_may_want_more_rows_than_the_table_has_and_fewer_than_its_completions(monkeypatch):
    monkeypatch.setattr("pgmpy_dbeg._greedy.associations._MAX_WORK", 0)
    monkeypatch.setattr("pgmpy_dbeg._greedy.associations._MIN_ROWS", 61)
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(4, size=(60, 5))).mask(rng.random((60, 5)) < 0.2)
    assert mixed(data, missing="impute").n_features_in_ == 5


def test_groups_and_halves_have_their_own_rows():
    data = weak_table(3, 600, copying=0.7).assign(site=["north", "south"] * 300)
    data.loc[data["site"] == "south", 1] = 2 - data[1]
    options = {"seed": 0, "n_jobs": 1, "n_resamples": 2, "show_progress": False, "tol": 0.05}
    found = EGGroupSearch(scoring_method="mixed", **options).fit(data, groups="site")
    edges = [each.edge_table().set_index(["from", "to"]) for each in found.posteriors_.values()]
    pairs = [each.loc[(0, 1) if (0, 1) in each.index else (1, 0)] for each in edges]
    assert [(pair["sign"], pair["stability"] > 0.9) for pair in pairs] == [(1, True), (-1, True)]


def test_a_forecast_follows_an_additive_past():
    rng = np.random.default_rng(0)
    x = rng.integers(4, size=(1500, 4))
    chances = expit((np.roll(x, 1, axis=0) - 1.5).sum(axis=1) * 0.6)
    series = pd.DataFrame(x, columns=list("abcd")).assign(y=rng.random(1500) < chances)
    base = {"seed": 0, "n_jobs": 1, "show_progress": False, "tol": 0.05}
    search = EGDynamicSearch(EGMCMCSearch(scoring_method="mixed", **base)).fit(series)
    ahead = search.forecast(series[-1:].assign(a=3, b=3, c=2, d=1), steps=2)["mean"]
    assert ahead[:, "y", True].tolist() == pytest.approx([expit(1.8), 0.5], abs=0.05)


def test_the_papers_sampler_is_refused():
    with pytest.raises(ValueError, match='cannot honour scoring_method="mixed"'):
        fit(weak_table(3), scoring_method="mixed", sampler="operators")


def test_predictors_of_gaps_are_chosen_once_and_on_some_rows(monkeypatch):
    rng, scanned, improved = np.random.default_rng(0), [], imputation._improved
    a = rng.integers(3, size=3000)
    b = np.where(rng.random(3000) < 0.9, a, rng.integers(3, size=3000))
    data = pd.DataFrame({"noise": rng.integers(3, size=3000), "a": a, "b": b.astype(float)})
    data.loc[rng.random(3000) < 0.2 * a, "b"] = np.nan
    monkeypatch.setattr(imputation, "_SCANNED", 0)
    monkeypatch.setattr(imputation, "_LEAST_SCANNED", 300)
    monkeypatch.setattr(imputation, "_improved", lambda *x: scanned.append(x[2]) or improved(*x))
    table = sample_of(mixed(data, missing="impute", n_resamples=3).posterior_).model.table
    assert imputation_of(table).predictors == {2: {1}} and scanned.count(3) == 2
    for each in completions_of(table):
        assert (each.codes[2] == a)[data["b"].isna()].mean() == pytest.approx(0.93, abs=0.04)
