"""The coverage, width and error of effects, on samples from published networks.

    python -m benchmarks.effects [NETWORK ...]

Each sample is fitted with no knowledge, and with the true order. In half of the pairs the cause is
an ancestor of the outcome, and the others are drawn from the rest. Each pair counts alike, with the
mean over the rows of its table of effects. The peers are pgmpy's `CausalInference` on the
hill-climbed graph, and a linear regression on all earlier columns. The correct regression is
saturated in the cause and its true parents, and exists only where each of those cells has two rows.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator
from itertools import permutations

import networkx as nx
import numpy as np
import pandas as pd
from pgmpy.causal_discovery import ExpertKnowledge, HillClimbSearch
from pgmpy.inference import CausalInference, VariableElimination
from pgmpy.models import DiscreteBayesianNetwork
from pgmpy.parameter_estimator import DiscreteBayesianEstimator

from benchmarks import public_data, regressions
from benchmarks.isolation import run_alone
from benchmarks.tables import markdown
from pgmpy_dbeg import EGMCMCSearch, EGPosterior

NETWORKS = ("sachs", "child", "insurance", "alarm")
PRIORS = ("adaptive", "dbeg", "mixed")
_ROUNDING = 1e-6  # The published CPDs sum to 1 only so nearly.

Pair = tuple[str, str]


def fit(
    data: pd.DataFrame,
    prior: str,
    tiers: list[list[str]] | None = None,
    weights: pd.Series | None = None,
) -> EGPosterior:
    search = EGMCMCSearch(
        scoring_method=prior,
        expert_knowledge=tiers and ExpertKnowledge(temporal_order=tiers),
        bins="auto",
        weight_type="survey",
        seed=0,
        n_jobs=1,
        show_progress=False,
    )
    return search.fit(data, sample_weight=weights).posterior_


def judge(found: pd.DataFrame, truth: np.ndarray | float) -> dict[str, float]:
    mean, lower, upper = found[["mean", "lower", "upper"]].to_numpy().T
    is_inside = (lower - _ROUNDING <= truth) & (truth <= upper + _ROUNDING)
    return {
        "cover": is_inside.mean(),
        "error": np.nanmean((mean - truth) ** 2),
        "width": np.nanmean(upper - lower),
    }


def _pairs(dag: nx.DiGraph, columns: pd.Index, n: int, seed: int) -> Iterator[Pair]:
    rng = np.random.default_rng(seed)
    for has_path in (True, False):
        pool = [pair for pair in permutations(columns, 2) if nx.has_path(dag, *pair) == has_path]
        yield from (pool[i] for i in rng.choice(len(pool), n // 2, replace=False))


def _differences(factors: dict, outcome: str, states: pd.Index) -> np.ndarray:
    """From the first setting, in the order of the rows of `effect`."""
    shares = np.array([[f.get_value(**{outcome: y}) for y in states] for f in factors.values()])
    return (shares[1:] - shares[0]).ravel()


def _truth(name: str, pair: Pair, states: dict[str, pd.Index]) -> np.ndarray:
    cause, outcome = pair
    network = public_data._network(name).do([cause])
    query = VariableElimination(network).query
    factors = {x: query([outcome], {cause: x}, show_progress=False) for x in states[cause]}
    return _differences(factors, outcome, states[outcome])


def pgmpy_effects(
    data: pd.DataFrame, pairs: list[Pair], states: dict[str, pd.Index]
) -> list[np.ndarray]:
    dag = HillClimbSearch("bic-d", return_type="dag", show_progress=False).fit(data).causal_graph_
    network = DiscreteBayesianNetwork(dag.edges())
    network.add_nodes_from(data.columns)
    network.fit(data, estimator=DiscreteBayesianEstimator())
    query, found = CausalInference(network).query, []
    for cause, outcome in pairs:
        if nx.has_path(dag, cause, outcome):
            factors = {x: query([outcome], {cause: x}, show_progress=False) for x in states[cause]}
            found.append(_differences(factors, outcome, states[outcome]))
        else:  # pgmpy refuses some of these, and its graph says that there is no effect.
            found.append(np.zeros(1))
    return found


def _cases(name: str, seed: int, args: argparse.Namespace) -> Iterator[dict[str, object]]:
    data, dag = public_data.sample_network(name, args.rows, seed)
    order = [column for column in nx.topological_sort(dag) if data[column].nunique() > 1]
    data = data[order].sample(frac=1, axis=1, random_state=seed)  # Hill climbing minds the order.
    pairs = list(_pairs(dag, data.columns, args.pairs, seed))
    posteriors = {
        (prior, "given" if tiers else "none"): fit(data, prior, tiers)
        for prior in args.priors
        for tiers in ([[column] for column in order], None)
    }
    any_one = next(iter(posteriors.values()))
    states = {column: any_one.query(column, n_draws=1).index for column in data}
    data = data.apply(lambda column: column.cat.reorder_categories(states[column.name]))
    peer = run_alone(pgmpy_effects, data, pairs, states, limit=args.limit)
    for pair, theirs in zip(pairs, getattr(peer, "value", [np.nan] * len(pairs))):
        truth, earlier = _truth(name, pair, states), order[: order.index(pair[0])]
        correct = regressions.saturated(
            data, *pair, [v for v in earlier if dag.has_edge(v, pair[0])]
        )
        case = {"network": name, "has path": nx.has_path(dag, *pair), "pair": pair}
        case["correct"] = judge(correct, truth)["width"] if len(correct) else np.nan
        plain = judge(regressions.additive(data, *pair, earlier), truth)
        yield case | {"method": "regression on all earlier columns", "order": "given"} | plain
        yield case | {"method": "pgmpy", "order": "none", "error": np.mean((theirs - truth) ** 2)}
        for (prior, known), posterior in posteriors.items():
            for method in args.methods:
                found = judge(getattr(posterior, method)(*pair), truth)
                yield case | {"method": f"`{method}`, {prior}", "order": known} | found


def _row(key: tuple[str, str], cases: pd.DataFrame) -> list[str]:
    def coverage(some: pd.DataFrame) -> str:
        shares = some["cover"].mean(), some.loc[some["has path"], "cover"].mean()
        return "–" if np.isnan(shares[0]) else "{:.0%} ({:.0%})".format(*shares)

    real = cases[cases["has path"]]
    widths = (real["width"] / real["correct"]).dropna()
    return [
        *key,
        *(coverage(some) for _, some in cases.groupby("network", sort=False)),
        coverage(cases),
        f"{1000 * cases['error'].mean(skipna=False):.1f}",
        f"{widths.median():.2f}" if len(widths) and key[0] == "given" else "–",
    ]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("networks", nargs="*", metavar="NETWORK", default=NETWORKS)
    parser.add_argument("--priors", nargs="+", default=PRIORS)
    parser.add_argument("--methods", nargs="+", default=["adjusted_effect", "effect"])
    parser.add_argument("--rows", type=int, default=2000)
    parser.add_argument("--samples", type=int, default=2, help="per network (2)")
    parser.add_argument("--pairs", type=int, default=24, help="per sample (24)")
    parser.add_argument("--limit", type=float, default=60, help="seconds per sample for pgmpy")
    args = parser.parse_args(arguments)
    warnings.simplefilter("ignore")
    samples = ((name, seed) for name in args.networks for seed in range(args.samples))
    cases = pd.DataFrame(case for sample in samples for case in _cases(*sample, args))
    header = ["Order", "Method", *args.networks, "All", "Squared error × 1,000", "Width"]
    print(
        *markdown(header, (_row(*group) for group in cases.groupby(["order", "method"]))), sep="\n"
    )


if __name__ == "__main__":
    main()
