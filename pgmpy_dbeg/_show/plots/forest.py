"""Estimates with their intervals, one to a row."""

from __future__ import annotations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pgmpy_dbeg._show.plots.fonts import lettering
from pgmpy_dbeg._show.plots.labels import text_width

MOST = 20


def forest(
    rows: pd.DataFrame,
    labels: list[str],
    is_clear: np.ndarray,
    title: str,
    probability: str,
    ax: Axes | None,
) -> Axes:
    """The column that ``probability`` names is printed on the right."""
    if ax is None:
        width = 5.6 + max(map(text_width, labels)) * 9 / 72
        ax = plt.subplots(figsize=(width, 1.4 + 0.28 * len(rows)), layout="constrained")[1]
    places = np.arange(len(rows))
    bars, dots = np.where(is_clear, "#9ecae1", "0.85"), np.where(is_clear, "#08519c", "0.55")
    ax.hlines(places, rows["lower"], rows["upper"], bars.tolist(), linewidth=4)
    ax.scatter(rows["mean"], places, 28, dots.tolist(), zorder=3, clip_on=False)
    ax.set_yticks(places, labels, fontsize=9, **lettering(labels))
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.set_title(title, loc="left", fontsize=11, **lettering([title]))
    ax.grid(axis="x", color="0.92")
    ax.set_axisbelow(True)
    ax.tick_params(axis="y", length=0, pad=6)
    ax.spines[["top", "right"]].set_visible(False)

    side = ax.secondary_yaxis("right")
    side.set_yticks(places, [f"{share:.2f}" for share in rows[probability]], fontsize=9)
    side.set_ylabel(f"P({probability})", fontsize=9)
    side.tick_params(length=0)
    side.spines["right"].set_visible(False)
    return ax


def say_nothing_found(title: str, text: str, ax: Axes | None) -> Axes:
    if ax is None:
        width = max(0.6 + text_width(text) * 10 / 72, 5.6)
        ax = plt.subplots(figsize=(width, 1.4), layout="constrained")[1]
    ax.set_title(title, loc="left", fontsize=11, **lettering([title]))
    ax.text(0, 0.5, text, size=10, transform=ax.transAxes, **lettering([text]))
    ax.set_axis_off()
    return ax
