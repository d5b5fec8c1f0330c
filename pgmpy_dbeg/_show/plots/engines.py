"""Graphviz's layouts. It gets numbered empty boxes, so no name can be taken for its syntax."""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any

import networkx as nx
import numpy as np

GAP = 20.0  # between connected parts, in points

_SPACING = 0.4  # inches between layers
_AROUND = {"splines": "true", "esep": "+5"}  # Edges go around the boxes.

Arcs = dict[tuple[int, int], int]  # with how much it matters that each is short
Routes = dict[tuple[int, int], np.ndarray]


def has_graphviz() -> bool:
    return find_spec("pygraphviz") is not None


def in_layers(
    arcs: Arcs, sizes: np.ndarray, rows: np.ndarray | None = None, spacing: float = _SPACING
) -> tuple[np.ndarray, Routes]:
    """The arcs point down, unless the nodes' ``rows`` say otherwise."""
    effort = {"mclimit": 4} if len(arcs) <= 150 else {"nslimit": 4}
    graph = _boxes(sizes, nodesep=0.15, ranksep=spacing, **effort)
    for arc, weight in arcs.items():
        graph.add_edge(*arc, weight=weight)
    if rows is None:
        centres, routes = _run_by_parts(graph, "dot", arcs, sizes)
    else:  # A chain of unseen points holds the rows in their order.
        for row in range(rows.max() + 1):
            graph.add_node(f"row {row}", width=0.01, height=0.01)
            graph.add_subgraph([f"row {row}", *np.flatnonzero(rows == row).tolist()], rank="same")
        graph.add_path([f"row {row}" for row in range(rows.max() + 1)])
        centres, routes = _run(graph, "dot", arcs, len(sizes))
    width, height = np.ptp(centres, axis=0) + sizes.max(axis=0)
    if spacing == _SPACING and width > max(4 * height, 1000):  # Its edges would run almost level.
        return in_layers(arcs, sizes, rows, min(_SPACING * width / height / 2, 3))
    return centres, routes


def as_web(arcs: Arcs, sizes: np.ndarray, trust: np.ndarray) -> tuple[np.ndarray, Routes]:
    """An edge is the shorter the more it is trusted, and a denser graph gets more room."""
    graph = _boxes(sizes, overlap="vpsc", sep="+16", **_AROUND)
    inches = 0.5 * np.clip(len(arcs) / len(sizes), 2, 4)
    for arc in arcs:
        graph.add_edge(*arc, len=inches * (2 - trust[arc]))
    return _run_by_parts(graph, "neato", arcs, sizes)


def around(arcs: Arcs, sizes: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, Routes]:
    """Routes between nodes that have their places."""
    graph = _boxes(sizes, **_AROUND)
    graph.add_edges_from(arcs)
    for node, (x, y) in enumerate(centres.tolist()):
        graph.get_node(node).attr["pos"] = f"{x:.2f},{-y:.2f}"
    return _run(graph, "nop", arcs, len(sizes))


def _boxes(sizes: np.ndarray, **attributes: Any) -> Any:
    import pygraphviz

    graph = pygraphviz.AGraph(directed=True, **attributes)
    graph.node_attr.update(shape="box", fixedsize="true", label="")
    graph.edge_attr.update(dir="none")
    for node, (width, height) in enumerate((sizes / 72).tolist()):
        graph.add_node(node, width=f"{width:.4f}", height=f"{height:.4f}")
    return graph


def _run(graph: Any, engine: str, arcs: Arcs, q: int) -> tuple[np.ndarray, Routes]:
    graph.layout(engine)
    centres = np.concatenate([_points(graph.get_node(v).attr["pos"]) for v in range(q)])
    places = {arc: graph.get_edge(*arc).attr["pos"] for arc in arcs}
    return centres, {arc: _points(place) for arc, place in places.items() if place}


def _run_by_parts(
    graph: Any, engine: str, arcs: Arcs, sizes: np.ndarray
) -> tuple[np.ndarray, Routes]:
    graph.graph_attr["packmode"] = "array"  # Each connected part is then laid out on its own.
    centres, routes = _run(graph, engine, arcs, len(sizes))
    shifts = _shelve(arcs, centres, sizes, routes)
    return centres + shifts, {arc: route + shifts[arc[0]] for arc, route in routes.items()}


def _points(place: str) -> np.ndarray:
    return np.array([point.split(",") for point in place.split()], float) * (1, -1)


def _shelve(arcs: Arcs, centres: np.ndarray, sizes: np.ndarray, routes: Routes) -> np.ndarray:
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
    rooms = np.array([high[part].max(axis=0) for part in parts]) - corners + GAP
    full = max(np.sqrt(2 * rooms.prod(axis=1).sum()), rooms[:, 0].max())
    shifts, left, top, bottom = np.zeros_like(centres), 0.0, 0.0, 0.0
    for i in np.argsort(-rooms[:, 1].round(), kind="stable"):
        if left + rooms[i, 0] > full:
            left, top = 0.0, bottom
        shifts[parts[i]] = (left, top) - corners[i]
        left, bottom = left + rooms[i, 0], max(bottom, top + rooms[i, 1])
    return shifts
