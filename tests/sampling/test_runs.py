"""Repeatability, the stopping rule, warm starts, interruption and parallel backends."""

import _thread
import os
import pickle
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

from pgmpy_dbeg import ConvergenceWarning, simulate
from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._model.building import build_space
from pgmpy_dbeg._model.draws import Draws
from pgmpy_dbeg._model.errors import measure
from pgmpy_dbeg._sampling.adaptation import modes
from pgmpy_dbeg._sampling.adaptation.adaptation import Adaptation
from pgmpy_dbeg._sampling.adaptation.searches import BATCH
from pgmpy_dbeg._sampling.ladder.loop import MOVES
from pgmpy_dbeg._sampling.problem import Problem
from pgmpy_dbeg._sampling.run import chain
from pgmpy_dbeg._sampling.run.walker import LadderWalker
from pgmpy_dbeg._sampling.state import ACCEPTED
from pgmpy_dbeg._scoring.priors import make_prior
from pgmpy_dbeg._scoring.scores import FamilyScores
from tests import reference
from tests.helpers import ROOT, fit, fit_briefly, largest_gap, marks, same_draws, weak_table

DATA = simulate(9, 200, seed=0)[0]


@pytest.mark.parametrize("sampler", ["tempered", "operators"])
@pytest.mark.slow
def test_the_seed_fixes_the_result_however_the_work_is_sliced(sampler, monkeypatch):
    run = (
        partial(fit, sampler=sampler)
        if sampler == "tempered"
        else partial(fit_briefly, sampler=sampler, n_iter=8000)
    )
    first = run(DATA, n_jobs=1)
    monkeypatch.setattr("pgmpy_dbeg._sampling.run.pool._ROUND_SECONDS", 0.03)
    monkeypatch.setattr("pgmpy_dbeg._compiled.pace._SLICE_SECONDS", 0.001)
    assert same_draws(first, run(DATA, n_jobs=3))
    assert not same_draws(first, run(DATA, seed=1))


@pytest.mark.slow
def test_the_hash_seed_changes_nothing():
    program = """
from pgmpy.causal_discovery import ExpertKnowledge
from pgmpy_dbeg import EGMCMCSearch, simulate
from functools import partial
knowledge = ExpertKnowledge(forbidden_edges={("X1", "X2"), ("X3", "X4"), ("X8", "X5")})
search = EGMCMCSearch(seed=3, expert_knowledge=knowledge).fit(simulate(9, 200, seed=0)[0])
print(search.causal_graph_.edges, search.to_bayesian_network().edges, search.edge_prob_.to_json())
print([dag.edges for dag in search.posterior_.sample_dags(3, seed=0)])
"""
    outputs = {
        subprocess.run(
            [sys.executable, "-c", program],
            env=os.environ | {"PYTHONHASHSEED": hash_seed},
            cwd=ROOT,
            capture_output=True,
            check=True,
        ).stdout
        for hash_seed in ("1", "2")
    }
    assert len(outputs) == 1 and b"X1" in outputs.pop()


@pytest.mark.slow
def test_it_runs_until_tol_is_met():
    loose, tight = (fit(DATA, tol=tol).posterior_.diagnostics for tol in (0.05, 0.006))
    assert loose.stop_reason == tight.stop_reason == "tol"
    assert tight.max_mcse <= 0.006 < loose.max_mcse and tight.n_iter > loose.n_iter
    assert tight.max_rhat < 1.05 and tight.min_ess > 1000
    assert tight.edges["mcse"].is_monotonic_decreasing
    assert tight.swap_rates.shape == np.diff(tight.betas).shape and (tight.swap_rates > 0.1).all()
    assert (tight.betas[:, 0] == 1).all() and (np.diff(tight.betas) <= 0).all()
    assert set(tight.acceptance_rates) > {"pair", "parent swap", "reinsertion", "jump"}


def test_an_easy_posterior_gets_a_short_warm_up():
    data = simulate(30, 2000, seed=0)[0]
    search = fit(data, scoring_method="adaptive")
    found = search.posterior_.diagnostics
    assert found.converged and found.burn_in < found.n_iter
    assert "precise" not in search.posterior_.edge_table()


