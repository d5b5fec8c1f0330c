"""Where a graph's nodes and edges go, for the plots and for the report."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import Any

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from pgmpy_dbeg._graphs.pdag import consistent_extension
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.plots.engines import (
    GAP,
    Arcs,
    Routes,
    around,
    as_web,
    has_graphviz,
    in_layers,
)
from pgmpy_dbeg._show.plots.labels import fit_labels, text_width
from pgmpy_dbeg._show.plots.tiers import dividers, rows_of, tiers_of, tuck_in

FONT = 9.0
"""A layout is in points, for labels of this size."""

_MARGIN = 6.0  # around the whole
_MAIN_WEIGHT = 4  # of an edge of the graph itself, against 1 for an extra one
_BOW = 0.1  # How far a curve that Graphviz did not route swings out, as a share of its length.
_MAX_BENDS = 8000  # dot needs seconds for this many, and then slows down steeply.
_WEB_EDGES = 50, 600  # Fewer fit in layers, and more are slow to route.
_WEB_BOXES = 150  # that its edges must go around. The time grows as their cube.


@dataclass(frozen=True, eq=False)
class Layout:
    """Boxes and curves between (0, 0), at the top left, and ``extent``."""

    labels: list[str]
    centres: np.ndarray  # (nodes, 2)
    sizes: np.ndarray  # (nodes, 2)
    extent: np.ndarray
    routes: Routes  # one per pair, in either direction
    dividers: np.ndarray  # the heights at which one tier ends and the next begins

    def route(self, tail: int, head: int) -> np.ndarray:
        """The 3k + 1 control points of a cubic Bézier path from box to box, for any two nodes."""
        if (tail, head) in self.routes:
            return self.routes[tail, head]
        if (head, tail) in self.routes:
            return self.routes[head, tail][::-1]
        ends = self.centres[[tail, head]]
        across = ends[::-1] - ends
        reach = (np.abs(across) / (self.sizes[[tail, head]] / 2)).max(axis=1, keepdims=True)
        start, end = ends + across / reach
        # A straight line through a third box would look like two edges.
        dx, dy = np.sign(head - tail) * (end - start)
        bend = ((start + end) / 2 + 2 * _BOW * np.array([-dy, dx])).clip(0, self.extent)
        return np.array([start, (start + 2 * bend) / 3, (end + 2 * bend) / 3, end])


def points_on(route: np.ndarray) -> np.ndarray:
    t = np.linspace(0, 1, 33)[:, None]
    blend = (1, 3, 3, 1) * t ** np.arange(4) * (1 - t) ** np.arange(3, -1, -1)
    return np.concatenate([blend @ route[i : i + 4] for i in range(0, len(route) - 1, 3)])


def free_place(route: np.ndarray, taken: np.ndarray) -> np.ndarray:
    """For a badge: near the middle of the route, and if it can be, clear of those ``taken``."""
    points = points_on(route)
    covered = np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()
    shares = np.array([0.42, 0.3, 0.55, 0.2, 0.67])  # The head takes some room.
    places = points[np.searchsorted(covered, shares * covered[-1]) + 1]
    return places[cdist(places, taken).min(axis=1, initial=1.3 * FONT).argmax()]


def lay_out_sample(
    sample: Sample, marks: np.ndarray, names: Sequence[str], extra: np.ndarray | None = None
) -> Layout:
    """With the model's slices or tiers, if it has any."""
    nodes, trust = _as_nodes(sample.model.table.names), (sample.resampled or sample).adjacency
    tiers = None if nodes else tiers_of(sample.model.space, marks)
    return lay_out(marks, names, extra, nodes=nodes, tiers=tiers, trust=trust)


