"""The picture of a graph, with each edge as heavy as it is probable."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import ConnectionStyle, FancyArrowPatch
from matplotlib.path import Path
from matplotlib.text import Text

from pgmpy_dbeg._graphs.pdag import consistent_extension
from pgmpy_dbeg._plots.labels import PLAIN, fit_labels, longest_line
from pgmpy_dbeg._plots.layout import arrange

_FONT = 9.0  # The layout is in points at this font size, and is scaled to fit the axes.
_DIRECTED, _UNDIRECTED = "#1f3b57", "#e66101"


def plot(
    marks: np.ndarray, weights: np.ndarray, names: Sequence[Hashable], ax: Axes | None
) -> Axes:
    labels = fit_labels(names, 20, 4)
    widths = np.array([0.68 * _FONT * longest_line([label]) + _FONT for label in labels])
    height = 1.25 * _FONT * max(label.count("\n") + 1 for label in labels) + 0.7 * _FONT
    arcs, stuck = consistent_extension(marks)
    if stuck.any():
        arcs = marks & ~np.tril(marks.T)
    step = 1.3 * height + 3.2 * _FONT
    layout = arrange([(u, v) for u, v in np.argwhere(arcs).tolist()], widths, 1.4 * _FONT, step)
    points = np.column_stack([layout.x, -step * layout.layer])
    right = max((layout.x[: len(names)] + widths / 2).max(), layout.x.max())
    size = np.array([right + 2 * _FONT, step * (layout.layer.max() + 1)])

    if ax is None:
        inches = np.maximum(size / 72 * min(1, 20 * 72 / size.max()), (5.5, 1.5)) + (0.2, 0.6)
        ax = plt.subplots(figsize=inches, layout="constrained")[1]
        available = (inches - (0.2, 0.6)) * 72
    else:
        available = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    scale = min(float((available / size).min()), 1.2)
    ax.set(xlim=(-_FONT, right + _FONT), ylim=(step / 2 - size[1], step / 2))
    ax.set_axis_off()

    box = {"boxstyle": "round,pad=0.35", "facecolor": "#f2f6fa", "edgecolor": "0.55"}
    text: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": _FONT * scale, **PLAIN}
    nodes = [
        ax.text(x, y, label, bbox=box, zorder=3, **text) for (x, y), label in zip(points, labels)
    ]
    for route in layout.routes:
        tail, head = route[0], route[-1]
        is_directed = not marks[head, tail]
        edge = _Edge(
            points[route],
            height,
            (nodes[tail], nodes[head]),
            arrowstyle="-|>" if is_directed else "-",
            mutation_scale=13 * scale,
            **_line_style(weights[tail, head], is_directed, scale),
        )
        ax.add_artist(edge)
    _add_legend(ax)
    return ax


class _Edge(FancyArrowPatch):
    """An arrow that passes straight down through the layers between its ends."""

    def __init__(
        self, points: np.ndarray, height: float, ends: tuple[Text, Text], **style: Any
    ) -> None:
        self._points, self._height, self._ends = points, height, ends
        tail, head = (end.get_bbox_patch() for end in ends)
        super().__init__(tuple(points[0]), tuple(points[-1]), patchA=tail, patchB=head, **style)

    def draw(self, renderer: Any) -> None:
        for end in self._ends:  # The boxes are drawn later, and are still where they last were.
            end.update_bbox_position_size(renderer)
        if len(self._points) > 2:
            self.set_connectionstyle(_Route(self._curve().transformed(self.get_transform())))
        super().draw(renderer)

    def _curve(self) -> Path:
        half = np.array([0, np.sign(self._points[-1, 1] - self._points[0, 1]) * self._height / 2])
        vertices = [self._points[0]]
        for i, (a, b) in enumerate(pairwise(self._points)):
            is_first, is_last = i == 0, i == len(self._points) - 2
            a, b = (a if is_first else a + half), (b if is_last else b - half)
            rise = np.array([0, (b - a)[1] / 2])
            vertices += [a + (b - a) / 3 if is_first else a + rise]
            vertices += [b - (b - a) / 3 if is_last else b - rise, b]
            if not is_last:
                vertices += [b + half * 2 / 3, b + half * 4 / 3, b + half * 2]
        return Path(vertices, [Path.MOVETO] + [Path.CURVE4] * (len(vertices) - 1))


class _Route(ConnectionStyle.Arc3):
    """A ready path, which matplotlib then cuts at the boxes."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self._ready = path

    def connect(self, posA: Any, posB: Any) -> Path:
        return self._ready


def _line_style(probability: float, is_directed: bool, scale: float = 1) -> dict[str, Any]:
    return {
        "color": _DIRECTED if is_directed else _UNDIRECTED,
        "linewidth": (0.4 + 1.8 * probability**2) * max(scale, 0.5),
        "alpha": 0.25 + 0.75 * probability,
        "linestyle": "-" if is_directed else (0, (3, 1.2)),
    }


def _add_legend(ax: Axes) -> None:
    entries = {
        "directed, p = 1": _line_style(1, True),
        "p = 0.5": _line_style(0.5, True),
        "undirected": _line_style(1, False),
    }
    handles = [Line2D([], [], label=label, **style) for label, style in entries.items()]
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 3}
    ax.legend(handles=handles, frameon=False, fontsize=8, **place)
