"""The ordinal score beside the adaptive prior and two Gaussian searches.

    python -m benchmarks.ordinal [levels] [uneven] [gaps] [networks] [bfi] [rows] [bends]

Times are CPU seconds on one thread. `benchmarks.study` has the paper's binary generator.
"""

from __future__ import annotations

import argparse
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from pgmpy.base import DAG

from benchmarks import peers, public_data
from benchmarks.isolation import run_alone
from benchmarks.ordered_data import PATTERNS, sample, with_gaps
from benchmarks.tables import markdown, mean_with_error
from pgmpy_dbeg import EGMCMCSearch, EGScore, metrics

PRIORS = ("ordinal", "adaptive")
PEERS = {"PC": peers.gaussian_pc, "BOSS": partial(peers.boss, score="BIC")}
_LIMIT = 30  # seconds for any one search

_Case = tuple[pd.DataFrame, DAG]


def _timed(action: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    started = time.process_time()
    return action(*arguments), time.process_time() - started


def _fit(data: pd.DataFrame, prior: str, **options: Any) -> tuple[EGMCMCSearch, float]:
    common = {"missing": "impute", "bins": "auto", "max_time": _LIMIT, "show_progress": False}
    search = EGMCMCSearch(scoring_method=prior, seed=0, n_jobs=1, **common, **options)
    return _timed(search.fit, data)


def _judge(data: pd.DataFrame, truth: DAG, prior: str) -> dict[str, float]:
    search, seconds = _fit(data, prior)
    shares = search.edge_prob_.stack()
    sure = set(shares.index[shares > 0.9])
    return {
        "SHD": metrics.shd(truth, search.causal_graph_),
        "sure": len(sure),
        "wrong": len(sure - set(truth.to_pdag().edges())),
        "seconds": seconds,
    }


def _peer(name: str, cases: Sequence[_Case]) -> str:
    """All its searches share one process, and the sum of their limits."""
    tables = [data for data, _ in cases]
    found = run_alone(_each, PEERS[name], tables, limit=_LIMIT * len(cases))
    if isinstance(found, str):
        return found
    graphs = map(nx.DiGraph, found.value)
    return mean_with_error([metrics.shd(truth, g) for (_, truth), g in zip(cases, graphs)])


def _each(search: Callable[[pd.DataFrame], peers.Marks], tables: list[pd.DataFrame]) -> Any:
    return [search(data) for data in tables]


def _compare(kinds: dict[str, list[_Case]], others: Sequence[str] = ()) -> Iterator[str]:
    def row(kind: str, cases: list[_Case]) -> list[str]:
        runs = [pd.DataFrame(_judge(*case, prior) for case in cases) for prior in PRIORS]
        return [
            kind,
            *(mean_with_error(each["SHD"]) for each in runs),
            *(_peer(name, cases) for name in others),
            *(f"{each['wrong'].sum()} of {each['sure'].sum()}" for each in runs),
            " / ".join(f"{each['seconds'].mean():.1f}" for each in runs),
        ]

    header = ["Table", *(f"SHD, {name}" for name in (*PRIORS, *others))]
    header += [*(f"Wrong, {prior}" for prior in PRIORS), "Seconds"]
    return markdown(header, (row(*kind) for kind in kinds.items()))


def levels(samples: int) -> Iterator[str]:
    kinds = {f"{n:,} rows": [sample(n, s) for s in range(samples)] for n in (200, 1000, 5000)}
    return _compare(kinds, list(PEERS))


def uneven(samples: int) -> Iterator[str]:
    kinds: dict[str, dict[str, Any]] = {
        "binary columns and measurements": {"levels": (0, 2)},
        "7 columns lack 40% of their cells": {"gaps": 0.4},
        "3 flags hold in 2% of the rows": {"n_rare": 3},
    }
    seeds = range(-(-samples // 2))
    return _compare({kind: [sample(1000, s, **how) for s in seeds] for kind, how in kinds.items()})


def gaps(samples: int) -> Iterator[str]:
    cases = [sample(1000, seed) for seed in range(samples)]

    def row(pattern: str) -> list[str]:
        runs = pd.DataFrame(
            _judge(with_gaps(data, pattern, seed), truth, "ordinal")
            for seed, (data, truth) in enumerate(cases)
        )
        wrong = f"{runs['wrong'].sum()} of {runs['sure'].sum()}"
        return [pattern, mean_with_error(runs["SHD"]), wrong, f"{runs['seconds'].mean():.1f}"]

    return markdown(["Gaps", "SHD", "Wrong", "Seconds"], map(row, PATTERNS))


def networks(samples: int) -> Iterator[str]:
    """Levels are taken in the order in which the network lists them."""

    def case(name: str, seed: int) -> _Case:
        data, truth = public_data.sample_network(name, 2000, seed)
        return data.apply(lambda column: column.cat.as_ordered()), truth

    seeds = range(-(-samples // 5))
    return _compare({name: [case(name, s) for s in seeds] for name in ("alarm", "insurance")})


def bfi(samples: int) -> Iterator[str]:
    items = public_data.r_table("psych", "bfi").iloc[:, :25].dropna().astype(int)
    folds = np.random.default_rng(0).permutation(len(items)) % 5

    def row(fold: int) -> list[object]:
        fits = [_fit(items[folds != fold], prior) for prior in PRIORS]
        ours, theirs = (fit.posterior_.score_samples(items[folds == fold]) for fit, _ in fits)
        return [
            fold + 1,
            *(f"{scores.mean():.2f}" for scores in (ours, theirs)),
            f"{np.mean(ours - theirs):.2f} ({pd.Series(ours - theirs).sem():.2f})",
            " / ".join(
                str((fit.posterior_.edge_table()["adjacent"] > 0.5).sum()) for fit, _ in fits
            ),
            " / ".join(f"{seconds:.1f}" + "*" * (not fit.converged_) for fit, seconds in fits),
        ]

    header = ["Fold", *PRIORS, "Gain", "Edges", "Seconds (* not converged)"]
    return markdown(header, map(row, range(min(-(-samples // 5), 5))))


def rows(samples: int) -> Iterator[str]:
    """`EGScore` encodes a table, and counts nothing until it is asked."""

    def row(seed: int) -> list[object]:
        data = sample(1_000_000, seed)[0]
        few, many = (_fit(part, "ordinal")[1] for part in (data[:20_000], data))
        encoding = _timed(EGScore, data, "ordinal")[1]
        return [seed + 1, *(f"{seconds:.2f}" for seconds in (few, many, encoding))]

    header = ["Sample", "20,000 rows", "1,000,000 rows", "Encoding them"]
    return markdown(header, map(row, range(-(-samples // 4))))


def bends(samples: int) -> Iterator[str]:
    """How often the caution is given. A planted column is another's square, plus as much noise."""

    def is_named(n: int, seed: int, is_planted: bool) -> bool:
        data = sample(n, seed, q=10, levels=(0, 2, 3, 4, 5, 6, 7))[0]
        if is_planted:
            x, noise = np.random.default_rng(seed).normal(size=(2, n))
            data["x"] = np.digitize(x, [-1.3, -0.5, 0.5, 1.3])
            data["y"] = np.digitize((x**2 - 1) / np.sqrt(2) + noise, [-1, 0, 1])
        search = _fit(data, "ordinal", n_iter=100, burn_in=100, n_chains=1)[0]
        return any("rise and fall" in text for text in search.posterior_.cautions)

    def row(n: int) -> list[object]:
        tries = {False: 5 * samples, True: samples}
        return [
            n,
            *(f"{sum(is_named(n, s, p) for s in range(k))} of {k}" for p, k in tries.items()),
        ]

    return markdown(["Rows", "Monotone", "With a U shape"], map(row, (200, 1000, 5000)))


def main(arguments: list[str] | None = None) -> None:
    parts = {part.__name__: part for part in (levels, uneven, gaps, networks, bfi, rows, bends)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--samples", type=int, default=10, help="slow parts take fewer")
    args = parser.parse_args(arguments)
    warnings.simplefilter("ignore")
    for prior in PRIORS:  # Load the kernels before any clock starts.
        _fit(sample(200, 0, q=6, gaps=0.1)[0], prior, n_iter=1000)
    for name in args.parts:
        print(f"\n## {name}\n")
        for line in parts[name](args.samples):
            print(line, flush=True)


if __name__ == "__main__":
    main()
