"""The mixed score beside the adaptive prior and other methods.

    python -m benchmarks.mixed PART ... [--seeds 3]

Times are CPU seconds on one thread. A star marks a figure with a run that did not converge.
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
from pgmpy.causal_discovery import ExpertKnowledge
from sklearn.metrics import log_loss
from sklearn.model_selection import StratifiedKFold

from benchmarks import additive_data, classifier, dynamic, ordered_data, peers, public_data
from benchmarks.accuracy import NETWORKS
from benchmarks.dynamic_data import PANELS, panel
from benchmarks.gaps import blanked
from benchmarks.isolation import run_alone
from benchmarks.tables import markdown
from pgmpy_dbeg import EGClassifier, EGMCMCSearch, metrics

PRIORS = ("mixed", "adaptive")
_TABLES = public_data.SURVEYS | {"attrition": "modeldata"}
_PUBLISHED = {"nltcs": (6.02, 5.97), "plants": (12.65, 12.54), "jester": (53.85, 52.46)}
_NHEFS = [
    ["sex", "age", "race"],
    ["education", "smokeintensity", "smokeyrs", "exercise", "active", "wt71"],
    ["qsmk"],
    ["wt82_71"],
]

_Case = tuple[pd.DataFrame, DAG]
_Args = argparse.Namespace


def _fit(data: pd.DataFrame, prior: str, args: _Args, **options: Any) -> tuple[Any, float]:
    common = {"bins": "auto", "max_time": args.limit, "seed": 0, "n_jobs": 1}
    search = EGMCMCSearch(scoring_method=prior, show_progress=False, **common | options)
    started = time.process_time()
    return search.fit(data), time.process_time() - started


def _chosen(names: Any, args: _Args) -> list[str]:
    return [name for name in names if not args.only or name in args.only]


def _complete(name: str) -> pd.DataFrame:
    table = public_data.r_table(_TABLES[name], name).dropna()
    return table.loc[:, table.nunique() > 1]


def _seconds(fits: Sequence[tuple[Any, float]]) -> str:
    star = "*" * (not all(search.converged_ for search, _ in fits))
    return f"{np.median([seconds for _, seconds in fits]):.1f}{star}"


def surveys(args: _Args) -> Iterator[str]:
    """Each seed holds out another fifth of the complete rows. Both scores get the same bins."""

    def row(name: str) -> list[str]:
        data, gains, fits = _complete(name), [], {prior: [] for prior in PRIORS}
        folds = np.random.default_rng(0).permutation(len(data)) % 5
        for seed in range(min(args.seeds, 5)):
            train, test = data[folds != seed], data[folds == seed]
            labels = [c for c in data if train[c].nunique() <= 12 or train[c].dtype.kind == "O"]
            test = test[np.all([test[c].isin(train[c]) for c in labels], axis=0)]
            for prior in PRIORS:
                fits[prior].append(_fit(train, prior, args, seed=seed))
            ours, theirs = (fits[prior][-1][0].posterior_.score_samples(test) for prior in PRIORS)
            gains.append(ours - theirs)
        gain = pd.concat(gains)
        return [name, f"{gain.mean():+.3f} ({gain.sem():.3f})", *map(_seconds, fits.values())]

    header = ["Table", "Gain", *(f"Seconds, {prior}" for prior in PRIORS)]
    return markdown(header, map(row, _chosen(_TABLES, args)))


def density(args: _Args) -> Iterator[str]:
    def row(name: str) -> list[object]:
        files = (public_data.locate(f"density/{name}.{part}.csv.gz") for part in ("train", "test"))
        train, test = (pd.read_csv(file, header=None) for file in files)
        fits = [_fit(train, "mixed", args, seed=seed) for seed in range(args.seeds)]
        losses = (f"{-search.posterior_.score_samples(test).mean():.2f}" for search, _ in fits)
        return [name, ", ".join(losses), _seconds(fits), *_PUBLISHED[name]]

    header = ["Table", "Mixed", "Seconds", "WinMine", "Best of any model"]
    return markdown(header, map(row, _chosen(_PUBLISHED, args)))


def causes(args: _Args) -> Iterator[str]:
    attrition = public_data.r_table("modeldata", "attrition")
    given = ["Age", "Gender"]
    tiers = [given, attrition.columns.drop([*given, "Attrition"]).tolist(), ["Attrition"]]
    nhefs = public_data.r_table("causaldata", "nhefs_complete")[sum(_NHEFS, [])]

    def rows() -> Iterator[list[str]]:
        for prior in PRIORS:
            counts = []
            for seed in range(args.seeds):
                data, truth = additive_data.nine_causes(3000, seed)
                marks = _fit(data, prior, args)[0].causal_graph_.edges()
                found = {u for u, v in marks if v == "y" and (v, u) not in marks}
                near = {u for edge in marks if "y" in edge for u in edge} - {"y"}
                true = set(truth.predecessors("y"))
                counts.append(f"{len(near & true)} ({len(found & true)}) + {len(near - true)}")
            yield ["nine causes: joined (as a parent) + false", prior, ", ".join(counts)]
            for data, order in ((attrition, tiers), (nhefs, _NHEFS)):
                knowledge = ExpertKnowledge(temporal_order=order)
                fit = partial(_fit, data, prior, args, expert_knowledge=knowledge)
                fits = [fit(seed=seed)[0] for seed in range(min(args.seeds, 2))]
                for [child] in (tier for tier in order if len(tier) == 1):
                    shares = pd.concat([search.edge_prob_[child] for search in fits], axis=1)
                    shares = shares.loc[shares.mean(axis=1).sort_values(ascending=False).index]
                    cells = (
                        f"{name} {' / '.join(f'{p:.2f}' for p in own)}"
                        for name, own in shares[shares.mean(axis=1) > 0.3].iterrows()
                    )
                    yield [child, prior, ", ".join(cells)]

    return markdown(["Outcome", "Score", "Parents, per seed"], rows())


def _judge(data: pd.DataFrame, truth: DAG, prior: str, args: _Args, **options: Any) -> pd.Series:
    search, seconds = _fit(data, prior, args, **options)
    shares, true = search.edge_prob_.stack(), set(truth.to_pdag().edges())
    is_true = shares.index.isin(true)
    return pd.Series(
        {
            "SHD": metrics.shd(truth, search.causal_graph_),
            "squared error": ((shares - is_true) ** 2).sum(),
            "sure and wrong": ((shares > 0.9) & ~is_true).sum(),
            "seconds": seconds,
            "converged": search.converged_,
        }
    ).astype(float)


def _compare(
    kinds: dict[str, list[_Case]], methods: dict[str, Callable[..., pd.Series]]
) -> Iterator[str]:
    """Means over the samples, with the methods side by side in each cell."""
    measures, means = ["SHD", "squared error", "sure and wrong", "seconds", "converged"], []

    def cells(part: pd.DataFrame) -> list[str]:
        return [" / ".join(f"{x:.1f}" for x in part[each].dropna()) for each in measures]

    def rows() -> Iterator[list[str]]:
        for kind, cases in kinds.items():
            runs = (pd.DataFrame(judge(*case) for case in cases) for judge in methods.values())
            means.append(pd.DataFrame(each.mean() for each in runs))
            yield [kind, *cells(means[-1])]
        yield ["**Sum**", *cells(sum(means))]

    return markdown([" / ".join(methods), *measures], rows())


def _scores(args: _Args, *priors: str, **options: Any) -> dict[str, Callable[..., pd.Series]]:
    return {prior: partial(_judge, prior=prior, args=args, **options) for prior in priors}


def networks(args: _Args) -> Iterator[str]:
    kinds = {
        f"{name}, {n:,}": [public_data.sample_network(name, n, s) for s in range(args.seeds)]
        for name in _chosen(NETWORKS, args)
        for n in args.rows
    }
    return _compare(kinds, _scores(args, *PRIORS))


def ordered(args: _Args) -> Iterator[str]:
    kinds = {
        f"{n:,} rows": [ordered_data.sample(n, s) for s in range(args.seeds)] for n in args.rows
    }
    return _compare(kinds, _scores(args, *PRIORS, "ordinal"))


def kinds(args: _Args) -> Iterator[str]:
    def boss(data: pd.DataFrame, truth: DAG) -> pd.Series:
        run = run_alone(peers.boss_on_mixed, data, limit=args.limit)
        if isinstance(run, str):
            raise RuntimeError(f"BOSS: {run}")
        graph = nx.DiGraph(run.value)
        graph.add_nodes_from(truth)
        return pd.Series({"SHD": metrics.shd(truth, graph)})

    draw = additive_data.mixed_kinds
    cases = {f"{n:,} rows": [draw(n, seed) for seed in range(args.seeds)] for n in args.rows}
    return _compare(cases, _scores(args, *PRIORS) | {"BOSS": boss})


def gaps(args: _Args) -> Iterator[str]:
    """A fifth of the cells are missing, most of them where one column has its commonest level."""

    def gapped(prior: str, data: pd.DataFrame, truth: DAG) -> pd.Series:
        return _judge(blanked(data, False, 0), truth, prior, args, missing="impute")

    sources = {name: partial(public_data.sample_network, name) for name in ("child", "alarm")}
    sources |= {"ordered": ordered_data.sample, "mixed kinds": additive_data.mixed_kinds}
    cases = {k: [sources[k](2000, s) for s in range(args.seeds)] for k in _chosen(sources, args)}
    methods = {f"{prior} with gaps": partial(gapped, prior) for prior in PRIORS}
    return _compare(cases, _scores(args, "mixed") | methods)


def _cost(data: pd.DataFrame, prior: str, args: _Args) -> tuple[float, bool]:
    search, seconds = _fit(data, prior, args)
    return seconds, search.converged_


def cost(args: _Args) -> Iterator[str]:
    """Each fit has a process of its own. The long table is drawn from the survey's own fit."""

    def rows() -> Iterator[list[str]]:
        for name in _chosen(_TABLES, args):
            data = _complete(name)
            posterior = _fit(data, "mixed", args)[0].posterior_
            for table in (data, posterior.simulate(10 * len(data), seed=0)):
                runs = [
                    run_alone(_cost, table, prior, args, prepare=partial(_load, args, [prior]))
                    for prior in PRIORS
                ]
                seconds = (f"{run.value[0]:.1f}" + "*" * (not run.value[1]) for run in runs)
                yield [name, f"{len(table):,}", *seconds, *(f"{r.megabytes:.0f}" for r in runs)]

    header = [f"{unit}, {prior}" for unit in ("Seconds", "MB") for prior in PRIORS]
    return markdown(["Table", "Rows", *header], rows())


