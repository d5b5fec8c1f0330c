"""Related groups: the joint fit beside separate fits and beside pooling all rows.

python -m benchmarks.groups
"""

from __future__ import annotations

import argparse
import time
import warnings
from collections.abc import Iterator
from itertools import chain, product
from statistics import median
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks import public_data
from benchmarks.performance import PRIORS
from benchmarks.tables import markdown
from pgmpy_dbeg import EGGroupSearch, EGMCMCSearch, EGPosterior
from pgmpy_dbeg._results.posterior import sample_of
from pgmpy_dbeg._simulate import simulate_rows

# Per group, the share of a common graph's edges that it has.
KINDS = {
    "identical": (1, 1, 1),
    "80% common": (0.8, 0.8, 0.8),
    "unrelated": (0, 0, 0),
    "two identical, one unrelated": (1, 1, 0),
}
_Q, _N = 20, 150
_LENGTH = {"n_iter": 8000, "n_chains": 2}  # Monte Carlo error is then far below the errors here.
_REAL = {"votes": ("house-votes-84.data", None, "0"), "adhd": ("adhd.csv", 0, "group")}


def related_tables(shares: tuple[float, ...], seed: int) -> tuple[list[pd.DataFrame], np.ndarray]:
    """The paper's generator. Each group keeps edges of one graph, and draws the rest anew."""
    rng = np.random.default_rng(seed)
    common = rng.random(_Q * (_Q - 1) // 2) < 3 / (2 * _Q - 2)
    dropped = rng.permutation(np.flatnonzero(common))
    graphs = np.zeros((len(shares), _Q, _Q), bool)
    for graph, share in zip(graphs, shares):
        pairs, n_own = common.copy(), round((1 - share) * len(dropped))
        pairs[dropped[:n_own]] = False
        pairs[rng.choice(np.flatnonzero(~pairs), n_own, replace=False)] = True
        graph[np.triu_indices(_Q, 1)] = pairs
    return [simulate_rows(graph, _N, True, rng) for graph in graphs], graphs


def _errors(shares: tuple[float, ...], prior: str, seed: int) -> list[float]:
    """The squared errors of the joint, separate and pooled fits, and then the relatedness."""

    def error(posteriors: Any) -> float:
        adjacency = np.array([sample_of(each).adjacency for each in posteriors])
        return float((np.triu(adjacency - graphs) ** 2).sum())

    def alone(data: pd.DataFrame) -> EGPosterior:
        return EGMCMCSearch(**options).fit(data).posterior_

    warnings.simplefilter("ignore")
    options = {"scoring_method": prior, "seed": 0, "n_jobs": 1, "show_progress": False, **_LENGTH}
    tables, graphs = related_tables(shares, seed)
    whole = pd.concat(tables, ignore_index=True)
    joint = EGGroupSearch(**options).fit(whole, groups=np.arange(len(whole)) // _N)
    errors = [error(joint.posteriors_.values()), error(map(alone, tables)), error([alone(whole)])]
    return [*errors, *joint.relatedness_.to_numpy()[np.triu_indices(len(shares), 1)]]


def _simulated(n_samples: int) -> Iterator[list[str]]:
    for prior, (kind, shares) in product(PRIORS, KINDS.items()):
        jobs = (delayed(_errors)(shares, prior, seed) for seed in range(n_samples))
        joint, separate, pooled, *related = np.transpose(Parallel(-1)(jobs))
        ratios = []
        for errors in (joint, pooled):
            ratio = errors.sum() / separate.sum()
            spread = (errors - ratio * separate).std(ddof=1) / separate.mean() / n_samples**0.5
            ratios.append(f"{ratio:.2f} ({spread:.2f})")
        means = ", ".join(f"{each.mean():.2f}" for each in related)
        yield [prior, kind, f"{separate.mean():.1f}", *ratios, means]


def _real(n_seeds: int) -> Iterator[list[str]]:
    EGGroupSearch(n_iter=9, show_progress=False).fit(np.eye(4), groups=[0, 0, 1, 1])  # Compile.
    for prior, (name, (file, header, column)) in product(PRIORS, _REAL.items()):
        data, fits, times = public_data.labels(file, header=header), [], []
        for seed in range(n_seeds):
            options = {"scoring_method": prior, "seed": seed, "show_progress": False}
            started = time.perf_counter()
            fits.append(EGGroupSearch(**options).fit(data, groups=column))
            middle = time.perf_counter()
            for _, rows in data.groupby(column):
                EGMCMCSearch(**options).fit(rows.drop(columns=column))
            times.append((middle - started, time.perf_counter() - middle))
        joint, separate = map(median, zip(*times))
        spread = np.ptp([list(fit.edge_probs_.values()) for fit in fits], axis=0).max()
        yield [
            prior,
            name,
            f"{joint:.1f} s ({joint / separate:.1f}×)",
            f"{sum(fit.converged_ for fit in fits)} of {n_seeds}",
            f"{spread:.2f}",
            f"{fits[0].relatedness_.iloc[0, 1]:.2f}",
        ]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=20, help="simulated (20); 0 for none")
    parser.add_argument("--seeds", type=int, default=3, help="on the real tables (3); 0 for none")
    args = parser.parse_args(arguments)
    warnings.simplefilter("ignore")
    simulated = ["Prior", "Graphs", "Separate", "Joint", "Pooled", "Relatedness 1-2, 1-3, 2-3"]
    real = ["Prior", "Data", "Time (over separate fits)", "Converged", "Spread", "Relatedness"]
    for header, rows, count in ((simulated, _simulated, args.samples), (real, _real, args.seeds)):
        for line in chain(markdown(header, rows(count)), [""]) if count else []:
            print(line, flush=True)


if __name__ == "__main__":
    main()
