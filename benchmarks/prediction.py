"""Held-out likelihood and log loss on real tables, filled gaps, and the time that answers take.

    python -m benchmarks.prediction [--part {held-out,fill,speed}] [TABLE ...]

For held-out rows, the peer is pgmpy's hill climbing on BIC, with the CPDs of its Bayesian
estimator. Each row is held out once, unless it has a label that its training rows lack. Standard
errors are over the rows.
"""

from __future__ import annotations

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pgmpy.causal_discovery import HillClimbSearch
from pgmpy.inference import VariableElimination
from pgmpy.models import DiscreteBayesianNetwork
from pgmpy.parameter_estimator import DiscreteBayesianEstimator
from scipy.special import logsumexp
from sklearn.ensemble import RandomForestClassifier
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, SimpleImputer
from sklearn.model_selection import KFold

from benchmarks import public_data
from benchmarks.isolation import run_alone
from benchmarks.performance import CASES, PRIORS
from benchmarks.tables import markdown
from pgmpy_dbeg import EGMCMCSearch, EGPosterior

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
_PEER_ROWS = 300
_QUERIES = [
    ("BP", {}),
    ("HYP", {"BP": "LOW", "CVP": "HIGH"}),
    ("INT", {"SAO2": "LOW", "PRSS": "HIGH", "HRBP": "HIGH", "ECO2": "LOW"}),
]
_FILLED_ROWS = 1000

# From training rows, held-out rows and a target to both measures, as (measures, rows).
Method = Callable[[pd.DataFrame, pd.DataFrame, str], np.ndarray]


def _search(prior: str, seconds: float | None, seed: int = 0) -> EGMCMCSearch:
    return EGMCMCSearch(scoring_method=prior, max_time=seconds, seed=seed, show_progress=False)


def _ours(
    train: pd.DataFrame, test: pd.DataFrame, target: str, prior: str, seconds: float
) -> np.ndarray:
    posterior = _search(prior, seconds).fit(train).posterior_
    shares = posterior.predict_proba(test, target)
    right = shares.to_numpy()[np.arange(len(test)), shares.columns.get_indexer(test[target])]
    return np.array([posterior.score_samples(test), -np.log(right)])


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


def _held_out_tables(args: argparse.Namespace) -> Iterator[str]:
    methods = {p: (partial(_ours, prior=p, seconds=args.max_time), None) for p in PRIORS}
    methods[_PEER] = _hill_climbing, args.limit
    results = {
        name: {key: _held_out(run, name, args.folds, most) for key, (run, most) in methods.items()}
        for name in args.tables or TARGETS
    }
    for measure, title in enumerate(MEASURES):
        header = [title, *methods, f"{PRIORS[0]} − {_PEER.lower()}"]
        yield ""
        yield from markdown(header, (_row(name, found, measure) for name, found in results.items()))


def _with_gaps(rows: pd.DataFrame, seed: int) -> pd.DataFrame:
    return rows.mask(np.random.default_rng(seed).random(rows.shape) < 0.1)


_IMPUTERS = {
    "Commonest level": SimpleImputer(strategy="most_frequent"),
    "`IterativeImputer`": IterativeImputer(random_state=0),
    "The same with a forest": IterativeImputer(
        RandomForestClassifier(50, min_samples_leaf=3, random_state=0),
        initial_strategy="most_frequent",
        max_iter=3,
        random_state=0,
    ),
}


def _shares_right(table: pd.DataFrame, seed: int, args: argparse.Namespace) -> Iterator[float]:
    """Of a tenth of the cells, which are hidden from the fit as well."""
    rows = table.sample(min(len(table), _FILLED_ROWS), random_state=seed)
    codes = rows.apply(lambda column: pd.factorize(column, sort=True)[0])
    gapped = _with_gaps(codes, seed)
    searches = (_search(p, args.max_time, seed).set_params(missing="impute") for p in PRIORS)
    ours = (search.fit(gapped).posterior_.fill(gapped) for search in searches)
    runs = (run_alone(each.fit_transform, gapped, limit=args.limit) for each in _IMPUTERS.values())
    for filled in (*ours, *(getattr(run, "value", None) for run in runs)):
        if filled is None:
            yield np.nan
        else:
            is_right = np.asarray(filled).round().clip(0, codes.max().to_numpy()) == codes
            yield is_right.to_numpy()[gapped.isna()].mean()


def _fill_table(args: argparse.Namespace) -> Iterator[str]:
    tables = {name: CASES[name]()[0] for name in ("votes", "soybean")}
    tables |= {n: public_data.survey(n) for n in ("credit_data", "Chile", "NMES1988", "guImmun")}
    shares = pd.DataFrame()
    for name, table in tables.items():
        shares[name] = np.mean(
            [[*_shares_right(table, s, args)] for s in range(args.seeds)], axis=0
        )
    shares["**Mean**"] = shares.mean(axis=1, skipna=False)
    rows = ([name, *(f"{share:.1%}" for share in found)] for name, found in shares.items())
    return markdown(["Cells that are right", *(f"`fill`, {p}" for p in PRIORS), *_IMPUTERS], rows)


