"""Time, peak memory, SHD and spread, beside pgmpy's searches and pyAgrum's hill climbing.

    python -m benchmarks.performance [--limit SECONDS] [CASE ...]

Each fit has a process of its own, and they run one at a time. Needs Linux or macOS.
"""

from __future__ import annotations

import argparse
import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pgmpy.base import DAG
from pgmpy.causal_discovery import GES, PC, HillClimbSearch

from benchmarks import public_data
from benchmarks.tables import markdown
from pgmpy_dbeg import EGMCMCSearch, metrics, simulate

OURS = "EGMCMCSearch"
PEERS: dict[str, Callable[[], Any]] = {
    "HillClimbSearch": lambda: HillClimbSearch("bic-d", show_progress=False),
    "PC": lambda: PC(variant="stable", ci_test="chi_square", show_progress=False),
    "GES": lambda: GES("bic-d"),
    "pyAgrum": lambda: _PyAgrumHillClimbing(),
}


def _noise(n: int, q: int, levels: int) -> tuple[pd.DataFrame, DAG]:
    codes = np.random.default_rng(0).integers(levels, size=(n, q))
    return pd.DataFrame(codes).add_prefix("x").astype(str).astype("category"), DAG()


def _sampled(*cases: tuple[str, int]) -> dict[str, Any]:
    return {f"{name}-{n}": partial(public_data.sample_network, name, n) for name, n in cases}


CASES: dict[str, Callable[[], tuple[pd.DataFrame, DAG | None]]] = {
    "five-columns": lambda: simulate(5, 1000, seed=0),
    "alarm.csv": public_data.alarm,
    **_sampled(("alarm", 1000), ("child", 1000)),
    "democrats": lambda: (public_data.votes("democrat"), None),
    "republicans": lambda: (public_data.votes("republican"), None),
    **_sampled(("insurance", 1000), ("insurance", 5000), ("hailfinder", 5000)),
    **_sampled(("andes", 5000), ("pigs", 5000), ("alarm", 100_000), ("alarm", 1_000_000)),
    "mushroom": lambda: (public_data.mushroom(), None),
    "noise-2-levels": partial(_noise, 1000, 180, 2),
    "noise-10-levels": partial(_noise, 200, 30, 10),
}


class _PyAgrumHillClimbing:
    def __init__(self) -> None:
        import pyagrum

        self._learner = pyagrum.BNLearner

    def fit(self, data: pd.DataFrame) -> _PyAgrumHillClimbing:
        learner = self._learner(data, ["no such label"])  # By default it takes "?" for a gap.
        learner.useGreedyHillClimbing()
        learner.useScoreBIC()
        learner.useSmoothingPrior(1e-6)
        arcs = learner.learnDAG().arcs()
        self.causal_graph_ = DAG([(data.columns[u], data.columns[v]) for u, v in arcs])
        self.causal_graph_.add_nodes_from(data.columns)
        return self


class Result(NamedTuple):
    seconds: float
    megabytes: float
    shd: int | None
    edge_prob: np.ndarray | None
    converged: bool | None


def _measure(method: str, seed: int, pipe: Connection) -> None:
    warnings.simplefilter("ignore")
    data, truth = pipe.recv()
    if method == OURS:
        EGMCMCSearch(show_progress=False).fit(simulate(2, 10, seed=0)[0])  # Loads the kernels.
    search = EGMCMCSearch(seed=seed, show_progress=False) if method == OURS else PEERS[method]()
    pipe.send("started")
    started = time.perf_counter()
    search.fit(data)
    seconds = time.perf_counter() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    pipe.send("finished")
    pipe.send(
        Result(
            seconds,
            peak / 2 ** (20 if sys.platform == "darwin" else 10),
            None if truth is None else metrics.shd(truth, search.causal_graph_),
            search.edge_prob_.to_numpy() if method == OURS else None,
            getattr(search, "converged_", None),
        )
    )


def _run(method: str, case: Any, limit: float | None, seed: int = 0) -> Result | str:
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pgmpy_dbeg"])
    ours, theirs = context.Pipe()
    process = context.Process(target=_measure, args=(method, seed, theirs))
    process.start()
    theirs.close()
    try:
        ours.send(case)
        ours.recv()
        if not ours.poll(limit):
            return f"> {limit:g} s"
        ours.recv()
        return ours.recv()
    except (EOFError, BrokenPipeError):
        return "failed"
    finally:
        process.kill()
        process.join()


def _cell(result: Result | str, own_seconds: float | None = None) -> str:
    if isinstance(result, str):
        return result
    ratio = "" if own_seconds is None else f" ({result.seconds / own_seconds:.2g}×)"
    shd = "" if result.shd is None else f", SHD {result.shd}"
    digits = 1 if result.seconds >= 1 else 2
    return f"{result.seconds:.{digits}f} s{ratio}, {result.megabytes:.0f} MB{shd}"


def _row(name: str, limit: float) -> list[str]:
    data, truth = CASES[name]()
    case = data.iloc[:, np.random.default_rng(0).permutation(data.shape[1])], truth
    first = _run(OURS, case, None)
    if isinstance(first, str):
        raise RuntimeError(f"{OURS} {first} on {name}.")
    spread = "warns"
    if first.converged:
        second = _run(OURS, case, None, seed=1)
        if isinstance(second, str):
            raise RuntimeError(f"{OURS} {second} on {name}.")
        spread = f"{np.abs(first.edge_prob - second.edge_prob).max():.3f}"
        spread += "" if second.converged else " (one seed warns)"
    peers = [_cell(_run(peer, case, limit), first.seconds) for peer in PEERS]
    return [f"{name} ({data.shape[1]})", _cell(first), spread, *peers]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}")
    parser.add_argument("--limit", type=float, default=30, help="seconds per peer (30)")
    args = parser.parse_args()
    if unknown := [name for name in args.cases if name not in CASES]:
        parser.error(f"unknown cases: {', '.join(unknown)}")
    rows = (_row(name, args.limit) for name in args.cases or CASES)
    for line in markdown(["Data (columns)", OURS, "Spread", *PEERS], rows):
        print(line, flush=True)


if __name__ == "__main__":
    main()
