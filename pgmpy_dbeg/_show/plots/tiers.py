"""The order that the user gave the columns, and rows of nodes that keep it."""

from __future__ import annotations

from collections.abc import Collection

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import connected_components

from pgmpy_dbeg._model.space import Space

_LEAST_WIDTH = 520.0  # of a row, in points: about that of a page
_CLEARANCE = 11.0  # around a node with no edges


def tiers_of(space: Space, marks: np.ndarray) -> np.ndarray | None:
    """Per node its tier, or None unless there are several.

    A tier is a set of nodes that may cause each other. Required edges set no order. A node that may
    stand anywhere joins the last tier that has an arrow to it.
    """
    allowed = space.allowed | space.required.T
    one_way = allowed != allowed.T
    is_free = ~one_way.any(axis=0)
    if (~is_free).sum() <= 2:  # One banned edge is no order.
        return None
    among = allowed[~is_free][:, ~is_free]
    n_parts, part = connected_components(among, connection="strong")
    leads = np.zeros((n_parts, n_parts), bool)
    leads[tuple(part[ends] for ends in np.nonzero(among & (part[:, None] != part)))] = True
    tiers = np.zeros(len(allowed), int)
    for tier, parts in enumerate(nx.topological_generations(nx.DiGraph(leads))):
        tiers[np.flatnonzero(~is_free)[np.isin(part, parts)]] = tier
    tiers[is_free] = (tiers[:, None] * marks)[:, is_free].max(axis=0)
    return tiers if tiers.any() else None


def rows_of(arcs: Collection[tuple[int, int]], widths: np.ndarray, tiers: np.ndarray) -> np.ndarray:
    """Per node a row: below all of the earlier tiers, and below its parents in its own."""
    graph = nx.empty_graph(len(tiers), nx.DiGraph)
    graph.add_edges_from(arcs)
    parts = nx.condensation(graph)  # Someone's own graph may have a cycle.
    order = [v for part in nx.topological_sort(parts) for v in sorted(parts.nodes[part]["members"])]
    room = max(_LEAST_WIDTH, 10 * np.sqrt(widths.sum()))
    rows, used = np.full(len(tiers), -1), np.zeros(len(tiers))
    for tier in np.unique(tiers):
        top, own = rows.max() + 1, [v for v in order if tiers[v] == tier]
        near = {v: list(nx.all_neighbors(graph, v)) for v in own}
        is_loose = {v: (tiers[near[v]] > tier).all() for v in own}
        for v in sorted(own, key=lambda v: (is_loose[v], not near[v])):
            first, last = rows[near[v]].max(initial=top - 1) + 1, rows.max()
            # One whose edges all go to later tiers, if it has any, stands as low as there is room.
            choices = range(last, first - 1, -1) if is_loose[v] else range(first, last + 1)
            rows[v] = next((row for row in choices if used[row] + widths[v] <= room), last + 1)
            used[rows[v]] += widths[v]
    return rows


def tuck_in(lone: np.ndarray, centres: np.ndarray, sizes: np.ndarray, paths: np.ndarray) -> None:
    """Slide each ``lone`` node along its row, to the gap that is nearest the middle of the rest.

    ``paths`` has points along the edges.
    """
    is_placed = ~lone
    middle = np.mean([centres[~lone, 0].min(), centres[~lone, 0].max()]) if (~lone).any() else 0
    for v in np.flatnonzero(lone):
        places = np.concatenate([paths, centres[is_placed]])
        reach = (np.concatenate([0 * paths, sizes[is_placed]]) + sizes[v]) / 2 + _CLEARANCE
        in_row = np.abs(places[:, 1] - centres[v, 1]) < reach[:, 1]
        low, high = (places[in_row, 0] + side * reach[in_row, 0] for side in (-1, 1))
        xs = np.concatenate([[middle], low, high])[:, None]
        free = xs[~((low < xs) & (xs < high)).any(axis=1), 0]
        centres[v, 0], is_placed[v] = free[np.abs(free - middle).argmin()], True


def dividers(centres: np.ndarray, sizes: np.ndarray, tiers: np.ndarray | None) -> np.ndarray:
    """The heights that are halfway between each tier and the next."""
    if tiers is None:
        return np.zeros(0)
    tops, bottoms = (centres[:, 1] + side * sizes[:, 1] / 2 for side in (-1, 1))
    ends = [(bottoms[tiers < t].max(), tops[tiers >= t].min()) for t in range(1, tiers.max() + 1)]
    return np.mean(ends, axis=1)
