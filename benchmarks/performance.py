"""Time, peak memory, SHD and spread, beside pgmpy's searches and pyAgrum's hill climbing.

    python -m benchmarks.performance [--limit SECONDS] [CASE ...]

Each fit has a process of its own, and they run one at a time. Needs Linux or macOS.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from pgmpy.base import DAG

from benchmarks import peers, public_data
from benchmarks.isolation import Timed, run_alone
from benchmarks.tables import markdown
from pgmpy_dbeg import EGMCMCSearch, metrics, simulate

PRIORS = ("adaptive", "dbeg")
PEERS = {
    "HillClimbSearch": peers.hill_climbing,
    "PC": peers.pc,
    "pyAgrum": peers.pyagrum_hill_climbing,
}
_SEEDS = 3
_WIDE = 500  # columns: beyond, only the adaptive prior runs, and pyAgrum for ten times the limit


def _noise(n: int, q: int, levels: int) -> tuple[pd.DataFrame, DAG]:
    codes = np.random.default_rng(0).integers(levels, size=(n, q))
    return pd.DataFrame(codes).add_prefix("x").astype(str).astype("category"), DAG()


def _sampled(names: str, *sizes: int) -> dict[str, Any]:
    draw = public_data.sample_network
    return {f"{name}-{n}": partial(draw, name, n) for name in names.split() for n in sizes}


def _real(name: str, **reading: Any) -> Callable[[], tuple[pd.DataFrame, None]]:
    return lambda: (public_data.labels(name, **reading), None)


def _survey(name: str) -> tuple[pd.DataFrame, None]:
    return public_data.survey(name), None


CASES: dict[str, Callable[[], tuple[pd.DataFrame, DAG | None]]] = {
    "five-columns": lambda: simulate(5, 1000, seed=0),
    "alarm.csv": public_data.alarm,
    **_sampled("alarm", 1000, 100_000, 1_000_000),
    **_sampled("asia sachs child insurance", 1000, 5000),
    "sachs-5000-again": partial(public_data.sample_network, "sachs", 5000, 1),
    **{name: partial(_survey, name) for name in public_data.SURVEYS},
    "college-plans": _real("college-plans.discrete.txt", sep="\t"),
    "coronary": _real("coronary.csv"),
    "votes": _real("house-votes-84.data", header=None),
    "democrats": lambda: (public_data.votes("democrat"), None),
    "republicans": lambda: (public_data.votes("republican"), None),
    "adhd": _real("adhd.csv"),
    "noise-2-levels": partial(_noise, 1000, 180, 2),
    "noise-10-levels": partial(_noise, 200, 30, 10),
    "soybean": _real("soybean.csv"),
    "mushroom": lambda: (public_data.mushroom(), None),
    "digits": lambda: (public_data.digits(), None),
    **_sampled("hailfinder andes pigs link munin", 5000),
}


class Found(NamedTuple):
    marks: peers.Marks
    edge_prob: np.ndarray
    converged: bool


def load_kernels() -> None:
    EGMCMCSearch(show_progress=False).fit(simulate(2, 10, seed=0)[0])


def _ours(data: pd.DataFrame, prior: str, seed: int) -> Found:
    search = EGMCMCSearch(scoring_method=prior, seed=seed, show_progress=False).fit(data)
    return Found(
        list(search.causal_graph_.edges()), search.edge_prob_.to_numpy(), search.converged_
    )


def _time(seconds: float) -> str:
    return f"{seconds:.{0 if seconds >= 10 else 1 if seconds >= 1 else 2}f} s"


def _shd(truth: DAG | None, *found: peers.Marks) -> str:
    if truth is None:
        return ""
    graphs = [nx.DiGraph(marks) for marks in found]
    for graph in graphs:
        graph.add_nodes_from(truth)
    return f", SHD {median(metrics.shd(truth, graph) for graph in graphs):g}"


def _own_runs(data: pd.DataFrame, prior: str, limit: float) -> list[Timed]:
    """A run that takes three times the peers' limit is not repeated."""
    runs: list[Timed] = []
    for seed in range(_SEEDS):
        run = run_alone(_ours, data, prior, seed, prepare=load_kernels)
        if isinstance(run, str):
            raise RuntimeError(f"The fit under {prior} {run}.")
        runs.append(run)
        if run.seconds > 3 * limit:
            break
    return runs


def _own_cell(runs: list[Timed], truth: DAG | None) -> str:
    found = [run.value for run in runs]
    cell = f"{_time(median(run.seconds for run in runs))}, {max(r.megabytes for r in runs):.0f} MB"
    cell += _shd(truth, *(each.marks for each in found))
    if len(runs) > 1:
        cell += f", spread {np.ptp([each.edge_prob for each in found], axis=0).max():.2f}"
    n_warned = sum(not each.converged for each in found)
    return cell + f", **{n_warned} of {len(runs)} warn**" * bool(n_warned)


def _peer_cell(run: Timed | str, truth: DAG | None, own_seconds: float) -> str:
    if isinstance(run, str):
        return run
    return f"{_time(run.seconds)} ({run.seconds / own_seconds:.2g}×){_shd(truth, run.value)}"


def as_categories(data: pd.DataFrame) -> pd.DataFrame:
    """Of text: pgmpy's searches fail on a category of booleans beside one of words."""
    return data.astype("category").apply(lambda column: column.cat.rename_categories(str))


def _row(name: str, priors: list[str], limit: float) -> list[str]:
    data, truth = CASES[name]()
    data = as_categories(data.iloc[:, np.random.default_rng(0).permutation(data.shape[1])])
    is_wide = data.shape[1] > _WIDE
    runs = {prior: _own_runs(data, prior, limit) for prior in priors[: 1 if is_wide else None]}
    seconds = median(run.seconds for run in runs[priors[0]])
    cells = {prior: _own_cell(each, truth) for prior, each in runs.items()}
    searches = {"pyAgrum": partial(PEERS["pyAgrum"], max_time=10 * limit)} if is_wide else PEERS
    for peer, search in searches.items():
        run = run_alone(search, data, limit=limit * (15 if is_wide else 1), prepare=peers.load)
        cells[peer] = _peer_cell(run, truth, seconds)
    return [f"{name} ({data.shape[1]})", *(cells.get(key, "") for key in (*priors, *PEERS))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"any of {', '.join(CASES)}")
    parser.add_argument("--limit", type=float, default=20, help="seconds per peer (20)")
    parser.add_argument("--prior", choices=PRIORS, help="only this one")
    args = parser.parse_args()
    if unknown := [name for name in args.cases if name not in CASES]:
        parser.error(f"unknown cases: {', '.join(unknown)}")
    priors = [args.prior] if args.prior else list(PRIORS)
    rows = (_row(name, priors, args.limit) for name in args.cases or CASES)
    for line in markdown(["Data (columns)", *priors, *PEERS], rows):
        print(line, flush=True)


if __name__ == "__main__":
    main()
