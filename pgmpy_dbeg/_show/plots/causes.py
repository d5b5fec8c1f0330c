"""An outcome's causes, ranked by how far they move it."""

from __future__ import annotations

from collections.abc import Hashable

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pgmpy_dbeg._show.plots.fonts import legible, lettering
from pgmpy_dbeg._show.plots.labels import fit_labels, text_width

_MOST = 20
_COLOUR = "#08519c"


def plot(causes: pd.DataFrame, outcome: Hashable, ax: Axes | None) -> Axes:
    shown = causes.head(_MOST)
    *labels, name = fit_labels(legible([*shown.index, outcome]), 36, 1)
    if ax is None:
        width = 5.6 + max(map(text_width, labels), default=0) * 9 / 72
        ax = plt.subplots(figsize=(width, 1.4 + 0.28 * len(shown)), layout="constrained")[1]
    places = np.arange(len(shown))
    ax.hlines(places, shown["lower"], shown["upper"], "#9ecae1", linewidth=4)
    ax.scatter(shown["mean"], places, 28, _COLOUR, zorder=3, clip_on=False)
    ax.set_yticks(places, labels, fontsize=9, **lettering(labels))
    reach = np.max(shown[["mean", "upper"]].to_numpy(), initial=0.01)
    ax.set(xlim=(0, 1.05 * reach), ylim=(max(len(shown), 1) - 0.5, -0.5))
    ax.set_xlabel("largest shift by setting it (total variation): mean and 95% interval", size=9)
    rest = f" (the first {_MOST} of {len(causes)})" if len(causes) > _MOST else ""
    ax.set_title(f"Causes of {name}{rest}", loc="left", fontsize=11, **lettering([name]))
    ax.grid(axis="x", color="0.92")
    ax.set_axisbelow(True)
    ax.tick_params(axis="y", length=0, pad=6)
    ax.spines[["top", "right"]].set_visible(False)

    side = ax.secondary_yaxis("right")
    side.set_yticks(places, [f"{share:.2f}" for share in shown["ancestor"]], fontsize=9)
    side.set_ylabel("P(ancestor)", fontsize=9)
    side.tick_params(length=0)
    side.spines["right"].set_visible(False)
    return ax
