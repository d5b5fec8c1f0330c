"""Whether stable edges come back in another sample, and what resampling costs.

    python -m benchmarks.stability [surveys] [networks] [cost]

Finished runs are kept in a log, so the same command resumes after an interruption.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import journal, peers, public_data
from benchmarks.accuracy import NETWORKS
from benchmarks.isolation import Timed, run_alone
from benchmarks.performance import PRIORS, load_kernels
from benchmarks.tables import markdown
from pgmpy_dbeg import EGMCMCSearch, EGPosterior

KEYS = ("table", "size", "seed", "prior")
_LIMIT = 30  # seconds for a fit with its halves
_QUESTIONS = 12


def _fit(data: pd.DataFrame, prior: str, seed: int = 0, n_resamples: int = 30) -> EGPosterior:
    options = {"n_resamples": n_resamples, "max_time": _LIMIT if n_resamples else _LIMIT / 2}
    search = EGMCMCSearch(scoring_method=prior, seed=seed, show_progress=False, **options)
    return search.fit(data).posterior_


def _shares(posterior: EGPosterior) -> np.ndarray:
    """The probabilities of marks, of arrows and of adjacencies."""
    edges, marks = posterior.edge_table(), posterior.edge_probabilities()
    u, v = (marks.index.get_indexer(edges[end]) for end in ("from", "to"))
    shares = np.zeros((3, *marks.shape))
    shares[0], shares[1, u, v], shares[1, v, u] = marks, edges["forward"], edges["backward"]
    shares[2, np.minimum(u, v), np.maximum(u, v)] = edges["adjacent"]
    return shares


def replication(fits: list[EGPosterior], plain: list[EGPosterior]) -> journal.Record:
    """Of two fits on disjoint rows: their sure arrows and adjacencies, and those the other lacks.

    The squared error is against the other rows' ``plain`` posterior.
    """
    ours, targets = (np.array(list(map(_shares, each))) for each in (fits, plain[::-1]))
    sure, lost = ours[:, 1:] > 0.9, ours[::-1, 1:] < 0.5
    return {
        "sure": sure.sum(axis=(0, 2, 3)).tolist(),
        "lost": (sure & lost).sum(axis=(0, 2, 3)).tolist(),
        "error": ((ours[:, 0] - targets[:, 0]) ** 2).sum(),
    }


def _bootstrap(data: pd.DataFrame) -> np.ndarray:
    marks = pd.DataFrame(0.0, data.columns, data.columns)
    for mark, frequency in peers.bootstrap(data).items():
        marks.loc[mark] = frequency
    return marks.to_numpy()


def _split(name: str, _: int, seed: int, prior: str) -> journal.Record:
    """Both halves of a survey are fitted, and each judges the other."""
    data, rng = public_data.survey(name), np.random.default_rng(seed)
    halves = [data.iloc[rows] for rows in np.array_split(rng.permutation(len(data)), 2)]
    plain = [_fit(half, prior, seed) for half in halves]
    common = {v: sorted(set(halves[0][v]) & set(halves[1][v])) for v in data}
    judged = [half[half.isin(common).all(axis=1)] for half in halves]
    targets = [_shares(posterior)[0] for posterior in plain[::-1]]
    pairs = plain[0].edge_table(0.5).sample(frac=1, random_state=0).head(_QUESTIONS)
    record: journal.Record = {}
    for kind, fits in {"posterior": plain, "halves": [p.resampled for p in plain]}.items():
        answers = np.array(
            [
                [p.query(v, do={u: common[u][0]}, n_draws=1000).loc[common[v][0]] for p in fits]
                for u, v in zip(pairs["from"], pairs["to"])
            ]
        )
        record[kind] = replication(fits, plain) | {
            "held_out": np.mean([p.score_samples(X).mean() for p, X in zip(fits, judged[::-1])]),
            "apart": (answers[..., 1].max(axis=1) > answers[..., 2].min(axis=1)).tolist(),
            "shift": np.ptp(answers[..., 0], axis=1).tolist(),
        }
    if prior == PRIORS[0]:
        record["bootstrap"] = {
            "error": ((np.array(list(map(_bootstrap, halves))) - targets) ** 2).sum()
        }
    return record | {"cautions": [posterior.cautions for posterior in plain]}


def _known(name: str, n: int, seed: int, prior: str) -> journal.Record:
    data, truth = public_data.sample_network(name, n, seed)
    true = pd.DataFrame(False, data.columns, data.columns)
    for mark in truth.to_pdag().edges():
        true.loc[mark] = True
    posterior, record = _fit(data, prior, seed), {}
    for kind, each in {"posterior": posterior, "halves": posterior.resampled}.items():
        shares, is_true = each.edge_probabilities().to_numpy(), true.to_numpy()
        record[kind] = {
            "sure": int((shares > 0.9).sum()),
            "wrong": int(((shares > 0.9) & ~is_true).sum()),
            "error": ((shares - is_true) ** 2).sum(),
        }
    return record | {"cautions": [posterior.cautions]}


def share(part: int, whole: int) -> str:
    return f"{part} of {whole} ({part / max(whole, 1):.1%})"


def _survey_rows(records: list[journal.Record]) -> Iterator[list[Any]]:
    for prior, kind in product(PRIORS, ("posterior", "halves", "bootstrap")):
        own = [r for r in records if r["prior"] == prior and kind in r]
        if not own:
            continue
        found = pd.DataFrame([r[kind] for r in own])
        ratio = found["error"].sum() / sum(r["posterior"]["error"] for r in own)
        error = f"{found['error'].sum():.0f} ({ratio:.2f})"
        if kind == "bootstrap":
            yield ["", kind, "", "", error, "", ""]
            continue
        gains = found["held_out"] - [r["posterior"]["held_out"] for r in own]
        yield [
            prior,
            kind,
            *map(share, *(np.sum(found[name].tolist(), axis=0) for name in ("lost", "sure"))),
            error,
            f"{gains.mean():+.3f}, better in {(gains > 0).sum()} of {len(own)}"
            * (kind == "halves"),
            f"{np.mean(found['apart'].sum()):.0%}, {np.mean(found['shift'].sum()):.3f}",
        ]


def _network_rows(records: list[journal.Record]) -> Iterator[list[Any]]:
    for prior, kind in product(PRIORS, ("posterior", "halves")):
        if own := [r for r in records if r["prior"] == prior]:
            total = pd.DataFrame([r[kind] for r in own]).sum()
            ratio = total["error"] / sum(r["posterior"]["error"] for r in own)
            wrong = share(int(total["wrong"]), int(total["sure"]))
            yield [prior, kind, wrong, f"{total['error']:.0f} ({ratio:.2f})"]


def _cautions(records: list[journal.Record]) -> str:
    fits = [" ".join(each) for r in records if r["prior"] == PRIORS[0] for each in r["cautions"]]
    kinds = ("unstable", "functions of", "one-hot", "copies of")
    counts = (f"{kind}: {sum(kind in text for text in fits)}" for kind in kinds)
    return f"Cautions in {len(fits)} adaptive fits: {', '.join(counts)}"


def _cost(data: pd.DataFrame, prior: str, seed: int, n_resamples: int) -> None:
    options = {"scoring_method": prior, "n_resamples": n_resamples, "seed": seed}
    EGMCMCSearch(show_progress=False, **options).fit(data)


def _cost_rows(priors: list[str]) -> Iterator[list[str]]:
    tables = {name: public_data.survey(name) for name in public_data.SURVEYS}
    tables |= {name: public_data.sample_network(name, 5000)[0] for name in NETWORKS[2:5]}
    for (name, data), prior in product(tables.items(), priors):
        runs = [
            [run_alone(_cost, data, prior, seed, n, prepare=load_kernels) for n in (0, 30)]
            for seed in range(3)
        ]
        figures = np.array([[run[1:] for run in pair if isinstance(run, Timed)] for pair in runs])
        (plain, memory), (checked, more) = np.median(figures, axis=0)
        cells = f"{plain:.1f} s", f"{checked:.1f} s ({checked / plain:.1f}×)"
        yield [name, prior, *cells, f"{more / memory:.2f}×"]


def _logged(run: Callable[..., Any], wanted: list[Any], log: Path) -> list[journal.Record]:
    done = journal.read(log, KEYS)
    journal.append(log, (dict(zip(KEYS, key)) | run(*key) for key in wanted if key not in done))
    done = journal.read(log, KEYS)
    return [done[key] for key in wanted]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["surveys", "networks", "cost"])
    parser.add_argument("--priors", nargs="+", choices=PRIORS, default=list(PRIORS))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--log", type=Path, default=journal.FOLDER / "stability.jsonl")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    seeds = range(args.seeds)
    if "surveys" in args.parts:
        records = _logged(
            _split, [*product(public_data.SURVEYS, [0], seeds, args.priors)], args.log
        )
        header = ["Prior", "", "Sure arrows lost", "Sure adjacencies lost", "Squared error"]
        header += ["Held-out row", "do: apart, shift"]
        print(*markdown(header, _survey_rows(records)), _cautions(records), sep="\n")
    if "networks" in args.parts:
        records = _logged(_known, [*product(NETWORKS, (500, 5000), seeds, args.priors)], args.log)
        header = ["Prior", "", "Wrong marks above 0.9", "Squared error"]
        print(*markdown(header, _network_rows(records)), _cautions(records), sep="\n")
    if "cost" in args.parts:
        header = ["Table", "Prior", "Without", "With 30 halves", "Peak memory"]
        for line in markdown(header, _cost_rows(args.priors)):
            print(line, flush=True)


if __name__ == "__main__":
    main()
