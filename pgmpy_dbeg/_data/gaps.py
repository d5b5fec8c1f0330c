"""What each column's rule for gaps does to the rows."""

from __future__ import annotations

import shlex
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.names import Names
from pgmpy_dbeg._messages import caution, either, named, spell

Missing = str | dict[Hashable, str]

_MAX_IMPUTED_CELLS = 2**27  # in the cases that weights stand for


def rule_per_column(missing: Missing, names: list[Hashable]) -> dict[Hashable, str]:
    if isinstance(missing, str):
        return dict.fromkeys(names, missing)
    Names(names).positions((name for name in missing if name is not ...), "missing")
    return {name: missing.get(name, missing.get(..., "level")) for name in names}


def allows_gaps(missing: Any) -> bool:
    """Whether any column may have one. The option need not be valid."""
    rules = {...: "level", **missing}.values() if isinstance(missing, Mapping) else [missing]
    return any(rule != "error" for rule in rules)


def doubt_tick_boxes(columns: dict[Hashable, Column], rules: dict[Hashable, str]) -> None:
    """A column that holds one label or nothing says all it has to say by its gaps."""
    boxes = [
        name
        for name, column in columns.items()
        if rules[name] in ("impute", "drop") and len(column.labels) == 1 and column.has_gaps
    ]
    if boxes:
        box, rule = boxes[0], rules[boxes[0]]
        remedy = either(
            python=f'missing={{{box!r}: "level", ...: "{rule}"}}',
            shell=f"--missing {shlex.quote(f'{box}=level')} --missing {rule}",
        )
        caution(
            f"These columns hold one label or nothing, like a tick box: {named(boxes)}. Without "
            "their gaps they are constant, and get no edges.",
            f"If a blank means no, pass {remedy}.",
        )


def count_repeats(
    columns: dict[Hashable, Column], rules: dict[Hashable, str], counts: np.ndarray | None
) -> np.ndarray | None:
    """How often each row is to appear, unless all appear once."""
    gapped = [name for name, column in columns.items() if column.has_gaps]
    refused, dropped, imputed = (
        {name: columns[name].codes < 0 for name in gapped if rules[name] == rule}
        for rule in ("error", "drop", "impute")
    )
    impute, level, drop = (spell("missing", rule) for rule in ("impute", "level", "drop"))
    if refused:
        raise ValueError(
            f"These columns have missing values: {named(refused)}. Fill them, or pass "
            f"{impute}, {level} or {drop}."
        )
    if not dropped and not imputed:
        return None
    is_kept = ~np.any([*dropped.values()], axis=0)
    if not is_kept.any():
        raise ValueError(f"{drop} leaves no rows. The gaps are in {named(dropped)}.")
    if dropped:
        caution(f"Dropped {(~is_kept).sum()} of {is_kept.size} rows for gaps in {named(dropped)}.")
    # An empty row says nothing. Each case of another row with gaps has its own completion.
    n_gaps = np.sum([*imputed.values()], axis=0)
    is_kept = is_kept & (n_gaps < len(columns))
    if not is_kept.any():
        raise ValueError("The data has only missing values.")
    repeats = np.where(n_gaps > 0, 1 if counts is None else counts, 1) * is_kept
    if (repeats.sum() - len(repeats)) * len(columns) > _MAX_IMPUTED_CELLS:
        raise ValueError(
            f"{impute} completes each case by itself, and the rows with gaps stand for "
            f"{repeats[n_gaps > 0].sum()} cases. The limit with {len(columns)} columns is "
            f"{_MAX_IMPUTED_CELLS // len(columns)}. Use {level} or {drop}."
        )
    return repeats
