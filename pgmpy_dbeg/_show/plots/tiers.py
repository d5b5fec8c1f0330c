"""The order that the user gave the columns, and rows of nodes that keep it."""

from __future__ import annotations

from collections.abc import Collection

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import connected_components

from pgmpy_dbeg._model.space import Space

_LEAST_WIDTH = 520.0  # of a row, in points: about that of a page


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
        for v in sorted(own, key=lambda v: not graph.degree(v)):  # Lone nodes fill the gaps.
            row = rows[list(nx.all_neighbors(graph, v))].max(initial=top - 1) + 1
            while used[row] and used[row] + widths[v] > room:
                row += 1
            rows[v] = row
            used[row] += widths[v]
    return rows


def dividers(centres: np.ndarray, sizes: np.ndarray, tiers: np.ndarray | None) -> np.ndarray:
    """The heights that are halfway between each tier and the next."""
    if tiers is None:
        return np.zeros(0)
    tops, bottoms = (centres[:, 1] + side * sizes[:, 1] / 2 for side in (-1, 1))
    ends = [(bottoms[tiers < t].max(), tops[tiers >= t].min()) for t in range(1, tiers.max() + 1)]
    return np.mean(ends, axis=1)
