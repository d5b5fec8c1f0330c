"""An outcome's causes, ranked by how far they move it."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pgmpy_dbeg._posterior.edges import EVEN
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.naming import display_names
from pgmpy_dbeg._show.plots.fonts import legible
from pgmpy_dbeg._show.plots.forest import MOST, forest, say_nothing_found
from pgmpy_dbeg._show.plots.labels import fit_labels

_PLAUSIBLE = 0.05  # as an ancestor


def plot(sample: Sample, outcome: int, causes: pd.DataFrame, ax: Axes | None) -> Axes:
    shown, names = causes.head(MOST), display_names(sample.model.table)
    nodes = sample.model.table.lookup.positions(shown.index, "causes")
    *labels, name = fit_labels(legible([names[v] for v in (*nodes, outcome)]), 36, 1)
    is_plausible = shown["ancestor"].to_numpy() >= _PLAUSIBLE
    # A probable neighbour counts even if the direction is open.
    is_found = is_plausible & (sample.adjacency[nodes, outcome] > EVEN) | (shown["ancestor"] > EVEN)
    if not is_found.any():
        text = f"The graph has no probable cause of {name}. It leaves weak ones out."
        return say_nothing_found(f"Causes of {name}", text, ax)
    rest = f" (the first {MOST} of {len(causes)})" if len(causes) > MOST else ""
    ax = forest(shown, labels, is_plausible, f"Causes of {name}{rest}", "ancestor", ax)
    ax.set_xlim(0, 1.05 * np.max(shown[["mean", "upper"]].to_numpy(), initial=0.01))
    ax.set_xlabel("largest shift by setting it (total variation): mean and 95% interval", size=9)
    return ax
