"""Held-out likelihood and log loss on real tables, and the time that a prediction takes.

    python -m benchmarks.prediction [TABLE ...]

The peer is pgmpy's hill climbing on BIC, with the CPDs of its Bayesian estimator. Each row is held
out once, unless it has a label that its training rows lack. Standard errors are over the rows.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from pgmpy.causal_discovery import HillClimbSearch
from pgmpy.models import DiscreteBayesianNetwork
from pgmpy.parameter_estimator import DiscreteBayesianEstimator
from scipy.special import logsumexp
from sklearn.model_selection import KFold

from benchmarks import public_data
from benchmarks.isolation import run_alone
from benchmarks.performance import CASES, PRIORS
from benchmarks.tables import markdown
from pgmpy_dbeg import EGMCMCSearch
from pgmpy_dbeg._inference.likelihood import log_likelihood
from pgmpy_dbeg._results.posterior import sample_of

TARGETS = {
    "college-plans": "cp",
    "coronary": "Smoking",
    "votes": "0",
    "adhd": "group",
    "soybean": "Class",
    "mushroom": "c0",
}
MEASURES = ("Log-likelihood of a row (higher is better)", "The target's log loss (lower is better)")
_PEER = "Hill climbing"
_TIMED = "VLNG"  # in ALARM, with three parents and three children
_PEER_ROWS = 1000

# From training rows, held-out rows and a target to both measures, as (measures, rows).
Method = Callable[[pd.DataFrame, pd.DataFrame, str], np.ndarray]


def _search(prior: str, seconds: float) -> EGMCMCSearch:
    return EGMCMCSearch(scoring_method=prior, max_time=seconds, seed=0, show_progress=False)


def _ours(
    train: pd.DataFrame, test: pd.DataFrame, target: str, prior: str, seconds: float
) -> np.ndarray:
    posterior = _search(prior, seconds).fit(train).posterior_
    shares = posterior.predict_proba(test, target)
    right = shares.to_numpy()[np.arange(len(test)), shares.columns.get_indexer(test[target])]
    return np.array([log_likelihood(sample_of(posterior), test), -np.log(right)])


def _log_joint(network: DiscreteBayesianNetwork, rows: pd.DataFrame) -> np.ndarray:
    total = np.zeros(len(rows))
    for cpd in network.get_cpds():
        cells = (pd.Index(cpd.state_names[v]).get_indexer(rows[v]) for v in cpd.variables)
        total += np.log(cpd.values[tuple(cells)])
    return total


def _hill_climbing(train: pd.DataFrame, test: pd.DataFrame, target: str) -> np.ndarray:
    train = train.astype("category")
    dag = HillClimbSearch("bic-d", return_type="dag", show_progress=False).fit(train).causal_graph_
    network = DiscreteBayesianNetwork(dag.edges())
    network.add_nodes_from(train.columns)
    network.fit(train, estimator=DiscreteBayesianEstimator())
    logs = _log_joint(network, test)
    rivals = [_log_joint(network, test.assign(**{target: x})) for x in train[target].unique()]
    return np.array([logs, logsumexp(rivals, axis=0) - logs])


def _folds(data: pd.DataFrame, n_folds: int) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    for kept, held in KFold(n_folds, shuffle=True, random_state=0).split(data):
        train, test = data.iloc[kept], data.iloc[held]
        yield train, test[test.isin({v: train[v].unique() for v in train}).all(axis=1)]


def _held_out(method: Method, name: str, n_folds: int, limit: float | None) -> np.ndarray | str:
    """Both measures for all the held-out rows, or why there are none."""
    parts = []
    for train, test in _folds(CASES[name]()[0], n_folds):
        run = run_alone(method, train, test, TARGETS[name], limit=limit)
        if isinstance(run, str):
            return run
        parts.append(run.value)
    return np.concatenate(parts, axis=1)


def _cell(values: np.ndarray | str, measure: int, sign: str = "") -> str:
    if isinstance(values, str):
        return values
    series = pd.Series(values[measure])
    return f"{series.mean():{sign}.3f} ({series.sem():.3f})"


def _row(name: str, results: dict[str, np.ndarray | str], measure: int) -> list[str]:
    ours, peer = results[PRIORS[0]], results[_PEER]
    lead = "" if isinstance(ours, str) or isinstance(peer, str) else ours - peer
    label = f"{name} ({TARGETS[name]})" if measure else name
    return [label, *(_cell(each, measure) for each in results.values()), _cell(lead, measure, "+")]


def _timing(n_rows: int, seconds: float, limit: float) -> Iterator[list[str]]:
    """On new rows from ALARM's fitted network. pgmpy takes a part, and its time is scaled up."""
    search = _search(PRIORS[0], seconds).fit(public_data.alarm()[0])
    network = search.to_bayesian_network()
    rows = network.simulate(n_rows, seed=0, show_progress=False).drop(columns=_TIMED)
    part = rows.head(_PEER_ROWS)
    peer = run_alone(network.predict_probability, part, limit=limit)
    peer_seconds = np.nan if isinstance(peer, str) else peer.seconds * n_rows / len(part)
    gapped = rows.mask(np.random.default_rng(0).random(rows.shape) < 0.2)
    for kind, given in (("complete", rows), ("20% of cells empty", gapped.head(n_rows // 10))):
        started = time.perf_counter()
        search.posterior_.predict_proba(given, _TIMED)
        own = time.perf_counter() - started
        beside = ["", ""]
        if given is rows:
            ratio = [f"{peer_seconds:.0f} s", f"{own / peer_seconds:.3f}"]
            beside = [peer, ""] if isinstance(peer, str) else ratio
        yield [f"{len(given):,}, {kind}", f"{own:.1f} s", *beside]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"any of {', '.join(TARGETS)}")
    parser.add_argument("--folds", type=int, default=3)
    parser.add_argument("--max-time", type=float, default=7, help="seconds per fit of ours (7)")
    parser.add_argument("--limit", type=float, default=30, help="seconds per peer (30)")
    parser.add_argument("--rows", type=int, default=100_000, help="for the timing (100000)")
    args = parser.parse_args(arguments)
    if unknown := [name for name in args.tables if name not in TARGETS]:
        parser.error(f"unknown tables: {', '.join(unknown)}")
    header = ["ALARM rows", "`predict_proba`", "pgmpy's `predict_probability`", "Ratio"]
    print(*markdown(header, _timing(args.rows, args.max_time, args.limit)), sep="\n", flush=True)

    methods = {p: (partial(_ours, prior=p, seconds=args.max_time), None) for p in PRIORS}
    methods[_PEER] = _hill_climbing, args.limit
    results = {
        name: {key: _held_out(run, name, args.folds, most) for key, (run, most) in methods.items()}
        for name in args.tables or TARGETS
    }
    for measure, title in enumerate(MEASURES):
        header = [title, *methods, f"{PRIORS[0]} − {_PEER.lower()}"]
        rows = (_row(name, found, measure) for name, found in results.items())
        print("", *markdown(header, rows), sep="\n")


if __name__ == "__main__":
    main()
