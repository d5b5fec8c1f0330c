"""Time series and panels: graphs against pyAgrum and PCMCI+, forecasts, growth, and the caution.

    python -m benchmarks.dynamic pyagrum
    python -m benchmarks.dynamic pcmci --variables 10 --replicates 2
    python -m benchmarks.dynamic pcmci --variables 30 --replicates 1 --limit 240
    python -m benchmarks.dynamic priors gaps --variables 10
    python -m benchmarks.dynamic panels growth caution

Each fit has one thread, and the seconds are CPU time.
"""

from __future__ import annotations

import argparse
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import public_data
from benchmarks.dynamic_data import (
    PANELS,
    class_of,
    draw_series,
    in_long_format,
    panel,
    random_network,
)
from benchmarks.isolation import Timed, run_alone
from benchmarks.tables import markdown
from pgmpy_dbeg import EGDynamicSearch, EGMCMCSearch
from pgmpy_dbeg._data.encoding import encode
from pgmpy_dbeg._posterior.neighbours import alike_columns

SHAPES = {"panel": (125, 8), "one series": (1, 1000)}  # series, and steps with a past in each
_FOLDS = 5

Rows = Iterator[list[Any]]


def _fit(
    data: pd.DataFrame, lags: int = 1, prior: str = "adaptive", missing: str = "level"
) -> EGDynamicSearch:
    inner = EGMCMCSearch(
        scoring_method=prior, missing=missing, seed=0, n_jobs=1, show_progress=False
    )
    return EGDynamicSearch(inner, lags).fit(data, time="t", series="id")


def _load(prior: str = "adaptive") -> None:
    _fit(in_long_format(np.random.default_rng(0).integers(2, size=(1, 50, 2))), 1, prior)


def ours(
    codes: np.ndarray, lags: int, prior: str, missing: str = "level"
) -> tuple[np.ndarray, np.ndarray]:
    """The marks, and the probabilities of u → v and of u - v."""
    search = _fit(in_long_format(codes), lags, prior, missing)
    q, edges = codes.shape[2], search.edge_table()

    def numbers(nodes: Any) -> list[int]:
        return [number * q + int(name[1:]) for name, number in nodes]

    shares = np.zeros((2, q * (lags + 1), q * (lags + 1)))
    u, v, marks = numbers(edges["from"]), numbers(edges["to"]), np.zeros(shares[0].shape, bool)
    shares[0, u, v], shares[0, v, u] = edges["forward"], edges["backward"]
    shares[1, np.minimum(u, v), np.maximum(u, v)] = edges["undirected"]
    for edge in search.causal_graph_.edges():
        marks[tuple(numbers(edge))] = True
    return marks, shares


def pcmci_plus(codes: np.ndarray, lags: int) -> tuple[np.ndarray, None]:
    """At its default level of 0.01. An edge that it leaves in conflict counts as undirected.

    The series are joined, with gaps between them. As separate data sets they take it many times as
    long, and each loses ``lags`` more steps.
    """
    from tigramite.data_processing import DataFrame
    from tigramite.pcmci import PCMCI

    from benchmarks.g_squared import QuickGsquared

    q, joined = codes.shape[2], np.pad(codes + 1.0, [(0, 0), (2 * lags, 0), (0, 0)])
    frame = DataFrame(joined.reshape(-1, q), missing_flag=0)
    graph = PCMCI(frame, QuickGsquared()).run_pcmciplus(tau_max=lags)["graph"]
    marks = np.zeros((q * (lags + 1),) * 2, bool)
    for u, v, lag in np.argwhere((graph != "") & (graph != "<--")):
        marks[(lags - lag) * q + u, lags * q + v] = True
    return marks, None


