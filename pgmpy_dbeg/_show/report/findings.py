"""The edges that the report names in its text."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from pgmpy_dbeg._posterior.edges import EVEN, STABLE, SURE, TURNING
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._posterior.signs import signs
from pgmpy_dbeg._show.report.content import LEAST, arrows, is_listed
from pgmpy_dbeg._show.report.markup import Markup, counted, join, label, table, tag
from pgmpy_dbeg._show.report.subject import Subject
from pgmpy_dbeg._show.trust import SIGNS, UNCHECKED, judged, meanings

_MOST = 48  # edges in a list
_EDGE = "An edge joins two variables that stay related when the others are taken into account."
_DIFFERING = (
    "These edges are probably in one group and not in another. The table has the probability of "
    "that, and then the edge's probability in each group."
)
_LEADS = {
    STABLE: "expect the edge in another sample, with the same arrow or again without one.",
    TURNING: "expect the edge in another sample, but no particular direction.",
    UNCHECKED: f"the probability is above {SURE} in these rows. Another sample may well differ.",
}


def verdict(kind: str) -> Markup:
    return tag(f"span.verdict.{kind.replace(' ', '-')}", kind)


def trusted_edges(subject: Subject) -> Markup:
    """Those of all groups, each under the weakest of its verdicts."""
    samples, kinds = subject.samples, list(meanings(subject.first))
    rank = np.max(
        [np.select([judged(s) == k for k in kinds], range(len(kinds))) for s in samples], 0
    )
    is_probable = np.all([sample.adjacency > EVEN for sample in samples], axis=0)
    is_arrow = np.all([arrows(sample) for sample in samples], axis=0)
    each_sign = np.array([signs(sample) for sample in samples])
    sign = each_sign[0] * (each_sign == each_sign[0]).all(axis=0)
    where = " in every group" * (len(samples) > 1)
    parts = []
    for kind in (kind for kind in kinds if kind in _LEADS):
        shown = is_arrow & (kind != TURNING)
        is_own = is_probable & (rank == kinds.index(kind))
        pairs = np.argwhere(is_own & (shown | np.triu(~shown.T))).tolist()
        pairs.sort(key=lambda pair: subject.target not in pair)
        if pairs:
            edges = [_edge(subject, u, v, shown[u, v], sign[u, v]) for u, v in pairs[:_MOST]]
            lead = tag(
                "p", verdict(kind), f" ({counted(len(pairs), 'edge')}{where}): {_LEADS[kind]}"
            )
            parts += [lead, _list(edges, len(pairs))]
    if UNCHECKED in kinds:
        title, none = "The most probable edges", f"No edge has a probability above {SURE}{where}."
    else:
        title, none = "Stable edges", f"No edge is stable{where}."
    return tag("section", tag("h2", title), tag("p", _EDGE), *(parts or [tag("p", none)]))


def differences(subject: Subject) -> Markup:
    if subject.comparison is None:
        return Markup()
    differs, related = subject.comparison
    pairs = sorted(map(tuple, np.argwhere(np.triu(differs > EVEN))), key=lambda p: -differs[p])
    if pairs:
        each = [(sample.adjacency, judged(sample)) for sample in subject.samples]
        rows = (
            [_edge(subject, *pair), f"{differs[pair]:.2f}"]
            + [
                join([f"{p[pair]:.2f} ", verdict(k[pair]) if p[pair] > EVEN else ""])
                for p, k in each
            ]
            for pair in pairs
        )
        heads = map(label, subject.groups)
        found = [
            tag("p", _DIFFERING),
            table("differences", ["Edge", "Differs", *heads], rows),
        ]
    else:
        found = [tag("p", "No edge is likely to be in one group and absent from another.")]
    ties = (
        f"{subject.groups[a]} and {subject.groups[b]}, {related[a, b]:.2f}"
        for a, b in combinations(range(len(related)), 2)
    )
    limits = (
        "This compares which edges there are, and not how strong they are. An edge that a group "
        "lacks may only be too weak to show in its rows. The probability that two groups tend to "
        f"have the same edges is as follows: {'; '.join(ties)}."
    )
    return tag("section", tag("h2", "Where the groups differ"), *found, tag("p.quiet", limits))


def unlisted(subject: Subject, sample: Sample) -> Markup:
    """Pairs that the table leaves out, though most halves of the rows have them."""
    if (pooled := sample.resampled) is None:
        return Markup()
    pairs = np.argwhere(np.triu((pooled.adjacency >= EVEN) & ~is_listed(sample))).tolist()
    if not pairs:
        return Markup()
    lead = (
        f"These pairs have a probability below {LEAST}, and yet most halves of the rows join them. "
        "With all rows, other edges take their place."
    )
    edges = [_edge(subject, u, v) for u, v in pairs[:_MOST]]
    return join([tag("p.quiet", lead), _list(edges, len(pairs))])


def _edge(subject: Subject, u: int, v: int, is_arrow: bool = False, sign: int = 0) -> Markup:
    ends = label(subject.names[u]), " →\xa0" if is_arrow else " —\xa0", label(subject.names[v])
    badge = ["\xa0", tag(f"span.sign.{'plus' if sign > 0 else 'minus'}", SIGNS[sign])]
    return join([*ends, *(badge if sign else [])])


def _list(edges: list[Markup], n_all: int) -> Markup:
    rest = [f"and {n_all - len(edges)} more"] * (n_all > len(edges))
    return tag("ul.columns", *(tag("li", edge) for edge in [*edges, *rest]))
