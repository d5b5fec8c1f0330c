"""The rules of ``--bins``."""

from __future__ import annotations

import argparse
from collections.abc import Collection, Sequence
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


def gather_bins(rules: Sequence[tuple[str | None, Rule]], columns: Collection[str]) -> Any:
    """One rule, or a dict in which the key ``...`` is for the measurements that have none."""
    bins: dict[Any, Rule] = {}
    for name, rule in rules:
        column = ... if name is None else find("--bins", [name], columns)[0]
        if bins.setdefault(column, rule) != rule:
            target = "all measurements" if name is None else repr(column)
            raise ValueError(f"--bins gives two rules for {target}.")
    return bins if bins.keys() - {...} else bins[...]


def spread_bins(bins: Any, table: pd.DataFrame) -> Any:
    """As a search takes them, with every measurement named in place of ``...``."""
    if not (isinstance(bins, dict) and ... in bins):
        return bins
    columns = {name: Column.of(table[name], name) for name in table.columns}
    usual = {n: bins[...] for n, c in columns.items() if not c.is_category and is_measurement(c)}
    return usual | {name: rule for name, rule in bins.items() if name is not ...}
