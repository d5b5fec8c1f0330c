"""The classifier's log loss on real tables, beside four usual classifiers.

    python -m benchmarks.classifier [TABLE ...]

Each row is held out once. Ours gets the raw table. Naive Bayes and its tree-augmented form get our
bins, with gaps as a level. The other two get the measurements themselves.
"""

from __future__ import annotations

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy.special import softmax
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import StratifiedKFold
from sklearn.naive_bayes import CategoricalNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from benchmarks import public_data
from benchmarks.isolation import run_alone
from benchmarks.tables import markdown
from pgmpy_dbeg import EGClassifier


def _file(name: str, **reading: Any) -> pd.DataFrame:
    return pd.read_csv(public_data.locate(name), **reading)


def _survey(name: str) -> pd.DataFrame:
    return public_data.r_table(public_data.SURVEYS[name], name)


_PASSENGERS = "Survived Pclass Sex Age SibSp Parch Fare Embarked".split()
_VOTES = ["party", *(f"vote {number}" for number in range(1, 17))]
TABLES = {
    "titanic": (partial(_file, "titanic_train.csv", usecols=_PASSENGERS), "Survived"),
    "votes": (partial(_file, "house-votes-84.data", names=_VOTES, na_values="?"), "party"),
    "soybean": (partial(_file, "soybean.csv", dtype=str), "Class"),
    "credit_data": (partial(_survey, "credit_data"), "Status"),
    "Chile": (partial(_survey, "Chile"), "vote"),
    "NMES1988": (partial(_survey, "NMES1988"), "health"),
    "guImmun": (partial(_survey, "guImmun"), "immun"),
    "WVS": (partial(_survey, "WVS"), "poverty"),
}
_SMOOTHING = 5  # of the tree's CPDs, towards the child's own shares (Friedman and others 1997)


def _naive_bayes(train: np.ndarray, y: np.ndarray, test: np.ndarray) -> np.ndarray:
    levels = np.concatenate([train, test]).max(axis=0) + 1
    return CategoricalNB(min_categories=levels).fit(train, y).predict_proba(test)


def _tree_augmented(train: np.ndarray, y: np.ndarray, test: np.ndarray) -> np.ndarray:
    """Each column has the class as a parent, and its parent in a Chow-Liu tree given the class."""
    levels, classes = np.concatenate([train, test]).max(axis=0) + 1, np.bincount(y)

    def counts(*columns: int) -> np.ndarray:
        cells = np.zeros((*levels[list(columns)], len(classes)))
        np.add.at(cells, (*train[:, columns].T, y), 1)
        return cells

    graph = nx.empty_graph(len(levels))
    for u, v in combinations(graph, 2):
        joint = counts(u, v) + 1e-12
        apart = joint.sum(axis=0) * joint.sum(axis=1, keepdims=True) / classes
        graph.add_edge(u, v, weight=np.sum(joint * np.log(joint / apart)))
    logs = np.log(classes)
    for family in [(0,), *nx.bfs_edges(nx.maximum_spanning_tree(graph), 0)]:
        own = counts(family[-1]).sum(axis=1, keepdims=True) + 1
        cells = counts(*family) + _SMOOTHING * own / own.sum()
        logs = logs + np.log(cells / cells.sum(axis=-2, keepdims=True))[tuple(test[:, family].T)]
    return softmax(logs, axis=1)


class _Ours(NamedTuple):
    shares: np.ndarray
    under_dbeg: np.ndarray
    codes: np.ndarray  # of all the rows, in our bins
    seconds: float


def _ours(train: pd.DataFrame, y: np.ndarray, test: pd.DataFrame) -> _Ours:
    started = time.perf_counter()
    model = EGClassifier().fit(train, y)
    shares = model.predict_proba(test)
    seconds = time.perf_counter() - started
    other = EGClassifier(clone(model.estimator_).set_params(scoring_method="dbeg")).fit(train, y)
    rows = pd.concat([train, test])
    for name, edges in model.estimator_.bin_edges_.items():
        rows[name] = pd.cut(rows[name], edges, right=False)
    codes = [pd.factorize(column, use_na_sentinel=False)[0] for _, column in rows.items()]
    return _Ours(shares, other.predict_proba(test), np.transpose(codes), seconds)


def _on_raw_values(
    model: Any, train: pd.DataFrame, y: np.ndarray, test: pd.DataFrame
) -> np.ndarray:
    numbers = train.select_dtypes("number").columns
    columns = make_column_transformer(
        (make_pipeline(SimpleImputer(add_indicator=True), StandardScaler()), numbers),
        remainder=OneHotEncoder(handle_unknown="ignore", sparse_output=False),
    )
    return make_pipeline(columns, model).fit(train, y).predict_proba(test)


_ON_CODES = {"Naive Bayes": _naive_bayes, "Tree-augmented": _tree_augmented}
_ON_VALUES = {
    "Logistic regression": partial(_on_raw_values, LogisticRegression(max_iter=1000)),
    "Gradient boosting": partial(
        _on_raw_values,
        HistGradientBoostingClassifier(max_depth=3, l2_regularization=1, random_state=0),
    ),
}


def _each(method: Callable[..., np.ndarray], folds: list[tuple[Any, ...]]) -> list[np.ndarray]:
    return [method(*fold) for fold in folds]


def _losses(name: str, n_folds: int, limit: float) -> dict[str, float]:
    """A peer that fails or runs out of time has NaN."""
    load, target = TABLES[name]
    X = load().dropna(subset=target)
    y = pd.factorize(X.pop(target))[0]
    splits = list(StratifiedKFold(n_folds, shuffle=True, random_state=0).split(X, y))
    raw = [(X.iloc[kept], y[kept], X.iloc[held]) for kept, held in splits]
    shares, under_dbeg, codes, seconds = zip(*(_ours(*fold) for fold in raw))
    coded = [(c[: len(kept)], y[kept], c[len(kept) :]) for c, (kept, _) in zip(codes, splits)]
    found = {"`EGClassifier`": shares, "under dbeg": under_dbeg}
    for methods, folds in ((_ON_CODES, coded), (_ON_VALUES, raw)):
        for label, method in methods.items():
            found[label] = getattr(run_alone(_each, method, folds, limit=limit), "value", None)
    truth = np.concatenate([y[held] for _, held in splits])
    losses = {k: log_loss(truth, np.concatenate(v)) if v else np.nan for k, v in found.items()}
    return losses | {"Our seconds a fold": np.median(seconds)}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"any of {', '.join(TABLES)}")
    parser.add_argument("--folds", type=int, default=3)
    parser.add_argument("--limit", type=float, default=60, help="seconds per peer and table (60)")
    args = parser.parse_args(arguments)
    if unknown := [name for name in args.tables if name not in TABLES]:
        parser.error(f"unknown tables: {', '.join(unknown)}")
    warnings.simplefilter("ignore")
    results = pd.DataFrame(
        {f"{n} ({TABLES[n][1]})": _losses(n, args.folds, args.limit) for n in args.tables or TABLES}
    )
    results["**Mean**"] = results.mean(axis=1, skipna=False)
    rows = (
        [name, *(f"{loss:.3f}" for loss in values.iloc[:-1]), f"{values.iloc[-1]:.1f}"]
        for name, values in results.items()
    )
    print(*markdown(["Log loss", *results.index], rows), sep="\n")


if __name__ == "__main__":
    main()
