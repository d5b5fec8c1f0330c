"""The nodes and edges of the report, as the plain values that its script reads."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._messages import printable
from pgmpy_dbeg._posterior.edges import edge_frame
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.plots.placement import FONT, Layout, lay_out
from pgmpy_dbeg._show.report.shifts import shifts

LEAST = 0.05
"""The report leaves out the pairs that are less probable than this."""

_ROUTED = 0.2  # Less probable pairs would spread the graph out, for edges that are mostly hidden.


def describe(sample: Sample) -> dict[str, Any]:
    edges, adjacent = edge_frame(sample, LEAST), sample.adjacency
    u, v = edges["from"], edges["to"]
    routed = np.zeros(adjacent.shape, bool)
    routed[u, v] = (adjacent[u, v] >= _ROUTED) & (np.arange(len(u)) < 2 * sample.model.q + 20)
    layout = lay_out(sample.estimate("median").marks, sample.model.table.names, routed)
    return {
        "font": FONT,
        "extent": _rounded(layout.extent),
        "nodes": [_node(sample, layout, node) for node in range(sample.model.q)],
        "edges": _edges(sample, layout, edges),
        "shifts": shifts(sample),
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


def _edges(sample: Sample, layout: Layout, edges: pd.DataFrame) -> list[dict[str, Any]]:
    records, disputed = edges.round(6).to_dict("records"), sample.disputed.tolist()
    for edge in records:
        pair = [edge["from"], edge["to"]]
        flags = {
            "imprecise": not edge.pop("precise", True),
            "hinges on the prior": sorted(pair) in disputed,
        }
        edge["note"] = ", ".join(note for note, holds in flags.items() if holds)
        edge["sign"] = ("", "+", "−")[edge.get("sign", 0)]
        edge["route"] = _rounded(layout.route(*pair))
    return records


def _rounded(values: np.ndarray, decimals: int = 1) -> Any:
    return np.round(values, decimals).tolist()
