"""The result, for a terminal."""

from __future__ import annotations

import math
import os
import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Hashable, Mapping
from itertools import combinations
from typing import Any, NamedTuple

import pandas as pd

from pgmpy_dbeg._cli.fitting import Result
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._inference.adjusted.drivers import Drivers
from pgmpy_dbeg._inference.cautions import cautions
from pgmpy_dbeg._messages import printable
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._results.posterior import sample_of
from pgmpy_dbeg._search.group_fit import GroupFit
from pgmpy_dbeg._show.choices import BINNED, choices_of
from pgmpy_dbeg._show.summary import (
    arrows,
    edge_lines,
    not_checked,
    stability,
    suggestion,
    verdict,
    with_every_verdict,
)

_PIPE_WIDTH = 100
_LEAST_ROOM = 10  # for a name, however narrow the terminal


class Style(NamedTuple):
    min_probability: float
    seen: list[str]  # the warnings that stand above the report


def report(results: Mapping[Hashable, Result], groups: GroupFit | None, style: Style) -> str:
    if groups is None:
        text = _one_report(results[None], style)
    else:
        parts = [f"Group {printable(g)}: {_one_report(r, style)}" for g, r in results.items()]
        text = "\n\n".join([*parts, *_comparisons(groups)]) + "\n"
    if worth := arrows(sample_of(next(iter(results.values())).fit.posterior)):
        text += f"\n{worth}"
    if not any(sample_of(result.fit.posterior).halves for result in results.values()):
        text += f"\n{not_checked()}"
    return text.rstrip("\n")


def _one_report(result: Result, style: Style) -> str:
    fit = result.fit
    sample, edges = sample_of(fit.posterior), result.edge_table(style.min_probability)
    has = sample.model.table.square(fit.estimate.marks.astype(int)).at
    marks = [
        {0: "", 1: "->", 2: "<-", 3: "--"}[has[u, v] + 2 * has[v, u]]
        for u, v in zip(edges["from"], edges["to"])
    ]
    width, table = _width(), sample.model.table
    shown, lines = _node_names(table), _heading(table, width)
    edges = edges.drop(columns="lag", errors="ignore").assign(
        **{side: [shown[node] for node in edges[side]] for side in ("from", "to")}
    )
    is_told = sys.stdout.isatty() and sys.stderr.isatty()  # before the progress line
    for head, text in () if is_told else choices_of(sample):
        lines += _wrap(f"{head}: ", text, width) * (head != BINNED)  # The heading has the bins.
    lines += ["", *table_lines(edges, marks, [*shown.values()], width)]
    if (target := result.target) is not None:
        name = shown[target.name]
        likely = target.causes[target.causes["ancestor"] >= style.min_probability]
        likely = likely.set_axis([shown[node] for node in likely.index])
        lines += ["", *_driver_lines(target.drivers, shown, name, width)]
        lines += ["", *_cause_lines(likely, name, width)]
    return "\n".join([*lines, "", verdict(sample.diagnostics), *_doubts(sample, style)])


def _node_names(table: Table) -> dict[Hashable, Hashable]:
    """A variable's name alone stands for its present."""
    if table.timeline is None:
        return {name: name for name in table.names}
    lags = zip(table.columns, table.timeline.lag)
    return {node: node[0] + f"[t-{lag}]" * bool(lag) for node, lag in lags}


def _heading(table: Table, width: int) -> list[str]:
    line, size = table.timeline, f"{table.n_cases} rows"
    if table.has_survey_weights:
        size = f"{table.n_rows} rows (weighted, as good as {table.n_cases:.0f})"
    lines = [f"{size}, {len(table.names)} columns" if line is None else str(line)]
    names = [*_node_names(table).values()]
    for v, bins in table.bins.items():
        if line is None or not line.lag[v]:
            lines += _wrap("Bins of ", f"{printable(names[v])}: {', '.join(bins.labels)}", width)
    return lines


def _doubts(sample: Sample, style: Style) -> list[str]:
    every = cautions(sample)
    new = [text for text in every if not any(seen.startswith(text) for seen in style.seen)]
    lines = [stability(sample)] if sample.resampled is not None else []
    lines += filter(None, [suggestion(sample)])
    lines += [f"Caution: {printable(text)}" for text in new]
    if len(new) < len(every):
        lines.append("Caution: see the warnings above the table.")
    return lines


