"""The picture of a dynamic graph, with a heading over each slice."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.plots import graph
from pgmpy_dbeg._show.plots.placement import FONT


def plot(sample: Sample, marks: np.ndarray, ax: Axes | None) -> Axes:
    table, ax = sample.model.table, graph.plot(sample, marks, ax)
    line = table.timeline
    assert line is not None
    labels = list(ax.texts)[-len(table.names) :]  # The nodes' are drawn last.
    for lag in range(line.lags + 1):
        place = labels[line.columns_at(lag)[0]].get_position()[0], 0
        text = f"t − {lag}" if lag else "t"
        look: dict[str, Any] = {
            "ha": "center",
            "va": "bottom",
            "weight": "bold",
            "fontsize": FONT + 1,
        }
        ax.annotate(text, place, annotation_clip=False, **look)
    ax.set_title(f"The step is {line.step}", fontsize=FONT, pad=2 * FONT)
    return ax
