"""Whether runs on hard tables converge, and whether those that say so agree.

    python -m benchmarks.convergence PART ... [--seeds N]

Needs Linux or macOS.
"""

from __future__ import annotations

import argparse
import time
import warnings
from collections.abc import Iterator
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import peers, public_data
from benchmarks.isolation import run_alone
from benchmarks.performance import CASES, PRIORS, as_categories
from benchmarks.tables import markdown
from pgmpy_dbeg import EGMCMCSearch


def _fit(data: pd.DataFrame, seed: int, **options: Any) -> tuple[EGMCMCSearch, float]:
    search, started = EGMCMCSearch(seed=seed, show_progress=False, **options), time.perf_counter()
    return search.fit(data), time.perf_counter() - started


def _runs(data: pd.DataFrame, n_seeds: int, **options: Any) -> tuple[float, list[str]]:
    """The median time; and as cells, that, the converged runs, their spread and that of all."""
    _fit(data.head(20), 0, **options | {"n_iter": 1, "burn_in": 0})  # It loads the kernels.
    searches, seconds = zip(*(_fit(data, seed, **options) for seed in range(n_seeds)))
    converged = [search for search in searches if search.converged_]
    spreads = (
        f"{np.ptp([s.edge_prob_ for s in some], axis=0).max():.2f}" if len(some) > 1 else "–"
        for some in (converged, searches)
    )
    return median(seconds), [f"{median(seconds):.1f}", f"{len(converged)} of {n_seeds}", *spreads]


_HEADER = ["Table", "Prior", "Seconds", "Converged", "Their spread", "Spread of all"]


def ordinary(n_seeds: int | None) -> Iterator[str]:
    """The surveys, other small real tables, and samples from small networks."""
    real = [*public_data.SURVEYS, "college-plans", "votes", "democrats", "republicans", "adhd"]
    sampled = ["asia-1000", "sachs-1000", "sachs-5000", "child-1000", "insurance-1000"]
    rows = (
        [name, prior, *_runs(CASES[name]()[0], n_seeds or 10, scoring_method=prior)[1]]
        for name in real + sampled
        for prior in PRIORS
    )
    return markdown(_HEADER, rows)


def dense(n_seeds: int | None) -> Iterator[str]:
    items = public_data.r_table("psych", "bfi").iloc[:, :25].dropna().astype(int)
    cases = [(name, CASES[name]()[0], "adaptive") for name in ("soybean", "mushroom", "digits")]

    def row(name: str, data: pd.DataFrame, prior: str) -> list[str]:
        seconds, cells = _runs(data, n_seeds or 3, scoring_method=prior)
        peer = run_alone(peers.hill_climbing, as_categories(data), limit=60, prepare=peers.load)
        ratio = peer if isinstance(peer, str) else f"{seconds / peer.seconds:.1f}"
        return [name, prior, *cells, ratio]

    rows = (row(*case) for case in [*cases, ("bfi", items, "ordinal")])
    return markdown([*_HEADER, "Times hill climbing"], rows)


def _parity() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(2, size=(1000, 9)))
    data[3] = data[0] ^ data[1] ^ data[2] ^ (rng.random(1000) < 0.1)
    return data


def _gapped_chain() -> pd.DataFrame:
    """a - b - c. Where a is in its upper half, nine tenths of b are blank."""
    rng = np.random.default_rng(0)
    a = rng.normal(size=1000)
    b = 0.7 * a + 0.71 * rng.normal(size=1000)
    c = 0.7 * b + 0.71 * rng.normal(size=1000)
    data = pd.DataFrame({"a": a, "b": b, "c": c}).apply(pd.qcut, q=4, labels=False)
    return data.assign(b=data["b"].mask((data["a"] > 1) & (rng.random(1000) < 0.9)))


def verdicts(n_seeds: int | None) -> Iterator[str]:
    """Tables on which chains can all miss a mode."""
    cases: list[tuple[str, pd.DataFrame, str, dict[str, Any]]] = [
        ("hailfinder-5000", CASES["hailfinder-5000"]()[0], "adaptive", {}),
        *(
            (
                f"12 columns of {name}",
                CASES[name]()[0].sample(12, axis=1, random_state=0),
                "dbeg",
                {},
            )
            for name in ("soybean", "mushroom")
        ),
        ("a parity, with `burn_in=0`", _parity(), "dbeg", {"burn_in": 0}),
        ("a chain with gaps", _gapped_chain(), "adaptive", {"missing": "impute"}),
    ]
    rows = (
        [name, prior, *_runs(data, n_seeds or 20, scoring_method=prior, **options)[1]]
        for name, data, prior, options in cases
    )
    return markdown(_HEADER, rows)


def density(n_seeds: int | None) -> Iterator[str]:
    """How far two minutes get, under the adaptive prior."""

    def row(name: str, seed: int) -> list[object]:
        files = (public_data.locate(f"density/{name}.{part}.csv.gz") for part in ("train", "test"))
        train, test = (pd.read_csv(file, header=None) for file in files)
        search = _fit(train, seed, scoring_method="adaptive", max_time=120)[0]
        found, table = search.posterior_.diagnostics, search.posterior_.edge_table(0.1)
        n_precise = table["precise"].sum() if "precise" in table else len(table)
        loss = -search.posterior_.score_samples(test).mean()
        figures = [f"{found.max_mcse:.2f}", f"{n_precise} of {len(table)}", f"{loss:.2f}"]
        return [name, found.converged, *figures]

    rows = (row(name, seed) for name in ("plants", "jester") for seed in range(n_seeds or 1))
    return markdown(["Table", "Converged", "Largest error", "Precise pairs", "Test loss"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (ordinary, dense, verdicts, density)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="+", choices=parts, metavar="PART", help=", ".join(parts))
    parser.add_argument("--seeds", type=int)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in args.parts:
        for line in parts[part](args.seeds):
            print(line, flush=True)


if __name__ == "__main__":
    main()
