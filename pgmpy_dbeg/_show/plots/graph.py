"""The picture of a graph, with each edge as heavy as it is trusted."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from pgmpy_dbeg._posterior.edges import FAIR, STABLE, TURNING, UNSTABLE
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._posterior.signs import signs
from pgmpy_dbeg._show.naming import display_names
from pgmpy_dbeg._show.plots.drawing import NAVY, ORANGE, Style, add_legend, draw, edges_of
from pgmpy_dbeg._show.plots.fonts import legible
from pgmpy_dbeg._show.plots.placement import lay_out_sample
from pgmpy_dbeg._show.trust import DOUBTFUL, judged

_Edges = Mapping[tuple[int, int], Style]
_LEGEND = [
    ("directed, p = 1", Style(NAVY)),
    ("p = 0.5", Style(NAVY, 0.5)),
    ("undirected", Style(ORANGE, is_directed=False)),
]
# Width, head and dots tell them apart without colour.
_BY_VERDICT = {
    STABLE: Style(NAVY),
    TURNING: Style("#087878", is_hollow=True),
    FAIR: Style("#3f6fae", 0.65, fades=False),
    UNSTABLE: Style("#9a5b00", 0.7, fades=False, is_dotted=True),
    DOUBTFUL: Style("#656d76", 0.4),
}
_SIGN_KEY = "With the other parents held fixed:\n+ rise together, − one falls as the other rises"


def plot(
    sample: Sample, marks: np.ndarray, ax: Axes | None, labels: Mapping[Any, Any] | None = None
) -> Axes:
    names = legible(display_names(sample.model.table, labels))
    if sample.resampled is None:
        directed, undirected = sample.shares
        weights = directed + undirected + np.where(marks & marks.T, directed.T, 0)
        edges = {
            (u, v): Style(NAVY if is_directed else ORANGE, weights[u, v], is_directed)
            for u, v, is_directed in edges_of(marks)
        }
        legend = _LEGEND
    else:
        kinds = judged(sample)
        edges = {
            (u, v): _BY_VERDICT[kinds[u, v]]._replace(is_directed=is_directed)
            for u, v, is_directed in edges_of(marks)
        }
        legend = [*_BY_VERDICT.items(), ("undirected", Style(NAVY, is_directed=False))]
    shown, key = signed(sample, edges)
    ax = draw(lay_out_sample(sample, marks, names), shown, ax)
    add_legend(ax, legend, title=key)
    return ax


def signed(sample: Sample, edges: _Edges) -> tuple[_Edges, str]:
    """The edges with their signs, and the key to those."""
    sign = signs(sample)
    edges = {pair: style._replace(sign=sign[pair]) for pair, style in edges.items()}
    return edges, _SIGN_KEY * any(style.sign for style in edges.values())


def with_doubts(sample: Sample, edges: _Edges) -> tuple[_Edges, list[tuple[str, Style]]]:
    """For a plot whose colours mean something else: the heads and dots of two verdicts."""
    if sample.resampled is None:
        return edges, []
    kinds = judged(sample)
    looks = {TURNING: Style(NAVY, is_hollow=True), UNSTABLE: Style(NAVY, is_dotted=True)}
    marked = {
        pair: style._replace(is_hollow=kinds[pair] == TURNING, is_dotted=kinds[pair] == UNSTABLE)
        for pair, style in edges.items()
    }
    return marked, list(looks.items())