def lay_out(
    marks: np.ndarray,
    names: Sequence[Hashable],
    extra: np.ndarray | None = None,
    *,
    nodes: Sequence[tuple[Hashable, int]] = (),
    tiers: np.ndarray | None = None,
    trust: np.ndarray | None = None,
) -> Layout:
    """Place the nodes so that the arrows of ``marks`` point down, unless they are on a cycle.

    Both matrices are boolean, with an undirected edge both ways. The pairs in ``extra`` get room
    and a route too, but no say in what is above what. A dense graph would have long edges in
    layers, and is a web instead. Without Graphviz, the nodes go on a grid.
    ``nodes`` that are (variable, slice) stand in slices, and ``tiers`` one below another.
    """
    labels = fit_labels(names, 16, 5)
    sizes = FONT * np.array(
        [(text_width(label) + 1.2, 1.2 * label.count("\n") + 2) for label in labels]
    )
    arcs = _arcs(marks, extra)
    if nodes:
        sizes[:] = sizes.max(axis=0)
        centres, routes = _in_slices(arcs, sizes[0], nodes, marks)
    elif has_graphviz() and _suits_a_web(arcs, 0 if tiers is None else len(sizes)):
        centres, routes = as_web(arcs, sizes, marks | marks.T if trust is None else trust)
        if tiers is not None:
            centres, routes = around(arcs, sizes, _on_grid(centres, sizes, tiers))
    elif has_graphviz() and _count_bends(arcs) <= _MAX_BENDS:
        centres, routes = in_layers(arcs, sizes) if tiers is None else _in_tiers(arcs, sizes, tiers)
    else:
        centres, routes = _on_grid(_by_springs(arcs, len(sizes)), sizes, tiers), {}
    points = np.concatenate([centres - sizes / 2, centres + sizes / 2, *routes.values()])
    origin = points.min(axis=0) - _MARGIN
    centres, extent = centres - origin, points.max(axis=0) + _MARGIN - origin
    routes = {arc: route - origin for arc, route in routes.items()}
    return Layout(labels, centres, sizes, extent, routes, dividers(centres, sizes, tiers))


def _suits_a_web(arcs: Arcs, n_among: int) -> bool:
    """``n_among`` boxes stand among the edges, whether they have any or not."""
    main = [arc for arc, weight in arcs.items() if weight == _MAIN_WEIGHT]
    (least, most), n_joined = _WEB_EDGES, len(np.unique(main))
    is_quick = len(arcs) <= most and max(n_joined, n_among) <= _WEB_BOXES
    return is_quick and len(main) >= max(least, 1.7 * n_joined)


def _in_tiers(arcs: Arcs, sizes: np.ndarray, tiers: np.ndarray) -> tuple[np.ndarray, Routes]:
    """Graphviz would set the nodes that have no edges beside all the rest, and not in the gaps."""
    rows, lone = rows_of(arcs, sizes[:, 0] + GAP, tiers), ~np.isin(range(len(sizes)), list(arcs))
    centres, routes = in_layers(arcs, np.where(lone[:, None], sizes * (0.01, 1), sizes), rows)
    paths = np.concatenate([np.empty((0, 2)), *map(points_on, routes.values())])
    tuck_in(lone, centres, sizes, paths)
    return centres, routes


def _arcs(marks: np.ndarray, extra: np.ndarray | None) -> Arcs:
    """Each pair once, with the upper node first, and how much it matters that its edge is short."""
    main, stuck = consistent_extension(marks)
    if stuck.any():
        main = marks & ~np.tril(marks.T)
    arcs = dict.fromkeys(((u, v) for u, v in np.argwhere(main).tolist()), _MAIN_WEIGHT)
    if extra is not None:
        graph = nx.empty_graph(len(marks), nx.DiGraph)
        graph.add_edges_from(arcs)
        for u, v in np.argwhere(extra & ~np.tril(extra.T) & ~(marks | marks.T)).tolist():
            arc = (v, u) if nx.has_path(graph, v, u) else (u, v)
            graph.add_edge(*arc)
            arcs[arc] = 1
    return arcs


def _count_bends(arcs: Arcs) -> int:
    """The layers that the edges pass, if each node stood as high as it can."""
    layers = nx.condensation(nx.DiGraph(list(arcs)))
    depth = {v: i for i, layer in enumerate(nx.topological_generations(layers)) for v in layer}
    return sum(depth[v] - depth[u] - 1 for u, v in layers.edges)


