"""Drawing edges and nodes on a ready layout."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path
from matplotlib.text import Text

from pgmpy_dbeg._messages import warn
from pgmpy_dbeg._show.plots.fonts import lettering
from pgmpy_dbeg._show.plots.labels import PLAIN
from pgmpy_dbeg._show.plots.placement import FONT, Layout, has_graphviz

NAVY, ORANGE = "#1f3b57", "#e66101"
_MAX_INCHES, _MAX_SCALE = 20, 1.2
_PANELS_PER_ROW = 3
_TAG: dict[str, Any] = {"ha": "center", "va": "center", "weight": "bold", "in_layout": False}
_TAG_FONT = 0.8 * FONT
# A tagged edge has one badge, since a short one has no room for a marker too.
_BADGES = {"o": "circle,pad=0.08", "s": "square,pad=0.1", "": "round,pad=0.08,rounding_size=0.4"}


class Style(NamedTuple):
    """How an edge looks. An undirected one is dashed, and has no head."""

    colour: str
    probability: float = 1.0  # sets the width
    is_directed: bool = True
    fades: bool = True  # whether an improbable edge is pale too
    marker: str = ""  # one of matplotlib's, halfway along
    tag: str = ""  # a sign or two, in the marker or beside it

    def line(self) -> dict[str, Any]:
        return {
            "color": self.colour,
            "linewidth": max(0.4 + 1.8 * self.probability**2, 0 if self.fades else 0.7),
            "alpha": 0.25 + 0.75 * self.probability if self.fades else 1.0,
            "linestyle": "-" if self.is_directed else (0, (3, 1.2)),
        }

    def spot(self) -> dict[str, Any]:
        return {"marker": self.marker, "markersize": 8, "mec": "white", "mew": 0.6}


def edges_of(marks: np.ndarray) -> list[tuple[int, int, bool]]:
    """Each edge once: its tail, its head, and whether it is directed."""
    return [(u, v, not marks[v, u]) for u, v in np.argwhere(marks & ~np.tril(marks.T)).tolist()]


def new_axes(layout: Layout, n_panels: int = 1) -> list[Axes]:
    """A new figure with room for the layout so many times, side by side, and for a legend."""
    n_rows = -(-n_panels // _PANELS_PER_ROW)
    n_columns = -(-n_panels // n_rows)
    size = layout.extent * (n_columns, n_rows) / 72
    inches = np.maximum(size * min(1, _MAX_INCHES / size.max()), (5.5, 1.5)) + (0.2, 0.8)
    inches[1] += 0.3 * n_rows * (n_panels > 1)  # Panels have titles.
    figure = plt.figure(figsize=inches, layout="constrained")
    return [figure.add_subplot(n_rows, n_columns, 1 + panel) for panel in range(n_panels)]


def draw(layout: Layout, edges: Mapping[tuple[int, int], Style], ax: Axes | None) -> Axes:
    """All the nodes, and the given edges. They need not be the ones that were laid out."""
    if not has_graphviz():
        warn('The graph was laid out without Graphviz. For a clearer one: pip install ".[plot]"')
    if ax is None:
        [ax] = new_axes(layout)
    available = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    half = np.maximum(layout.extent, available / _MAX_SCALE) / 2
    (left, top), (right, bottom) = layout.extent / 2 - half, layout.extent / 2 + half
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", anchor="N")
    ax.set_axis_off()

    for (tail, head), style in edges.items():
        route = layout.route(tail, head)
        ax.add_artist(_Arrow(route, style))
        if style.marker or style.tag:
            _mark(ax, route, style)
    boxes = [
        FancyBboxPatch(centre - (w / 2, h / 2), w, h, "round,pad=0,rounding_size=3")
        for centre, (w, h) in zip(layout.centres, layout.sizes)
    ]
    look: dict[str, Any] = {"facecolor": "#f2f6fa", "edgecolor": "0.55", "linewidth": 0.7}
    ax.add_collection(PatchCollection(boxes, zorder=2.5, **look), autolim=False)
    text: dict[str, Any] = {"ha": "center", "va": "center_baseline", "color": "black"}
    text |= lettering(layout.labels)
    for (x, y), label in zip(layout.centres, layout.labels):
        ax.add_artist(_Label(x, y, label, fontsize=FONT, in_layout=False, **text))
    return ax


def add_legend(
    ax: Axes, entries: Iterable[tuple[str, Style]], n_columns: int = 3, title: str = ""
) -> None:
    handles = [
        Line2D([], [], label=text, **style.line(), **style.spot()) for text, style in entries
    ]
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": n_columns}
    legend = ax.legend(handles=handles, frameon=False, fontsize=8, handlelength=2.6, **place)
    legend.set_title(title, FontProperties(size=8))
    legend.get_title().set_multialignment("center")
    plt.setp(legend.get_texts(), **PLAIN)


def _mark(ax: Axes, route: np.ndarray, style: Style) -> None:
    """A frame keeps a minus from passing for a dash."""
    place, colour = _along(route, 0.45), style.colour  # The head takes some room.
    is_inside = bool(style.tag) and style.marker in _BADGES
    if style.marker and not is_inside:
        ax.add_artist(_Spot(*place[:, None], color=colour, zorder=2, **style.spot()))
        dx, dy = np.abs(_along(route, 0.6) - _along(route, 0.3))
        place = place + ((5 + 3 * len(style.tag), 0) if dy > dx else (0, -9))
    if style.tag:
        shape = style.marker if is_inside else ""
        ink, fill = ("white", colour) if shape else ("black", "white")
        frame = {"boxstyle": _BADGES[shape], "fc": fill, "ec": colour, "linewidth": 0.5}
        ax.add_artist(_Tag(place[0], place[1], style.tag, color=ink, bbox=frame, **_TAG))


def _along(route: np.ndarray, share: float) -> np.ndarray:
    t = np.linspace(0, 1, 17)[:, None]
    blend = (1, 3, 3, 1) * t ** np.arange(4) * (1 - t) ** np.arange(3, -1, -1)
    points = np.concatenate([blend @ route[i : i + 4] for i in range(0, len(route) - 1, 3)])
    covered = np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()
    return points[np.searchsorted(covered, share * covered[-1]) + 1]


class _Scaling(Artist):
    """Keeps its size in step with the layout, as the axes are arranged, resized or zoomed."""

    _scale = 0.0

    def rescale(self, scale: float) -> None:
        raise NotImplementedError

    def draw(self, renderer: Any) -> None:
        scale = abs(self.get_transform().get_matrix()[0, 0]) / renderer.points_to_pixels(1.0)
        if scale != self._scale:
            self._scale = scale
            self.rescale(scale)
        super().draw(renderer)


class _Label(_Scaling, Text):
    def rescale(self, scale: float) -> None:
        self.set_fontsize(FONT * scale)


class _Tag(_Scaling, Text):
    def rescale(self, scale: float) -> None:
        self.set_fontsize(_TAG_FONT * scale)


class _Spot(_Scaling, Line2D):
    def rescale(self, scale: float) -> None:
        self.set_markersize(8 * max(scale, 0.6))


class _Arrow(_Scaling, FancyArrowPatch):
    def __init__(self, route: np.ndarray, style: Style) -> None:
        path = Path(route, [Path.MOVETO] + [Path.CURVE4] * (len(route) - 1))
        head = "-|>" if style.is_directed else "-"
        FancyArrowPatch.__init__(self, path=path, arrowstyle=head, **style.line())
        self.set_in_layout(False)
        self._full_width = self.get_linewidth()

    def rescale(self, scale: float) -> None:
        self.set_mutation_scale(12 * scale)
        self.set_linewidth(self._full_width * max(scale, 0.5))
