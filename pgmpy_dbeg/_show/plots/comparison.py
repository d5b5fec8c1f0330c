"""The picture of someone's graph, marked where the posterior disagrees with it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.naming import display_names
from pgmpy_dbeg._show.plots.drawing import NAVY, ORANGE, Style, add_legend, draw, edges_of
from pgmpy_dbeg._show.plots.fonts import legible
from pgmpy_dbeg._show.plots.graph import signed, with_doubts
from pgmpy_dbeg._show.plots.placement import lay_out_sample

# The markers tell the kinds apart without colour. None may look like a sign.
_AGREED = Style(NAVY)
_DOUBTED = Style("#c51b3a", fades=False, marker="X")
_REVERSED = Style(ORANGE, fades=False, marker="D")
_LACKED = Style("#0a8f6c", fades=False, marker="s")


def plot(
    sample: Sample, marks: np.ndarray, ax: Axes | None, labels: Mapping[Any, Any] | None = None
) -> Axes:
    names = legible(display_names(sample.model.table, labels))
    (directed, undirected), adjacent = sample.shares, sample.adjacency
    # An undirected edge speaks against neither direction, be it the graph's or a draw's.
    support = np.where(marks & marks.T, adjacent, directed + undirected)
    # A lacked edge is an arrow only if most draws that have it agree on the direction.
    lacked = (adjacent > 0.5) & ~(marks | marks.T) & (directed.T <= adjacent / 2)

    edges = {}
    for u, v, is_directed in edges_of(marks):
        if adjacent[u, v] <= 0.5:
            kind = _DOUBTED
        else:
            kind = _REVERSED if directed[v, u] > support[u, v] else _AGREED
        edges[u, v] = kind._replace(probability=support[u, v], is_directed=is_directed)
    for u, v, is_directed in edges_of(lacked):
        edges[u, v] = _LACKED._replace(probability=adjacent[u, v], is_directed=is_directed)
    shown, doubts = with_doubts(sample, edges)
    shown, key = signed(sample, shown)
    ax = draw(lay_out_sample(sample, marks, names, lacked), shown, ax)

    legend = [
        ("supported, p = 1", _AGREED),
        ("p = 0.5", _AGREED._replace(probability=0.5)),
        ("undirected", _AGREED._replace(is_directed=False)),
        *doubts,
    ]
    markers = [style.marker for style in edges.values()]
    for text, kind in [
        ("doubted: probably no edge", _DOUBTED._replace(probability=0.3)),
        ("probably the other way", _REVERSED._replace(probability=0.3)),
        ("probable, but not in the graph", _LACKED),
    ]:
        if kind.marker in markers:
            legend.append((f"{text} ({markers.count(kind.marker)})", kind))
    add_legend(ax, legend, 3 if len(legend) == 3 else 2, key)
    return ax
