"""Other packages' searches. Each takes a frame of categories, and returns its marks.

An undirected edge is a mark each way. bnlearn-port is under the GPL, so only benchmarks use it.
"""

from __future__ import annotations

import importlib
from collections import Counter
from collections.abc import Hashable

import numpy as np
import pandas as pd
from pgmpy.base import DAG
from pgmpy.causal_discovery import PC, HillClimbSearch

Marks = list[tuple[Hashable, Hashable]]


def load() -> None:
    """Import before the clock starts."""
    importlib.import_module("pyagrum")


def hill_climbing(data: pd.DataFrame) -> Marks:
    return list(HillClimbSearch("bic-d", show_progress=False).fit(data).causal_graph_.edges())


def pc(data: pd.DataFrame) -> Marks:
    search = PC(variant="stable", ci_test="chi_square", show_progress=False)
    return list(search.fit(_varying(data)).causal_graph_.edges())


def gaussian_pc(data: pd.DataFrame) -> Marks:
    """It takes the codes for numbers."""
    search = PC(variant="stable", ci_test="pearsonr", show_progress=False)
    codes = _varying(data).apply(lambda column: column.cat.codes).astype(float)
    return list(search.fit(codes).causal_graph_.edges())


def pyagrum_hill_climbing(data: pd.DataFrame, max_time: float | None = None) -> Marks:
    """With ``max_time``, the graph that it has reached by then."""
    import pyagrum

    # Plain labels, since it takes "?" for a gap and "1.0" for a measurement.
    codes = _varying(data).apply(lambda column: column.cat.codes)
    learner = pyagrum.BNLearner(codes)
    learner.useGreedyHillClimbing()
    learner.useScoreBIC()
    learner.useSmoothingPrior(1e-6)
    if max_time is not None:
        learner.setMaxTime(max_time)
    return [(codes.columns[u], codes.columns[v]) for u, v in learner.learnDAG().arcs()]


def boss(data: pd.DataFrame, score: str) -> Marks:
    return _boss(_varying(data).apply(lambda column: column.cat.codes), score)


def boss_on_mixed(data: pd.DataFrame) -> Marks:
    """With the degenerate Gaussian score. Numbers stay as they are, and text is categorical."""
    text = data.select_dtypes(exclude="number").columns.tolist()
    return _boss(data, "degen_gauss", categorical=text)


def _boss(data: pd.DataFrame, score: str, **options: object) -> Marks:
    import andrey

    found = andrey.boss(data, score_func=f"local_score_{score}", seed=0, **options).structure
    marks = []
    for u, v, kind in found.oriented_edges():
        marks += [(u, v)] if kind == "directed" else [(u, v), (v, u)]
    return marks


def tabu(data: pd.DataFrame) -> Marks:
    import pybnlearn

    return list(pybnlearn.tabu(_varying(data)).arcs)


def structural_em(data: pd.DataFrame) -> Marks:
    import pybnlearn

    return list(pybnlearn.structural_em(_varying(data)).arcs)


def bootstrap(data: pd.DataFrame, replicates: int = 100) -> dict[tuple[Hashable, Hashable], float]:
    """The share of resamples whose class, from bnlearn's hill climbing, has each mark."""
    import pybnlearn

    rng, counts = np.random.default_rng(0), Counter()
    for _ in range(replicates):
        rows, columns = rng.integers(len(data), size=len(data)), rng.permutation(data.shape[1])
        arcs = pybnlearn.hc(_varying(data.iloc[rows, columns])).arcs
        counts.update(list(DAG(arcs).to_pdag().edges()))
    return {mark: count / replicates for mark, count in counts.items()}


def _varying(data: pd.DataFrame) -> pd.DataFrame:
    """bnlearn refuses a constant column, and pgmpy's PC and pyAgrum do not end with one."""
    kept = data.loc[:, data.nunique() > 1].astype("category")
    return kept.apply(lambda column: column.cat.remove_unused_categories())
