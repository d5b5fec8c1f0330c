"""Each row's series and time, and the step from one row to the next."""

from __future__ import annotations

import re
from collections.abc import Hashable
from contextlib import suppress
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.names import Names
from pgmpy_dbeg._data.scales import Times
from pgmpy_dbeg._data.times import DAY, HOUR, MINUTE, SECOND, on_own_clocks
from pgmpy_dbeg._messages import listing, spell

_COUNTED = ("year", "quarter", "month", "week", "day", "hour", "minute", "wave", "visit", "round")
_PERIOD = re.compile(r"(\d{4})[- ]?([HSQMW])(\d\d?)", re.IGNORECASE)
_PER_YEAR = {"H": 2, "S": 2, "Q": 4, "M": 12}
_STATA_WEEKS = 52  # The last of a year has eight or nine days.
_PLAY = 6 * DAY  # by which a weekday's place in the month can differ
_NAMED_LENGTHS = {
    "month": {"year": 12, "month": 1},
    "microsecond": {
        **{"week": 7 * DAY, "day": DAY, "hour": HOUR, "minute": MINUTE, "second": SECOND},
        **{"millisecond": 1000, "microsecond": 1},
    },
}


class Step(NamedTuple):
    size: int
    unit: str  # It is empty for whole numbers.

    def __str__(self) -> str:
        lengths = _NAMED_LENGTHS.get(self.unit, {self.unit: 1})
        unit, count = next((u, self.size // n) for u, n in lengths.items() if self.size % n == 0)
        return f"{count} {unit}{'s' * (count > 1)}" if unit else str(count)


class Clock(NamedTuple):
    series: np.ndarray  # per row
    ticks: np.ndarray  # per row: the steps since the start of its series
    step: Step
    step_words: str  # Whole numbers in a column such as "year" count that.


def read_clock(
    frame: pd.DataFrame, time: Hashable, series: Any, step: Step | None = None
) -> tuple[pd.DataFrame, Clock]:
    """The frame without those columns. The step is the commonest, unless it is given."""
    keys, owners = series_keys(series), np.zeros(len(frame), int)
    for key in keys:
        column = _column(frame, key, "series")
        places = _places(column.labels)[column.codes]
        owners = np.unique(owners * len(column.labels) + places, return_inverse=True)[1]
    if time is not None and pd.api.types.is_hashable(time) and time in keys:
        raise ValueError(f"{time!r} cannot be both the time and the series.")
    if time is None:
        counts, unit = pd.Series(owners).groupby(owners).cumcount().to_numpy(), "row"
    else:
        counts, unit = _counts(_column(frame, time, "time"), time)
    order = np.lexsort((counts, owners))
    is_within = owners[order[1:]] == owners[order[:-1]]
    pairs = np.array([order[:-1][is_within], order[1:][is_within]])
    if unit == "date":
        is_monthly = _are_monthly(counts[pairs]) if step is None else step.unit == "month"
        if is_monthly:
            counts = counts.astype("M8[us]").astype("M8[M]").astype(np.int64)
        unit = "month" if is_monthly else "microsecond"
    lengths = counts[pairs[1]] - counts[pairs[0]]
    if not lengths.all():
        raise ValueError(
            f"These rows have the same time{' and series' * bool(keys)}: "
            f"{_rows(frame, pairs[:, lengths == 0])}. Keep one of each, or pass the columns that "
            f"tell their series apart with the {spell('series')} option."
        )
    if step is None:
        step = Step(_commonest(lengths), unit)
    elif step.unit != unit:
        raise ValueError(
            f"{time!r} holds another kind of time than was fitted, in steps of {step}."
        )
    if (is_odd := lengths % step.size != 0).any():
        raise ValueError(
            f"The times in {time!r} are irregular. The step is {step}, but these rows are not a "
            f"whole number of steps apart: {_rows(frame, pairs[:, is_odd])}. Round the times to "
            "periods, or number each series' rows if their spacing does not matter."
        )
    starts = pd.Series(counts).groupby(owners).transform("min").to_numpy()
    variables = frame.iloc[:, [name not in [time, *keys] for name in frame.columns.tolist()]]
    counted = str(time).lower().removesuffix("s")
    spoken = Step(step.size, counted) if not unit and counted in _COUNTED else step
    ticks = (counts - starts) // step.size
    return variables, Clock(owners, ticks, step, str(spoken))


def series_keys(series: Any) -> list[Hashable]:
    return [] if series is None else series if isinstance(series, list) else [series]


def _column(frame: pd.DataFrame, name: Hashable, source: str) -> Column:
    """A column, or a level of the index."""
    names = Names(frame.columns.tolist())
    if not pd.api.types.is_hashable(name):
        raise TypeError(f"{source} must be the name of a column. Got a {type(name).__name__}.")
    if name not in names and name in frame.index.names:
        values = pd.Series(frame.index.get_level_values(name))
    else:
        values = frame.iloc[:, names.positions([name], source)[0]]
    column = Column.of(values, name)
    if column.has_gaps:
        rows = listing(map(repr, frame.index[column.codes < 0].tolist()), 5)
        raise ValueError(f"These rows have no {source}: {rows}. Give them one, or drop them.")
    return column


def _places(labels: pd.Index) -> np.ndarray:
    """In an order that does not depend on that of the rows."""
    try:
        return labels.argsort().argsort()
    except TypeError:
        return labels.map(repr).argsort().argsort()


def _counts(column: Column, name: Hashable) -> tuple[np.ndarray, str]:
    """Per row its time as a whole number, and what that counts. Dates count microseconds."""
    values: Any = column.values
    if periods := _periods(values):
        return periods[0][column.codes], periods[1]
    if values.dtype.kind in "iu":
        return values.to_numpy(np.int64)[column.codes], ""
    scale, numbers = column.scale, column.numbers
    is_read = np.isfinite(numbers) & (numbers.round() == numbers)
    if not is_read.all() and column.order is not None:
        return np.asarray(column.labels.codes, np.int64)[column.codes], "level"
    if not is_read.all():
        raise ValueError(
            "A time must be a whole number, a date such as 2024-01-31, a period or a level of an "
            f"ordered category, but {name!r} has {listing(map(repr, values[~is_read]), 5)}."
        )
    if not isinstance(scale, Times):
        return numbers.astype(np.int64)[column.codes], ""
    if scale.zone and np.ptp(numbers % DAY):  # Days follow the wall clock, and hours do not.
        local = on_own_clocks(values)
        numbers = Times("date", "UTC").read(values) if np.ptp(local % DAY) else local
    return numbers.astype(np.int64)[column.codes], "date" if scale.kind == "date" else "microsecond"


def _periods(labels: pd.Index) -> tuple[np.ndarray, str] | None:
    """As `_counts`, per label, if all are of one kind such as 2024Q1, 2024H2 or 2024-W05."""
    found = [isinstance(label, str) and _PERIOD.fullmatch(label) for label in labels]
    parts = [(int(each[1]), each[2].upper(), int(each[3])) for each in found if each]
    if len(parts) < len(labels) or len({kind for _, kind, _ in parts}) != 1:
        return None
    years, kinds, places = map(np.array, zip(*parts))
    is_stata = all(label[4] == "w" for label in labels) and places.max() <= _STATA_WEEKS
    if kinds[0] == "W" and not is_stata:
        with suppress(ValueError):  # The year has no such week.
            mondays = [date.fromisocalendar(year, week, 1) for year, _, week in parts]
            return np.array(mondays, "M8[us]").astype(np.int64), "date"
    elif 1 <= places.min() and places.max() <= (per_year := _PER_YEAR.get(kinds[0], _STATA_WEEKS)):
        counts = (years - 1970) * per_year + places - 1
        if is_stata:
            return counts, "week"
        return (counts * 12 // per_year).astype("M8[M]").astype("M8[us]").astype(np.int64), "date"
    return None


def _commonest(lengths: np.ndarray) -> int:
    sizes, counts = np.unique(lengths, return_counts=True)
    return int(sizes[counts.argmax()]) if len(sizes) else 1


def _are_monthly(pairs: np.ndarray) -> bool:
    """Whether each pair of dates has one day of the month, as far as its months have that day.

    Where no fixed step fits, about the same day will do, as with the last working day.
    """
    moments = pairs.astype("M8[us]")
    months = moments.astype("M8[M]")
    since = (moments - months).astype(np.int64)
    is_last = (moments + np.timedelta64(1, "D")).astype("M8[M]") != months
    is_cut = is_last & (since < since[::-1]) & ((since - since[::-1]) % DAY == 0)
    if ((since[0] == since[1]) | is_cut.any(axis=0)).all():
        return True
    lengths, until = pairs[1] - pairs[0], (months + 1 - moments).astype(np.int64)
    is_near = np.minimum(np.ptp(since, axis=0), np.ptp(until, axis=0)) <= _PLAY
    return bool(
        (is_near & (months[0] != months[1])).all() and (lengths % _commonest(lengths)).any()
    )


def _rows(frame: pd.DataFrame, pairs: np.ndarray) -> str:
    first, second = (frame.index[rows].tolist() for rows in pairs)
    return listing((f"{a!r} and {b!r}" for a, b in zip(first, second)), 5)
