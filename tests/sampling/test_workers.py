"""joblib's settings, other processes, and what happens when those die."""

import json
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import warnings
from types import SimpleNamespace

import joblib
import pytest

from pgmpy_dbeg import simulate
from pgmpy_dbeg._sampling.run import pool
from tests.helpers import ROOT, fit, same_draws

DATA = simulate(9, 200, seed=0)[0]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs process groups and fork")


def n_workers(n_jobs):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pool.open_pool(n_jobs, 8, print) as opened:
            return opened.n_workers


def test_n_jobs_is_as_joblib_documents():
    assert (n_workers(None), n_workers(-1)) == (1, min(joblib.cpu_count(), 8))
    for configured in (1, 3):
        with joblib.parallel_config(n_jobs=configured):
            assert (n_workers(None), n_workers(2)) == (configured, 2)


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_work_inside_a_daemon_process():
    with multiprocessing.get_context("fork").Pool(1) as processes:
        assert processes.apply(n_workers, (2,)) == 2


@pytest.mark.parametrize(("fate", "n_good"), [("crash", 0), ("crash", 2), ("silence", 2)])
@pytest.mark.slow
def test_lost_workers_cost_only_time(fate, n_good, monkeypatch):
    rounds, released = [], threading.Event()

    def run_round(self, jobs):
        rounds.append(fate)
        if len(rounds) <= n_good:
            if jobs[0][0] is pool._get_ready:
                return ["one worker", "another"]
            return [work(*pickle.loads(pickle.dumps(given))) for work, given, _ in jobs]
        if fate == "silence":
            released.wait(60)
        raise RuntimeError("A worker has died.")

    expected = fit(DATA)
    monkeypatch.setattr(joblib.Parallel, "__call__", run_round)
    monkeypatch.setattr(pool, "_PATIENCE", 1.0)
    with joblib.parallel_config(backend="loky"), pytest.warns(UserWarning, match="are lost"):
        assert same_draws(fit(DATA, n_jobs=2), expected)
    released.set()


def test_the_clock_starts_when_every_worker_is_ready(monkeypatch):
    """The quicker of two workers takes all the calls, until the other has started too."""
    now, answers = [0.0], iter([["quick", "quick"], ["quick", "quick"], ["quick", "slow"]])

    def run_round(self, jobs):
        now[0] += 4
        return next(answers)

    monkeypatch.setattr(joblib.Parallel, "__call__", run_round)
    monkeypatch.setattr(pool, "time", SimpleNamespace(monotonic=lambda: now[0]))
    with joblib.parallel_config(backend="loky"), pool.open_pool(2, 4, print, 1.0) as opened:
        assert now == [12] and not opened.must_stop
        now[0] = 13.1
        assert opened.must_stop


@pytest.mark.slow
def test_real_workers_are_prepared_before_the_pool_opens(tmp_path):
    def prepare():
        (tmp_path / str(os.getpid())).touch()

    with joblib.parallel_config(backend="loky"), pool.open_pool(2, 4, prepare, 1.0):
        assert {path.name for path in tmp_path.iterdir()} - {str(os.getpid())}


@pytest.mark.slow
def test_a_cluster_without_workers_leaves_the_fit_to_this_process():
    from distributed import Client, LocalCluster

    expected = fit(DATA)
    with (
        LocalCluster(n_workers=0, processes=False, dashboard_address=None) as empty,
        Client(empty),
        joblib.parallel_config(backend="dask", wait_for_workers_timeout=0.1),
        pytest.warns(UserWarning, match="no workers yet.*wait_for_workers_timeout"),
    ):
        assert same_draws(fit(DATA, n_jobs=2), expected)


PROGRAM = """
import json, os, signal, sys, threading
import joblib
from pgmpy_dbeg import EGMCMCSearch, simulate
from pgmpy_dbeg._sampling.run.run import Run

def press_ctrl_c_in_the_second_round(self, *arguments):
    rounds = []
    def progress(*_):
        rounds.append(None)
        if len(rounds) == 2:
            threading.Timer(0.1, os.killpg, (0, signal.SIGINT)).start()
    self.progress = progress
    sample(self, *arguments)

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)
    data, search = simulate(9, 200, seed=0)[0], EGMCMCSearch(seed=0, n_jobs=2, show_progress=False)
    expected, n_tasks = search.fit(data).edge_prob_, None
    if sys.argv[1] == "dask":
        from distributed import Client, LocalCluster
        place = {"host": "127.0.0.1", "dashboard_address": None}
        client = Client(LocalCluster(n_workers=2, threads_per_worker=1, **place))
    with joblib.parallel_config(backend=sys.argv[1]):
        is_same = search.fit(data).edge_prob_.equals(expected)
        if sys.argv[1] == "dask":
            n_tasks = sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
        sample, Run._sample = Run._sample, press_ctrl_c_in_the_second_round
        found = search.set_params(n_iter=10**12).fit(data).posterior_.diagnostics
    print(json.dumps([is_same, n_tasks, found.stop_reason, found.n_draws]), flush=True)
    sys.stdin.read()
"""


@posix_only
@pytest.mark.parametrize("backend", ["loky", "dask"])
@pytest.mark.slow
def test_processes_give_the_same_result_and_ctrl_c_to_them_all_keeps_the_draws(backend, tmp_path):
    script, errors = tmp_path / "program.py", tmp_path / "errors.txt"
    script.write_text(PROGRAM)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": errors.open("w")}
    command = [sys.executable, str(script), backend]
    with pipes["stderr"], subprocess.Popen(command, cwd=ROOT, start_new_session=True, **pipes) as p:
        watchdog = threading.Timer(240, os.killpg, (p.pid, signal.SIGKILL))
        watchdog.start()
        line = p.stdout.readline()
        watchdog.cancel()
        os.killpg(p.pid, signal.SIGKILL)
    assert line, errors.read_text()
    is_same, n_tasks, stop_reason, n_draws = json.loads(line)
    assert is_same and stop_reason == "interrupted" and n_draws > 64
    assert backend == "loky" or n_tasks >= 8
    assert "are lost" not in errors.read_text()
