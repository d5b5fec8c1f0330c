"""The one place where a table becomes integer codes."""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.binning import choose_bins
from pgmpy_dbeg._data.choices import Choices
from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.frames import MAX_VARIABLES, as_frame
from pgmpy_dbeg._data.gaps import Missing, count_repeats, doubt_tick_boxes, rule_per_column
from pgmpy_dbeg._data.interventions import group_flags, group_interventions
from pgmpy_dbeg._data.screening import MAX_LEVELS, screen
from pgmpy_dbeg._data.states import declared_states, order_states, unused_label
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._data.weights import at_effective_size, find_counts, read_weights
from pgmpy_dbeg._messages import caution, check_choice, listing, named, spell

MISSING_CHOICES = ("level", "impute", "drop", "error")

_Columns = dict[Hashable, Column]


def check_missing(name: str, value: Any) -> Missing:
    """One rule, or a new dict of rules by column, in which the key ``...`` is for the others."""
    if not isinstance(value, Mapping):
        return check_choice(name, value, MISSING_CHOICES)
    return {
        column: check_choice(
            f"{name}[{'...' if column is ... else repr(column)}]", rule, MISSING_CHOICES
        )
        for column, rule in value.items()
    }


def imputes(missing: Missing) -> bool:
    """Whether a checked option may leave any column's gaps to be imputed."""
    return "impute" in ([missing] if isinstance(missing, str) else missing.values())


def encode(data: Any, **options: Any) -> Table:
    return encode_rows(data, **options)[0]


def encode_rows(
    data: Any,
    *,
    state_names: Mapping[Any, Iterable[Any]] | None = None,
    missing: str | Mapping[Any, str] = "level",
    interventions: Any = None,
    bins: Any = None,
    sample_weight: Any = None,
    weight_type: str = "counts",
    choices: Choices | None = None,
    known: Table | None = None,
) -> tuple[Table, np.ndarray]:
    """Check a table and turn it into codes. Also says which of its rows each new row is.

    The user's objects are only read. With ``known``, the result has that table's columns and bins,
    and at least its states. It is not screened again, and only dropped rows give a warning.
    """
    frame, missing = as_frame(data), check_missing("missing", missing)
    group, was_set = group_interventions(interventions, frame)
    weights, rows = read_weights(sample_weight, frame, weight_type), np.arange(len(frame))
    if known is not None:
        if absent := [name for name in known.names if name not in frame.columns]:
            raise ValueError(f"The data lacks columns that were fitted: {named(absent)}.")
        order = [frame.columns.get_loc(name) for name in known.names]
        frame, group, choices = frame.iloc[:, order], group[order], known.choices
    elif choices is not None:
        order = [v for v, name in enumerate(frame.columns) if name not in choices.left_out]
        frame, group = frame.iloc[:, order], group[order]
    rows = rows if weights is None else np.flatnonzero(weights)
    rows = rows if known is not None or choices is None else choices.some_rows(rows)
    if len(rows) < len(frame):
        frame = frame.iloc[rows]
        weights = None if weights is None else weights[rows]
    names = frame.columns.tolist()
    declared, rules = declared_states(state_names, names), rule_per_column(missing, names)
    read = choices or Choices()
    columns = {n: Column.of(read.recode(n, frame.iloc[:, v]), n) for v, n in enumerate(names)}
    if known is None:
        exempt = {*declared, *read.as_labels, *(n for n in names if columns[n].is_category)}
        counts = [] if weights is not None else [n for n in find_counts(columns) if n not in exempt]
        binned = choose_bins(bins, columns, weights)
        screen(columns, exempt | binned.keys(), weights, counts)
        doubt_tick_boxes(columns, rules)
    else:
        binned = {names[v]: each for v, each in known.bins.items()}

    are_counts = weights is not None and weights.dtype.kind != "f"
    repeats = count_repeats(columns, rules, weights if are_counts else None)
    if repeats is not None:
        kept = np.repeat(np.arange(len(rows)), repeats)
        columns, rows = {name: c.rows(kept) for name, c in columns.items()}, rows[kept]
        if weights is not None:
            each_case = weights // np.maximum(repeats, 1) if are_counts else weights
            weights = at_effective_size(each_case[kept])
    types = [column.labels[:0] for column in columns.values()]
    ranks = {}
    for name, each in binned.items():
        if known is None:
            binned[name], ranks[names.index(name)] = each.with_values(columns[name])
        gap = None if known is None else known.missing_state.get(names.index(name))
        columns[name] = each.cut(columns[name], name, gap)
        if not {*each.labels} <= {*declared.get(name, ())}:
            declared[name] = [*each.labels]
    merged, was_set = group_flags(was_set[:, rows])
    table = _assemble(frame.columns, columns, declared, known, rules, merged[group], was_set)
    if known is None:
        _doubt_levels(table, () if isinstance(missing, str) else missing)
    return replace(
        table,
        weights=None if weights is None or (weights == 1).all() else weights,
        bins={v: binned[name] for v, name in enumerate(names) if name in binned},
        types=types,
        ranks=ranks,
        choices=choices,
    ), rows


def _doubt_levels(table: Table, chosen: Container[Hashable]) -> None:
    """The user who has ``chosen`` the rule for a column by name needs no warning about it."""
    states = {table.names[v]: state for v, state in table.missing_state.items()}
    if doubted := [name for name in states if name not in chosen]:
        used = named(dict.fromkeys(states[name] for name in doubted))
        where = listing(map(repr, doubted), MAX_VARIABLES)
        caution(
            f"Missing values count as one more level, {used}, in {where}. Gaps can then create "
            "edges that are not there.",
            f"Unless a gap means something, use {spell('missing', 'impute')}.",
        )


def _assemble(
    index: pd.Index,
    columns: _Columns,
    declared: dict[Hashable, list[Hashable]],
    known: Table | None,
    rules: dict[Hashable, str],
    group: np.ndarray,
    was_set: np.ndarray,
) -> Table:
    sizes = {name: len(declared.get(name, column.labels)) for name, column in columns.items()}
    if crowded := [f"{name!r} ({size})" for name, size in sizes.items() if size > MAX_LEVELS]:
        raise ValueError(
            f"These columns have more than the limit of {MAX_LEVELS} levels: {listing(crowded)}. "
            "Merge their rare levels, or drop them."
        )
    all_states, missing_state, gaps = [], {}, []
    codes = np.empty((len(columns), was_set.shape[1]), np.uint16)
    for v, (name, column) in enumerate(columns.items()):
        earlier, labels = known.states[v] if known is not None else [], column.labels.tolist()
        own = column.order
        states = order_states(name, own or labels, declared.get(name), earlier, own is not None)
        if rules[name] == "impute":
            if not states:
                raise ValueError(f"Column {name!r} has no value to impute from. Drop it.")
            gaps.append(v * codes.shape[1] + np.flatnonzero(column.codes < 0))
        elif known is not None and v in known.missing_state:
            missing_state[v] = known.missing_state[v]
        elif column.has_gaps:
            missing_state[v] = unused_label(states)
        if v in missing_state and missing_state[v] not in states:
            states = [*states, missing_state[v]]
        place = {state: code for code, state in enumerate(states)}
        recode = [*(place[label] for label in labels), place.get(missing_state.get(v), 0)]
        codes[v] = np.array(recode, np.uint16)[column.codes]  # A gap's -1 takes the last entry.
        all_states.append(states)
    table = Table(index.copy(), all_states, codes, missing_state, group, was_set)
    return replace(table, gaps=np.concatenate(gaps)) if gaps else table