def _as_nodes(names: Sequence[Any]) -> list[tuple[Hashable, int]]:
    """The names if they are (variable, slice), as in pgmpy's dynamic networks, and else none."""
    nodes = [
        n for n in names if isinstance(n, tuple) and len(n) == 2 and isinstance(n[1], Integral)
    ]
    variables, slices = {node[0] for node in nodes}, {node[1] for node in nodes}
    is_sliced = len(variables) < len(nodes) == len(names) and slices == {*range(len(slices))}
    return nodes if is_sliced else []


def _in_slices(
    arcs: Arcs,
    size: np.ndarray,
    names: Sequence[tuple[Hashable, int]],
    marks: np.ndarray,
) -> tuple[np.ndarray, Routes]:
    """A row per variable, near those that it is joined to. A slice's own edges bow to the right."""
    graph = nx.empty_graph([name[0] for name in names])
    graph.add_edges_from((names[u][0], names[v][0]) for u, v in np.argwhere(marks))
    graph = nx.convert_node_labels_to_integers(graph, label_attribute="name")
    order = nx.utils.cuthill_mckee_ordering(graph)
    row = {graph.nodes[v]["name"]: place for place, v in enumerate(order)}
    pitch = size + (max(10 * FONT, 4.0 * len(row)), 2 * FONT)
    centres = np.array([(number, row[name]) for name, number in names]) * pitch
    routes, (right, down) = {}, np.diag(size / 2)
    for u, v in (sorted(arc, key=lambda node: names[node][1]) for arc in arcs):
        across, rows = (centres[v] - centres[u]) / pitch
        port = down * 0.85 * rows / (abs(rows) + 1)  # Heads that share a side stay apart.
        start = centres[u] + right + port
        if not across:
            end, bow = centres[v] + right - port, (FONT * (1.5 + 2.5 * abs(rows) ** 0.75), 0)
            routes[u, v] = np.array([start, start + bow, end + bow, end])
            continue
        end, lead = centres[v] - right - port, np.array([pitch[0] - size[0], 0])
        stops = [start, end]
        if across > 1.5:  # It passes the slices between in the gap beside its own row.
            lane = centres[u] + (0, pitch[1] * (0.58 if rows > 0 else -0.58 if rows else -0.42))
            stops[1:1] = [np.array([x, lane[1]]) for x in (start[0] + lead[0], end[0] - lead[0])]
        points = [start]
        for first, last in pairwise(stops):
            bend = (last - first) * (0.3, 0)
            points += [first + bend, last - bend, last]
        routes[u, v] = np.array(points)
    return centres, routes


def _by_springs(arcs: Arcs, q: int) -> np.ndarray:
    graph = nx.empty_graph(q)
    graph.add_weighted_edges_from((*arc, weight / _MAIN_WEIGHT) for arc, weight in arcs.items())
    return np.array(list(nx.spring_layout(graph, seed=0).values()))


def _on_grid(wanted: np.ndarray, sizes: np.ndarray, tiers: np.ndarray | None) -> np.ndarray:
    """Each node moved to a cell of its own, so that no boxes overlap. A tier has its own rows."""
    q, cell = len(sizes), sizes.max(axis=0) + (GAP, 2 * GAP)
    n_columns, places, top = int(np.ceil(np.sqrt(2 * q * cell[1] / cell[0]))), np.zeros((q, 2)), 0
    tiers = np.zeros(q, int) if tiers is None else tiers
    for own in (tiers == tier for tier in np.unique(tiers)):
        shape = np.array([n_columns, -(-2 * own.sum() // n_columns)])
        cells = np.argwhere(np.ones(shape)) + (0.0, top)
        cells[:, 0] += cells[:, 1] % 2 / 2
        # Ranks spread the nodes evenly, however far the springs threw those that have no edges.
        ranks = wanted[own].argsort(axis=0).argsort(axis=0)
        spread = (ranks + 0.5) / own.sum() * shape + (-0.25, top - 0.5)
        places[own] = cells[linear_sum_assignment(cdist(spread, cells, "sqeuclidean"))[1]]
        top += shape[1]
    return places * cell
