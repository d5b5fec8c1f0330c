"""The waits that a user meets: compiling, starting, Ctrl-C, a query, and the paper's chain.

python -m benchmarks.latency
"""

from __future__ import annotations

import _thread
import os
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from benchmarks import public_data
from benchmarks.tables import markdown
from pgmpy_dbeg import EGMCMCSearch, simulate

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


def _rows() -> Iterator[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as cache:
        yield "A new process: the first fit ever, with compiling", f"{_process(_FIT, cache):.0f} s"
        plain, ours = (min(_process(p, cache) for _ in range(3)) for p in (_PGMPY, _FIT))
    yield "A new process: importing pgmpy's searches", f"{plain:.1f} s"
    yield "A new process: a five-column fit", f"{ours:.1f} s ({ours / plain:.1f}× the import)"

    alarm = public_data.alarm()[0]
    posterior = EGMCMCSearch(seed=0, show_progress=False).fit(alarm).posterior_
    diffuse = EGMCMCSearch(seed=0, show_progress=False).fit(alarm.head(1000)).posterior_
    for rows, fitted in (("20,000", posterior), ("1,000", diffuse)):
        seconds = _seconds(lambda p=fitted: p.query("HYP", {"BP": "LOW", "HRBP": "HIGH"}))
        yield f"`query` on ALARM, {rows} rows, two variables observed", f"{seconds:.1f} s"

    pigs = public_data.sample_network("pigs", 5000)[0]
    threading.Timer(10, _thread.interrupt_main).start()
    seconds = _seconds(lambda: EGMCMCSearch(seed=0, show_progress=False).fit(pigs))
    yield "From Ctrl-C to a result, on pigs (441 columns)", f"{seconds - 10:.1f} s"

    paper = EGMCMCSearch(sampler="operators", n_iter=40_000, burn_in=0, n_chains=1, seed=0)
    data = simulate(40, 1000, seed=0)[0]
    paper.set_params(show_progress=False).fit(data.iloc[:, :2])
    rate = 40_000 / _seconds(lambda: paper.fit(data))
    yield "The paper's chain at q = 40, n = 1,000", f"{round(rate, -3):,.0f} iterations a second"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in markdown(["What", "Measured"], _rows()):
        print(line, flush=True)
