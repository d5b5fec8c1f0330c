"""The user's table with its gaps filled, and all else as it was."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.bins import Bins
from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.frames import as_frame
from pgmpy_dbeg._data.numbers import are_whole
from pgmpy_dbeg._data.rows import UNKNOWN, read_rows
from pgmpy_dbeg._data.scales import Scale
from pgmpy_dbeg._data.table import Table
from pgmpy_dbeg._inference.engine import Engine, Evidence
from pgmpy_dbeg._inference.prediction import average
from pgmpy_dbeg._inference.selection import Selector, new_seed, shares_of
from pgmpy_dbeg._posterior.sample import Sample


class Gaps:
    """Of the fitted columns in ``X``. Each stands for a label, even if fitted as a level."""

    def __init__(self, sample: Sample, X: Any) -> None:
        self._table = table = sample.model.table
        self._selector, self._codes = Selector(sample), read_rows(table, X).codes
        self._frame = X if isinstance(X, pd.DataFrame) else as_frame(X)
        if isinstance(X, np.ndarray | list | tuple):
            self._frame = self._frame.set_axis(table.columns, axis=1)
        self._is_gap, self._places = np.zeros(self._codes.shape, bool), {}
        for place, name in enumerate(self._frame.columns.tolist()):
            if name in table.lookup:
                [v] = table.lookup.positions([name], "X")
                is_gap = table.recoded(v, self._frame.iloc[:, place]).isna()
                if table.labels(v) and is_gap.any():
                    self._is_gap[v], self._places[v] = is_gap, place
        self._codes[self._is_gap] = UNKNOWN
        labelled = {
            v: np.array([state != table.missing_state[v] for state in table.states[v]], float)
            for v in self._places.keys() & table.missing_state.keys()
        }
        self._evidence = Evidence(self._codes, likelihoods=labelled)

    def most_probable(self) -> pd.DataFrame:
        codes, (targets, rows) = self._codes.copy(), self._is_gap.nonzero()
        if len(rows):
            with Engine(self._table.levels) as engine:
                given = self._evidence.rows(rows)
                shares = average(engine, self._selector, given, targets, only_mode=True)
            codes[targets, rows] = shares.argmax(axis=1)
        return self._filled(codes, None)

    def drawn(self, n: int, rng: np.random.Generator) -> list[pd.DataFrame]:
        """Each has a graph and CPDs of its own, so that they differ as much as is unknown."""
        picks, rows = self._selector.picks(False, rng), np.flatnonzero(self._is_gap.any(axis=0))
        codes, frames = self._codes.copy(), []
        with Engine(self._table.levels) as engine:
            question = engine.ask(self._evidence.rows(rows))
            for i in rng.choice(len(picks), n, p=shares_of(picks)):
                codes[:, rows] = question.draw(self._selector.network(picks[i], 1, new_seed(rng)))
                frames.append(self._filled(codes, rng))
        return frames

    def _filled(self, codes: np.ndarray, rng: np.random.Generator | None) -> pd.DataFrame:
        frame, table = self._frame.copy(), self._table
        for v, place in self._places.items():
            column, is_gap = frame.iloc[:, place], self._is_gap[v]
            values = np.fromiter(table.states[v], object)[codes[v, is_gap]]
            if v in table.bins:
                values = _measurements(table, v, values, column, rng)
            frame.isetitem(place, _with_values(column, is_gap, values))
        return frame


def _measurements(
    table: Table, v: int, labels: np.ndarray, given: pd.Series, rng: np.random.Generator | None
) -> np.ndarray:
    """For each bin's label, the median of the fitted values in it, or a random one."""
    bins, column = table.bins[v], Column.of(given, given.name)
    kinds = given.cat.categories if isinstance(given.dtype, pd.CategoricalDtype) else column.labels
    if not set(bins.labels).isdisjoint(kinds[np.isnan(bins.scale.read(kinds))]):
        return labels  # like the column's other cells
    ranks, weights, values = table.ranks.get(v), table.weights, labels.copy()
    if bins.values is None or ranks is None:  # For an old pickle, the given rows lend theirs.
        (bins, ranks), weights = bins.with_values(column), None
    assert bins.values is not None
    counts = np.bincount(ranks + 1, weights, len(bins.values) + 1)[1:]
    starts = bins.numbers.searchsorted([np.finfo(float).min, *bins.cuts, np.inf])
    # The fit may have had as text what comes as numbers or times now.
    is_typed = given.dtype.kind in "iufmM" and (len(kinds) or given.dtype != np.float64)
    for place, label in enumerate(bins.labels):
        wanted = labels == label
        shares = np.full(wanted.sum(), 0.5) if rng is None else rng.random(wanted.sum())
        inside = slice(*starts[place : place + 2])
        if not len(counts[inside]):
            values[wanted] = _value(bins.scale, _number_in(bins, place))
            continue
        own = _quantiles(bins.values[inside], counts[inside], shares)
        if is_typed and own.dtype != given.dtype:
            values[wanted] = [_value(bins.scale, number) for number in bins.scale.read(own)]
        else:
            values[wanted] = own.to_numpy(object)
    if is_typed and given.dtype.kind == "f":
        return pd.array(values.astype(float), given.dtype).to_numpy(object)
    return values


def _quantiles(values: pd.Index, counts: np.ndarray, shares: np.ndarray) -> pd.Index:
    """A group may have none of a bin's values, which then count alike."""
    below = (counts if counts.any() else np.ones(len(counts))).cumsum()
    return values[below.searchsorted(shares * below[-1])]


def _number_in(bins: Bins, place: int) -> float:
    """The middle of a bin, or the one end of an outer one."""
    scale, (low, high) = bins.scale, [-np.inf, *bins.cuts.tolist(), np.inf][place : place + 2]
    if high == np.inf:
        return low if place else 0.0
    if are_whole(bins.cuts, scale.unit):
        return (low + high) / 2 // scale.unit * scale.unit if place else high - scale.unit
    last = scale.beside(high, -1)
    return min((low + high) / 2, last) if place else last


def _value(scale: Scale, number: float) -> Any:
    value = scale.edges(np.array([number])).tolist()[1]
    if zone := getattr(scale, "zone", None):
        return pd.Timestamp(value).tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
    return value


def _with_values(column: pd.Series, is_gap: np.ndarray, values: np.ndarray) -> pd.Series:
    """In the column's dtype, if that can hold them."""
    cells, dtype = column.to_numpy(object, copy=True), column.dtype
    cells[is_gap] = values
    filled = pd.Series(cells, column.index, dtype=object)
    if isinstance(dtype, pd.CategoricalDtype):
        if new := [value for value in dict.fromkeys(values) if value not in dtype.categories]:
            dtype = column.cat.add_categories(new).dtype
    elif is_gap.all() and dtype == np.float64:  # which is all that pandas could guess
        return filled.infer_objects()
    with suppress(TypeError, ValueError):
        if (typed := filled.astype(dtype))[is_gap].tolist() == values.tolist():
            return typed
    return filled
