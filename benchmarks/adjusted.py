"""Adjusted effects where the answer is known, their time, and how often the warnings fire.

    python -m benchmarks.adjusted [confounders] [direction] [real] [time] [warnings]

`benchmarks.effects` has their coverage on published networks.
"""

from __future__ import annotations

import argparse
import copy
import gc
import re
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache
from itertools import permutations, product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit
from statsmodels.formula.api import ols, wls

from benchmarks import public_data, regressions
from benchmarks.effects import NETWORKS, PRIORS, fit, judge, pgmpy_effects
from benchmarks.isolation import run_alone
from benchmarks.tables import markdown

_INTERVAL = ["mean", "lower", "upper"]
_QUESTIONS = {
    "NMES1988": ("insurance", "visits"),
    "WVS": ("religion", "poverty"),
    "Chile": ("education", "vote"),
    "bfi": ("gender", "N5"),
    "credit_data": ("Job", "Status"),
    "guImmun": ("rural", "immun"),
}

Table = tuple[list[str], Iterator[list[Any]]]


def _coins(rng: np.random.Generator, chance: np.ndarray) -> np.ndarray:
    return (rng.random(len(chance)) < chance).astype(int)


def _confounded(n: int, effect: float, rng: np.random.Generator) -> tuple[pd.DataFrame, float]:
    """Twelve binary confounders, each of which adds 0.3 to the log odds of x and of y."""
    z = rng.integers(2, size=(n, 12))
    score = 0.3 * (z.sum(axis=1) - 6)
    x = _coins(rng, expit(score))
    data = pd.DataFrame(z).add_prefix("z").assign(x=x, y=_coins(rng, expit(score + effect * x)))
    scores = 0.3 * (np.array([*product((0, 1), repeat=12)]).sum(axis=1) - 6)
    return data, np.mean(expit(scores + effect) - expit(scores))


def confounders(args: argparse.Namespace) -> Table:
    cases, rng = [], np.random.default_rng(0)
    for sample in range(args.samples):
        data, truth = _confounded(2000, (0.0, 0.25, 0.5)[sample % 3], rng)
        earlier = list(data.columns[:-2])
        found = {"regression on all earlier columns": regressions.additive(data, "x", "y", earlier)}
        for prior in args.priors:
            posterior = fit(data, prior, [earlier, ["x"], ["y"]])
            for method in ("adjusted_effect", "effect"):
                found[f"`{method}`, {prior}"] = getattr(posterior, method)("x", "y")
        cases += [{"method": k, **judge(rows.tail(1), truth)} for k, rows in found.items()]
    means = pd.DataFrame(cases).groupby("method").mean()
    widths = means["width"] / means["width"].iloc[-1]
    rows = (
        [k, f"{row.cover:.0%}", f"{widths[k]:.2f}", f"{np.sqrt(row.error):.3f}"]
        for k, row in means.iterrows()
    )
    return ["Method", "Coverage", "Width", "Root mean squared error"], rows


def direction(args: argparse.Namespace) -> Table:
    """In the chain z → x → y, which the data cannot tell from its reverse."""

    def row(prior: str, effect: float) -> list[Any]:
        rng, held = np.random.default_rng(0), []
        for _ in range(2 * args.samples):
            z = rng.integers(2, size=2000)
            x = _coins(rng, 0.3 + 0.4 * z)
            data = pd.DataFrame({"z": z, "x": x, "y": _coins(rng, 0.3 + effect * x)})
            found = fit(data, prior).adjusted_effect("x", "y").tail(1)
            held.append([judge(found, truth)["cover"] for truth in (0, effect)])
        return [prior, effect, *(f"{share:.0%}" for share in np.mean(held, axis=0))]

    rows = (row(prior, effect) for prior in args.priors for effect in (0.05, 0.3))
    return ["Score", "Effect", "Holds 0", "Holds the effect"], rows


def real(args: argparse.Namespace) -> Table:
    def text(numbers: Any) -> str:
        return "{:.2f} ({:.2f} to {:.2f})".format(*numbers)

    def peer(model: Any, term: str) -> np.ndarray:
        fitted = model.fit(cov_type="HC1")
        return np.array([fitted.params[term], *fitted.conf_int().loc[term]])

    smokers, before = public_data.nhefs()
    voters = public_data.r_table("carData", "CES11").drop(columns="population")
    weights, between = voters.pop("weight"), ["province", "importance", "education", "urban"]
    ban = voters.assign(ban=100.0 * (voters["abortion"] == "Yes"))

    def rows() -> Iterator[list[Any]]:
        for prior in args.priors:
            gain = fit(smokers, prior, [before, ["qsmk"], ["wt82_71"], ["death"]])
            found = [gain.adjusted_effect("qsmk", "wt82_71", scale="mean").iloc[-1][_INTERVAL]]
            for own in (weights, None):
                votes = fit(voters, prior, [["gender"], between, ["abortion"]], own)
                found.append(100 * votes.adjusted_effect("gender", "abortion").iloc[-1][_INTERVAL])
            yield [f"`adjusted_effect`, {prior}", *map(text, found)]
        terms = (f"{v} + I({v} ** 2)" if smokers[v].nunique() > 5 else f"C({v})" for v in before)
        yield [
            "regression on all earlier columns",
            text(peer(ols(f"wt82_71 ~ qsmk + {' + '.join(terms)}", smokers), "qsmk")),
            text(peer(wls("ban ~ gender", ban, weights=weights), "gender[T.Male]")),
            text(peer(ols("ban ~ gender", ban), "gender[T.Male]")),
        ]

    return ["Method", "NHEFS, kg", "CES11, weighted, points", "CES11, unweighted"], rows()


