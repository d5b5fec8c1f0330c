"""The result, for a terminal."""

from __future__ import annotations

import os
import shutil
import textwrap
import unicodedata
from itertools import combinations
from typing import Any

import pandas as pd

from pgmpy_dbeg._messages import printable
from pgmpy_dbeg._results.posterior import sample_of
from pgmpy_dbeg._search.fit import Fit
from pgmpy_dbeg._search.group_fit import GroupFit
from pgmpy_dbeg._show.summary import dispute, edge_lines, verdict

_PIPE_WIDTH = 100
_LEAST_ROOM = 10  # for a name, however narrow the terminal


def report(fit: Fit, min_probability: float) -> str:
    sample, edges = sample_of(fit.posterior), fit.posterior.edge_table(min_probability)
    has = sample.model.table.square(fit.estimate.marks.astype(int)).at
    marks = [
        {0: "", 1: "->", 2: "<-", 3: "--"}[has[u, v] + 2 * has[v, u]]
        for u, v in zip(edges["from"], edges["to"])
    ]
    width, table = _width(), sample.model.table
    lines = [f"{table.n_cases} rows, {len(table.names)} columns"]
    for v, bins in table.bins.items():
        lines += _wrap("Bins of ", f"{printable(table.names[v])}: {', '.join(bins.labels)}", width)
    lines += ["", *table_lines(edges, marks, table.names, width)]
    lines += ["", verdict(sample.diagnostics)]
    if text := dispute(sample, "--prior adaptive"):
        lines.append(printable(text))
    return "\n".join(lines)


def group_report(groups: GroupFit, min_probability: float) -> str:
    """Each group's report, and then for each two the pairs that probably differ."""
    parts = [f"Group {printable(g)}: {report(f, min_probability)}" for g, f in groups.fits.items()]
    related, width = groups.relatedness(), _width()
    for a, b in combinations(groups.fits, 2):
        lines = _wrap(
            "",
            f"{printable(a)} and {printable(b)}: related with probability {related.at[a, b]:.2f}",
            width,
        )
        pairs = groups.differences(a, b)
        for label, side in ((a, "only_a"), (b, "only_b")):
            for u, v, chance in pairs.loc[pairs[side] > 0.5, ["from", "to", side]].to_numpy():
                lines += _wrap(f"  {chance:.2f} ", printable(f"only in {label}: {u} - {v}"), width)
        parts.append("\n".join(lines))
    return "\n\n".join(parts)


def _width() -> int:
    return shutil.get_terminal_size((_PIPE_WIDTH, 0)).columns


def table_lines(edges: pd.DataFrame, marks: list[str], columns: list[Any], width: int) -> list[str]:
    """The edge table. Names that do not fit are cut and numbered, and given in full below it."""
    # Names are laid out here, by the cells that they take in a terminal and not by their length.
    nameless = edge_lines(edges.assign(**{"from": "", "to": ""}))
    start = nameless[0].index("adjacent")
    numbers = [f"{line[start:]}  {mark}" for line, mark in zip(nameless, ["estimate", *marks])]
    sides = [edges[side].tolist() for side in ("from", "to")]
    used = {name for side in sides for name in side}
    shown = {name: printable(name) for name in columns if name in used}
    room, key = width - len(numbers[0]) - 4, []
    if sum(max((_cells(shown[name]) for name in side), default=0) for side in sides) > room:
        room = max(room // 2, _LEAST_ROOM)
        long = {name: text for name, text in shown.items() if _cells(text) > room}
        for name, text in long.items():
            tag = f"[{columns.index(name) + 1}] "
            shown[name] = tag + _cut(_own_part(text, list(long.values())), room - len(tag))
            key += _wrap(tag, text, width)
    left, right = (
        _aligned([head, *(shown[name] for name in side)])
        for head, side in zip(("from", "to"), sides)
    )
    lines = ["  ".join(parts).rstrip() for parts in zip(left, right, numbers)]
    return [*lines, "", *key] if key else lines


def _cells(text: str) -> int:
    spacing = (c for c in text if unicodedata.category(c) not in ("Mn", "Me"))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in spacing)


def _aligned(texts: list[str]) -> list[str]:
    widest = max(map(_cells, texts))
    return [text + " " * (widest - _cells(text)) for text in texts]


def _own_part(text: str, texts: list[str]) -> str:
    """Without the opening words that it has in common with another, as questions often do."""
    shared = (os.path.commonprefix([text, other]) for other in texts if other != text)
    start = max((prefix.rfind(" ") + 1 for prefix in shared), default=0)
    return text[start:]


def _cut(text: str, room: int) -> str:
    if _cells(text) <= room:
        return text
    text = text[:room]
    while text and _cells(text) > room - 3:
        text = text[:-1]
    return text.rstrip() + "..."


def _wrap(tag: str, text: str, width: int) -> list[str]:
    room = max(width - len(tag), _LEAST_ROOM) // (2 if _cells(text) > len(text) else 1)
    first, *rest = textwrap.wrap(text, room, break_on_hyphens=False)
    return [tag + first, *(" " * len(tag) + line for line in rest)]
