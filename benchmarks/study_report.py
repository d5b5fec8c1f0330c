"""The tables and box plots of the simulation study."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from benchmarks.study_runs import METHODS, ORDINAL, SAMPLERS, Case, read_log
from benchmarks.tables import markdown, mean_with_error
from pgmpy_dbeg import metrics

THRESHOLD = "DBEG threshold"
MEASURES = ["MISR", "SPE", "SEN", "PRE", "MCC"]
PAPER = pd.DataFrame(
    [
        (10, 100, 8.31, 97.87, 45.76, 75.69, 57.54, 56.38, 51.25),
        (10, 200, 6.14, 98.75, 61.21, 82.97, 69.33, 68.69, 59.25),
        (10, 500, 4.69, 98.44, 73.17, 86.55, 77.90, 77.75, 61.80),
        (10, 1000, 4.22, 98.16, 79.66, 85.94, 83.20, 82.23, 63.84),
        (20, 100, 4.17, 99.05, 37.75, 70.17, 50.59, 51.46, 45.74),
        (20, 200, 3.34, 98.92, 55.87, 75.64, 64.03, 61.97, 53.10),
        (20, 500, 2.67, 99.02, 67.42, 80.51, 72.82, 76.04, 59.92),
        (20, 1000, 2.32, 98.96, 78.06, 81.06, 80.48, 80.26, 65.70),
    ],
    columns=["q", "n", *MEASURES, "PC 0.01", "HC BDeu"],
).set_index(["q", "n"])
"""Castelletti and Peluso's means, in percent: DBEG's measures, and the MCC of two peers."""


def results(cases: Sequence[Case], log: Path, methods: Sequence[str] = METHODS) -> pd.DataFrame:
    """One row per finished run, with the measures in percent."""
    records, rows = read_log(log), []
    for case in cases:
        truth = case.draw()[1]
        for method in methods:
            if record := records.get((case, method)):
                estimate = nx.DiGraph(map(tuple, record["arcs"]))
                labels = {"method": method, "converged": record["converged"]}
                rows.append(case._asdict() | labels | metrics.compare(truth, estimate))
                if "threshold" in record:
                    literal = metrics.compare(truth, nx.DiGraph(map(tuple, record["threshold"])))
                    rows.append(rows[-1] | {"method": THRESHOLD} | literal)
    table = pd.DataFrame(rows)
    table[MEASURES] *= 100
    return table


def by_method(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Means, with their standard errors, per q and n."""
    cells = table.groupby(["q", "n", "method"])[measure].agg(mean_with_error).unstack()
    return cells[[method for method in (*METHODS, THRESHOLD) if method in cells]].rename_axis(
        columns=None
    )


def beside_paper(table: pd.DataFrame) -> pd.DataFrame:
    """Balanced data: ours (standard error) / the paper's."""
    table = table[table["balanced"]]
    ours = {m: by_method(table, m)[THRESHOLD] for m in MEASURES}
    ours |= {peer: by_method(table, "MCC")[peer] for peer in ("PC 0.01", "HC BDeu")}
    cells = (pd.DataFrame(ours) + " / " + PAPER.map("{:.1f}".format)).dropna()
    return cells.rename(columns=lambda name: name if name in MEASURES else f"MCC, {name}")


def paired_differences(table: pd.DataFrame) -> pd.DataFrame:
    """Each method's SHD less the default sampler's on the same data set, over all n."""
    shd = table.pivot(index=list(Case._fields), columns="method", values="SHD")
    gaps = shd[[m for m in METHODS[1:] if m in shd]].sub(shd[SAMPLERS[0]], axis=0)
    gaps = gaps.rename(index=lambda b: "balanced" if b else "unbalanced", level="balanced")
    cells = gaps.groupby(["balanced", "q"]).agg(lambda v: f"{v.mean():+.2f} ({v.sem():.2f})")
    return cells.rename_axis(index=["data", "q"], columns=None)


def box_plots(table: pd.DataFrame) -> Figure:
    """SHD: one panel per q, one group of boxes per n."""
    qs, ns = (sorted(table[name].unique()) for name in ("q", "n"))
    colours = [
        "#08519c",
        "#6baed6",
        "#9e6ebd",
        "#fdd0a2",
        "#fd8d3c",
        "#d94801",
        "#c7e9c0",
        "#74c476",
        "#238b45",
    ]
    shape = (-(-len(qs) // 2), min(len(qs), 2))
    size = (max(5.5 * shape[1], 8), 3.2 * shape[0] + 0.6)
    figure, axes = plt.subplots(*shape, figsize=size, layout="constrained", squeeze=False)
    for ax, q in zip(axes.flat, qs):
        for i, (method, colour) in enumerate(zip(METHODS, colours)):
            runs = table[(table["q"] == q) & (table["method"] == method)]
            ax.boxplot(
                [runs.loc[runs["n"] == n, "SHD"] for n in ns],
                positions=np.arange(len(ns)) + (i - 4) * 0.097,
                widths=0.082,
                patch_artist=True,
                boxprops={"facecolor": colour, "linewidth": 0.6},
                medianprops={"color": "white" if i == 0 else "black"},
                whiskerprops={"linewidth": 0.6},
                flierprops={"markersize": 2},
                manage_ticks=False,
                label=method,
            )
        ax.set_xticks(range(len(ns)), [f"n = {n}" for n in ns])
        ax.set(title=f"q = {q}", ylabel="SHD", xlim=(-0.5, len(ns) - 0.5))
    legend = axes.flat[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside lower center", ncols=5, frameon=False)
    return figure


def _section(title: str, cells: pd.DataFrame) -> Iterator[str]:
    flat = cells.reset_index()
    yield from ("", f"## {title}", "")
    yield from markdown(list(flat.columns), flat.itertuples(index=False))


def ordinal_section(cases: Sequence[Case], log: Path) -> Iterator[str]:
    if not cases:
        return
    runs = results(cases, log, [ORDINAL]).groupby(["q", "n"])
    cells = runs[["SHD", *MEASURES]].agg(mean_with_error)
    cells["MCC, the paper's"] = PAPER["MCC"].map("{:.1f}".format)
    cells["Converged"] = runs["converged"].agg(lambda flags: f"{flags.sum()} of {len(flags)}")
    yield from _section("The ordinal score, balanced", cells)


def sections(table: pd.DataFrame) -> Iterator[str]:
    yield "Means, with standard errors in brackets. All but SHD are in percent."
    yield "A ratio that is undefined for a data set is left out of its mean."
    own = table[table["method"].isin(SAMPLERS[::2])].groupby(["method", "q", "n"])["converged"]
    converged = own.agg(lambda flags: f"{flags.sum()} of {len(flags)}").unstack()
    yield from _section("Runs of the default sampler that converged", converged.add_prefix("n = "))
    yield from _section("SHD less the default sampler's, paired", paired_differences(table))
    yield from _section("Beside the paper (balanced data: ours / the paper's)", beside_paper(table))
    for name, part in _by_balance(table):
        for measure in ("SHD", *MEASURES):
            yield from _section(f"{measure}, {name}", by_method(part, measure))


def save_plots(table: pd.DataFrame, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, part in _by_balance(table):
        box_plots(part).savefig(folder / f"study-shd-{name}.png", dpi=100)


def _by_balance(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    return [("balanced", table[table["balanced"]]), ("unbalanced", table[~table["balanced"]])]
