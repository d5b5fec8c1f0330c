"""The one place where a table becomes integer codes."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.frames import MAX_VARIABLES, as_frame
from pgmpy_dbeg._data.interventions import group_interventions
from pgmpy_dbeg._data.screening import MAX_LEVELS, refuse_measurements
from pgmpy_dbeg._data.states import declared_states, order_states, unused_label
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._messages import check_choice, listing, named, warn

MISSING_CHOICES = ("level", "drop", "error")


def encode(
    data: Any,
    *,
    state_names: Mapping[Any, Iterable[Any]] | None = None,
    missing: str = "level",
    interventions: Any = None,
    known: Table | None = None,
) -> Table:
    """Check a table and turn it into codes. The user's objects are only read.

    With ``known``, the result has that table's columns and at least its states. It is not
    screened again, and only dropped rows give a warning.
    """
    frame = as_frame(data)
    missing = check_choice("missing", missing, MISSING_CHOICES)
    group, was_set = group_interventions(interventions, frame)
    if known is not None:
        absent = [name for name in known.names if name not in frame.columns]
        if absent:
            raise ValueError(f"The data lacks columns that were fitted: {named(absent)}.")
        order = [frame.columns.get_loc(name) for name in known.names]
        frame, group = frame.iloc[:, order], group[order]
    names = frame.columns.tolist()
    declared = declared_states(state_names, names)

    columns = [_factorize(frame.iloc[:, v], name) for v, name in enumerate(names)]
    if known is None:
        exempt = [isinstance(dtype, pd.CategoricalDtype) for dtype in frame.dtypes]
        refuse_measurements(
            {n: c for n, c, e in zip(names, columns, exempt) if not e and n not in declared}
        )
    gapped = [name for name, (codes, _) in zip(names, columns) if codes.min() < 0]
    if gapped and missing == "error":
        raise ValueError(
            f"These columns have missing values: {named(gapped)}. Fill them, or pass "
            'missing="level" or missing="drop".'
        )
    if gapped and missing == "drop":
        complete = np.logical_and.reduce([codes >= 0 for codes, _ in columns])
        if not complete.any():
            raise ValueError(f'missing="drop" leaves no rows. The gaps are in {named(gapped)}.')
        warn(f"Dropped {(~complete).sum()} of {len(frame)} rows for gaps in {named(gapped)}.")
        was_set = was_set[:, complete]
        for v, (codes, labels) in enumerate(columns):
            codes, kept = pd.factorize(codes[complete])
            columns[v] = codes, labels[kept]

    sizes = [len(declared.get(name, labels)) for name, (_, labels) in zip(names, columns)]
    if max(sizes) > MAX_LEVELS:
        crowded = (f"{n!r} ({size})" for n, size in zip(names, sizes) if size > MAX_LEVELS)
        raise ValueError(
            f"These columns have more than the limit of {MAX_LEVELS} levels: {listing(crowded)}. "
            "Merge their rare levels, or drop them."
        )

    all_states, missing_state = [], {}
    all_codes = np.empty((len(names), was_set.shape[1]), np.uint16)
    for v, (name, (codes, labels)) in enumerate(zip(names, columns)):
        earlier = known.states[v] if known is not None else []
        states = order_states(name, labels.tolist(), declared.get(name), earlier)
        if known is not None and v in known.missing_state:
            missing_state[v] = known.missing_state[v]
        elif codes.min() < 0:
            missing_state[v] = unused_label(states)
        if v in missing_state and missing_state[v] not in states:
            states.append(missing_state[v])
        place = {state: code for code, state in enumerate(states)}
        recode = [*(place[label] for label in labels.tolist()), place.get(missing_state.get(v), 0)]
        all_codes[v] = np.array(recode, np.uint16)[codes]  # A gap's -1 takes the last entry.
        all_states.append(states)
    if missing_state and known is None:
        used, where = named(dict.fromkeys(missing_state.values())), map(repr, gapped)
        warn(
            f"Missing values count as one more level, {used}, in {listing(where, MAX_VARIABLES)}. "
            'Set missing to "drop" to leave those rows out.'
        )
    return Table(frame.columns.copy(), all_states, all_codes, missing_state, group, was_set)


def _factorize(column: pd.Series, name: Hashable) -> tuple[np.ndarray, pd.Index]:
    """Codes, with -1 for a gap, and the labels that occur."""
    if column.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: column {name!r} must hold labels.")
    if column.dtype == np.float16:  # pandas has no index for these.
        column = column.astype(float)
    try:
        codes, labels = pd.factorize(column)
    except (TypeError, NotImplementedError) as error:
        raise TypeError(
            f"Column {name!r} has cells that cannot be labels, such as lists or dicts: each "
            "argument must be a string, a number or another hashable value."
        ) from error
    return codes.astype(np.min_scalar_type(-len(labels) - 1)), labels
