"""The flags ``--missing`` and ``--order``, which take ``COLUMN=...``."""

from __future__ import annotations

import argparse
import csv
from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd

from pgmpy_dbeg._data.encoding import MISSING_CHOICES
from pgmpy_dbeg._files.cells import tidy
from pgmpy_dbeg._files.names import find, match
from pgmpy_dbeg._messages import listing, named


def read_missing(text: str) -> tuple[str | None, str]:
    """The column, or None for all others, and its rule."""
    name, sign, rule = text.rpartition("=")
    if rule.strip() not in MISSING_CHOICES:
        raise argparse.ArgumentTypeError(
            f"must be RULE or COLUMN=RULE, with one of {listing(MISSING_CHOICES)}, not {text!r}"
        )
    return name if sign else None, rule.strip()


def gather_missing(rules: Sequence[tuple[str | None, str]], columns: Collection[str]) -> Any:
    """Of two rules for the same columns, the later one holds."""
    found: dict[Any, str] = {
        ... if name is None else find("--missing", [name], columns)[0]: rule for name, rule in rules
    }
    return found if found.keys() - {...} else found.get(..., "level")


def with_orders(table: pd.DataFrame, orders: Sequence[str]) -> pd.DataFrame:
    """The columns that they name become ordered categories."""
    table = table.copy(deep=False)
    for text in orders:
        name, levels = _read_order(text, table.columns)
        if len(set(levels)) < len(levels):
            raise ValueError(f"--order for {name!r} lists a label twice: {named(levels)}.")
        if unlisted := [label for label in table[name].dropna().unique() if label not in levels]:
            raise ValueError(
                f"--order for {name!r} lacks {named(unlisted)}. List every label, with double "
                "quotes around one that has a comma, or make it a gap with --na MARK."
            )
        table[name] = pd.Categorical(table[name].astype(object), levels, ordered=True)
    return table


def _read_order(text: str, columns: Collection[str]) -> tuple[str, list[str]]:
    """A name and a label may both hold the sign, as ``>=65`` does."""
    signs = [i for i, character in enumerate(text) if character == "="]
    if not signs:
        raise ValueError(
            f"--order must be a column and its labels, as in 'size=S,M,L'. Got {text!r}."
        )
    end = next((i for i in signs if match(text[:i], columns)), signs[0])
    levels = next(csv.reader([text[end + 1 :]], skipinitialspace=True))
    return find("--order", [text[:end]], columns)[0], list(map(tidy, levels))
