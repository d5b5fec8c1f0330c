"""Fits under the ordinal score."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from pgmpy.parameter_estimator import DiscreteMLE

from pgmpy_dbeg import EGGroupSearch, EGScore
from tests.helpers import fit, fit_briefly, marks, same_draws
from tests.ordinal_reference import measurements, ratings

DATA = ratings(1500)
TRUTH = {("a", "c"), ("b", "c"), ("c", "d")}
LEVELS = ["low", "mid", "high"]


def ordinal(data=DATA, **options):
    return fit_briefly(data, **{"scoring_method": "ordinal", **options})


def signs(posterior):
    edges = posterior.edge_table(0.5)
    return dict(zip(edges["from"] + edges["to"], edges["sign"]))


def worded(order):
    return DATA.assign(a=pd.Categorical(np.array(LEVELS)[DATA["a"]], order, ordered=True))


@pytest.fixture(scope="module")
def search():
    return fit(DATA, scoring_method="ordinal")


def test_it_finds_the_graph_and_its_signs(search):
    assert marks(search.causal_graph_) == TRUTH and search.posterior_.cautions == ()
    assert signs(search.posterior_) == {"ac": 1, "bc": -1, "cd": 1}
    assert signs(ordinal(worded(LEVELS[::-1])).posterior_)["ac"] == -1


def test_a_sign_is_given_the_other_parents():
    a, b, c, d = np.random.default_rng(0).normal(size=(4, 2000))
    data = pd.DataFrame({"a": a, "b": a + b, "d": d, "c": 1.5 * (a + b) - 0.7 * a + d + c})
    assert data["a"].corr(data["c"]) > 0.2 and signs(ordinal(data).posterior_)["ac"] == -1


def test_signs_are_shown(search, fitted, tmp_path):
    assert "sign" in str(search.posterior_) and "sign" not in fitted.posterior_.edge_table()
    tags = [text.get_text() for text in search.posterior_.plot_graph().texts]
    assert (tags.count("+"), tags.count("−")) == (2, 1)


def test_signs_that_rest_on_the_alphabet_say_so():
    words = np.array(["low", "high"])[DATA["b"]]
    with pytest.warns(UserWarning, match="for the higher: 'low' in 'b'"):
        assert signs(ordinal(DATA.assign(b=words)).posterior_)["bc"] == 1
    for b in (pd.Categorical(words, ["low", "high"], True), np.where(DATA["b"], "Yes", "No")):
        posterior = ordinal(DATA.assign(b=b)).posterior_
        assert signs(posterior)["bc"] == -1
        assert not any("for the higher" in text for text in posterior.cautions)


def test_tags_and_their_key_fit_in_a_plot_of_groups():
    options = {"n_iter": 2000, "n_resamples": 2, "seed": 0, "show_progress": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        search = EGGroupSearch(scoring_method="ordinal", **options).fit(DATA, groups=DATA.index % 2)
    figure = search.plot_graphs()
    figure.canvas.draw()
    key = figure.axes[-1].get_legend()
    assert "rise together" in key.get_title().get_text()
    box = key.get_window_extent()
    assert box.width < 0.6 * figure.bbox.width and box.y0 >= 0
    for ax in figure.axes:
        assert sorted(t.get_text()[0] for t in ax.texts if t.get_bbox_patch()) == [*"++−"]


def test_a_score_object_gives_the_same_draws():
    assert same_draws(ordinal(scoring_method=EGScore(DATA, "ordinal")), ordinal())


def test_bins_change_the_states_and_not_the_draws():
    coarse, fine = (ordinal(measurements(), bins=bins) for bins in (2, 6))
    assert same_draws(coarse, fine)
    assert [len(each.to_bayesian_network().states["c"]) for each in (coarse, fine)] == [2, 6]


def test_counts_and_survey_weights():
    counts = DATA.value_counts().reset_index()
    weights = counts.pop("count")
    assert marks(ordinal(counts, sample_weight=weights).causal_graph_) == TRUTH
    weights = np.random.default_rng(0).uniform(1, 2, len(DATA))
    weighted = ordinal(sample_weight=weights, weight_type="survey", n_resamples=2)
    assert marks(weighted.causal_graph_) == TRUTH


def test_gaps_resamples_and_pickles():
    data = measurements(1500).assign(a=worded(LEVELS)["a"])
    data = data.mask(np.random.default_rng(0).random(data.shape) < 0.15)
    before, search = data.copy(), ordinal(data, missing="impute", n_resamples=4)
    again = pickle.loads(pickle.dumps(search))
    assert data.equals(before) and marks(again.causal_graph_) == TRUTH
    assert again.posterior_.edge_table().equals(search.posterior_.edge_table())
    assert signs(again.posterior_.resampled) == {"ac": 1, "bc": -1, "cd": 1}
    first, second = (each.to_bayesian_network().get_cpds("c") for each in (search, again))
    assert first == second and again.to_bayesian_network(estimator=DiscreteMLE()).check_model()
    assert not again.posterior_.fill(data[:50]).isna().any(axis=None)


def test_a_warm_start_goes_on_only_under_the_same_order():
    search = pickle.loads(pickle.dumps(ordinal(worded(LEVELS), n_iter=20_000)))
    before = search.posterior_.diagnostics.n_iter
    search.set_params(warm_start=True).fit(worded(LEVELS))
    assert search.posterior_.diagnostics.n_iter == 2 * before
    with pytest.warns(UserWarning, match="starts anew"):
        search.fit(worded(LEVELS[::-1]))


def test_each_group_has_its_own_signs():
    other = ratings(1500, seed=1)
    data = pd.concat([DATA, other.assign(d=3 - other["d"])], ignore_index=True)
    search = EGGroupSearch(scoring_method="ordinal", seed=0, show_progress=False)
    search = pickle.loads(pickle.dumps(search.fit(data, groups=np.repeat(["x", "y"], 1500))))
    assert [marks(graph) for graph in search.causal_graphs_.values()] == [TRUTH] * 2
    assert [signs(each)["cd"] for each in search.posteriors_.values()] == [1, -1]


def test_many_parents_predict_better_than_counts_do():
    rng = np.random.default_rng(0)
    values = pd.DataFrame(rng.normal(size=(1500, 5))).add_prefix("x")
    values["y"] = (values.sum(axis=1) + rng.normal(size=1500)) / 2
    data = values.apply(np.digitize, bins=[-1, -0.3, 0.3, 1])
    ours, counted = (ordinal(data[:1000], scoring_method=name) for name in ("ordinal", "adaptive"))
    assert len(ours.to_bayesian_network().get_parents("y")) == 5
    scores = [each.posterior_.score_samples(data[1000:]).mean() for each in (ours, counted)]
    assert scores[0] > scores[1] + 0.15


def test_a_u_shape_is_named():
    values = measurements(1500)
    bent = values["a"] ** 2 + np.random.default_rng(1).normal(size=1500)
    with pytest.warns(UserWarning, match="both rise and fall: 'bent' along 'a'"):
        ordinal(values.assign(bent=bent))


def test_a_monotone_curve_is_not():
    values = measurements(20_000)
    kinked = 3 * values["a"].clip(lower=0.5) + np.random.default_rng(1).normal(size=20_000)
    cautions = fit(values.assign(kinked=kinked), scoring_method="ordinal").posterior_.cautions
    assert not any("rise and fall" in text for text in cautions)


def test_other_priors_mention_it_if_all_columns_are_graded(search):
    def is_mentioned(data):
        return '"ordinal"' in str(ordinal(data, scoring_method="adaptive").posterior_)

    assert is_mentioned(worded(LEVELS)) and '"ordinal"' not in str(search.posterior_)
    assert not is_mentioned(worded(LEVELS).astype({"a": str})) and not is_mentioned(DATA > 0)


@pytest.mark.filterwarnings("ignore:Missing values count")
def test_a_fit_refuses_what_the_score_does():
    with pytest.raises(ValueError, match="these have none: 'a'"):
        ordinal(worded(LEVELS).astype({"a": str}))
    with pytest.raises(ValueError, match="gap as a level"):
        ordinal(DATA.mask(DATA == 4))
    with pytest.raises(ValueError, match="cannot honour interventions"):
        ordinal(interventions=["a", None] * 750)
