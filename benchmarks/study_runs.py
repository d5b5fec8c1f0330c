"""The runs of the paper's simulation study: data sets, methods and a resumable log."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from pgmpy.base import DAG
from pgmpy.causal_discovery import PC, HillClimbSearch
from pgmpy.structure_score import BDeu
from tqdm.auto import tqdm

import pgmpy_dbeg
from benchmarks import journal
from pgmpy_dbeg._results.posterior import sample_of

SAMPLERS = ("DBEG tempered", "DBEG operators", "Adaptive")
PEERS = ("PC 0.10", "PC 0.05", "PC 0.01", "HC BDeu", "Tabu BDeu", "HC BIC")
METHODS = SAMPLERS + PEERS
ORDINAL = "Ordinal"  # It has a table of its own, on the cases for which the paper gives figures.
LOG = journal.FOLDER / "study.jsonl"
WIDE = 20  # Beyond, pgmpy's searches and ours take half a minute per data set.


class Case(NamedTuple):
    """One data set of the study."""

    balanced: bool
    q: int
    n: int
    replicate: int

    def draw(self) -> tuple[pd.DataFrame, DAG]:
        """The data, with columns shuffled so that their order tells nothing, and the true DAG."""
        rng = np.random.default_rng([int(part) for part in self])
        data, dag = pgmpy_dbeg.simulate(self.q, self.n, balanced=self.balanced, seed=rng)
        return data.iloc[:, rng.permutation(self.q)], dag


def grid(qs: Iterable[int], ns: Iterable[int], replicates: int, when_wide: int = 5) -> list[Case]:
    """Every data set of a study, balanced and unbalanced."""
    return [
        Case(*case)
        for case in product((True, False), qs, ns, range(replicates))
        if case[1] <= WIDE or case[3] < when_wide
    ]


def _searcher(method: str, case: Case, bdeu: BDeu) -> Any:
    quiet = {"show_progress": False}
    if method in (*SAMPLERS, ORDINAL):
        options = {"seed": case.replicate, "n_jobs": 1, **quiet}
        if method == "DBEG operators":
            options |= {"sampler": "operators", "n_iter": 1000 * case.q}
            options |= {"burn_in": 0, "n_chains": 1, "point_estimate": "threshold"}
        elif case.q > WIDE:  # At n = 100, meeting tol can take minutes per data set.
            options["n_iter"] = 2500 * case.q
        prior = "dbeg" if method.startswith("DBEG") else method.lower()
        return pgmpy_dbeg.EGMCMCSearch(scoring_method=prior, **options)
    if method.startswith("PC"):
        level = float(method.split()[1])
        return PC(variant="stable", ci_test="chi_square", significance_level=level, **quiet)
    if method == "HC BIC":
        return HillClimbSearch("bic-d", **quiet)
    return HillClimbSearch(bdeu, tabu_length=100 if method == "Tabu BDeu" else 0, **quiet)


def _learn(case: Case, methods: Sequence[str]) -> list[dict[str, Any]]:
    data, _ = case.draw()
    bdeu = BDeu(data)  # Both BDeu searches share its cache; the study compares graphs, not times.
    records = []
    for method in methods:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            search = _searcher(method, case, bdeu).fit(data)
        records.append(
            {
                **case._asdict(),
                "method": method,
                "converged": getattr(search, "converged_", None),
                "arcs": sorted(search.causal_graph_.edges()),  # u - v is there both ways
            }
        )
        if method == SAMPLERS[0]:  # The paper's tables use its own rule, here on the same draws.
            marks = sample_of(search.posterior_).estimate("threshold").marks
            records[-1]["threshold"] = data.columns.to_numpy()[np.argwhere(marks)].tolist()
    return records


def read_log(log: Path) -> dict[tuple[Case, str], dict[str, Any]]:
    """The finished runs. A line cut short by an interruption counts as not run."""
    records = journal.read(log, (*Case._fields, "method"))
    return {(Case(*key[:-1]), key[-1]): record for key, record in records.items()}


def run(cases: Sequence[Case], methods: Sequence[str], log: Path, n_jobs: int = -1) -> None:
    """Run whatever ``log`` does not hold yet, and append it there."""
    done = read_log(log)
    todo = {case: [method for method in methods if (case, method) not in done] for case in cases}
    tasks = [delayed(_learn)(case, missing) for case, missing in todo.items() if missing]
    if not tasks:
        return
    results = Parallel(n_jobs=n_jobs, return_as="generator_unordered", batch_size=1)(tasks)
    shown = tqdm(results, total=len(tasks), unit="data set", disable=None)
    journal.append(log, (record for records in shown for record in records))
