"""The posterior in a few lines, for a terminal and for a notebook."""

from __future__ import annotations

from html import escape

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.order import is_graded
from pgmpy_dbeg._inference.cautions import cautions
from pgmpy_dbeg._messages import either, printable, spell
from pgmpy_dbeg._posterior.diagnostics import Diagnostics
from pgmpy_dbeg._posterior.edges import FAIR, STABLE, SURE, TURNING, UNSTABLE, verdicts
from pgmpy_dbeg._posterior.sample import Sample
from pgmpy_dbeg._show.choices import choices_of
from pgmpy_dbeg._show.trust import DOUBTFUL

_SHOWN = 12


def not_checked() -> str:
    remedy = spell("n_resamples", 30)
    return f"Stability in another sample was not checked: fit with {remedy} to check it."


def with_every_verdict(edges: pd.DataFrame) -> pd.DataFrame:
    """An edge table for display."""
    return edges.replace({"verdict": {"": DOUBTFUL}})


def edge_lines(edges: pd.DataFrame) -> list[str]:
    """An edge table as aligned text."""
    left, right = ([printable(name) for name in edges[side]] for side in ("from", "to"))
    a, b = (max(map(len, names), default=0) for names in ([*left, "from"], [*right, "to"]))
    lines = [f"{'from':<{a}}  {'to':<{b}}  adjacent     ->     <-     --"]
    for u, v, (p, *rest) in zip(left, right, edges.iloc[:, 2:6].to_numpy()):
        lines.append(f"{u:<{a}}  {v:<{b}}  {p:8.2f}" + "".join(f"{share:7.2f}" for share in rest))
    extras = []
    if "sign" in edges:
        extras.append(["sign", *(" +-"[sign] for sign in edges["sign"])])
    if "stability" in edges:
        pairs = edges[["stability", "direction_stability"]].to_numpy()
        extras.append(["stability  direction", *(f"{a:9.2f}{b:11.2f}" for a, b in pairs)])
        extras.append(["verdict", *with_every_verdict(edges)["verdict"]])
    if "precise" in edges:
        extras.append(["precise", *("yes" if flag else "no" for flag in edges["precise"])])
    for cells in extras:
        width = max(map(len, cells))
        lines = [f"{line}  {cell:<{width}}" for line, cell in zip(lines, cells)]
    return lines


def verdict(d: Diagnostics) -> str:
    state = "Converged" if d.converged else f"NOT converged (stopped by: {spell(d.stop_reason)})"
    return f"{state}: largest standard error {d.max_mcse:.3f}, largest R-hat {d.max_rhat:.2f}"


def stability(sample: Sample) -> str:
    """In one line."""
    if sample.is_pooled:
        error = sample.diagnostics.max_mcse
        return f"The probabilities are stabilities, with standard errors of up to {error:.2f}."
    if (pooled := sample.resampled) is None:
        return not_checked()
    sure = verdicts(sample)[np.triu(sample.adjacency > SURE)].tolist()
    counts = ", ".join(f"{sure.count(kind)} {kind}" for kind in (STABLE, TURNING, FAIR, UNSTABLE))
    return f"Of {len(sure)} sure edge(s), in {pooled.diagnostics.n_chains} halves: {counts}."


def suggestion(sample: Sample) -> str:
    is_due = sample.model.prior.is_dirichlet and is_graded(sample.model.table)
    hint = f"If the levels of all columns are in order, try {spell('scoring_method', 'ordinal')}."
    return hint if is_due else ""


def arrows(sample: Sample) -> str:
    """What they are worth, if nothing but the rows' distribution directs them."""
    space, table = sample.model.space, sample.model.table
    if table.was_set.any() or (space.allowed != space.allowed.T).any() or not space.allowed.any():
        return ""
    how = either(python="discover(data, first=..., last=...)", shell="--first and --last")
    return (
        "Without an order or an experiment, even a sure arrow may point the wrong way. Say which "
        f"columns come first or last, with {how}."
    )


def _head(sample: Sample, edges: pd.DataFrame) -> list[str]:
    d, n_variables, n_classes = sample.diagnostics, sample.model.q, len(sample.classes.counts)
    likely, doubtful = (edges["adjacent"] > 0.5).sum(), edges["adjacent"].between(0.1, 0.9).sum()
    return [
        f"EGPosterior over {n_variables} variables: {d.n_chains * d.n_draws} draws from "
        f"{d.n_chains} {'halves' if sample.is_pooled else 'chain(s)'}, {n_classes} distinct "
        "essential graph(s)",
        *map(": ".join, choices_of(sample)),
        *([] if sample.is_pooled else [verdict(d)]),
        stability(sample),
        *filter(None, [suggestion(sample), arrows(sample)]),
        *(f"Caution: {printable(text)}" for text in cautions(sample)),
        f"{likely} pair(s) adjacent with probability above 0.5; {doubtful} between 0.1 and 0.9",
    ]


def _tail(edges: pd.DataFrame) -> list[str]:
    return [f"... and {len(edges) - _SHOWN} more in edge_table()"] if len(edges) > _SHOWN else []


def as_text(sample: Sample, edges: pd.DataFrame) -> str:
    head = _head(sample, edges)
    return "\n".join([*head, *edge_lines(edges.head(_SHOWN)), *_tail(edges)])


def as_html(sample: Sample, edges: pd.DataFrame) -> str:
    head = "<br>".join(map(escape, _head(sample, edges)))
    shown = with_every_verdict(edges.head(_SHOWN))
    table = shown.to_html(index=False, float_format="{:.2f}".format, border=0)
    # The classes stop a notebook from typesetting what stands between dollar signs in a name.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{head}</p>{table}'
        f"{''.join(f'<p>{line}</p>' for line in _tail(edges))}</div>"
    )
