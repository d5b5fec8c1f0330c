"""The cautions in a reader's words, and the meanings of the report's terms."""

from __future__ import annotations

from pgmpy_dbeg._inference.cautions import findings
from pgmpy_dbeg._messages import Caution, printable
from pgmpy_dbeg._posterior.signs import signs
from pgmpy_dbeg._show.plots.tiers import tiers_of
from pgmpy_dbeg._show.report.findings import verdict
from pgmpy_dbeg._show.report.markup import Markup, join, tag
from pgmpy_dbeg._show.report.subject import Subject
from pgmpy_dbeg._show.trust import UNCHECKED, meanings

_ARROWS = (
    "An arrow does not prove a cause. It is the direction that fits these rows best, provided that "
    "nothing outside the table affects both ends, and that the way the rows were chosen does not "
    "tie them. Nor does the lack of an edge prove that there is no effect: a weak one is left out."
)
_TIERS = (
    "The analyst put the variables in an order, which thin lines mark in the graph. An arrow that "
    "crosses a line has its direction from that order, and not from the rows."
)
_NO_HALVES = (
    "Stability was not checked. In real data, an edge and above all its arrow can have a "
    "probability near 1 and still be absent from another sample."
)
_TERMS = {
    "Parent and child": "In A → B, A is a parent of B, and B is a child of A. An edge with no "
    "arrow, A\xa0—\xa0B, is not a weak one: the rows leave its direction open.",
    "Probability": "How sure these rows are that the edge is there, from 0 to 1. It is not the "
    "strength of the relation.",
}
_STABILITY = "The probability, averaged over analyses of random halves of the rows."
_SIGN = (
    "With the child's other parents held fixed, + means that the two rise together, and − that one "
    "falls as the other rises. Taken alone, the two may go the other way. An edge has no sign "
    "if an end has no order, or if the relation goes both ways."
)


def provisional(subject: Subject) -> Markup:
    if all(sample.diagnostics.converged or sample.is_pooled for sample in subject.samples):
        return Markup()
    text = (
        " The computation has not converged, so a longer run may give other edges and figures. The "
        'table of edges marks the probabilities that have not settled as "imprecise".'
    )
    return tag("p.card.bad", tag("strong", "These results are provisional."), text)


def cautions(subject: Subject) -> Markup:
    first, each = subject.first, [[*s.notes, *findings(s)] for s in subject.samples]
    texts = [_ARROWS]
    if first.model.table.timeline is None:
        texts += [_TIERS] * (tiers_of(first.model.space, first.adjacency > 1) is not None)
    texts += [_NO_HALVES] * (UNCHECKED in meanings(first))
    for text in dict.fromkeys(text for own in each for text in own):
        groups = [group for group, own in zip(subject.groups, each) if text in own]
        where = f"In group {', '.join(groups)}: " * (0 < len(groups) < len(each))
        texts.append(where + plain(subject, text))
    return tag("section.cautions", tag("h2", "Cautions"), tag("ul", *(tag("li", t) for t in texts)))


def with_names(subject: Subject, message: str) -> str:
    """A message that names the nodes of a lagged table as the report does."""
    table = subject.first.model.table
    if table.timeline is not None:
        for node, name in zip(table.names, subject.names):
            message = message.replace(repr(node), repr(name))
    return printable(message)


def plain(subject: Subject, caution: Caution) -> str:
    """The finding alone, with edges as the report draws them."""
    text = with_names(subject, caution.finding)
    return text.replace("' -> '", "'\xa0→\xa0'").replace("' - '", "'\xa0—\xa0'")


def terms(subject: Subject) -> Markup:
    first, found = subject.first, dict(_TERMS)
    if first.is_pooled:
        found["Probability"] = f"In this report it is the stability. {_STABILITY}"
    elif first.resampled is not None:
        found["Stability"] = _STABILITY
    if any(signs(sample).any() for sample in subject.samples):
        found["Sign"] = _SIGN
    found |= {verdict(kind): text for kind, text in meanings(first).items()}
    entries = (join([tag("dt", term), tag("dd", text)]) for term, text in found.items())
    return tag("section", tag("h2", "How to read the edges"), tag("dl", *entries))