def test_a_run_with_no_time_for_its_own_searches_has_the_greedy_graph(collider, monkeypatch):
    monkeypatch.setattr("pgmpy_dbeg._sampling.run.run._FIRST_SHARE", 0)
    data = collider.join(simulate(6, 2000, edge_prob=0, seed=0)[0])
    search = fit_briefly(data, scoring_method="adaptive", max_time=1000, n_iter=1, burn_in=1)
    assert search.causal_graph_.directed_edges >= {("a", "c"), ("b", "c"), ("c", "d")}


def test_a_run_that_has_not_converged_says_which_pairs_are_precise():
    with pytest.warns(ConvergenceWarning, match=r"agree within tol on \d+ of the \d+") as caught:
        posterior = fit(simulate(20, 5000, seed=0)[0], n_iter=10_000, tol=0.01).posterior_
    edges, table = posterior.diagnostics.edges, posterior.edge_table()
    loose = edges[(edges["mcse"] > 0.01) | (edges["rhat"] > 1.05)]
    doubtful = table[~table["precise"]]
    assert {*map(frozenset, doubtful[["from", "to"]].to_numpy())} == {
        *map(frozenset, loose[["from", "to"]].to_numpy())
    }
    n_precise = posterior.edge_table(0.1)["precise"].sum()
    assert f"on {n_precise} of" in str(caught[0].message) and "precise" in repr(posterior)


def test_a_spent_budget_warns_and_names_edges(monkeypatch):
    monkeypatch.setattr(LadderWalker, "budget", 150_000)
    with pytest.warns(ConvergenceWarning, match=r"budget.*'X\d' -> 'X\d'.*warm_start") as caught:
        search = fit(DATA, tol=0.001)
    assert search.converged_ is False and search.posterior_.diagnostics.stop_reason == "budget"
    assert caught[0].filename.endswith("helpers.py")


def test_max_time_goes_beyond_the_budget(monkeypatch):
    monkeypatch.setattr(LadderWalker, "budget", 150_000)
    with pytest.warns(ConvergenceWarning, match="Set max_time"):
        fit(DATA, tol=0.007)
    assert fit(DATA, tol=0.007, max_time=1000).converged_


@pytest.mark.slow
def test_a_limit_that_is_not_reached_changes_nothing(monkeypatch):
    options = {"n_resamples": 4, "tol": 0.008}
    free = fit(DATA, **options)
    monkeypatch.setattr("pgmpy_dbeg._sampling.sampler._CHAINS_SHARE", 0)  # The halves cut in.
    limited = fit(DATA, max_time=1000, **options)
    assert same_draws(free, limited) and free.edge_stability_.equals(limited.edge_stability_)


@pytest.mark.parametrize("seconds", [1e-6, 0.3])
def test_max_time_warns_and_still_gives_a_result(seconds):
    with pytest.warns(ConvergenceWarning, match="max_time"):
        search = fit(simulate(30, 200, seed=0)[0], tol=1e-4, max_time=seconds)
    assert not search.converged_ and search.to_bayesian_network().check_model()


def test_stuck_chains_are_not_called_converged():
    with pytest.warns(ConvergenceWarning, match="least certain edges"):
        search = fit(weak_table(12, 5000, copying=0.6), sampler="operators", n_iter=3000)
    assert search.posterior_.diagnostics.max_rhat > 1.5


def parity_table():
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(2, size=(1000, 9)))
    data[3] = data[0] ^ data[1] ^ data[2] ^ (rng.random(1000) < 0.1)
    return data


@pytest.mark.parametrize("prior", ["dbeg", "adaptive"])
def test_without_warm_up_a_run_still_finds_a_parity(prior):
    search = fit(parity_table(), scoring_method=prior, burn_in=0)
    assert search.converged_ and search.posterior_.diagnostics.burn_in == 0
    assert search.posterior_.probability(lambda graph: graph.degree(3) > 0) > 0.99


