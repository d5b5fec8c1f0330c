"""The rules of ``--bins``."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import Any

import pandas as pd

from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.screening import is_measurement
from pgmpy_dbeg._files.names import find

Rule = str | int | list[float] | list[str]


def read_rule(text: str) -> tuple[str | None, Rule]:
    """The column, or None for all measurements, and how to cut it."""
    name, sign, rule = text.rpartition("=")
    column, rule = name if sign else None, rule.strip()
    if rule == "auto":
        return column, rule
    if rule.isdecimal():
        if int(rule) < 2:
            raise argparse.ArgumentTypeError(f"needs a count of at least 2, not {text!r}")
        return column, int(rule)
    edges = [edge.strip() for edge in rule.removesuffix(",").split(",")]
    if column is None or not all(edges):
        raise argparse.ArgumentTypeError(
            f"must be auto, a count, COLUMN=count or COLUMN=edge,edge,..., not {text!r}"
        )
    try:
        return column, list(map(float, edges))
    except ValueError:  # The search reads them as dates or times, if the column holds those.
        return column, edges


def gather_bins(rules: Sequence[tuple[str | None, Rule]], table: pd.DataFrame) -> Any:
    """A rule without a column serves the measurements that have none of their own."""
    bins: dict[str | None, Rule] = {}
    for name, rule in rules:
        column = None if name is None else find("--bins", [name], table.columns)[0]
        if bins.setdefault(column, rule) != rule:
            target = "all measurements" if column is None else repr(column)
            raise ValueError(f"--bins gives two rules for {target}.")
    own = {name: rule for name, rule in bins.items() if name is not None}
    if not own:
        return bins.get(None)
    if None not in bins:
        return own
    columns = {name: Column.of(table[name], name) for name in table.columns}
    return {
        n: bins[None] for n, c in columns.items() if not c.is_category and is_measurement(c)
    } | own
