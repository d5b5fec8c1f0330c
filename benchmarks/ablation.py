"""What each move and each device of adaptation is worth: CPU time with it switched off.

    python -m benchmarks.ablation [--off NAME ...] [--tables NAME ...]

Finished runs are kept in a log. Needs Linux or macOS.
"""

from __future__ import annotations

import _thread
import argparse
import signal
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks import journal
from benchmarks.performance import CASES, PRIORS
from benchmarks.tables import markdown
from pgmpy_dbeg import EGMCMCSearch
from pgmpy_dbeg._sampling.adaptation.adaptation import SHARES

KEYS = ("off", "table", "prior", "seed")
TABLES = ("democrats", "adhd", "child-1000", "insurance-1000", "alarm-1000", "credit_data")
_LIMIT = 15  # seconds of CPU, after which a fit is interrupted

# Per name, what to put in place of which objects of pgmpy_dbeg._sampling.
OFF: dict[str, dict[str, Any]] = {
    "nothing": {},
    "orders": {"ladder.rungs.path_length": lambda is_modular, *_: 0.5 * (not is_modular)},
    "repulsion": {"adaptation.adaptation._REPULSION": 0.0},
    "long lists": {"adaptation.adaptation._EFFORTS": (2, 2, 2)},
    **{move: {"adaptation.adaptation.SHARES": SHARES | {move: 0}} for move in list(SHARES)[1:]},
}


def _run(off: str, table: str, prior: str, seed: int) -> journal.Record:
    data = CASES[table]()[0]
    search = EGMCMCSearch(scoring_method=prior, seed=seed, n_jobs=1, show_progress=False)
    with ExitStack() as stack:
        for name, value in OFF[off].items():
            stack.enter_context(patch(f"pgmpy_dbeg._sampling.{name}", value))
        started = time.process_time()
        signal.setitimer(signal.ITIMER_PROF, _LIMIT)
        search.fit(data)
        signal.setitimer(signal.ITIMER_PROF, 0)
    return {
        "seconds": time.process_time() - started,
        "converged": search.converged_,
        "edge_prob": search.edge_prob_.round(3).to_numpy().tolist(),
    }


def _rows(runs: pd.DataFrame) -> Iterator[list[str]]:
    runs = runs.set_index(list(KEYS))
    usual = runs.loc["nothing"]
    for off, own in runs.groupby("off", sort=False):
        own = own.droplevel("off")
        logs = np.log(own["seconds"] / usual["seconds"]).groupby(["prior", "table"]).mean()
        both = own["converged"] & usual["converged"]
        gaps = (
            np.abs(np.subtract(*pair)).max()
            for pair in zip(*(r["edge_prob"][both] for r in (own, usual)))
        )
        yield [
            off,
            *(f"{np.exp(logs[p].mean()):.2f} ({np.exp(logs[p].max()):.1f})" for p in PRIORS),
            f"{own['converged'].sum()} of {len(own)}",
            f"{max(gaps, default=0):.2f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--off", nargs="+", choices=OFF, default=list(OFF))
    parser.add_argument("--tables", nargs="+", default=TABLES)
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--log", type=Path, default=journal.FOLDER / "ablation.jsonl")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    signal.signal(signal.SIGPROF, lambda *_: _thread.interrupt_main())
    for prior in PRIORS:
        EGMCMCSearch(scoring_method=prior, show_progress=False).fit([[0, 1], [1, 0]])
    names = dict.fromkeys(["nothing", *args.off])
    wanted, done = (
        list(product(names, args.tables, PRIORS, range(args.seeds))),
        journal.read(args.log, KEYS),
    )
    journal.append(
        args.log, (dict(zip(KEYS, key)) | _run(*key) for key in wanted if key not in done)
    )
    done = journal.read(args.log, KEYS)
    header = ["Without", *PRIORS, "Converged", "Largest change"]
    print("\n".join(markdown(header, _rows(pd.DataFrame([done[key] for key in wanted])))))


if __name__ == "__main__":
    main()
