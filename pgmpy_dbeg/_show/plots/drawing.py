"""Drawing edges and nodes on a ready layout."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch, PathPatch
from matplotlib.path import Path
from matplotlib.text import Text

from pgmpy_dbeg._messages import warn
from pgmpy_dbeg._show.plots.engines import has_graphviz
from pgmpy_dbeg._show.plots.fonts import lettering
from pgmpy_dbeg._show.plots.labels import PLAIN
from pgmpy_dbeg._show.plots.placement import FONT, Layout, free_place, points_on
from pgmpy_dbeg._show.trust import SIGNS

NAVY, ORANGE = "#1f3b57", "#e66101"
_MAX_INCHES, _MAX_SCALE = 20, 1.2
_PANELS_PER_ROW = 3
_HEAD = 8.0  # the length of an arrow's head, in points of the layout
# Per sign: its ink, its fill and its frame. One is light and one dark, so they differ in grey.
_SIGN_COLOURS = {1: ("#14589c", "white", "#14589c"), -1: ("white", "#6a2c91", "#6a2c91")}


class Style(NamedTuple):
    """How an edge looks. An undirected one has no head, and is dashed unless it is dotted."""

    colour: str
    probability: float = 1.0  # sets the width
    is_directed: bool = True
    fades: bool = True  # whether an improbable edge is pale too
    marker: str = ""  # one of matplotlib's, halfway along
    sign: int = 0
    is_hollow: bool = False  # of its head
    is_dotted: bool = False

    def line(self) -> dict[str, Any]:
        dashes = "-" if self.is_directed else (0, (3, 1.2))
        return {
            "color": self.colour,
            "linewidth": max(0.4 + 1.8 * self.probability**2, 0 if self.fades else 0.7),
            "alpha": 0.25 + 0.75 * self.probability if self.fades else 1.0,
            "linestyle": (0, (1, 1.6)) if self.is_dotted else dashes,
        }

    def spot(self) -> dict[str, Any]:
        return {"marker": self.marker, "markersize": 8, "mec": "white", "mew": 0.6}

    def key(self) -> dict[str, Any]:
        """Its entry in a legend."""
        head = {"marker": ">", "markersize": 7, "mfc": "white", "mew": 1.3}
        return self.line() | (head if self.is_hollow else self.spot())


def edges_of(marks: np.ndarray) -> list[tuple[int, int, bool]]:
    """Each edge once: its tail, its head, and whether it is directed."""
    return [(u, v, not marks[v, u]) for u, v in np.argwhere(marks & ~np.tril(marks.T)).tolist()]


def new_axes(layout: Layout, n_panels: int = 1) -> list[Axes]:
    """A new figure with room for the layout so many times, side by side, and for a legend."""
    n_rows = -(-n_panels // _PANELS_PER_ROW)
    n_columns = -(-n_panels // n_rows)
    size = layout.extent * (n_columns, n_rows) / 72
    inches = np.maximum(size * min(1, _MAX_INCHES / size.max()), (5.5, 1.5)) + (0.2, 1.1)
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

    ax.hlines(layout.dividers, 0, layout.extent[0], "0.8", linewidth=0.6, zorder=0)
    taken = np.empty((0, 2))  # the places of the markers and signs so far
    for (tail, head), style in edges.items():
        route = layout.route(tail, head)
        ax.add_artist(_Arrow(route, style))
        if style.is_directed:
            ax.add_artist(_Head(route, style))
        for make in [_Spot] * bool(style.marker) + [_Sign] * bool(style.sign):
            taken = np.vstack([taken, free_place(route, taken)])
            ax.add_artist(make(taken[-1], style))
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
    handles = [Line2D([], [], label=text, **style.key()) for text, style in entries]
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": n_columns}
    legend = ax.legend(handles=handles, frameon=False, fontsize=8, handlelength=2.6, **place)
    legend.set_title(title, FontProperties(size=8))
    legend.get_title().set_multialignment("center")
    plt.setp(legend.get_texts(), **PLAIN)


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


class _Sign(_Scaling, Text):
    """Its disc hides the line, which would make a plus of a minus."""

    def __init__(self, place: np.ndarray, style: Style) -> None:
        ink, fill, frame = _SIGN_COLOURS[style.sign]
        disc = {"boxstyle": "circle,pad=0.02", "fc": fill, "ec": frame, "linewidth": 0.6}
        look: dict[str, Any] = {"ha": "center", "va": "center", "weight": "bold", "bbox": disc}
        Text.__init__(
            self, place[0], place[1], SIGNS[style.sign], color=ink, in_layout=False, **look
        )

    def rescale(self, scale: float) -> None:
        self.set_fontsize(0.85 * FONT * scale)


class _Spot(_Scaling, Line2D):
    def __init__(self, place: np.ndarray, style: Style) -> None:
        Line2D.__init__(self, *place[:, None], color=style.colour, zorder=2, **style.spot())

    def rescale(self, scale: float) -> None:
        self.set_markersize(8 * max(scale, 0.6))


class _Arrow(_Scaling, PathPatch):
    """The line, which stops where the head begins."""

    def __init__(self, route: np.ndarray, style: Style) -> None:
        if style.is_directed:
            route = np.vstack([route[:-1], route[-1] - 0.9 * _HEAD * _heading(route)])
        path = Path(route, [Path.MOVETO] + [Path.CURVE4] * (len(route) - 1))
        PathPatch.__init__(self, path, fill=False, in_layout=False, **style.line())
        self._full_width = self.get_linewidth()

    def rescale(self, scale: float) -> None:
        self.set_linewidth(self._full_width * max(scale, 0.5))


class _Head(PolyCollection):
    """It is apart from the line, whose dots would break it up."""

    def __init__(self, route: np.ndarray, style: Style) -> None:
        ahead, line = _HEAD * _heading(route), style.line()
        aside = (0.25 + 0.08 * line["linewidth"]) * np.array([-ahead[1], ahead[0]])
        corners = route[-1] - [0.1 * ahead, ahead + aside, ahead - aside]
        colour = to_rgba(style.colour, line["alpha"])
        fill, width = ("white", 1.0) if style.is_hollow else (colour, 0.3)
        look: dict[str, Any] = {"facecolor": fill, "edgecolor": colour, "linewidth": width}
        super().__init__([corners], zorder=1.5, in_layout=False, **look)


def _heading(route: np.ndarray) -> np.ndarray:
    """The direction in which a route ends."""
    steps = route[-1] - points_on(route)
    lengths = np.linalg.norm(steps, axis=1)
    back = np.flatnonzero(lengths >= min(_HEAD, lengths.max()))[-1]
    return steps[back] / lengths[back]
