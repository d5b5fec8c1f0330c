"""The tables and the calibration plot of the accuracy benchmark."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks import public_data
from benchmarks.journal import Record
from benchmarks.tables import markdown, mean_with_error
from pgmpy_dbeg import metrics

OURS = ("adaptive", "dbeg")
_SAMPLE = ["network", "n", "sample"]
_BINS = [0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1]


@cache
def _truth(network: str) -> tuple[nx.DiGraph, set[tuple[str, str]]]:
    dag = public_data.sample_network(network, 1)[1]
    return dag, set(dag.to_pdag().edges())


def distances(records: list[Record]) -> pd.DataFrame:
    """SHD per sample and method. A peer that did not finish has NaN."""
    rows = []
    for record in records:
        graph = nx.DiGraph(map(tuple, record.get("marks", [])))
        shd = np.nan if "failure" in record else metrics.shd(_truth(record["network"])[0], graph)
        rows.append(record | {"SHD": shd})
    return pd.DataFrame(rows).pivot_table("SHD", _SAMPLE, "method", sort=False)


def forecasts(records: list[Record]) -> pd.DataFrame:
    """Each mark that is true or has a probability above 0, per sample and method."""
    rows = []
    for record in records:
        if "probabilities" in record:
            true = _truth(record["network"])[1]
            given = dict.fromkeys(true, 0.0) | {(u, v): p for u, v, p in record["probabilities"]}
            run = record["network"], record["method"]
            rows += [(*run, p, mark in true) for mark, p in given.items()]
    return pd.DataFrame(rows, columns=["network", "method", "p", "is_true"])


def _shd_table(shd: pd.DataFrame) -> Iterator[str]:
    groups = shd.groupby(["network", "n"], sort=False)
    rows = [
        [f"{network}, {n:,}", *map(mean_with_error, part.T.to_numpy())]
        for (network, n), part in groups
    ]
    common = shd.dropna().groupby(["network", "n"], sort=False)
    sums, errors = common.mean().sum(), np.sqrt((common.sem() ** 2).sum())
    rows.append(["**Sum**", *(f"**{s:.1f}** ({e:.1f})" for s, e in zip(sums, errors))])
    yield from markdown(["Network, rows", *shd.columns], rows)
    if len(shd.dropna()) < len(shd):
        missed = ", ".join(f"{method} ({n})" for method, n in shd.isna().sum().items() if n)
        yield f"\nRuns that did not finish: {missed}. The sum leaves those samples out for all."


def _wrong(sure: pd.DataFrame) -> str:
    is_wrong = ~sure["is_true"]
    return f"{is_wrong.sum()} of {len(sure)} ({is_wrong.mean():.1%})" if len(sure) else ""


def _forecast_table(marks: pd.DataFrame, records: list[Record]) -> Iterator[str]:
    rows = []
    for method, part in marks.groupby("method", sort=False):
        sure = part[part["p"] > 0.9]
        flags = [r["converged"] for r in records if r["method"] == method and "converged" in r]
        rows.append(
            [
                method,
                f"{((part['p'] - part['is_true']) ** 2).sum():.0f}",
                _wrong(sure),
                _wrong(sure[sure["network"] != "hailfinder"]),
                f"{sum(flags)} of {len(flags)}" if flags else "",
            ]
        )
    header = ["", "Squared error", "Wrong marks above 0.9", "Without hailfinder", "Converged"]
    yield from markdown(header, rows)


def calibration_plot(marks: pd.DataFrame) -> Figure:
    figure, ax = plt.subplots(figsize=(5.6, 5), layout="constrained")
    ax.plot([0, 1], [0, 1], color="0.6", linewidth=1, linestyle="--", label="perfect calibration")
    for (method, part), marker in zip(marks[marks["p"] > 0].groupby("method", sort=False), "os^"):
        bins = part.groupby(pd.cut(part["p"], _BINS), observed=True)
        error = bins["is_true"].sem()
        ax.errorbar(bins["p"].mean(), bins["is_true"].mean(), error, marker=marker, label=method)
    ax.set(xlabel="Probability given to a mark", ylabel="Share of such marks that are true")
    ax.legend(frameon=False)
    return figure


def write(records: list[Record], folder: Path) -> None:
    """Print the tables, and write the plot."""
    marks = forecasts(records)
    print("\n".join([*_shd_table(distances(records)), "", *_forecast_table(marks, records)]))
    folder.mkdir(parents=True, exist_ok=True)
    calibration_plot(marks).savefig(folder / "calibration.png", dpi=100)
