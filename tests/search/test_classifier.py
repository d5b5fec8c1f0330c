"""`EGClassifier`."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn import config_context
from sklearn.compose import make_column_transformer
from sklearn.ensemble import AdaBoostClassifier
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks
from sklearn.utils.estimator_checks import parametrize_with_checks

from pgmpy_dbeg import EGClassifier, EGMCMCSearch

pytestmark = pytest.mark.filterwarnings("ignore:The chains have not converged")


def quick(**options):
    options = {"scoring_method": "adaptive", "bins": 4, "missing": "impute", **options}
    return EGMCMCSearch(n_chains=2, n_iter=500, burn_in=500, seed=0, show_progress=False, **options)


EQUIVALENCE = "check_sample_weight_equivalence_on_dense_data"


@parametrize_with_checks(
    [EGClassifier(quick(bins="auto", missing="level", n_resamples=2))],
    expected_failed_checks=lambda _: {EQUIVALENCE: "Repeated rows give other random halves."},
)
@pytest.mark.slow
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_without_halves_weights_are_exactly_repeated_rows():
    getattr(estimator_checks, EQUIVALENCE)("EGClassifier", EGClassifier(quick(missing="level")))


@pytest.fixture(scope="module")
def raw():
    rng, n = np.random.default_rng(0), 600
    ill = rng.random(n) < 0.4
    X = pd.DataFrame(
        {
            "fever": rng.normal(37 + 1.5 * ill, 0.7),
            "cough": np.where(rng.random(n) < 0.2 + 0.5 * ill, "dry", "none"),
            "town": rng.choice(["x", "y", "z"], n),
        }
    )
    X.iloc[:, :2] = X.iloc[:, :2].mask(rng.random((n, 2)) < 0.1)
    return X, pd.Series(np.where(ill, "ill", "well"), index=X.index[::-1], name="state")


@pytest.fixture(scope="module")
def model(raw):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return EGClassifier().fit(*raw)


def test_a_raw_table_is_answered_by_the_resampled_posterior(raw, model):
    X, y = raw
    expected = model.estimator_.posterior_.resampled.predict_proba(X, "state")
    assert model.predict_proba(X) == pytest.approx(expected[model.classes_].to_numpy())
    assert model.score(X, y) > 0.83 and list(X) == list(model.feature_names_in_)
    assert pickle.loads(pickle.dumps(model)).predict(X).tolist() == model.predict(X).tolist()


def test_unseen_labels_are_gaps_with_one_warning(model):
    rows = pd.DataFrame({"fever": ["high", 45], "cough": ["dry", "wet"], "town": ["w", "x"]})
    with pytest.warns(UserWarning, match=r"'fever' \('high'\), 'cough' \('wet'\), 'town'") as given:
        found = model.predict_proba(rows)
    gapped = pd.DataFrame({"fever": [None, 45], "cough": ["dry", None], "town": [None, "x"]})
    assert len(given) == 1 and found == pytest.approx(model.predict_proba(gapped))
    assert rows["town"].tolist() == ["w", "x"]


def test_pipelines_cross_validation_and_grid_searches(raw):
    columns = make_column_transformer(("drop", ["town"]), remainder="passthrough")
    pipeline = make_pipeline(columns, EGClassifier())
    assert cross_val_score(pipeline, *raw, cv=2, scoring="neg_log_loss").min() > -0.42
    search = quick()
    grid = GridSearchCV(EGClassifier(search), {"estimator__max_indegree": [0, 2]}, cv=2).fit(*raw)
    assert grid.best_params_ == {"estimator__max_indegree": 2}
    assert search.edge_prior is None and not hasattr(search, "posterior_")


def test_the_prior_is_dense_at_the_label_unless_one_is_given(raw, model):
    prior = model.estimator_.edge_prior
    assert prior.loc["town", "state"] == 0.9 and prior.loc["town", "cough"] == 0.25
    assert EGClassifier(quick(edge_prior=0.1)).fit(*raw).estimator_.edge_prior == 0.1


def test_counts_reach_the_search():
    X, y = [["a"], ["a"], ["b"], ["b"]], [0, 1, 0, 2]
    model = EGClassifier().fit(X, y, sample_weight=[100, 300, 400, 0])
    expected = np.array([[0.25, 0.75, 0], [1, 0, 0]])
    assert model.predict_proba(X[1:3]) == pytest.approx(expected, abs=0.02)


def test_metadata_routing_hands_on_the_weights():
    X, y, weights = [["a"], ["a"], ["b"], ["b"]], [0, 1, 0, 1], [100, 300, 400, 0]
    with config_context(enable_metadata_routing=True):
        model = EGClassifier(quick()).set_fit_request(sample_weight=True)
        pipeline = make_pipeline(model).fit(X, y, sample_weight=weights)
    assert pipeline.predict_proba(X[1:3])[:, 1] == pytest.approx([0.75, 0], abs=0.02)


def test_adaboost_takes_the_default_classifier():
    X, y = np.tile([[0], [1]], (100, 1)), np.tile([0, 1], 100) ^ (np.arange(200) < 20)
    boosted = AdaBoostClassifier(EGClassifier(), n_estimators=2).fit(X, y)
    assert boosted.score(X, y) == 0.9 and boosted.estimator_errors_[0] == pytest.approx(0.1)


@pytest.mark.filterwarnings("error")
def test_a_grid_changes_one_option_of_the_default_search(raw, model):
    given = EGClassifier()
    grid = GridSearchCV(given, {"estimator__max_indegree": [0, 2]}, cv=2, error_score="raise")
    best = grid.fit(*raw).best_estimator_.estimator_.get_params()
    default = model.estimator_.get_params()
    changed = [name for name in best if not np.array_equal(best[name], default[name])]
    assert changed == ["max_indegree"] and best["max_indegree"] == 2 and given.estimator is None


def test_many_numbered_classes_are_not_binned_and_a_taken_name_is_avoided():
    y = np.arange(450) % 15 * 10
    X = pd.DataFrame({"target": [f"kind {k}" for k in y]})
    model = EGClassifier().fit(X, y)
    assert model.score(X, y) == 1 and model.estimator_.feature_names_in_[-1] == "target_"


@pytest.mark.parametrize(
    ("estimator", "y", "message"),
    [
        ("adaptive", ["a", "b"], "must be an EGMCMCSearch"),
        (None, ["a", None], "gap in 1 of its rows"),
        (None, [0.5, 1.2], "continuous"),
    ],
)
def test_bad_arguments(estimator, y, message):
    with pytest.raises((TypeError, ValueError), match=message):
        EGClassifier(estimator).fit([[0], [1]], y)


def test_an_unknown_argument_of_fit():
    with pytest.raises(TypeError, match="'groups'"):
        EGClassifier().fit([[0], [1]], [0, 1], groups=[0, 1])
