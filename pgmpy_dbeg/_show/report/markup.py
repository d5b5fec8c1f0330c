"""HTML in which a string is text, unless it was made here."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from typing import Any

from pgmpy_dbeg._show.naming import words


class Markup(str):
    """It is not escaped again."""


def join(parts: Iterable[str], between: str = "") -> Markup:
    return Markup(between.join(p if isinstance(p, Markup) else escape(p) for p in parts))


def tag(name: str, *children: str, **attributes: Any) -> Markup:
    """``name`` may end with classes, as in ``"p.quiet"``."""
    name, *classes = name.split(".")
    if classes:
        attributes["class"] = " ".join(classes)
    opening = "".join(f' {key}="{escape(str(value))}"' for key, value in attributes.items())
    return Markup(f"<{name}{opening}>{join(children)}</{name}>")


def label(text: str) -> Markup:
    """A user's name for something. It breaks only between its words."""
    return tag("bdi", join(words(text), "<wbr>"))


def table(name: str, heads: Iterable[str], rows: Iterable[Iterable[str]]) -> Markup:
    head = tag("thead", tag("tr", *(tag("th", text, scope="col") for text in heads)))
    body = tag("tbody", *(tag("tr", *(tag("td", cell) for cell in row)) for row in rows))
    return tag("div.scroller", tag(f"table.{name}", head, body))


def counted(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"
