"""Putting the report together."""

from __future__ import annotations

import json
from base64 import b64encode
from hashlib import sha256
from html import escape
from importlib.resources import files
from string import Template

from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.plots.engines import has_graphviz
from pgmpy_dbeg._show.report import content, verdicts

_SCRIPTS = ("graph.js", "shifts.js", "report.js")
_NO_GRAPHVIZ = " For a clearer layout, make the report with the plot extra installed."


def render(sample: Sample) -> str:
    """The whole page. It is ASCII, so it may be saved in any encoding."""
    style, script = _read("report.css"), "".join(map(_read, _SCRIPTS))
    data = json.dumps(content.describe(sample), separators=(",", ":"), allow_nan=False)
    page = Template(_read("page.html")).substitute(
        title=f"Posterior over {verdicts.counted(sample.model.q, 'variable')}",
        overview=escape(verdicts.overview(sample)),
        verdicts="".join(map(_card, verdicts.all_of(sample))),
        least=content.LEAST,
        layout_note="" if has_graphviz() else _NO_GRAPHVIZ,
        data=data.replace("<", "\\u003c"),  # No name can end the element that holds it.
        style=style,
        script=script,
        style_hash=_hash(style),
        script_hash=_hash(script),
    )
    return page.encode("ascii", "xmlcharrefreplace").decode()


def _card(verdict: verdicts.Verdict) -> str:
    text = "".join(f"<p>{escape(paragraph)}</p>" for paragraph in verdict.paragraphs)
    return f'<section class="card {verdict.tone}"><h2>{escape(verdict.title)}</h2>{text}</section>'


def _read(name: str) -> str:
    return files("pgmpy_dbeg._show.report").joinpath(name).read_text(encoding="ascii")


def _hash(source: str) -> str:
    """How the page's security policy names the one script and the one style that it allows."""
    return f"sha256-{b64encode(sha256(source.encode()).digest()).decode()}"
