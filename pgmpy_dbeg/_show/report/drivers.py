"""The report's first section: what moves the target, and by how much."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._inference.adjusted.drivers import LEVEL, drivers, usual_state
from pgmpy_dbeg._messages import printable
from pgmpy_dbeg._posterior.edges import EVEN
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.report.doubts import plain
from pgmpy_dbeg._show.report.markup import Markup, counted, join, label, table, tag
from pgmpy_dbeg._show.report.subject import Subject

_SIZES = ["mean", "lower", "upper", "crude"]
_METHOD = (
    "Each effect is adjusted for the variables that may come before that one, and has its "
    f"{LEVEL:.0%} interval beneath it. It is a true effect only if nothing outside the table "
    "affects both. The unadjusted figure is the plain difference in the rows. Effects can overlap, "
    "so do not add them up. A variable can have an effect and yet no edge, since the graph keeps "
    "only the strongest direct ties."
)


def section(subject: Subject) -> Markup:
    if (target := subject.target) is None:
        return Markup()
    parts = [tag("h2", "What drives ", label(subject.names[target]))]
    for heading, sample in subject.headed():
        parts += [heading, *_of_sample(subject, sample, target)]
    return tag("section", *parts, tag("p.quiet", _METHOD))


def _of_sample(subject: Subject, sample: Sample, target: int) -> list[Markup]:
    fitted, name = sample.model.table, subject.names[target]
    found, code = drivers(sample, target), usual_state(fitted, target)
    if code is None:
        measure, unit = f"the mean of {name}", ""
        lead = f"Effects are on {measure}, in its own units."
    else:
        state, counts = fitted.states[target][code], fitted.level_counts[target]
        measure, unit = "that share", " points"
        lead = (
            f"{name} is {state} in {counts[code] / counts.sum():.0%} of the rows. Effects are on "
            "that share, in percentage points."
        )
    rows = found.table.set_axis(fitted.lookup.positions(found.table.index, "drivers")).copy()
    rows[_SIZES] *= 1 if code is None else 100
    is_clear, is_open = np.arange(len(rows)) < found.n_clear, rows["upstream"] < LEVEL
    is_tied = is_clear | (sample.adjacency[rows.index, target] > EVEN)
    clear, unsure = rows[is_clear & ~is_open], rows[is_tied & is_open]
    rest = rows.drop([*clear.index, *unsure.index]).dropna(subset="mean")

    parts = [tag("p", printable(lead))]
    if len(clear):
        top = clear.iloc[0]
        text = (
            f"{counted(len(clear), 'variable')} {'has' if len(clear) == 1 else 'have'} a clear "
            f"effect. The largest is that of {subject.names[clear.index[0]]}: at {top['to']} "
            f"rather than {top['from']}, {measure} is {_number(abs(top['mean']), clear, '')}{unit} "
            f"{'higher' if top['mean'] > 0 else 'lower'}."
        )
        parts += [tag("p", printable(text)), _table(subject, name, clear)]
    else:
        parts.append(tag("p", "No variable is clearly a cause of it."))
    if len(unsure):
        text = (
            f"These are related to {name}, but may follow from it rather than drive it. The effect "
            "would then be 0, and each figure is an average over both possibilities."
        )
        parts += [tag("p", text), _table(subject, name, unsure)]
    if len(rest):
        text = f"{counted(len(rest), 'more variable')}, whose effect is unclear or absent"
        parts.append(tag("details", tag("summary", text), _table(subject, name, rest)))
    return parts + [tag("p.quiet", plain(subject, text)) for text in found.doubts]


def _table(subject: Subject, name: str, rows: pd.DataFrame) -> Markup:
    lines = []
    for v, row in zip(rows.index, rows.to_dict("records")):
        contrast = label(printable(row["to"])), " rather than ", label(printable(row["from"]))
        mean, lower, upper, crude = (_number(row[size], rows) for size in _SIZES)
        variable = [label(subject.names[v]), tag("small", *contrast)]
        effect = tag("strong", mean), tag("small", f"{lower} to {upper}")
        if row["upstream"] < LEVEL:
            variable.append(
                tag("small", f"follows from {name} with probability {1 - row['upstream']:.2f}")
            )
            if row["lower"] == row["upper"]:  # An interval of no width would pass for proof.
                effect = tag("strong", "none"), tag("small", "by the graph")
        lines.append([join(variable), join(effect), _bar(row, rows), crude])
    return table("drivers", ["Variable", "Effect", "", "Unadjusted"], lines)


def _scale(rows: pd.DataFrame) -> tuple[float, float]:
    """Where the intervals begin, and how far they reach. Both allow for 0."""
    ends = rows[["lower", "upper"]].to_numpy(float)
    ends = np.append(ends[np.isfinite(ends)], 0)
    return ends.min(), np.ptp(ends) or 1.0


def _number(value: float, rows: pd.DataFrame, sign: str = "+") -> str:
    """All of a table have the same decimals."""
    decimals = max(1 - int(np.floor(np.log10(_scale(rows)[1] / 2))), 0)
    value = round(value, decimals)
    return f"{value:{sign},.{decimals}f}".replace("-", "−") if value else "0"


def _bar(row: dict[Any, Any], rows: pd.DataFrame) -> Markup:
    low, span = _scale(rows)
    shares = (np.array([0, row["lower"], row["mean"], row["upper"]]) - low) / span
    zero, lower, mean, upper = (f"{6 + 88 * share:.1f}%" for share in shares.clip(0, 1))
    return tag(
        "svg",
        tag("line.zero", x1=zero, x2=zero, y1=0, y2="100%"),
        tag("line", x1=lower, x2=upper, y1="50%", y2="50%"),
        tag("circle", cx=mean, cy="50%", r=3),
        **{"aria-hidden": "true"},
    )
