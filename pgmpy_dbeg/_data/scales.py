"""What a measurement's values are: how they are read as numbers, rounded and written."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.numbers import as_numbers, as_written, notation_of
from pgmpy_dbeg._data.times import (
    DAY,
    EPOCH,
    HOUR,
    MINUTE,
    SECOND,
    TICK,
    as_times,
    find_times,
)

_CALENDAR = ("10Y", "Y", "3M", "M")
_STEPS = (
    *(DAY * n for n in (1000, 100, 10, 1)),
    *(HOUR * n for n in (12, 6, 1)),
    *(MINUTE * n for n in (30, 15, 5, 1)),
    *(SECOND * n for n in (30, 10, 1)),
    *(10**power for power in range(5, -1, -1)),
)


@dataclass(frozen=True)
class Numbers:
    """Without ``commas``, as in older pickles, each set of labels is judged by itself."""

    commas: str | None = None

    unit = 1.0  # Bins of whole units are named by their first and last values.
    plural = "numbers"

    def read(self, labels: pd.Index) -> np.ndarray:
        """Per label, or NaN."""
        if self.commas is None:
            return as_numbers(labels)
        if getattr(labels.dtype, "numpy_dtype", labels.dtype) == np.float32:
            return as_written(labels.to_numpy(np.float32))
        if labels.dtype == object and {np.float16, np.float32} & {*map(type, labels)}:
            labels = labels.map(lambda x: float(str(x)) if isinstance(x, np.floating) else x)
        return as_numbers(labels, self.commas)

    def read_edges(self, edges: Any) -> np.ndarray:
        """Values that the user gives as bounds, which may be infinite. NaN marks a fault."""
        try:
            given = np.asarray(edges)
            if given.ndim == 1 and given.dtype.kind not in "mM":
                return as_written(given) if given.dtype.kind == "f" else given.astype(float)
        except (TypeError, ValueError):
            pass
        return np.array([np.nan])

    def beside(self, number: float, side: int) -> float:
        """The next value above (1) or below (-1)."""
        return float(np.nextafter(number, side * np.inf))

    def round_values(self, low: float, high: float, aim: float) -> Iterator[float]:
        """Candidates for a cut between the bounds, the roundest first, and near ``aim``."""
        yield 0.0
        first = -math.ceil(math.log10(max(abs(low), abs(high))))
        for digits in range(first, first + 17):
            yield from (round(aim, digits), round(low / 2 + high / 2, digits))

    def text(self, number: float) -> str:
        return repr(float(number) + 0.0).removesuffix(".0")

    def edges(self, cuts: np.ndarray) -> np.ndarray:
        return np.array([-np.inf, *cuts, np.inf])


@dataclass(frozen=True)
class Times:
    """Dates, times of day or durations, as microseconds."""

    kind: str
    zone: str | None = None

    unit = float(DAY)

    @property
    def plural(self) -> str:
        dates = "dates" if self.zone else "dates without a time zone"
        return {"date": dates, "time": "times of day", "duration": "durations"}[self.kind]

    def read(self, labels: pd.Index) -> np.ndarray:
        return as_times(labels, self.kind, self.zone)

    def read_edges(self, edges: Any) -> np.ndarray:
        numbers = self.read(pd.Index(list(edges), dtype=object, tupleize_cols=False))
        ends = [edge if isinstance(edge, float) and np.isinf(edge) else np.nan for edge in edges]
        return np.where(np.isnan(numbers), ends, numbers)

    def beside(self, number: float, side: int) -> float:
        return number + side * max(1.0, math.ulp(number))

    def round_values(self, low: float, high: float, aim: float) -> Iterator[float]:
        for unit in _CALENDAR if self.kind == "date" else ():
            start = np.datetime64(int(aim), "us").astype(f"M8[{unit}]")
            yield from (start + np.arange(2)).astype("M8[us]").astype(float).tolist()
        for step in _STEPS:
            if step <= DAY or self.kind == "duration":
                yield from (float((int(aim) // step + up) * step) for up in (0, 1))

    def text(self, number: float) -> str:
        days, rest = divmod(int(abs(number) if self.kind == "duration" else number), DAY)
        clock = (EPOCH + rest * TICK).time().isoformat()
        clock = clock.rstrip("0") if rest % SECOND else clock.removesuffix(":00")
        if self.kind == "date":
            return f"{np.datetime64(days, 'D')} {clock}".removesuffix(" 00:00")
        if not days:
            return "-" * (number < 0) + clock
        sign = "-" * (number < 0)
        return f"{sign}{days} day{'s' * (days > 1)} {sign}{clock}".removesuffix(f" {sign}00:00")

    def edges(self, cuts: np.ndarray) -> np.ndarray:
        """Python's own dates, times or durations, between two infinities."""
        return np.array([-np.inf, *map(self._value, cuts), np.inf], object)

    def _value(self, number: float) -> Any:
        if self.kind == "duration":
            return int(number) * TICK
        moment = np.datetime64(int(number), "us")
        value = moment.item()
        if not isinstance(value, datetime):  # beyond the year 9999
            return moment
        return value if self.kind == "date" else value.time()


Scale = Numbers | Times


def measure(labels: pd.Index, commas: str | None = None) -> tuple[Scale, np.ndarray]:
    """The scale that suits the labels, and each one's number on it."""
    if times := find_times(labels):
        return Times(times.kind, times.zone), times.numbers
    scale = Numbers(commas or notation_of(labels).commas)
    return scale, scale.read(labels)