def _cause_lines(causes: pd.DataFrame, target: Hashable, width: int) -> list[str]:
    if causes.empty:
        return _wrap("Causes of ", f"{printable(target)}: none reaches --min-probability", width)
    title = (
        f"{printable(target)}, and the largest shift that setting each can make in the graph alone"
    )
    heads = "ancestor  parent  shift  95% interval"
    numbers = [
        f"{c.ancestor:8.2f}  {c.parent:6.2f}  {c.mean:5.2f}  {c.lower:.2f} to {c.upper:.2f}"
        for c in causes.itertuples()
    ]
    rows = _named_lines(["cause", *causes.index], [heads, *numbers], width)
    return [*_wrap("Causes of ", title, width), *rows]


def _driver_lines(
    found: Drivers, shown: dict[Hashable, Hashable], target: Hashable, width: int
) -> list[str]:
    rows, target = found.table.head(found.n_clear), printable(target)
    doubts = [line for text in found.doubts for line in _wrap("", printable(text), width)]
    if rows.empty:
        return [
            *_wrap("Drivers of ", f"{target}: no adjusted effect is beyond chance", width),
            *doubts,
        ]
    size = rows[["lower", "upper", "crude"]].abs().max(axis=None)
    digits = max(2 - math.floor(math.log10(size)), 0) if found.is_mean else 3

    def column(head: str, *names: str) -> list[str]:
        cells = (" to ".join(f"{x:+.{digits}f}" for x in row) for row in rows[[*names]].to_numpy())
        return _aligned([head, *cells])

    room = max((width - 50) // 3, _LEAST_ROOM)
    parts = [
        _aligned([end, *(_cut(printable(x), room) for x in rows[end])]) for end in ("from", "to")
    ]
    parts += [
        column("effect", "mean"),
        column("95% interval", "lower", "upper"),
        column("crude", "crude"),
    ]
    parts.append(["upstream", *map("{:8.2f}".format, rows["upstream"])])
    title = f"{target}: the adjusted change in its {printable(found.quantity)}"
    if n_rest := len(found.table) - found.n_clear:
        title += f" (the other {n_rest} could be chance, or come after it)"
    names = ["variable", *map(shown.get, rows.index)]
    lines = _named_lines(names, list(map("  ".join, zip(*parts))), width)
    return [*_wrap("Drivers of ", title, width), *lines, *doubts]


def _named_lines(names: list[Hashable], rests: list[str], width: int) -> list[str]:
    """The names are cut to the room that the rest of the lines leaves."""
    texts, room = list(map(printable, names)), max(width - _cells(rests[0]) - 2, _LEAST_ROOM)
    texts = [_cut(_own_part(text, texts), room) if _cells(text) > room else text for text in texts]
    return list(map("  ".join, zip(_aligned(texts), rests)))


def _comparisons(groups: GroupFit) -> list[str]:
    """For each two groups, the pairs that probably differ."""
    parts, related, width = [], groups.relatedness(), _width()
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
    return parts


def _width() -> int:
    return shutil.get_terminal_size((_PIPE_WIDTH, 0)).columns


def table_lines(edges: pd.DataFrame, marks: list[str], columns: list[Any], width: int) -> list[str]:
    """The edge table. Names that do not fit are cut and numbered, and given in full below it."""
    # Names are laid out here, by the cells that they take in a terminal and not by their length.
    numbers = _number_lines(edges, marks, width)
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


def _number_lines(edges: pd.DataFrame, marks: list[str], width: int) -> list[str]:
    """Stability follows the estimate: with its verdict if that fits, or else its direction's."""
    plain = edges.drop(columns="stability", errors="ignore").assign(**{"from": "", "to": ""})
    nameless = edge_lines(plain)
    start = nameless[0].index("adjacent")
    lines = [f"{line[start:]}  {mark}" for line, mark in zip(nameless, ["estimate", *marks])]
    if "stability" not in edges:
        return lines
    shares = ["stability", *map("{:9.2f}".format, edges["stability"])]
    lines = list(map("  ".join, zip(_aligned(lines), shares)))
    last = _aligned(["verdict", *with_every_verdict(edges)["verdict"]])
    if len(lines[0]) + len(last[0]) + 2 * _LEAST_ROOM + 6 > width:
        last = ["direction", *map("{:9.2f}".format, edges["direction_stability"])]
    return list(map("  ".join, zip(lines, last)))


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