def classes(args: _Args) -> Iterator[str]:
    """The folds and the regression are those of `benchmarks.classifier`."""
    regression, losses = classifier._ON_VALUES["Logistic regression"], []

    def rows() -> Iterator[list[str]]:
        for name in _chosen(classifier.TABLES, args):
            load, target = classifier.TABLES[name]
            X = load().dropna(subset=target)
            y, started = pd.factorize(X.pop(target))[0], time.process_time()
            shares = np.zeros((2, len(y), y.max() + 1))
            for kept, held in StratifiedKFold(3, shuffle=True, random_state=0).split(X, y):
                model = EGClassifier().set_params(
                    estimator__scoring_method="mixed", estimator__n_jobs=1
                )
                shares[0, held] = model.fit(X.iloc[kept], y[kept]).predict_proba(X.iloc[held])
                shares[1, held] = regression(X.iloc[kept], y[kept], X.iloc[held])
            losses.append([log_loss(y, each) for each in shares])
            seconds = (time.process_time() - started) / 3
            yield [name, *(f"{loss:.3f}" for loss in losses[-1]), f"{seconds:.0f}"]
        yield ["**Mean**", *(f"{loss:.3f}" for loss in np.mean(losses, axis=0)), ""]

    return markdown(["Log loss", "Mixed", "Logistic regression", "Seconds a fold"], rows())