def _seconds(action: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    gc.collect()  # A full collection takes as long as a small fit, so none may be due.
    started = time.process_time()
    return action(*arguments), time.process_time() - started


def _pgmpy_seconds(data: pd.DataFrame, pair: tuple[str, str]) -> float:
    return _seconds(pgmpy_effects, data, [pair], {v: data[v].cat.categories for v in pair})[1]


def times(args: argparse.Namespace) -> Table:
    """In processor time, with no tiers. Each method gets a posterior that has answered nothing."""

    @cache
    def peer(name: str) -> float:
        arguments = public_data.survey(name), _QUESTIONS[name]
        return getattr(run_alone(_pgmpy_seconds, *arguments, limit=args.limit), "value", np.nan)

    def row(name: str, prior: str) -> list[Any]:
        data, pair = public_data.survey(name), _QUESTIONS[name]
        posterior, whole = _seconds(fit, data, prior)
        parts = [
            _seconds(copy.deepcopy(posterior).adjusted_effect, *pair)[1],
            _seconds(posterior.drivers, pair[1])[1],
            peer(name),
            _seconds(regressions.additive, data, *pair, list(data.columns.difference(pair)))[1],
        ]
        return [name, prior, f"{whole:.2f}", *(f"{part / whole:.2f}" for part in parts)]

    for prior in args.priors:
        fit(public_data.survey("WVS").head(200), prior)  # Compile, or load the kernels.
    header = ["Survey", "Score", "Fit, s", "`adjusted_effect`", "`drivers`", "pgmpy", "Regression"]
    return header, (row(name, prior) for name in _QUESTIONS for prior in args.priors)


def _fires(text: str, method: Callable[..., Any], *arguments: Any) -> bool:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        method(*arguments)
    return any(re.search(text, str(each.message)) for each in caught)


def alarms(args: argparse.Namespace) -> Table:
    """The share of fits, or of questions about an edge's two ends, in which a warning fires."""

    def row(kind: str, prior: str, tables: list[pd.DataFrame]) -> list[Any]:
        rng, misfits, asked = np.random.default_rng(0), [], []
        for data in tables:
            posterior = fit(data, prior)
            misfits.append(any("network misses" in text for text in posterior.cautions))
            marks = posterior.edge_probabilities()
            edges = [pair for pair in permutations(data, 2) if marks.at[pair] > 0.5]
            for pair in (edges[k] for k in rng.choice(len(edges), 3, replace=False)):
                asked.append(
                    [
                        _fires("disagree|confounding", posterior.effect, *pair),
                        _fires("confounding", posterior.adjustment_sets, *pair),
                        _fires("misses", posterior.causes, pair[1]),
                        _fires("extrapolated", posterior.adjusted_effect, *pair),
                    ]
                )
        shares = (f"{share:.0%}" for share in np.mean(asked, axis=0))
        return [kind, prior, f"{sum(misfits)} of {len(tables)}", *shares]

    kinds = {
        "networks": [
            public_data.sample_network(name, n, 2)[0] for name in NETWORKS for n in (1000, 5000)
        ],
        "surveys": list(map(public_data.survey, public_data.SURVEYS)),
    }
    header = [
        "Tables",
        "Score",
        "Network misses",
        "`effect`",
        "`adjustment_sets`",
        "`causes`",
        "Extrapolated",
    ]
    return header, (row(kind, prior, kinds[kind]) for kind in kinds for prior in args.priors)


PARTS = {
    "confounders": confounders,
    "direction": direction,
    "real": real,
    "time": times,
    "warnings": alarms,
}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", default=PARTS)
    parser.add_argument("--priors", nargs="+", default=PRIORS)
    parser.add_argument(
        "--samples", type=int, default=30, help="confounded tables, and half the chains (30)"
    )
    parser.add_argument("--limit", type=float, default=60, help="seconds per survey for pgmpy")
    args = parser.parse_args(arguments)
    warnings.simplefilter("ignore")
    for part in args.parts:
        for line in markdown(*PARTS[part](args)):
            print(line, flush=True)
        print()


if __name__ == "__main__":
    main()
