"""Where a graph's nodes and edges go, for the plots and for the report."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import pairwise

import networkx as nx
import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from pgmpy_dbeg._graphs.pdag import consistent_extension
from pgmpy_dbeg._show.plots.labels import fit_labels, text_width

FONT = 9.0
"""A layout is in points, for labels of this size."""

_MARGIN, _GAP = 6.0, 20.0  # around the whole, and between its connected parts
_SPACING = 0.4  # inches between layers
_MAIN_WEIGHT = 4  # of an edge of the graph itself, against 1 for an extra one
_BOW = 0.1  # How far a curve that Graphviz did not route swings out, as a share of its length.
_MAX_BENDS = 8000  # dot needs seconds for this many, and then slows down steeply.
_NODE = re.compile(r"""\((['"]?)(.*)\1, (\d+)\)""")

Routes = dict[tuple[int, int], np.ndarray]


@dataclass(frozen=True, eq=False)
class Layout:
    """Boxes and curves between (0, 0), at the top left, and ``extent``."""

    labels: list[str]
    centres: np.ndarray  # (nodes, 2)
    sizes: np.ndarray  # (nodes, 2)
    extent: np.ndarray
    routes: Routes  # one per pair, in either direction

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


def has_graphviz() -> bool:
    return find_spec("pygraphviz") is not None


def lay_out(
    marks: np.ndarray, names: Sequence[Hashable], extra: np.ndarray | None = None
) -> Layout:
    """Place the nodes so that the arrows of ``marks`` point down, unless they are on a cycle.

    Both matrices are boolean, with an undirected edge both ways. The pairs in ``extra`` get room
    and a route too, but no say in what is above what. Without Graphviz, the nodes go on a grid.
    Nodes that are (variable, slice), as in pgmpy's dynamic networks, stand in slices instead.
    """
    nodes = _as_nodes(names)
    labels = fit_labels([f"{name}, {number}" for name, number in nodes] or names, 20, 4)
    sizes = FONT * np.array(
        [(text_width(label) + 1.2, 1.2 * label.count("\n") + 2) for label in labels]
    )
    arcs = _arcs(marks, extra)
    if nodes:
        sizes[:] = sizes.max(axis=0)
        centres, routes = _in_slices(arcs, sizes[0], nodes, marks)
    elif has_graphviz() and _count_bends(arcs) <= _MAX_BENDS:
        centres, routes = _by_dot(arcs, sizes)
    else:
        centres, routes = _on_grid(arcs, sizes), {}
    points = np.concatenate([centres - sizes / 2, centres + sizes / 2, *routes.values()])
    origin = points.min(axis=0) - _MARGIN
    routes = {arc: route - origin for arc, route in routes.items()}
    return Layout(labels, centres - origin, sizes, points.max(axis=0) + _MARGIN - origin, routes)


def _arcs(marks: np.ndarray, extra: np.ndarray | None) -> dict[tuple[int, int], int]:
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


def _count_bends(arcs: dict[tuple[int, int], int]) -> int:
    """The layers that the edges pass, if each node stood as high as it can."""
    layers = nx.condensation(nx.DiGraph(list(arcs)))
    depth = {v: i for i, layer in enumerate(nx.topological_generations(layers)) for v in layer}
    return sum(depth[v] - depth[u] - 1 for u, v in layers.edges)


def _by_dot(
    arcs: dict[tuple[int, int], int], sizes: np.ndarray, spacing: float = _SPACING
) -> tuple[np.ndarray, Routes]:
    """Graphviz gets numbered empty boxes, so no name can be taken for its syntax."""
    import pygraphviz

    effort = {"mclimit": 4} if len(arcs) <= 150 else {"nslimit": 4}
    # With a packmode, dot lays out each connected part on its own.
    graph = pygraphviz.AGraph(
        directed=True, nodesep=0.2, ranksep=spacing, packmode="array", **effort
    )
    graph.node_attr.update(shape="box", fixedsize="true", label="")
    graph.edge_attr.update(dir="none")
    for node, (width, height) in enumerate((sizes / 72).tolist()):
        graph.add_node(node, width=f"{width:.4f}", height=f"{height:.4f}")
    for arc, weight in arcs.items():
        graph.add_edge(*arc, weight=weight)
    graph.layout("dot")
    centres = np.concatenate([_points(graph.get_node(v).attr["pos"]) for v in range(len(sizes))])
    places = {arc: graph.get_edge(*arc).attr["pos"] for arc in arcs}
    routes = {arc: _points(place) for arc, place in places.items() if place}
    shifts = _shelve(arcs, centres, sizes, routes)
    centres += shifts
    width, height = np.ptp(centres, axis=0) + sizes.max(axis=0)
    if spacing == _SPACING and width > max(4 * height, 1000):  # Its edges would run almost level.
        return _by_dot(arcs, sizes, min(_SPACING * width / height / 2, 3))
    return centres, {arc: route + shifts[arc[0]] for arc, route in routes.items()}


def _points(place: str) -> np.ndarray:
    return np.array([point.split(",") for point in place.split()], float) * (1, -1)


def _shelve(
    arcs: dict[tuple[int, int], int], centres: np.ndarray, sizes: np.ndarray, routes: Routes
) -> np.ndarray:
    """Per node, the shift that sets the connected parts in rows, the tallest first.

    Graphviz's own packing scatters the small parts, and leaves holes as large as the large ones.
    """
    graph = nx.empty_graph(len(centres))
    graph.add_edges_from(arcs)
    low, high = centres - sizes / 2, centres + sizes / 2
    for (tail, _), route in routes.items():
        low[tail] = np.minimum(low[tail], route.min(axis=0))
        high[tail] = np.maximum(high[tail], route.max(axis=0))
    parts = [list(part) for part in nx.connected_components(graph)]
    corners = np.array([low[part].min(axis=0) for part in parts])
    rooms = np.array([high[part].max(axis=0) for part in parts]) - corners + _GAP
    full = max(np.sqrt(2 * rooms.prod(axis=1).sum()), rooms[:, 0].max())
    shifts, left, top, bottom = np.zeros_like(centres), 0.0, 0.0, 0.0
    for i in np.argsort(-rooms[:, 1].round(), kind="stable"):
        if left + rooms[i, 0] > full:
            left, top = 0.0, bottom
        shifts[parts[i]] = (left, top) - corners[i]
        left, bottom = left + rooms[i, 0], max(bottom, top + rooms[i, 1])
    return shifts


def _as_nodes(names: Sequence[Hashable]) -> list[tuple[str, int]]:
    """Each as (variable, slice), or none. They are read as text, in which form plots pass them."""
    nodes = [(m[2], int(m[3])) for name in names if (m := _NODE.fullmatch(str(name)))]
    variables, slices = {node[0] for node in nodes}, {node[1] for node in nodes}
    is_sliced = len(variables) < len({*nodes}) == len(names) and max(slices) < len(slices)
    return nodes if is_sliced else []


def _in_slices(
    arcs: dict[tuple[int, int], int],
    size: np.ndarray,
    names: list[tuple[str, int]],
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


def _on_grid(arcs: dict[tuple[int, int], int], sizes: np.ndarray) -> np.ndarray:
    """A spring layout, with each node moved to a cell of its own so that no boxes overlap."""
    q, cell = len(sizes), sizes.max(axis=0) + (2 * FONT, 3 * FONT)
    graph = nx.empty_graph(q)
    graph.add_weighted_edges_from((*arc, weight / _MAIN_WEIGHT) for arc, weight in arcs.items())
    wanted = np.array(list(nx.spring_layout(graph, seed=0).values()))
    n_columns = int(np.ceil(np.sqrt(2 * q * cell[1] / cell[0])))
    shape = np.array([n_columns, -(-2 * q // n_columns)])
    cells = np.argwhere(np.ones(shape)).astype(float)
    cells[:, 0] += cells[:, 1] % 2 / 2
    # Ranks spread the nodes evenly, however far the springs threw those that have no edges.
    wanted = wanted.argsort(axis=0).argsort(axis=0) / max(q - 1, 1) * (shape - 1)
    return cells[linear_sum_assignment(cdist(wanted, cells, "sqeuclidean"))[1]] * cell
