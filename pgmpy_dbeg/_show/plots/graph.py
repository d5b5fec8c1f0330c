"""The picture of a graph, with each edge as heavy as it is probable."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

import numpy as np
from matplotlib.axes import Axes

from pgmpy_dbeg._show.plots.drawing import NAVY, ORANGE, Style, add_legend, draw, edges_of
from pgmpy_dbeg._show.plots.placement import lay_out

LEGEND = [
    ("directed, p = 1", Style(NAVY)),
    ("p = 0.5", Style(NAVY, 0.5)),
    ("undirected", Style(ORANGE, is_directed=False)),
]


def plot(
    marks: np.ndarray, weights: np.ndarray, names: Sequence[Hashable], ax: Axes | None
) -> Axes:
    ax = draw(lay_out(marks, names), styles(marks, weights), ax)
    add_legend(ax, LEGEND)
    return ax


def styles(marks: np.ndarray, weights: np.ndarray) -> dict[tuple[int, int], Style]:
    return {
        (u, v): Style(NAVY if is_directed else ORANGE, weights[u, v], is_directed)
        for u, v, is_directed in edges_of(marks)
    }
