"""The coverage and the error of `effect`, on samples from published networks.

    python -m benchmarks.effects [NETWORK ...]

In half of the pairs the cause is an ancestor of the outcome, and the others are drawn from the
rest. Each pair counts alike, with the mean over the rows of its table of effects. The peer is
pgmpy's `CausalInference` on the hill-climbed graph, with the CPDs of its Bayesian estimator.
The coverage in brackets is that of the pairs with a causal path.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import permutations

import networkx as nx
import numpy as np
import pandas as pd
from pgmpy.causal_discovery import HillClimbSearch
from pgmpy.inference import CausalInference, VariableElimination
from pgmpy.models import DiscreteBayesianNetwork
from pgmpy.parameter_estimator import DiscreteBayesianEstimator

from benchmarks import public_data
from benchmarks.isolation import run_alone
from benchmarks.tables import markdown
from pgmpy_dbeg import EGMCMCSearch

NETWORKS = ("sachs", "child", "insurance", "alarm")
_KINDS = ("adaptive", "dbeg")
_ROUNDING = 1e-6  # The published CPDs sum to 1 only so nearly.

Pair = tuple[str, str]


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


def _peer(data: pd.DataFrame, pairs: list[Pair], states: dict[str, pd.Index]) -> list[np.ndarray]:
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
    data = data.sample(frac=1, axis=1, random_state=seed)  # Hill climbing breaks ties by order.
    pairs = list(_pairs(dag, data.columns[data.nunique() > 1], args.pairs, seed))
    search = partial(EGMCMCSearch, n_resamples=args.resamples, seed=0, show_progress=False)
    fits = [search(scoring_method=prior).fit(data) for prior in _KINDS]
    posteriors = [fit.posterior_.resampled or fit.posterior_ for fit in fits]
    states = fits[0].scoring_method_.state_names
    peer = run_alone(_peer, data, pairs, states, limit=args.limit)
    for pair, theirs in zip(pairs, getattr(peer, "value", [np.nan] * len(pairs))):
        truth = _truth(name, pair, states)
        case = {"network": name, "has path": nx.has_path(dag, *pair)}
        case["pgmpy error"] = np.mean((theirs - truth) ** 2)
        for kind, each in zip(_KINDS, posteriors):
            mean, lower, upper = each.effect(*pair)[["mean", "lower", "upper"]].to_numpy().T
            is_inside = (lower - _ROUNDING <= truth) & (truth <= upper + _ROUNDING)
            case |= {
                f"{kind} cover": is_inside.mean(),
                f"{kind} error": np.mean((mean - truth) ** 2),
            }
        yield case


def _row(label: str, cases: pd.DataFrame) -> list[str]:
    real = cases[cases["has path"]]
    covers = (f"{cases[f'{k} cover'].mean():.1%} ({real[f'{k} cover'].mean():.1%})" for k in _KINDS)
    errors = (1000 * cases[f"{kind} error"].mean(skipna=False) for kind in (*_KINDS, "pgmpy"))
    return [label, *covers, *(f"{error:.2f}" for error in errors)]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("networks", nargs="*", metavar="NETWORK", default=NETWORKS)
    parser.add_argument("--rows", type=int, default=2000)
    parser.add_argument("--samples", type=int, default=2, help="per network (2)")
    parser.add_argument("--pairs", type=int, default=12, help="per sample (12)")
    parser.add_argument("--resamples", type=int, default=0, help="judge the halves' posterior")
    parser.add_argument("--limit", type=float, default=60, help="seconds per sample for the peer")
    args = parser.parse_args(arguments)
    warnings.simplefilter("ignore")
    samples = ((name, seed) for name in args.networks for seed in range(args.samples))
    cases = pd.DataFrame(case for sample in samples for case in _cases(*sample, args))
    header = ["Network", f"Coverage: {_KINDS[0]}", *_KINDS[1:]]
    header += [f"Squared error × 1,000: {_KINDS[0]}", *_KINDS[1:], "pgmpy"]
    groups = [*cases.groupby("network", sort=False), ("**All**", cases)]
    print(*markdown(header, (_row(*group) for group in groups)), sep="\n")


if __name__ == "__main__":
    main()
