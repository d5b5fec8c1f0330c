"""The picture of a graph, with each edge as heavy as it is probable."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from pgmpy_dbeg._posterior.edges import FAIR, STABLE, TURNING, UNSTABLE, verdicts
from pgmpy_dbeg._posterior.monotone import signs
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.plots.drawing import NAVY, ORANGE, Style, add_legend, draw, edges_of
from pgmpy_dbeg._show.plots.fonts import legible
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
    shown, key = tagged(sample, edges, only_signs=True)
    ax = draw(lay_out(marks, legible(sample.model.table.names)), shown, ax)
    add_legend(ax, legend, title=key)
    return ax


def tagged(sample: Sample, edges: _Edges, only_signs: bool = False) -> tuple[_Edges, str]:
    """The edges with tags for their signs and their stability, and a key to the tags."""
    tags = {} if sample.resampled is None or only_signs else {TURNING: "?", UNSTABLE: "!"}
    kinds, sign = verdicts(sample), signs(sample)
    key = ["+ rise together, − one falls as the other rises"] * bool(sign.any())
    key += [", ".join(f"{tag} {kind}" for kind, tag in tags.items())] * bool(tags)
    shown = {
        pair: style._replace(tag=("", "+", "−")[sign[pair]] + tags.get(kinds[pair], ""))
        for pair, style in edges.items()
    }
    return shown, "\n".join(key)
