"""The end of one series, in the states of a fitted lagged table."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from pgmpy_dbeg._data.clock import Step, read_clock, series_keys
from pgmpy_dbeg._data.frames import as_frame
from pgmpy_dbeg._data.rows import UNKNOWN, read_rows
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._messages import named

_LOOK_BACK = 10  # steps beyond the lags, for what they say about later gaps


def read_history(table: Table, history: Any, time: Hashable, series: Any, step: Step) -> np.ndarray:
    """(variables, steps), in the order of the present's columns. A skipped step is UNKNOWN."""
    frame, line = as_frame(history), table.timeline
    assert line is not None
    keys = [key for key in series_keys(series) if key in (*frame.columns, *frame.index.names)]
    frame, clock = read_clock(frame, time, keys, step)
    if clock.series.any():
        raise ValueError(
            f"history must be one series, but {series!r} has {clock.series.max() + 1}. "
            "Forecast each by itself."
        )
    present = np.flatnonzero(line.lag == 0)
    names = [node[0] for node in table.columns[present]]
    if absent := [name for name in names if name not in frame.columns]:
        raise ValueError(f"history lacks columns that were fitted: {named(absent)}.")
    if (length := clock.ticks.max() + 1) < line.lags:
        raise ValueError(f"With lags={line.lags}, history needs as many steps. It has {length}.")
    first = max(length - line.lags - _LOOK_BACK, 0)
    is_recent = clock.ticks >= first
    recent = frame.iloc[is_recent, [frame.columns.get_loc(name) for name in names]]
    codes = np.full((len(present), length - first), UNKNOWN)
    rows = read_rows(table, recent.set_axis(table.columns[present], axis=1))
    codes[:, clock.ticks[is_recent] - first] = rows.codes[present]
    for name, own in zip(names[: line.n_static], codes):
        if len({*own} - {UNKNOWN}) > 1:
            raise ValueError(f"{name!r} changes in history, but in none of the fitted series.")
        own[:] = own.max()
    return codes