def agrum(codes: np.ndarray, lags: int, climbs: bool) -> tuple[np.ndarray, None]:
    from pyagrum import ktbn

    ktbn.setNumberOfThreads(1)
    q, names = codes.shape[2], [f"v{v}_" for v in range(codes.shape[2])]
    schema = ktbn.BayesNet()
    for name, top in zip(names, codes.max(axis=(0, 1)).tolist()):
        schema.add(name, top + 1)
    with tempfile.TemporaryDirectory() as folder:
        for number, series in enumerate(codes, 1):
            pd.DataFrame(series, columns=names).to_csv(f"{folder}/s{number}.csv", index=False)
        learner = ktbn.KTBNLearner(folder, "s", len(codes), lags + 1, schema)
        if climbs:
            learner.useGreedyHillClimbing().useScoreBIC()
        else:
            learner.useMIIC()
        found = learner.useSmoothingPrior(1e-6).learnKTBN().arcs()
    arcs = np.zeros((q * (lags + 1),) * 2, bool)
    for (tail, start), (head, end) in found:
        arcs[start * q + names.index(tail), end * q + names.index(head)] = end == lags
    return class_of(arcs, q), None


def _import_pcmci() -> None:
    import tigramite.pcmci  # noqa: F401

    import benchmarks.g_squared  # noqa: F401


METHODS: dict[str, tuple[Any, Any]] = {  # each with what it loads before the clock starts
    **{p: (partial(ours, prior=p), partial(_load, p)) for p in ("adaptive", "dbeg")},
    "pyAgrum BIC": (partial(agrum, climbs=True), partial(__import__, "pyagrum.ktbn")),
    "pyAgrum MIIC": (partial(agrum, climbs=False), partial(__import__, "pyagrum.ktbn")),
    "PCMCI+": (pcmci_plus, _import_pcmci),
}


