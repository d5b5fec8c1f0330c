"""Gaps that are sampled inside the chain."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pgmpy.parameter_estimator import DiscreteMLE

from pgmpy_dbeg import EGScore
from tests.helpers import (
    collider_table,
    fit,
    fit_briefly,
    largest_gap,
    marks,
    same_draws,
    weak_table,
)

PAIRS = list(product((0, 1), repeat=2))


def blanked(data, cells):
    gaps = np.zeros(data.shape, bool)
    gaps[tuple(np.transpose(cells))] = True
    return data.mask(gaps)


SMALL = blanked(
    weak_table(3, 14, seed=3, copying=0.5), [(0, 0), (0, 1), (1, 1), (2, 2), (3, 0), (3, 2), (4, 2)]
)


def impute(data, *arguments, **options):
    return fit(data, *arguments, missing="impute", **options)


def test_gaps_that_come_together_make_no_edge():
    data = pd.DataFrame(PAIRS * 240 + [(None, None)] * 30, columns=["a", "b"])
    with pytest.warns(UserWarning, match=r'create edges.*missing="impute"'):
        assert fit(data).edge_prob_.loc["a", "b"] > 0.99
    search = impute(data)
    assert search.edge_prob_.loc["a", "b"] < 0.1
    assert search.to_bayesian_network().states == {"a": [0, 1], "b": [0, 1]}


@pytest.fixture(scope="module")
def gapped():
    """c is mostly missing where d is "yes", so its observed cells mislead."""
    data, rng = collider_table(3000), np.random.default_rng(9)
    return data.assign(c=data["c"].mask(rng.random(3000) < np.where(data["d"] == "yes", 0.6, 0.1)))


@pytest.mark.slow
def test_the_graph_and_the_cpds_are_right_if_gaps_depend_on_another_column(gapped):
    search = impute(gapped, scoring_method="adaptive")
    assert marks(search.causal_graph_) == {("a", "c"), ("b", "c"), ("c", "d")}
    observed = (gapped["d"][gapped["c"] == "yes"] == "yes").mean()
    assert observed < 0.75
    assert search.posterior_.query("d", {"c": "yes"}).loc["yes", "mean"] == pytest.approx(
        0.85, abs=0.04
    )
    for arguments in [(), (gapped,), (None, DiscreteMLE())]:
        cpd = search.to_bayesian_network(*arguments).get_cpds("d")
        assert cpd.state_names["c"] == ["no", "yes"]
        assert cpd.get_value(d="yes", c="yes") == pytest.approx(0.85, abs=0.04)


@pytest.mark.filterwarnings("ignore:The chains have not converged")
@pytest.mark.slow
def test_a_warm_start_continues_exactly_and_with_other_tuning(monkeypatch):
    options = {"warm_start": True, "burn_in": 2000}
    search = impute(SMALL, n_iter=8192, **options)
    stored, whole = pickle.dumps(search), impute(SMALL, n_iter=16384, **options)
    restored = pickle.loads(stored)
    assert restored.posterior_.query(0).equals(search.posterior_.query(0))
    assert same_draws(restored.fit(SMALL), whole)
    monkeypatch.setattr("pgmpy_dbeg.__version__", "9")
    later = pickle.loads(stored).fit(SMALL)
    assert later.posterior_.diagnostics.n_iter == 16384
    assert largest_gap(later, whole.edge_prob_) < 0.1


def chain_with_b_mostly_missing(n):
    """a - b - c. Where a is in its upper half, nine tenths of b are blank."""
    rng = np.random.default_rng(0)
    a = rng.normal(size=n)
    b = 0.7 * a + 0.71 * rng.normal(size=n)
    c = 0.7 * b + 0.71 * rng.normal(size=n)
    data = pd.DataFrame({"a": a, "b": b, "c": c}).apply(pd.qcut, q=4, labels=False)
    return data.assign(b=data["b"].mask((data["a"] > 1) & (rng.random(n) < 0.9)))


@pytest.mark.slow
def test_completions_do_not_hold_chains_or_halves_in_their_first_mode():
    search = impute(chain_with_b_mostly_missing(2000), scoring_method="adaptive", n_resamples=8)
    assert search.converged_
    for probabilities in (search.edge_prob_, search.edge_stability_):
        assert probabilities.loc["a", "b"] > 0.8 and probabilities.loc["a", "c"] < 0.2


def test_the_prior_depends_on_no_seed_and_on_no_completion(gapped):
    first, second = (
        fit_briefly(gapped, missing="impute", scoring_method="adaptive", seed=seed, n_iter=1)
        for seed in (1, 2)
    )
    sizes = [search.scoring_method_.equivalent_sample_size for search in (first, second)]
    assert sizes[0] == sizes[1]
    for table in first.posterior_._sample.tables:
        assert table.level_counts[2].tolist() == gapped["c"].value_counts().sort_index().tolist()


def test_a_fit_that_has_no_time_still_gives_a_network(gapped):
    search = fit_briefly(gapped, missing="impute", max_time=1e-3)
    assert not search.converged_ and search.to_bayesian_network().check_model()


def test_a_complete_table_is_fitted_as_without_it():
    data = weak_table(4)
    assert same_draws(impute(data), fit(data))


def test_what_cannot_be_imputed_is_refused():
    with pytest.raises(ValueError, match="'empty' has no value to impute from"):
        impute(SMALL.assign(empty=np.nan))
    with pytest.raises(ValueError, match='cannot honour missing="impute"'):
        impute(SMALL, sampler="operators")
    with pytest.raises(ValueError, match="completes each case by itself"):
        impute(SMALL, None, np.full(len(SMALL), 10**9))
    with pytest.raises(ValueError, match="a graph has no score"):
        EGScore(SMALL, missing="impute").local_score(0, [])
