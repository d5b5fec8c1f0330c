"""Random halves: how they are drawn, run, interrupted and stored."""

import _thread
import pickle
import signal

import joblib
import numpy as np
import pandas as pd
import pytest

from pgmpy_dbeg import ConvergenceWarning
from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._model.halves import draw_half
from pgmpy_dbeg._sampling import resampling
from tests.helpers import collider_table, fit, marks, same_draws, weak_table

pytestmark = pytest.mark.filterwarnings("ignore:These are sure in this sample")
DATA = weak_table(4, 120, seed=2)


@pytest.fixture(scope="module")
def checked():
    return fit(DATA, n_resamples=6, n_jobs=1)


def test_without_resamples_there_is_nothing_and_with_them_the_posterior_is_the_same(checked):
    plain = fit(DATA)
    assert plain.edge_stability_ is None and plain.posterior_.resampled is None
    assert same_draws(plain, checked) and "stability" not in plain.posterior_.edge_table()
    with pytest.raises(ValueError, match="stable.*n_resamples"):
        fit(DATA, point_estimate="stable")


def test_a_half_keeps_each_set_of_interventions_and_the_whole_tables_prior():
    targets = [[0]] * 30 + [[0, 1]] * 10 + [[]] * 80
    table = encode(DATA, interventions=targets)
    half = draw_half(table, 0.5, np.random.default_rng(0))
    assert half.n_rows == 60 and half.was_set[half.group].sum(axis=1).tolist() == [20, 5, 0, 0]
    assert half.states == table.states and half.filled([]).level_counts == table.level_counts


@pytest.mark.parametrize("most", [7, 10**11])
def test_a_half_of_counts_is_half_of_the_cases(most):
    table = encode(pd.DataFrame({"a": [0, 1, 2]}), sample_weight=[most, 2, 1])
    half = draw_half(table, 0.5, np.random.default_rng(0))
    assert half.n_cases == pytest.approx(table.n_cases / 2, rel=1e-4)
    assert (half.weights <= table.weights[half.codes[0]]).all()


def test_a_half_of_a_survey_is_scaled_anew():
    weights = np.random.default_rng(0).lognormal(size=120)
    table = encode(DATA, sample_weight=weights, weight_type="survey")
    half = draw_half(table, 0.5, np.random.default_rng(0))
    assert half.n_rows == 60
    assert half.weights.sum() == pytest.approx((half.weights**2).sum(), rel=1e-4)


@pytest.mark.parametrize("backend", ["threading", pytest.param("loky", marks=pytest.mark.slow)])
def test_one_seed_gives_one_result_on_any_workers(checked, backend, monkeypatch):
    monkeypatch.setattr("pgmpy_dbeg._sampling.run.pool._ROUND_SECONDS", 0.01)
    with joblib.parallel_config(backend=backend):
        other = fit(DATA, n_resamples=6, n_jobs=5 if backend == "threading" else 2)
    assert other.edge_stability_.equals(checked.edge_stability_)


def test_a_warm_start_adds_halves_also_after_pickling(checked):
    search = pickle.loads(pickle.dumps(fit(DATA, n_resamples=3, warm_start=True)))
    assert search.fit(DATA).edge_stability_.equals(checked.edge_stability_)
    other = search.set_params(resample_fraction=0.75).fit(DATA)
    assert other.posterior_.resampled.diagnostics.n_chains == 3


def test_ctrl_c_keeps_the_finished_halves(checked, monkeypatch):
    begin, begun = resampling._Half._begin, []

    def press(self):
        begun.append(self)
        if len(begun) == 5:
            _thread.interrupt_main()
        return begin(self)

    monkeypatch.setattr(resampling._Half, "_begin", press)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.warns(UserWarning, match="Only 4 of the 30 halves"):
        search = fit(DATA, n_resamples=30, n_jobs=1)
    signal.signal(signal.SIGINT, before)
    found = search.posterior_.resampled.diagnostics
    assert search.converged_ and (found.n_chains, found.stop_reason) == (4, "interrupted")


def test_with_no_time_for_halves_the_stable_graph_is_the_median_one():
    with pytest.warns(ConvergenceWarning), pytest.warns(UserWarning, match="are unknown"):
        search = fit(DATA, n_resamples=5, max_time=1e-6, point_estimate="stable")
    assert search.edge_stability_ is None
    assert marks(search.causal_graph_) == marks(search.posterior_.median_graph())


def test_the_pooled_halves_are_a_posterior_with_cpds_from_all_rows():
    data = collider_table(600)
    search = fit(data, scoring_method="adaptive", n_resamples=8, point_estimate="stable")
    pooled = pickle.loads(pickle.dumps(search.posterior_.resampled))
    assert pooled.edge_probabilities().equals(search.edge_stability_) and pooled.resampled is None
    assert marks(pooled.median_graph()) == marks(search.causal_graph_)
    assert pooled.diagnostics.converged and "8 halves" in repr(pooled)
    assert "Averaged over halves" in pooled.to_html()
    ours, theirs = (p.query("d", {"c": "yes"}) for p in (pooled, search.posterior_))
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy(), abs=0.005)


def test_the_error_is_that_over_halves(checked):
    pooled = checked.posterior_.resampled
    worst = pooled.diagnostics.edges.iloc[0]
    present = pooled._draws.indicators([worst["from"]], [worst["to"]], 4).reshape(6, -1)
    assert worst["mcse"] == pytest.approx(present.mean(axis=1).std(ddof=1) / 6**0.5)


def test_the_progress_line_counts_the_halves(monkeypatch):
    phases = []
    monkeypatch.setattr(
        "pgmpy_dbeg._show.progress.ProgressLine.__call__",
        lambda _, phase, *__: phases.append(phase),
    )
    fit(DATA, n_resamples=2)
    assert phases[-2:] == ["halves, 2 of 2", "converged"]


def test_the_papers_chain_gets_the_same_halves(checked):
    search = fit(DATA, sampler="operators", n_resamples=6)
    assert search.edge_stability_.equals(checked.edge_stability_)
