"""The posterior in a few lines, for a terminal and for a notebook."""

from __future__ import annotations

from html import escape

import pandas as pd

from pgmpy_dbeg._messages import listing, printable
from pgmpy_dbeg._posterior.diagnostics import Diagnostics
from pgmpy_dbeg._posterior.sample import Sample

_SHOWN = 12


def edge_lines(edges: pd.DataFrame) -> list[str]:
    """An edge table as aligned text."""
    left, right = ([printable(name) for name in edges[side]] for side in ("from", "to"))
    a, b = (max(map(len, names), default=0) for names in ([*left, "from"], [*right, "to"]))
    lines = [f"{'from':<{a}}  {'to':<{b}}  adjacent     ->     <-     --"]
    for u, v, (p, *rest) in zip(left, right, edges.iloc[:, 2:6].to_numpy()):
        lines.append(f"{u:<{a}}  {v:<{b}}  {p:8.2f}" + "".join(f"{share:7.2f}" for share in rest))
    if "precise" in edges:
        flags = ["precise", *("yes" if flag else "no" for flag in edges["precise"])]
        lines = [f"{line}  {flag:<7}" for line, flag in zip(lines, flags)]
    return lines


def verdict(d: Diagnostics) -> str:
    state = "Converged" if d.converged else f"NOT converged (stopped by: {d.stop_reason})"
    return f"{state}: largest standard error {d.max_mcse:.3f}, largest R-hat {d.max_rhat:.2f}"


def dispute(sample: Sample, remedy: str = 'scoring_method="adaptive"') -> str:
    """What to say if the result hinges on the paper's prior."""
    names = sample.model.table.names
    pairs = [f"{names[u]!r} - {names[v]!r}" for u, v in sample.disputed.tolist()]
    return bool(pairs) * (
        f"The result hinges on the paper's prior at {listing(pairs, _SHOWN)}: the adaptive prior "
        f"clearly favours other edges or directions there. Unless you are reproducing the paper, "
        f"use {remedy}."
    )


def _head(sample: Sample, edges: pd.DataFrame) -> list[str]:
    d, n_variables, n_classes = sample.diagnostics, sample.model.q, len(sample.classes.counts)
    likely, doubtful = (edges["adjacent"] > 0.5).sum(), edges["adjacent"].between(0.1, 0.9).sum()
    return [
        f"EGPosterior over {n_variables} variables: {d.n_chains * d.n_draws} draws from "
        f"{d.n_chains} chain(s), {n_classes} distinct essential graph(s)",
        verdict(d),
        *filter(None, [dispute(sample)]),
        f"{likely} pair(s) adjacent with probability above 0.5; {doubtful} between 0.1 and 0.9",
    ]


def _tail(edges: pd.DataFrame) -> list[str]:
    return [f"... and {len(edges) - _SHOWN} more in edge_table()"] if len(edges) > _SHOWN else []


def as_text(sample: Sample, edges: pd.DataFrame) -> str:
    head = _head(sample, edges)
    return "\n".join([*head, *edge_lines(edges.head(_SHOWN)), *_tail(edges)])


def as_html(sample: Sample, edges: pd.DataFrame) -> str:
    head = "<br>".join(map(escape, _head(sample, edges)))
    table = edges.head(_SHOWN).to_html(index=False, float_format="{:.2f}".format, border=0)
    # The classes stop a notebook from typesetting what stands between dollar signs in a name.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{head}</p>{table}'
        f"{''.join(f'<p>{line}</p>' for line in _tail(edges))}</div>"
    )