def _cpu(action: Callable[[], Any], repeats: int = 1) -> float:
    started = time.process_time()
    for _ in range(repeats):
        action()
    return (time.process_time() - started) / repeats


def _predicting(posterior: EGPosterior, rows: pd.DataFrame, target: str) -> float:
    posterior.predict_proba(rows.head(1), target)  # loads the compiled code
    return _cpu(partial(posterior.predict_proba, rows, target))


class _Timing(NamedTuple):
    what: str
    beside: str
    ours: float
    theirs: float
    megabytes: float = np.nan


def _timings(prior: str, seed: int, args: argparse.Namespace) -> Iterator[_Timing]:
    """pgmpy predicts a part of the rows, and its time is scaled."""
    data, search = public_data.alarm()[0], _search(prior, None, seed).set_params(n_jobs=1)
    search.fit(data.iloc[:, :5]).posterior_.query(data.columns[0])  # loads the compiled code
    fitting = _cpu(partial(search.fit, data))
    posterior, network = search.posterior_, search.to_bayesian_network()
    for variable, evidence in _QUERIES:
        peer = partial(VariableElimination(network).query, [variable], evidence)
        own = _cpu(partial(posterior.query, variable, evidence), 5)
        label = f"`query` of {variable} on ALARM, given {len(evidence)} variables"
        yield _Timing(label, "pgmpy on one network", own, _cpu(peer, 50))

    rows = posterior.simulate(args.rows, seed=seed).drop(columns=_TIMED)
    part = rows.head(_PEER_ROWS)
    scaled = _cpu(partial(network.predict_probability, part)) * len(rows) / len(part)
    label = f"`predict_proba`, {len(rows):,} complete rows of ALARM"
    yield _Timing(label, "pgmpy on one network", _predicting(posterior, rows, _TIMED), scaled)

    soybean = CASES["soybean"]()[0]
    dense = _search(prior, args.max_time, seed).fit(soybean).posterior_
    for name, model, given, target in (
        ("ALARM", posterior, rows, _TIMED),
        ("soybean", dense, soybean, TARGETS["soybean"]),
    ):
        gapped = _with_gaps(given.sample(1000, replace=True, random_state=seed), seed)
        run = run_alone(_predicting, model, gapped, target)
        label = f"`predict_proba`, 1,000 rows of {name} with a tenth of the cells empty"
        yield _Timing(label, "the fit of ALARM", run.value, fitting, run.megabytes)


def _speed_cell(runs: pd.DataFrame) -> str:
    """The mean time, the range of the ratios and the highest peak."""
    ratios, peak = runs["ours"] / runs["theirs"], runs["megabytes"].max()
    low, high = (float(f"{ratio:.2g}") for ratio in (ratios.min(), ratios.max()))
    memory = "" if np.isnan(peak) else f", {peak:.0f} MB"
    return f"{runs['ours'].mean():.2g} s ({low:g} to {high:g}×){memory}"


def _speed_table(args: argparse.Namespace) -> Iterator[str]:
    runs = pd.concat(
        pd.DataFrame(_timings(prior, seed, args)).assign(prior=prior)
        for prior in PRIORS
        for seed in range(args.seeds)
    )
    rows = (
        [*labels, *(_speed_cell(each[each["prior"] == prior]) for prior in PRIORS)]
        for labels, each in runs.groupby(["what", "beside"], sort=False)
    )
    return markdown(["CPU time", "Ratio to", *PRIORS], rows)


_PARTS = {"held-out": _held_out_tables, "fill": _fill_table, "speed": _speed_table}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"any of {', '.join(TARGETS)}")
    parser.add_argument("--part", choices=_PARTS, default="held-out")
    parser.add_argument("--folds", type=int, default=3)
    parser.add_argument("--max-time", type=float, default=4, help="seconds per fit of ours (4)")
    parser.add_argument("--seeds", type=int, default=2, help="for fill and speed (2)")
    parser.add_argument("--limit", type=float, default=60, help="seconds per peer (60)")
    parser.add_argument("--rows", type=int, default=100_000, help="for the timing (100000)")
    args = parser.parse_args(arguments)
    if unknown := [name for name in args.tables if name not in TARGETS]:
        parser.error(f"unknown tables: {', '.join(unknown)}")
    warnings.simplefilter("ignore")
    for line in _PARTS[args.part](args):
        print(line, flush=True)


if __name__ == "__main__":
    main()