@pytest.fixture
def only_local_moves(monkeypatch):
    """No chain can then cross to a parity, though the greedy searches find it."""
    refit = LadderWalker.refit

    def crippled(self, proposals, points):
        pair = [MOVES.index("pair")]
        refit(self, proposals.replace(kinds=pair, n_local=proposals.period), points[:1])

    monkeypatch.setattr(LadderWalker, "refit", crippled)
    monkeypatch.setattr(Adaptation, "respace", lambda *_: None)


@pytest.mark.usefixtures("only_local_moves")
def test_chains_that_agree_but_lack_a_mode_have_not_converged():
    with pytest.warns(ConvergenceWarning, match="mode may have been missed"):
        search = fit(parity_table(), scoring_method="adaptive", burn_in=0, edge_prior=1e-4)
    found = search.posterior_.diagnostics
    assert found.max_mcse <= 0.02 and found.max_rhat <= 1.05 and not search.causal_graph_.edges


def test_a_chain_that_is_sent_to_a_peak_spreads_out_before_it_may_jump(monkeypatch):
    """The peak is among the jumps' graphs. A chain that left at once would never show its mode."""
    walkers, refit = [], LadderWalker.refit
    monkeypatch.setattr(
        LadderWalker, "refit", lambda *args: (walkers.append(args[0]), refit(*args))
    )
    fit(weak_table(12, 40), scoring_method="bdeu")
    walker = walkers[-1]
    peak, step, jumps = walker.best(), walker.ladder.step, (MOVES.index("jump"), ACCEPTED)
    n_jumps = walker.ladder.outcomes[jumps]
    walker.settle_at(peak.member(0, 12))
    assert walker.ladder.outcomes[jumps] == n_jumps > 0
    assert walker.current().identity != peak.identity and walker.ladder.step == step


@pytest.mark.parametrize("prior", ["dbeg", "bdeu"])
@pytest.mark.parametrize("max_time", [None, 1000])
def test_a_run_whose_searches_never_arrive_ends_with_a_warning(prior, max_time, monkeypatch):
    monkeypatch.setattr(modes, "_BUDGET", 400)
    monkeypatch.setattr(modes, "have_arrived", lambda *_: False)
    with pytest.warns(ConvergenceWarning, match="mode may have been missed"):
        search = fit(weak_table(4, 400), scoring_method=prior, tol=0.1, max_time=max_time)
    found = search.posterior_.diagnostics
    assert found.max_mcse <= 0.1 and not found.searched_enough and found.stop_reason == "tol"


@pytest.mark.parametrize("prior", ["dbeg", "bdeu"])
def test_a_sure_arrow_that_only_one_line_of_searches_has_is_not_trusted(prior, collider):
    """Many searches arrive, but those with the arrow each went on from the last."""
    search = fit(collider, scoring_method=prior)
    draws, table = search.posterior_._draws, encode(collider)
    problem = Problem(FamilyScores(table, make_prior(prior)), *build_space(table), table)
    best = draws.take(draws.log_posterior.argmax()[None])
    rival = Draws(
        best.codes[:0], np.zeros(1, int), best.identity, best.log_marginal, best.log_prior
    )

    def have_arrived(period):
        ends = Draws.join([rival if k % period else best for k in range(10 * BATCH)])
        return modes.have_arrived(problem, ends, draws.log_posterior, measure([draws], 5))

    assert have_arrived(BATCH + 1) and not have_arrived(BATCH)


@pytest.mark.slow
def test_a_dense_posterior_converges_and_seeds_agree():
    """Two factors lie behind all the columns, so many orders explain them about as well."""
    rng = np.random.default_rng(0)
    latent = rng.normal(size=(3000, 2)) @ rng.normal(size=(2, 14)) + rng.normal(size=(3000, 14))
    data = pd.DataFrame(latent).rank().floordiv(751).astype(int)
    first, second = (fit(data, scoring_method="ordinal", seed=seed) for seed in (0, 1))
    assert first.converged_ and second.converged_ and len(first.causal_graph_.edges) > 30
    assert largest_gap(first, second.edge_prob_) < 0.12


def sticky_chain(rng, n, stay):
    present = np.cumsum(rng.random(n) > stay) % 2 ^ rng.integers(2)
    codes = np.full(present.sum(), 2, np.int32)
    return Draws(codes, present, present.astype(np.uint64), present * 1.0, np.zeros(n))