def _with_cpu_time(action: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    started = time.process_time()
    return action(*arguments), time.process_time() - started


def _judge(
    method: Callable[..., Any], cases: list[tuple[np.ndarray, np.ndarray]], lags: int
) -> str:
    """The pairs whose mark is not the true class's, the mean time, and the marks above 0.9."""
    wrong, seconds, sure = 0, 0.0, []
    for codes, truth in cases:
        (marks, shares), taken = _with_cpu_time(method, codes, lags)
        wrong += np.triu((marks != truth) | (marks != truth).T).sum()
        seconds += taken / len(cases)
        if shares is not None:
            sure += np.array([truth & ~truth.T, truth & truth.T])[shares > 0.9].tolist()
    return f"{wrong} ({seconds:.1f} s)" + f", {sure.count(False)} of {len(sure)}" * bool(sure)


def _compare(methods: list[str], args: argparse.Namespace) -> Iterator[str]:
    def rows() -> Rows:
        for q, lags, shape in product(args.variables, args.lags, SHAPES):
            (n, length), cases = SHAPES[shape], []
            for seed in range(args.replicates):
                rng = np.random.default_rng([q, lags, n, seed])
                network = random_network(q, lags, rng)
                cases.append((draw_series(network, n, length + lags, rng), network.marks()))
            limit = args.limit * args.replicates
            runs = (
                run_alone(_judge, method, cases, lags, limit=limit, prepare=prepare)
                for method, prepare in map(METHODS.__getitem__, methods)
            )
            n_edges = sum(np.triu(truth | truth.T).sum() for _, truth in cases)
            yield [q, lags, shape, n_edges, *(getattr(run, "value", run) for run in runs)]

    return markdown(["Variables", "Lags", "Shape", "True edges", *methods], rows())


def pyagrum(args: argparse.Namespace) -> Iterator[str]:
    return _compare(["adaptive", "pyAgrum BIC", "pyAgrum MIIC"], args)


def pcmci(args: argparse.Namespace) -> Iterator[str]:
    return _compare(["adaptive", "PCMCI+"], args)


def priors(args: argparse.Namespace) -> Iterator[str]:
    return _compare(["adaptive", "dbeg"], args)


def _with_gaps(codes: np.ndarray, delay: int, rng: np.random.Generator) -> np.ndarray:
    """The first variable has none. Where it was 0, the others have 35%, and else 5%."""
    chance = np.where(np.roll(codes[..., :1], delay, axis=1) == 0, 0.35, 0.05)
    return np.where(
        rng.random(codes.shape) < chance * (np.arange(codes.shape[2]) > 0), np.nan, codes
    )


def gaps(args: argparse.Namespace) -> Iterator[str]:
    """The mixed score with one lag, where gaps depend on the same step or on the one before."""
    rules = ("impute", "drop", "level")

    def rows() -> Rows:
        _load("mixed")
        for q, shape, delay in product(args.variables, SHAPES, (0, 1)):
            (n, length), whole, gapped = SHAPES[shape], [], []
            for seed in range(args.replicates):
                network = random_network(q, 1, rng := np.random.default_rng([q, 1, n, seed]))
                whole.append((codes := draw_series(network, n, length + 1, rng), network.marks()))
                gapped.append((_with_gaps(codes, delay, rng), network.marks()))
            runs = [(whole, "level"), *((gapped, rule) for rule in rules)]
            found = (_judge(partial(ours, prior="mixed", missing=r), own, 1) for own, r in runs)
            n_edges = sum(np.triu(truth | truth.T).sum() for _, truth in whole)
            yield [q, shape, delay, n_edges, *found]

    return markdown(["Variables", "Shape", "Delay", "True edges", "No gaps", *rules], rows())


def _chain_logs(train: pd.DataFrame, test: pd.DataFrame, name: str, lags: int) -> np.ndarray:
    """A Markov chain of that order, with half a case added to each cell."""

    def windows(data: pd.DataFrame) -> tuple[np.ndarray, ...]:
        by_series = data[name].cat.codes.groupby(data["id"])
        shifted = pd.concat([by_series.shift(k) for k in range(lags, -1, -1)], axis=1)
        return tuple(shifted.dropna().to_numpy(int).T)

    counts = np.full([len(train[name].cat.categories)] * (lags + 1), 0.5)
    np.add.at(counts, windows(train), 1)
    return np.log(counts / counts.sum(axis=-1, keepdims=True))[windows(test)]


def _forecast_logs(
    search: EGDynamicSearch, test: pd.DataFrame, names: list[str], is_joint: bool
) -> np.ndarray:
    """Of the next step: the sum over `forecast`'s means, or else of all its columns together."""
    lags, by_series = search.lags, test.groupby("id")
    known = {
        (name, number): test[name] if number == lags else by_series[name].shift(lags - number)
        for name, number in search.edge_prob_.columns
        if number < lags or name not in names
    }
    past, logs = pd.DataFrame(known).dropna(), 0
    for name in names:
        shares = search.posterior_.predict_proba(past, (name, lags))
        happened = shares.columns.get_indexer(test.loc[past.index, name])
        logs += np.log(shares.to_numpy()[np.arange(len(past)), happened])
        if is_joint:
            past[name, lags] = test[name]
    return np.asarray(logs)


def _held_out(data: pd.DataFrame, lags: int, prior: str) -> pd.DataFrame:
    """Per series, the mean log probability of a step."""
    folds, parts = np.random.default_rng(0).permutation(data["id"].max() + 1)[data["id"]], []
    changes = data.drop(columns="t").groupby("id").nunique().max() > 1
    names = changes.index[changes].tolist()
    for fold in range(_FOLDS):
        train, test = data[folds % _FOLDS != fold], data[folds % _FOLDS == fold]
        search = _fit(train, lags, prior)
        logs = {
            "id": test["id"][test.groupby("id").cumcount() >= lags],
            "chains": sum(_chain_logs(train, test, name, lags) for name in names),
            "each": _forecast_logs(search, test, names, False),
            "joint": _forecast_logs(search, test, names, True),
        }
        parts.append(pd.DataFrame(logs))
    return pd.concat(parts).groupby("id").mean()


def panels(args: argparse.Namespace) -> Iterator[str]:
    """Held-out series: the gain over one Markov chain per column, with its standard error."""

    def rows() -> Rows:
        for item, lags, prior in product(PANELS, args.lags, ("adaptive", "dbeg")):
            means = _held_out(panel(item).sort_values(["id", "t"]), lags, prior)
            gains = (means[kind] - means["chains"] for kind in ("each", "joint"))
            cells = (f"{gain.mean():+.3f} ({gain.sem():.3f})" for gain in gains)
            yield [item, lags, prior, len(means), f"{means['chains'].mean():.3f}", *cells]

    return markdown(["Panel", "Lags", "Prior", "Series", "Chains", "By column", "Jointly"], rows())


def _cost(codes: np.ndarray) -> tuple[float, float]:
    data = in_long_format(codes)
    seconds = _with_cpu_time(_fit, data)[1]
    tracemalloc.start()
    _fit(data)
    return seconds, tracemalloc.get_traced_memory()[1] / 2**20


def growth(args: argparse.Namespace) -> Iterator[str]:
    """Ten variables and one lag, in series of 100 steps. The memory is what the fit allocates."""

    def rows() -> Rows:
        rng = np.random.default_rng(0)
        codes = draw_series(random_network(10, 1, rng), 10_000, 101, rng)
        for n in (10, 100, 1000, 10_000):
            run = run_alone(_cost, codes[:n], limit=4 * args.limit, prepare=_load)
            cost = [f"{x:.1f}" for x in run.value] if isinstance(run, Timed) else [run, run]
            yield [f"{100 * n:,}", *cost]

    return markdown(["Steps", "Seconds", "MB"], rows())


def caution(_: argparse.Namespace) -> Iterator[str]:
    """How often the plain search says that neighbouring rows are alike."""

    def simulated(order: str) -> Iterator[tuple[str, pd.DataFrame]]:
        for seed, (q, n) in enumerate(product((3, 10, 30), [10, 30, 100, 300] * 20)):
            rng = np.random.default_rng(seed)
            table = pd.DataFrame(draw_series(random_network(q, 1, rng), n, 10, rng).reshape(-1, q))
            if order == "sticky":
                table = table.mask(rng.random(table.shape) < 0.5).ffill().dropna()
            elif order != "in time":
                table = table.sample(frac=1, random_state=seed)
            yield "", table.sort_values([0, 1]) if order == "sorted" else table

    surveys = {name: public_data.survey(name) for name in public_data.SURVEYS}
    kinds = {
        "simulated, shuffled": simulated("shuffled"),
        "the same, sorted by two columns": simulated("sorted"),
        "surveys, in 20 shuffles each": [
            ("", t.sample(frac=1, random_state=k)) for t in surveys.values() for k in range(20)
        ],
        "surveys, as published": surveys.items(),
        "surveys, each row twice": [("", t.loc[t.index.repeat(2)]) for t in surveys.values()],
        "real panels": [(name, panel(name).drop(columns=["id", "t"])) for name in PANELS],
        "simulated, in the order of time": simulated("in time"),
        "the same, with half the cells carried forward": simulated("sticky"),
    }

    def rows() -> Rows:
        for kind, tables in kinds.items():
            found = [(name, bool(alike_columns(encode(table)))) for name, table in tables]
            names = ", ".join(name for name, fires in found if name and fires)
            yield [kind, f"{sum(fires for _, fires in found)} of {len(found)}", names]

    return markdown(["Tables", "With the caution", "Which"], rows())


PARTS = {part.__name__: part for part in (pyagrum, pcmci, priors, gaps, panels, growth, caution)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--variables", type=int, nargs="+", default=[10, 30])
    parser.add_argument("--lags", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--replicates", type=int, default=5, help="networks per line")
    parser.add_argument("--limit", type=float, default=60, help="seconds per network (60)")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in args.parts:
        for line in PARTS[name](args):
            print(line, flush=True)
        print()


if __name__ == "__main__":
    main()
