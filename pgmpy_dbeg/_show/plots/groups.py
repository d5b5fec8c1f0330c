"""Several groups' graphs side by side, with the edges that they do not share marked."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.plots.drawing import NAVY, Style, add_legend, draw, edges_of, new_axes
from pgmpy_dbeg._show.plots.fonts import legible, lettering
from pgmpy_dbeg._show.plots.graph import signed, with_doubts
from pgmpy_dbeg._show.plots.placement import lay_out_sample

_SHARED = Style(NAVY)
_OWN = Style("#c51b3a", marker="D")  # The marker tells it apart without colour.
_LEGEND = [
    ("in every group, p = 1", _SHARED),
    ("p = 0.5", _SHARED._replace(probability=0.5)),
    ("undirected", _SHARED._replace(is_directed=False)),
    ("not in every group", _OWN),
]


def plot(graphs: Mapping[Hashable, tuple[np.ndarray, Sample]]) -> Any:
    """Each group has its marks and its sample."""
    skeletons = np.array([marks | marks.T for marks, _ in graphs.values()])
    first, sample = next(iter(graphs.values()))
    texts = legible([*graphs, *sample.model.table.names])
    layout = lay_out_sample(
        sample, first, texts[len(graphs) :], skeletons.any(axis=0) & ~skeletons[0]
    )
    is_shared, axes = skeletons.min(axis=0), new_axes(layout, len(graphs))
    key = ""
    for ax, title, (marks, sample) in zip(axes, texts, graphs.values()):
        ax.set_title(title, **lettering([title]))
        edges = {
            (u, v): (_SHARED if is_shared[u, v] else _OWN)._replace(
                probability=sample.adjacency[u, v], is_directed=is_directed
            )
            for u, v, is_directed in edges_of(marks)
        }
        shown, doubts = with_doubts(sample, edges)
        shown, own_key = signed(sample, shown)
        key = key or own_key
        draw(layout, shown, ax)
    add_legend(axes[-1], [*_LEGEND, *doubts], 2, key)
    return axes[0].figure
