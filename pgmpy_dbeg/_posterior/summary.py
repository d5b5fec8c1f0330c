"""The posterior in a few lines, for a terminal and for a notebook."""

from __future__ import annotations

from html import escape

import pandas as pd

from pgmpy_dbeg._messages import printable
from pgmpy_dbeg._posterior.diagnostics import Diagnostics

_SHOWN = 12


def edge_lines(edges: pd.DataFrame) -> list[str]:
    """An edge table as aligned text."""
    left, right = ([printable(name) for name in edges[side]] for side in ("from", "to"))
    a, b = (max(map(len, names), default=0) for names in ([*left, "from"], [*right, "to"]))
    lines = [f"{'from':<{a}}  {'to':<{b}}  adjacent     ->     <-     --"]
    for u, v, (p, *rest) in zip(left, right, edges.iloc[:, 2:].to_numpy()):
        lines.append(f"{u:<{a}}  {v:<{b}}  {p:8.2f}" + "".join(f"{share:7.2f}" for share in rest))
    return lines


def verdict(d: Diagnostics) -> str:
    state = "Converged" if d.converged else f"NOT converged (stopped by: {d.stop_reason})"
    return f"{state}: largest standard error {d.max_mcse:.3f}, largest R-hat {d.max_rhat:.2f}"


def _head(n_variables: int, n_classes: int, d: Diagnostics, edges: pd.DataFrame) -> list[str]:
    likely, doubtful = (edges["adjacent"] > 0.5).sum(), edges["adjacent"].between(0.1, 0.9).sum()
    return [
        f"EGPosterior over {n_variables} variables: {d.n_chains * d.n_draws} draws from "
        f"{d.n_chains} chain(s), {n_classes} distinct essential graph(s)",
        verdict(d),
        f"{likely} pair(s) adjacent with probability above 0.5; {doubtful} between 0.1 and 0.9",
    ]


def _tail(edges: pd.DataFrame) -> list[str]:
    return [f"... and {len(edges) - _SHOWN} more in edge_table()"] if len(edges) > _SHOWN else []


def as_text(n_variables: int, n_classes: int, d: Diagnostics, edges: pd.DataFrame) -> str:
    head = _head(n_variables, n_classes, d, edges)
    return "\n".join([*head, *edge_lines(edges.head(_SHOWN)), *_tail(edges)])


def as_html(n_variables: int, n_classes: int, d: Diagnostics, edges: pd.DataFrame) -> str:
    head = "<br>".join(map(escape, _head(n_variables, n_classes, d, edges)))
    table = edges.head(_SHOWN).to_html(index=False, float_format="{:.2f}".format, border=0)
    # The classes stop a notebook from typesetting what stands between dollar signs in a name.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{head}</p>{table}'
        f"{''.join(f'<p>{line}</p>' for line in _tail(edges))}</div>"
    )
