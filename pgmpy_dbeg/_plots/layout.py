"""A layered drawing of a graph, after Sugiyama, Tagawa and Toda (1981)."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import isotonic_regression

_SWEEPS = 24


class Layout(NamedTuple):
    """Points are the nodes, and then the bends that take long edges between them."""

    x: np.ndarray
    layer: np.ndarray
    routes: list[list[int]]  # per arc: its points, from tail to head


def arrange(arcs: list[tuple[int, int]], widths: np.ndarray, gap: float, step: float) -> Layout:
    """Place nodes of the given widths so that arcs point down. An arc on a cycle may point up.

    Each connected part is drawn alone, and the parts are set in shelves, the largest first.
    ``step`` is the distance between layers.
    """
    graph = nx.empty_graph(len(widths), nx.DiGraph)
    graph.add_edges_from(arcs)
    layers, routes = _layers(graph), []
    for tail, head in arcs:
        between = range(layers[tail], layers[head], 1 if layers[tail] < layers[head] else -1)[1:]
        routes.append([tail, *range(len(layers), len(layers) + len(between)), head])
        layers += between
        nx.add_path(graph, routes[-1])
    layer, x = np.array(layers), np.zeros(len(layers))
    room = np.concatenate([widths + gap, np.full(len(layer) - len(widths), gap)])
    links = np.array([link for route in routes for link in pairwise(route)], int).reshape(-1, 2)
    links = np.where((layer[links[:, 0]] < layer[links[:, 1]])[:, None], links, links[:, ::-1])

    parts = [np.array(sorted(part)) for part in nx.weakly_connected_components(graph)]
    for part in parts:
        layer[part] -= layer[part].min()
        own_links = np.searchsorted(part, links[np.isin(links[:, 0], part)])
        x[part] = _place(layer[part], own_links, room[part])

    sizes = [((x + room / 2)[part].max(), layer[part].max() + 1) for part in parts]
    area = sum(width * depth * step for width, depth in sizes)
    full = max(np.sqrt(2.5 * area), *(width for width, _ in sizes))
    top, bottom, used = 0, 0, 0.0
    for part, (width, depth) in sorted(zip(parts, sizes), key=lambda pair: -pair[1][1]):
        if used + width > full:
            top, used = bottom, 0.0
        x[part] += used
        layer[part] += top
        bottom, used = max(bottom, top + depth), used + width
    return Layout(x, layer, routes)


def _layers(graph: nx.DiGraph) -> list[int]:
    graph = graph.copy()
    while not nx.is_directed_acyclic_graph(graph):
        tail, head = nx.find_cycle(graph)[0]
        graph.remove_edge(tail, head)
        if not nx.has_path(graph, tail, head):
            graph.add_edge(head, tail)
    layers, order = [0] * len(graph), list(nx.topological_sort(graph))
    for node in order:
        layers[node] = max((layers[parent] + 1 for parent in graph.pred[node]), default=0)
    for node in reversed(order):  # Move a node down if that shortens its edges on balance.
        if graph.out_degree(node) > graph.in_degree(node):
            layers[node] = min(layers[child] for child in graph.succ[node]) - 1
    return layers


def _place(layer: np.ndarray, links: np.ndarray, room: np.ndarray) -> np.ndarray:
    """The horizontal places of one connected part, from 0."""
    x = np.zeros(len(layer))
    if len(links):
        rows = [np.flatnonzero(layer == depth) for depth in range(layer.max() + 1)]
        rows, both_ways = _untangle(rows, links, layer), np.concatenate([links, links[:, ::-1]])
        for sweep in range(min(8 * len(links), 10 * _SWEEPS)):
            for row in rows[:: 1 if sweep % 2 else -1]:
                x[row] = _spread(_pull(x, both_ways)[row], room[row])
    return x - (x - room / 2).min()


def _pull(x: np.ndarray, links: np.ndarray) -> np.ndarray:
    """Per point, the mean place of the points that link to it, or its own if there are none."""
    counts = np.bincount(links[:, 1], minlength=len(x))
    sums = np.bincount(links[:, 1], x[links[:, 0]], len(x))
    return np.where(counts > 0, sums / np.maximum(counts, 1), x)


def _untangle(rows: list[np.ndarray], links: np.ndarray, layer: np.ndarray) -> list[np.ndarray]:
    """Sort each row by its neighbours' places, from several starts, and keep the best order."""
    rng, place = np.random.default_rng(0), np.zeros(len(layer))
    bands = [links[layer[links[:, 0]] == depth] for depth in range(len(rows))]
    best, fewest = rows, np.inf
    for sweep in range(min(8 * len(links), 8 * _SWEEPS) if len(links) < 400 else _SWEEPS):
        if sweep % 8 == 0:
            place = rng.random(len(layer))
        down = sweep % 2 == 0
        for row in rows[:: 1 if down else -1]:
            order = np.argsort(_pull(place, links if down else links[:, ::-1])[row], kind="stable")
            place[row[order]] = (np.arange(len(row)) + 0.5) / max(1, len(row))
        ends = [(place[band[:, 0]], place[band[:, 1]]) for band in bands]
        crossings = sum(((a[:, None] < a) & (b[:, None] > b)).sum() for a, b in ends)
        if crossings < fewest:
            best, fewest = [row[np.argsort(place[row])] for row in rows], crossings
    return [row for row in best if len(row)]


def _spread(wanted: np.ndarray, room: np.ndarray) -> np.ndarray:
    """The places nearest ``wanted`` that keep the order and leave each point its room."""
    packed = np.cumsum(room) - room / 2
    return isotonic_regression(wanted - packed).x + packed