def panels(args: _Args) -> Iterator[str]:
    """As in `benchmarks.dynamic`: a step's gain over one Markov chain per column."""

    def row(name: str) -> list[str]:
        means = dynamic._held_out(panel(name).sort_values(["id", "t"]), 1, "mixed")
        gains = (means[kind] - means["chains"] for kind in ("each", "joint"))
        return [name, *(f"{gain.mean():+.3f} ({gain.sem():.3f})" for gain in gains)]

    return markdown(["Panel", "By column", "Jointly"], map(row, _chosen(PANELS, args)))


def intervals(args: _Args) -> Iterator[str]:
    """Ten samples per seed. Each has a 95% interval for each of the outcome's four grades."""

    def row(prior: str, n: int) -> list[object]:
        covers, widths = [], []
        for seed in range(10 * args.seeds):
            data, truth = additive_data.trial(n, seed)
            effect = _fit(data, prior, args)[0].posterior_.effect("treated", "y")
            covers.append((effect["lower"] <= truth) & (truth <= effect["upper"]))
            widths.append(effect["upper"] - effect["lower"])
        shares = (f"{share:.0%}" for share in np.mean(covers, axis=0))
        return [prior, n, f"{np.mean(covers):.0%}", ", ".join(shares), f"{np.mean(widths):.3f}"]

    rows = (row(prior, n) for prior in ("mixed", "ordinal") for n in args.rows)
    return markdown(["Score", "Rows", "Covered", "By grade", "Width"], rows)


def _load(args: _Args, priors: Sequence[str]) -> None:
    """The kernels, before any clock starts."""
    for prior in priors:
        _fit(additive_data.trial(100, 0)[0], prior, args, n_iter=100, burn_in=100)


def main(arguments: list[str] | None = None) -> None:
    functions = surveys, density, causes, networks, ordered, kinds, gaps, cost, classes, panels
    parts = {part.__name__: part for part in (*functions, intervals)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--rows", type=int, nargs="+", default=[500, 5000], help="if simulated")
    parser.add_argument("--only", nargs="+", metavar="TABLE", help="leave the other tables out")
    parser.add_argument("--limit", type=float, default=120, help="seconds per fit (120)")
    args = parser.parse_args(arguments)
    warnings.simplefilter("ignore")
    _load(args, PRIORS)
    for name in args.parts:
        print(f"\n## {name}\n")
        for line in parts[name](args):
            print(line, flush=True)


if __name__ == "__main__":
    main()
