"""Tables with a fifth of their cells missing: imputing, beside the other ways and structural EM.

python -m benchmarks.gaps
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from itertools import product
from statistics import median
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from benchmarks import peers, public_data
from benchmarks.isolation import Timed, run_alone
from benchmarks.tables import markdown
from pgmpy_dbeg import EGMCMCSearch, metrics

_SHARE, _N = 0.2, 5000
_OTHERS = ("level", "drop")
_OTHERS_SECONDS = 5  # Their graphs have settled by then, and only those are compared.


def blanked(data: pd.DataFrame, is_random: bool, seed: int) -> pd.DataFrame:
    """Otherwise the most even column stays whole, and its commonest level brings more gaps."""
    chances = np.full(data.shape, _SHARE)
    if not is_random:
        cause = int(np.argmin([data[name].value_counts().max() for name in data]))
        is_common = (data.iloc[:, cause] == data.iloc[:, cause].mode()[0]).to_numpy()
        factors = np.where(is_common, 4.0, 1.0)
        chances *= (factors / factors.mean())[:, None]
        chances[:, cause] = 0
    return data.mask(np.random.default_rng(seed).random(data.shape) < chances)


def _load_kernels() -> None:
    _ours(pd.DataFrame([[0, 1], [1, None]]), "impute", 0, None)
    _ours(pd.DataFrame([[0, 1], [1, 0]]), "level", 0, None)


def _ours(data: pd.DataFrame, missing: str, seed: int, max_time: float | None) -> Any:
    search = EGMCMCSearch(scoring_method="adaptive", missing=missing, max_time=max_time, seed=seed)
    try:
        search.set_params(show_progress=False).fit(data)
    except ValueError:  # Dropping leaves no rows.
        return [], False, None
    return list(search.causal_graph_.edges()), search.converged_, search.edge_prob_.to_numpy()


def _fit(data: pd.DataFrame, missing: str, seed: int, max_time: float | None = None) -> Timed:
    run = run_alone(_ours, data, missing, seed, max_time, prepare=_load_kernels)
    if isinstance(run, str):
        raise RuntimeError(f"The fit with missing={missing!r} {run}.")
    return run


def _shd(truth: Any, marks: peers.Marks) -> str:
    graph = nx.DiGraph(marks)
    graph.add_nodes_from(truth)
    return str(metrics.shd(truth, graph))


def _simulated(n_samples: int, limit: float) -> Iterator[list[str]]:
    for network, is_random in product(("alarm", "child"), (True, False)):
        distances, times, n_converged = [], [], 0
        for seed in range(n_samples):
            whole, truth = public_data.sample_network(network, _N, seed)
            whole = whole.iloc[:, np.random.default_rng(seed).permutation(whole.shape[1])]
            data = blanked(whole, is_random, seed)
            runs = [_fit(whole, "level", seed), _fit(data, "impute", seed)]
            runs += [_fit(data, missing, seed, _OTHERS_SECONDS) for missing in _OTHERS]
            distances.append([_shd(truth, run.value[0]) for run in runs])
            times.append((runs[0].seconds, runs[1].seconds))
            n_converged += runs[1].value[1]
        peer = run_alone(peers.structural_em, data, limit=limit)
        complete, imputed = map(median, zip(*times))
        yield [
            f"{network}, {'at random' if is_random else 'by a column'}",
            *map(", ".join, zip(*distances)),
            peer if isinstance(peer, str) else f"{_shd(truth, peer.value)} in {peer.seconds:.0f} s",
            f"{imputed:.1f} s ({imputed / complete:.0f}×)",
            f"{n_converged} of {n_samples}",
        ]


def _soybean(max_time: float) -> Iterator[list[str]]:
    data = pd.read_csv(public_data.locate("soybean.csv"), dtype=str)
    for missing in ("impute", *_OTHERS):
        runs = [_fit(data, missing, seed, max_time) for seed in range(2)]
        marks, converged, shares = zip(*(run.value for run in runs))
        yield [
            f'`"{missing}"`',
            ", ".join(str(len(set(map(frozenset, each)))) for each in marks),
            f"{median(run.seconds for run in runs):.0f} s",
            f"{sum(converged)} of {len(runs)}",
            f"{np.ptp(shares, axis=0).max():.2f}",
        ]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=3)
    parser.add_argument("--limit", type=float, default=60, help="seconds for structural EM (60)")
    parser.add_argument(
        "--max-time", type=float, default=20, help="seconds per fit of soybean (20)"
    )
    args = parser.parse_args(arguments)
    ways = [f'`"{missing}"`' for missing in ("impute", *_OTHERS)]
    header = ["Gaps", "Complete", *ways, "Structural EM", "Time to impute", "Converged"]
    for line in markdown(header, _simulated(args.samples, args.limit)):
        print(line, flush=True)
    header = ["Soybean", "Edges", "Time", "Converged", "Spread"]
    print("", *markdown(header, _soybean(args.max_time)), sep="\n")


if __name__ == "__main__":
    main()
