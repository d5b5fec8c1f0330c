"""Putting the report together."""

from __future__ import annotations

import json
from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from os import PathLike
from pathlib import Path
from string import Template

from pgmpy_dbeg._messages import printable
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.choices import choices_of
from pgmpy_dbeg._show.report import content, doubts, drivers, findings
from pgmpy_dbeg._show.report.diagnostics import diagnostics
from pgmpy_dbeg._show.report.markup import Markup, counted, join, tag
from pgmpy_dbeg._show.report.subject import Subject
from pgmpy_dbeg._show.trust import meanings

_SCRIPTS = ("elements.js", "graph.js", "details.js", "table.js", "report.js")


def write(subject: Subject, title: str | None, path: str | PathLike[str] | None) -> str:
    """The whole page. It is ASCII, so it may be saved in any encoding."""
    style, script = _read("report.css"), "".join(map(_read, _SCRIPTS))
    data = json.dumps(content.describe(subject), separators=(",", ":"), allow_nan=False)
    sections = [
        doubts.provisional(subject),
        drivers.section(subject),
        findings.differences(subject),
        findings.trusted_edges(subject),
        doubts.cautions(subject),
        _preparation(subject),
        doubts.terms(subject),
    ]
    page = Template(_read("page.html")).substitute(
        title=join([_title(subject, title)]),
        overview=join([_overview(subject)]),
        findings=join(sections, "\n"),
        explorers="".join(_explorer(subject, i) for i in range(len(subject.samples))),
        diagnostics=diagnostics(subject),
        data=data.replace("<", "\\u003c"),  # No name can end the element that holds it.
        style=style,
        script=script,
        style_hash=_hash(style),
        script_hash=_hash(script),
    )
    page = page.encode("ascii", "xmlcharrefreplace").decode()
    if path is not None:
        Path(path).write_text(page, encoding="utf-8", newline="")
    return page


def _title(subject: Subject, title: str | None) -> str:
    groups = subject.groups
    if title is not None and not isinstance(title, str):
        raise TypeError(f"title must be text. Got {title!r}.")
    if not title:
        title = f"Relations among {counted(_n_variables(subject.first), 'variable')}"
        if subject.target is not None:
            title = f"Report on {subject.names[subject.target]}"
        title += f" in {len(groups)} groups" * (len(groups) > 1)
    return printable(f"{title}: group {groups[0]}" if len(groups) == 1 else title)


def _n_variables(sample: Sample) -> int:
    line = sample.model.table.timeline
    return sample.model.q if line is None else line.n_static + line.n_changing


def _overview(subject: Subject) -> str:
    table, sizes = subject.first.model.table, []
    for own in (sample.model.table for sample in subject.samples):
        weighted = f"{counted(own.n_rows, 'row')} with survey weights, as good as {own.n_cases:,}"
        sizes.append(weighted if own.has_survey_weights else counted(own.n_cases, "row"))
    variables = counted(_n_variables(subject.first), "variable")
    if subject.groups:
        each = "".join(f" Group {group} has {size}." for group, size in zip(subject.groups, sizes))
        others = " It was analysed together with other groups." * (len(sizes) == 1)
        return f"The table has {variables}.{each}{others}"
    if (line := table.timeline) is None:
        return f"The table has {variables} and {sizes[0]}."
    return (
        f"The table follows {variables} over time, in {line.is_first.sum():,} series. Each of the "
        f"{sizes[0]} is one series at one time (now), together with its earlier values."
        + " A variable with no time after its name never changes within a series."
        * bool(line.n_static)
    )


def _preparation(subject: Subject) -> Markup:
    items = [
        tag("li", tag("strong", f"{head}: "), text) for head, text in choices_of(subject.first)
    ]
    section = tag("section", tag("h2", "How the table was prepared"), tag("ul", *items))
    return section if items else Markup()


def _explorer(subject: Subject, i: int) -> str:
    return Template(_read("explorer.html")).substitute(
        of_group=join([f" of group {subject.groups[i]}" if subject.groups else ""]),
        least=content.LEAST,
        keys=join(map(findings.verdict, meanings(subject.samples[i])), " "),
        unlisted=findings.unlisted(subject, subject.samples[i]),
    )


def _read(name: str) -> str:
    return files("pgmpy_dbeg._show.report").joinpath(name).read_text(encoding="ascii")


def _hash(source: str) -> str:
    """How the page's security policy names the one script and the one style that it allows."""
    return f"sha256-{b64encode(sha256(source.encode()).digest()).decode()}"
