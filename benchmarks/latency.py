"""The waits that a user meets: compiling, starting, Ctrl-C, and the paper's chain.

python -m benchmarks.latency
"""

from __future__ import annotations

import _thread
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks import public_data
from benchmarks.tables import markdown
from pgmpy_dbeg import EGMCMCSearch, EGScore, metrics, simulate
from pgmpy_dbeg._compiled.bits import pack
from pgmpy_dbeg._posterior import collect

_PGMPY = "import pgmpy.causal_discovery"
_FIT = """
from pgmpy_dbeg import EGMCMCSearch, simulate
EGMCMCSearch(seed=0, show_progress=False).fit(simulate(5, 1000, seed=0)[0])
"""


def _seconds(action: Callable[[], Any]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def _process(program: str, cache: str) -> float:
    command, environment = [sys.executable, "-c", program], os.environ | {"NUMBA_CACHE_DIR": cache}
    return _seconds(
        lambda: subprocess.run(command, env=environment, check=True, capture_output=True)
    )


def _miss_seconds(data: pd.DataFrame, prior: str) -> float:
    """For 20,000 random families of two to five parents, in compiled code."""
    rng, q = np.random.default_rng(0), data.shape[1]
    ranks = rng.random((20_000, q)).argsort(axis=1).argsort(axis=1)
    children, parents = ranks.argmax(axis=1), pack(ranks < rng.integers(2, 6, (len(ranks), 1)))
    scores = [EGScore(data, prior) for _ in range(3)]
    for score in scores:
        score.local_score(data.columns[0], ())
    return min(_seconds(lambda s=score: s._sum(children, parents, parents)) for score in scores)


def _check_share(data: pd.DataFrame) -> str:
    with patch.object(collect, "find_disputed", wraps=collect.find_disputed) as check:
        whole = _seconds(lambda: EGMCMCSearch(seed=0, show_progress=False).fit(data))
    return f"{_seconds(lambda: collect.find_disputed(*check.call_args.args)) / whole:.0%}"


def _rows() -> Iterator[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as cache:
        first = _process(_FIT, cache)
        plain, ours = (min(_process(p, cache) for _ in range(3)) for p in (_PGMPY, _FIT))
    yield "A new process: importing pgmpy's searches", f"{plain:.1f} s"
    yield "A new process: the first fit ever", f"{first:.0f} s ({first / plain:.1f}× the import)"
    yield "A new process: a five-column fit", f"{ours:.1f} s ({ours / plain:.1f}× the import)"

    alarm = public_data.alarm()[0]
    pigs, truth = public_data.sample_network("pigs", 5000)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    threading.Timer(10, _thread.interrupt_main).start()
    seconds = _seconds(lambda: EGMCMCSearch(seed=0, show_progress=False).fit(pigs))
    yield "From Ctrl-C to a result, on pigs (441 columns)", f"{seconds - 10:.1f} s"

    for seconds in (3, 6):
        search = EGMCMCSearch(scoring_method="adaptive", max_time=seconds, show_progress=False)
        distance = metrics.shd(truth, search.fit(pigs).causal_graph_)
        yield f"pigs with `max_time={seconds}`", f"SHD {distance}"

    for name, data in (("ALARM, 20,000 rows", alarm), ("ALARM, 500 rows", alarm.head(500))):
        ratio = _miss_seconds(data, "adaptive") / _miss_seconds(data, "bdeu")
        yield f"A score that is not cached, adaptive over BDeu: {name}", f"{ratio:.1f}×"
    for name, data in (("ALARM", alarm), ("asia", public_data.sample_network("asia", 5000)[0])):
        yield f"The check of the paper's prior, as a share of the fit: {name}", _check_share(data)

    paper = EGMCMCSearch(sampler="operators", n_iter=40_000, burn_in=0, n_chains=1, seed=0)
    data = simulate(40, 1000, seed=0)[0]
    paper.set_params(show_progress=False).fit(data.iloc[:, :2])
    rate = 40_000 / _seconds(lambda: paper.fit(data))
    yield "The paper's chain at q = 40, n = 1,000", f"{round(rate, -3):,.0f} iterations a second"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in markdown(["What", "Measured"], _rows()):
        print(line, flush=True)