def test_standard_errors_match_a_chain_whose_variance_is_known():
    rng, n, stay = np.random.default_rng(0), 4000, 0.9
    found = [measure([sticky_chain(rng, n, stay) for _ in range(4)], 2) for _ in range(200)]
    variance = 0.25 * stay / (1 - stay) / (4 * n)
    assert np.mean([e.within**2 for e in found]) == pytest.approx(variance, rel=0.1)
    assert np.mean([e.between**2 for e in found]) == pytest.approx(variance, rel=0.2)
    assert max(e.max_rhat for e in found) < 1.02


@pytest.mark.slow
def test_standard_errors_describe_the_real_error():
    data = weak_table(4, 40)
    exact, ratios = reference.edge_probabilities(data), []
    for seed in range(36):  # A run's errors go together, so it takes many.
        edges = fit_briefly(data, seed=seed, n_iter=6000).posterior_.diagnostics.edges
        truth = exact[edges["from"].astype(int), edges["to"].astype(int)]
        ratios += list((edges["probability"] - truth) / edges["mcse_within"])
    assert 0.75 < np.std(ratios) < 1.3


@pytest.mark.filterwarnings("ignore:The chains have not converged")
@pytest.mark.parametrize("sampler", ["tempered", "operators"])
@pytest.mark.slow
def test_a_warm_start_continues_exactly_also_after_pickling(sampler):
    options = {"sampler": sampler, "warm_start": True, "burn_in": 5000}
    search = fit(DATA, n_iter=20_000, **options)
    earlier, before = search.posterior_, search.edge_prob_
    restored = pickle.loads(pickle.dumps(search))
    whole = fit(DATA, n_iter=40_000, **options)
    assert same_draws(search.fit(DATA), whole) and same_draws(restored.fit(DATA), whole)
    diagnostics = search.posterior_.diagnostics
    assert (diagnostics.n_iter, diagnostics.burn_in) == (40_000, 5000)
    assert earlier.edge_probabilities().equals(before)


def test_a_warm_start_on_other_data_starts_anew():
    search = fit(DATA, warm_start=True)
    with pytest.warns(UserWarning, match="starts anew"):
        search.fit(DATA.head(100))
    assert same_draws(search, fit(DATA.head(100)))


def test_stored_draws_are_bounded():
    search = fit(weak_table(3), n_iter=300_000, n_chains=2)
    assert 2**13 <= search.posterior_.diagnostics.n_draws < 2**14


@pytest.fixture
def ctrl_c_raises():
    """A process that was started in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("ctrl_c_raises")
@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("phase", ["warm-up", "sampling"])
@pytest.mark.slow
def test_ctrl_c_keeps_the_draws_and_the_run_can_go_on(phase, n_jobs, monkeypatch):
    fit_briefly(DATA)
    steps, pressed = chain.Chain.steps, []

    def press_once(self):
        for _ in steps(self):
            is_due = not self.n_warm_up if phase == "warm-up" else self.n_iter > 1e5
            if is_due and not pressed:
                pressed.append(True)
                _thread.interrupt_main()
            yield

    monkeypatch.setattr(chain.Chain, "steps", press_once)
    with pytest.warns(ConvergenceWarning, match="interrupted"):
        search = fit(DATA, n_iter=10**12, warm_start=True, n_jobs=n_jobs)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert not search.converged_
    assert (search.posterior_.diagnostics.burn_in > 0) == (phase == "sampling")
    assert search.set_params(n_iter=None).fit(DATA).converged_


@pytest.mark.parametrize(("n", "q", "levels"), [(1000, 180, 2), (200, 30, 10)])
@pytest.mark.slow
def test_noise_gives_a_nearly_empty_graph(n, q, levels):
    data = pd.DataFrame(np.random.default_rng(0).integers(levels, size=(n, q)))
    graph = fit_briefly(data, n_iter=200 * q, burn_in=500 * q).causal_graph_
    assert len(reference.skeleton(marks(graph))) <= q // 50
