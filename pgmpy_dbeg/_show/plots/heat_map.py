"""The edge-probability heat map."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection

from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.naming import display_names
from pgmpy_dbeg._show.plots.fonts import legible, lettering
from pgmpy_dbeg._show.plots.labels import fit_labels, longest_line

_MAX_TICKS = 100


def plot(sample: Sample, marked: np.ndarray | None, ax: Axes | None) -> Axes:
    q, names, probability = sample.model.q, display_names(sample.model.table), sample.probabilities
    labels = fit_labels(legible(names), 36, 2 if q <= 25 else 1)
    has_two_lines = any("\n" in label for label in labels)
    if ax is None:
        side = float(np.clip(q * (0.36 if has_two_lines else 0.19), 3, 14))
        side += 0.07 * longest_line(labels)
        ax = plt.subplots(figsize=(side + 1.6, side + 0.9), layout="constrained")[1]
    image = ax.imshow(probability, cmap="Blues", vmin=0, vmax=1, interpolation="nearest")
    title = "stability" if sample.is_pooled else "posterior probability"
    if sample.resampled is not None:
        title, stability = f"{title} (square) and stability (disc)", sample.resampled.probabilities
        tails, heads = np.nonzero(np.maximum(probability, stability) > 0.02)
        place: dict[str, Any] = {"offsets": np.c_[heads, tails], "offset_transform": ax.transData}
        colours = image.cmap(stability[tails, heads])
        discs = EllipseCollection(0.7, 0.7, 0, units="xy", facecolors=colours, **place)
        ax.add_collection(discs, autolim=False)
    ax.figure.colorbar(image, ax=ax, label=title, shrink=0.7)

    cell = min(ax.bbox.width, ax.bbox.height) * 72 / ax.figure.dpi / q  # in points
    size = float(np.clip(cell * (0.35 if has_two_lines else 0.8), 5, 9))
    ticks = np.arange(0, q, -(-q // _MAX_TICKS))
    shown = [labels[i] for i in ticks]
    ax.set_xticks(ticks, shown, rotation=90, fontsize=size, **lettering(shown))
    ax.set_yticks(ticks, shown, fontsize=size, **lettering(shown))
    if q <= _MAX_TICKS:
        ax.set_xticks(np.arange(q + 1) - 0.5, minor=True)
        ax.set_yticks(np.arange(q + 1) - 0.5, minor=True)
        ax.grid(which="minor", color="0.9", linewidth=0.5)
        ax.tick_params(which="minor", length=0)
    ax.set(xlabel="to", ylabel="from")
    if marked is not None:
        tails, heads = np.nonzero(marked)
        style: dict[str, Any] = {"edgecolors": "white", "linewidths": 0.5, "zorder": 3}
        ax.scatter(heads, tails, min(0.5 * cell, 9) ** 2, "#e66101", label="reference", **style)
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0.1)
    return ax
