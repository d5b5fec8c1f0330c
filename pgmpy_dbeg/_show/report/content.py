"""The nodes and edges of the report, as the plain values that its script reads."""

from __future__ import annotations

from typing import Any

import numpy as np

from pgmpy_dbeg._messages import printable
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.plots.placement import FONT, Layout, lay_out

LEAST = 0.05
"""The report leaves out the pairs that are less probable than this."""

_ROUTED = 0.2  # Less probable pairs would spread the graph out, for edges that are mostly hidden.


def describe(sample: Sample) -> dict[str, Any]:
    directed, adjacent = sample.shares[0], sample.adjacency
    u, v = np.nonzero(np.triu(adjacent >= LEAST, 1))
    u, v = np.where(directed[v, u] > directed[u, v], (v, u), (u, v))
    order = np.argsort(-adjacent[u, v], kind="stable")
    u, v = u[order], v[order]
    routed = np.zeros(adjacent.shape, bool)
    routed[u, v] = (adjacent[u, v] >= _ROUTED) & (np.arange(len(u)) < 2 * sample.model.q + 20)
    layout = lay_out(sample.estimate("median").marks, sample.model.table.names, routed)
    return {
        "font": FONT,
        "extent": _rounded(layout.extent),
        "nodes": [_node(sample, layout, node) for node in range(sample.model.q)],
        "edges": _edges(sample, layout, list(zip(u.tolist(), v.tolist()))),
    }


def _node(sample: Sample, layout: Layout, node: int) -> dict[str, Any]:
    table = sample.model.table
    counts = np.mean([each.counts([node], node) for each in sample.tables], axis=0)
    return {
        "name": printable(table.names[node]),
        "lines": layout.labels[node].split("\n"),
        "centre": _rounded(layout.centres[node]),
        "size": _rounded(layout.sizes[node]),
        "states": [printable(state) for state in table.states[node]],
        "counts": _rounded(counts, 2),
        "wasSet": bool(table.was_set[table.group[node]].any()),
        "imputed": len(table.gap_rows[node]),
    }


def _edges(sample: Sample, layout: Layout, pairs: list[tuple[int, int]]) -> list[dict[str, Any]]:
    (directed, undirected), adjacent = sample.shares, sample.adjacency
    disputed = np.zeros(adjacent.shape, bool)
    disputed[tuple(sample.disputed.T)] = True
    flags = {
        "imprecise": ~sample.precise & (not sample.diagnostics.converged),
        "hinges on the prior": disputed | disputed.T,
    }
    return [
        {
            "from": u,
            "to": v,
            "adjacent": _rounded(adjacent[u, v], 6),
            "forward": _rounded(directed[u, v], 6),
            "backward": _rounded(directed[v, u], 6),
            "undirected": _rounded(undirected[u, v], 6),
            "note": ", ".join(note for note, holds in flags.items() if holds[u, v]),
            "route": _rounded(layout.route(u, v)),
        }
        for u, v in pairs
    ]


def _rounded(values: np.ndarray, decimals: int = 1) -> Any:
    return np.round(values, decimals).tolist()
