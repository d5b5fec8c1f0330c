"""The picture of a graph, with each edge as heavy as it is probable."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from pgmpy_dbeg._posterior.edges import FAIR, STABLE, TURNING, UNSTABLE, verdicts
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.plots.drawing import NAVY, ORANGE, Style, add_legend, draw, edges_of
from pgmpy_dbeg._show.plots.placement import lay_out

_Edges = Mapping[tuple[int, int], Style]
_LEGEND = [
    ("directed, p = 1", Style(NAVY)),
    ("p = 0.5", Style(NAVY, 0.5)),
    ("undirected", Style(ORANGE, is_directed=False)),
]
_BY_VERDICT = {
    STABLE: Style(NAVY),
    TURNING: Style("#0a8f8f", marker="o"),  # Markers tell them apart without colour.
    FAIR: Style("#86a9d4"),
    UNSTABLE: Style("#c51b3a", marker="X"),
    "": Style("#8d959e", 0.5),
}


def plot(sample: Sample, marks: np.ndarray, ax: Axes | None) -> Axes:
    (directed, undirected), kinds = sample.shares, verdicts(sample)
    weights = directed + undirected + np.where(marks & marks.T, directed.T, 0)
    edges, legend = {}, _LEGEND
    for u, v, is_directed in edges_of(marks):
        edges[u, v] = Style(NAVY if is_directed else ORANGE, weights[u, v], is_directed)
        if sample.resampled is not None:
            edges[u, v] = _BY_VERDICT[kinds[u, v]]._replace(
                probability=sample.adjacency[u, v], is_directed=is_directed
            )
    if sample.resampled is not None:
        legend = [(kind or "doubtful", style) for kind, style in _BY_VERDICT.items()]
        legend.append(("undirected", Style(NAVY, is_directed=False)))
    ax = draw(lay_out(marks, sample.model.table.names), edges, ax)
    add_legend(ax, legend)
    return ax


def tagged(sample: Sample, edges: _Edges) -> tuple[_Edges, str]:
    """For pictures whose colours have another job: the edges with tags, and a key to those."""
    if sample.resampled is None:
        return edges, ""
    tags = {TURNING: "?", UNSTABLE: "!"}
    kinds = verdicts(sample)
    key = ", ".join(f"{tag} {kind}" for kind, tag in tags.items())
    return {pair: s._replace(tag=tags.get(kinds[pair], "")) for pair, s in edges.items()}, key
