"""The nodes and edges of the report, as the plain values that its script reads."""

from __future__ import annotations

from typing import Any

import numpy as np

from pgmpy_dbeg._messages import printable
from pgmpy_dbeg._posterior.edges import EVEN, edge_frame
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.naming import words
from pgmpy_dbeg._show.plots.placement import FONT, Layout, free_place, lay_out_sample
from pgmpy_dbeg._show.report.markup import counted
from pgmpy_dbeg._show.report.observed import FEWEST
from pgmpy_dbeg._show.report.shifts import shifts
from pgmpy_dbeg._show.report.subject import Subject
from pgmpy_dbeg._show.trust import SIGNS, judged, meanings

LEAST = 0.05
"""The report leaves out the pairs that are less probable than this."""

_ROUTED = 0.2  # Less probable pairs would spread the graph out, for edges that are mostly hidden.


def is_listed(sample: Sample) -> np.ndarray:
    return sample.adjacency >= LEAST


def arrows(sample: Sample) -> np.ndarray:
    """Where most of the draws that have an edge agree on u → v."""
    return sample.shares[0] > sample.adjacency / 2


def describe(subject: Subject) -> list[dict[str, Any]]:
    """Per sample. All have one layout."""
    layout, q = _layout(subject), len(subject.names)
    return [
        {
            "font": FONT,
            "fewest": FEWEST,
            "target": subject.target,
            "extent": _rounded(layout.extent),
            "dividers": _rounded(layout.dividers),
            "nodes": [
                _node(sample, layout, v) | {"name": words(subject.names[v])} for v in range(q)
            ],
            "edges": _edges(subject, sample, layout),
            "shifts": shifts(sample, subject.target),
        }
        for sample in subject.samples
    ]


def _layout(subject: Subject) -> Layout:
    chances = np.triu(np.max([sample.adjacency for sample in subject.samples], axis=0))
    routed = np.zeros(chances.shape, bool)
    routed.flat[np.argsort(-chances, axis=None, stable=True)[: 2 * len(chances) + 20]] = True
    routed &= chances >= _ROUTED
    directed = subject.first.shares[0]
    routed = (routed | routed.T) & (directed >= directed.T)
    marks = subject.first.estimate("median").marks
    return lay_out_sample(subject.first, marks, subject.names, routed)


def _node(sample: Sample, layout: Layout, v: int) -> dict[str, Any]:
    counts = np.mean([each.counts([v], v) for each in sample.tables], axis=0)
    return {
        "lines": layout.labels[v].split("\n"),
        "centre": _rounded(layout.centres[v]),
        "size": _rounded(layout.sizes[v]),
        "states": [words(printable(state)) for state in sample.model.table.states[v]],
        "shares": _rounded(counts / (counts.sum() or 1), 5),
        "base": _base(sample, v, round(counts.sum())),
    }


def _base(sample: Sample, v: int, n: int) -> str:
    """What a variable's shares are of."""
    table = sample.model.table
    was_set = table.was_set[table.group[v]] & ~table.is_given[v]
    if table.timeline is not None and was_set.any():  # It never changes, and counts once in each.
        return f"Shares of {n:,} series"
    text = f"Shares of {counted(n, 'row')}"
    if table.has_survey_weights:
        text = f"Weighted shares of {counted((~was_set).sum(), 'row')}"
    text += " in which no experiment set it" * bool(was_set.any())
    if n_gaps := len(table.gap_rows[v]):
        fate = "imputed" if sample.tables[0].is_filled else "left out"
        text += f", with {counted(n_gaps, 'gap')} {fate}"
    return text


def _edges(subject: Subject, sample: Sample, layout: Layout) -> list[dict[str, Any]]:
    """The most trusted first. Their figures are as printed, so that the slider agrees with them."""
    edges = edge_frame(sample, LEAST)
    edges = edges[is_listed(sample)[edges["from"], edges["to"]]]
    pairs, order = (edges["from"], edges["to"]), list(meanings(sample))
    edges = edges.assign(verdict=judged(sample)[pairs], directed=arrows(sample)[pairs])
    edges = edges.sort_values(
        "stability" if "stability" in edges else "adjacent", ascending=False, kind="stable"
    )
    records = sorted(edges.round(2).to_dict("records"), key=lambda e: order.index(e["verdict"]))
    disputed, taken, groups = sample.disputed.tolist(), np.empty((0, 2)), subject.comparison
    for edge in records:
        u, v = edge["from"], edge["to"]
        flags = {
            "imprecise": not edge.pop("precise", True),
            "hinges on the prior": sorted([u, v]) in disputed,
            "differs between groups": groups and groups.differs[u, v] > EVEN,
        }
        edge["note"] = ", ".join(note for note, holds in flags.items() if holds)
        edge["sign"] = SIGNS[edge.get("sign", 0)]
        edge["route"] = _rounded(route := layout.route(u, v))
        if edge["sign"]:
            taken = np.vstack([taken, free_place(route, taken)])
            edge["badge"] = _rounded(taken[-1])
    return records


def _rounded(values: np.ndarray, decimals: int = 1) -> Any:
    return np.round(values, decimals).tolist()
