"""From series in long format to a table whose rows are steps, each beside its own past."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.clock import Clock
from pgmpy_dbeg._data.frames import MAX_VARIABLES
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._data.timeline import Timeline
from pgmpy_dbeg._messages import caution, either, named, spell

_LEAST_STEPS = 2


class Lagging(NamedTuple):
    clock: Clock
    lags: int
    reads_latents: bool  # Such a score reads all rows alike.
    draws_gaps: bool = True  # Such chains would need one value for a cell in all its rows.


def lag_table(table: Table, rows: np.ndarray, lagging: Lagging) -> Table:
    """``rows`` are the places of the table's rows on the clock.

    The past counts as set from outside, which leaves it no score. A column that never changes
    counts as set in all rows of a series but the first, so that each series is one case of it.

    A gap is a gap in each of the rows that its cell stands in, and each row is imputed by itself.
    """
    clock, lags, reads_latents, draws_gaps = lagging
    if draws_gaps and len(table.gaps):
        gapped = [name for name, own in zip(table.names, table.gap_rows) if len(own)]
        raise ValueError(
            f"With this score, {spell('missing', 'impute')} cannot fill the gaps in {named(gapped)}"
            ": a cell of a series stands in several rows, and needs one value in all. Use "
            f"{spell('scoring_method', 'mixed')}, or else {spell('missing', 'level')}, or "
            f"{spell('missing', 'drop')}, which breaks a series at each gap."
        )
    order = np.lexsort((clock.ticks[rows], clock.series[rows]))
    series, ticks = clock.series[rows[order]], clock.ticks[rows[order]]
    is_gap = np.zeros(table.codes.shape, bool)
    is_gap.put(table.gaps, True)
    now = _steps_with_a_past(series, ticks, lagging)
    changes = np.array(
        [_changes(codes[order], gaps[order], series) for codes, gaps in zip(table.codes, is_gap)]
    )
    static, changing = np.flatnonzero(~changes), np.flatnonzero(changes)
    if not len(changing):
        remedy = either(python="use EGMCMCSearch", shell="leave out --time, --series and --lags")
        raise ValueError(f"No column changes within a series. Keep one row of each, and {remedy}.")
    line = Timeline(lags, clock.step_words, len(static), len(changing), series[now])
    source, lag = np.concatenate([static, np.tile(changing, lags + 1)]).tolist(), line.lag.tolist()
    if len(source) > MAX_VARIABLES:
        raise ValueError(
            f"{spell('lags', lags)} makes {len(source)} nodes. The limit is {MAX_VARIABLES}."
        )

    taken = [  # per node, the table's row for each step
        order[now - k] if changes[v] else order[_observed_rows(is_gap[v, order], series)[now]]
        for v, k in zip(source, lag)
    ]

    def lagged(cells: np.ndarray) -> np.ndarray:
        return np.array([cells[v, own] for v, own in zip(source, taken)])

    def spread(by_column: dict[int, Any]) -> dict[int, Any]:
        return {node: by_column[v] for node, v in enumerate(source) if v in by_column}

    nodes: list[Hashable] = [(table.names[v], lags - k) for v, k in zip(source, lag)]
    was_set = [np.zeros(len(now), bool), np.ones(len(now), bool)]
    was_set += [~line.is_first | reads_latents] * bool(len(static))
    return Table(
        columns=pd.MultiIndex.from_tuples(nodes, names=["variable", "slice"]),
        states=[table.states[v] for v in source],
        codes=lagged(table.codes),
        missing_state=spread(table.missing_state),
        group=np.where(line.is_static, 2, line.lag > 0),
        was_set=np.array(was_set),
        bins=spread(table.bins),
        gaps=np.flatnonzero(lagged(is_gap)),
        types=[table.types[v] for v in source],
        ranks={node: own[taken[node]] for node, own in spread(table.ranks).items()},
        timeline=line,
        choices=table.choices,
    )


def _changes(codes: np.ndarray, is_gap: np.ndarray, series: np.ndarray) -> bool:
    """Gaps are no change. But a column must be seen twice in a series, to be seen to stay."""
    codes, series = codes[~is_gap], series[~is_gap]
    is_within = series[1:] == series[:-1]
    return bool((codes[1:] != codes[:-1])[is_within].any() or not is_within.any())


def _observed_rows(is_gap: np.ndarray, series: np.ndarray) -> np.ndarray:
    """Per row itself, or for a gap another row of its series that has the value, if any has."""
    rows = np.arange(len(series))
    seen = np.full(series.max() + 1, -1)
    seen[series[~is_gap]] = rows[~is_gap]
    return np.where(is_gap & (seen[series] >= 0), seen[series], rows)


def _steps_with_a_past(series: np.ndarray, ticks: np.ndarray, lagging: Lagging) -> np.ndarray:
    lags, step = lagging.lags, lagging.clock.step
    is_within = series[lags:] == series[:-lags]
    now = lags + np.flatnonzero(is_within & (ticks[lags:] - ticks[:-lags] == lags))
    if len(now) < _LEAST_STEPS:
        longest = np.bincount(series).max()
        hint = (
            " If each time has columns of its own, as in income_2020 and income_2021, reshape the "
            "table to one row per series and time"
            + either(python=", with pandas.wide_to_long.", shell=".")
        )
        raise ValueError(
            f"There are too few steps: with {spell('lags', lags)} and a step of {step}, only "
            f"{len(now)} of the {len(series)} rows have their past. The longest series has "
            f"{longest} row(s), and each skipped step breaks one.{hint * int(longest == 1)}"
        )
    if len(now) < is_within.sum() / 2:
        caution(
            f"Skipped steps leave only {len(now)} of the {len(series)} rows their past, with a "
            f"step of {step}. If the times are irregular, round them to longer periods."
        )
    return now
