"""SHD and calibration on samples from published networks, beside other packages.

    python -m benchmarks.accuracy

Finished runs are kept in a log, so the same command resumes after an interruption.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import accuracy_report, journal, peers, public_data
from benchmarks.isolation import run_alone
from pgmpy_dbeg import EGMCMCSearch

NETWORKS = ("asia", "sachs", "child", "insurance", "alarm", "hailfinder")
KEYS = ("network", "n", "sample", "method")
_OWN_LIMIT = 20  # seconds


def _ours(data: pd.DataFrame, prior: str) -> journal.Record:
    search = EGMCMCSearch(scoring_method=prior, max_time=_OWN_LIMIT, seed=0, show_progress=False)
    search.fit(data)
    shares = search.edge_prob_.stack()
    return {
        "marks": list(search.causal_graph_.edges()),
        "probabilities": [(*mark, p) for mark, p in shares[shares > 0].items()],
        "converged": search.converged_,
    }


def _bootstrap(data: pd.DataFrame) -> journal.Record:
    shares = peers.bootstrap(data)
    return {
        "marks": [mark for mark, p in shares.items() if p > 0.5],
        "probabilities": [(*mark, p) for mark, p in shares.items()],
    }


def _one_graph(search: Callable[..., peers.Marks], data: pd.DataFrame, **how: str) -> Any:
    return {"marks": search(data, **how)}


METHODS: dict[str, Callable[[pd.DataFrame], journal.Record]] = {
    "adaptive": partial(_ours, prior="adaptive"),
    "dbeg": partial(_ours, prior="dbeg"),
    "PC": partial(_one_graph, peers.pc),
    "Hill climbing": partial(_one_graph, peers.hill_climbing),
    "BOSS BDeu": partial(_one_graph, peers.boss, score="BDeu"),
    "BOSS BIC": partial(_one_graph, peers.boss, score="BIC_categorical"),
    "Tabu": partial(_one_graph, peers.tabu),
    "Bootstrap": _bootstrap,
}


def _runs(todo: Sequence[tuple[Any, ...]], limit: float) -> Iterator[journal.Record]:
    for key in todo:
        network, n, sample, method = key
        data = public_data.sample_network(network, n, sample)[0]
        shuffled = data.iloc[:, np.random.default_rng(sample).permutation(data.shape[1])]
        is_long = method in (*accuracy_report.OURS, "Bootstrap")  # They get ten times the limit.
        result = run_alone(METHODS[method], shuffled, limit=limit * (10 if is_long else 1))
        print(*key, result if isinstance(result, str) else f"{result.seconds:.1f} s", flush=True)
        found = {"failure": result} if isinstance(result, str) else result.value
        yield dict(zip(KEYS, key)) | found


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--networks", nargs="+", default=NETWORKS)
    parser.add_argument("--n", type=int, nargs="+", default=[500, 5000])
    parser.add_argument("--samples", type=int, default=5)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    parser.add_argument("--limit", type=float, default=60, help="seconds per peer (60)")
    parser.add_argument("--log", type=Path, default=journal.FOLDER / "accuracy.jsonl")
    parser.add_argument("--out", type=Path, default=Path(__file__).parents[1] / "docs/evidence")
    args = parser.parse_args(arguments)
    wanted = list(product(args.networks, args.n, range(args.samples), args.methods))
    done = journal.read(args.log, KEYS)
    journal.append(args.log, _runs([key for key in wanted if key not in done], args.limit))
    done = journal.read(args.log, KEYS)
    accuracy_report.write([done[key] for key in wanted], args.out)


if __name__ == "__main__":
    main()
