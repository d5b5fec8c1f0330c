"""Labels that are dates, times of day or durations, perhaps written as text, in microseconds."""

from __future__ import annotations

import re
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

SECOND = 10**6
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86400 * SECOND
EPOCH, TICK = datetime(1970, 1, 1), timedelta(microseconds=1)

_DATE = re.compile(r"\d{4}-\d\d(-\d\d([T ]\d\d?:\d\d(:\d\d(\.\d+)?)? ?(Z|[-+]\d\d(:?\d\d)?)?)?)?")
_CLOCK = re.compile(  # also as Python and pandas print a duration
    r"(?:(-?\d+) days?,? ?)?(?:([-+]?)(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?"
)
_ISO_DURATION = re.compile(
    r"(-?)P(?=.)(?:(\d+)W)?(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?"
)
_GLANCE = 50  # If none of this many labels is a time, the column is not read as times.


class Found(NamedTuple):
    kind: str  # "date", "time" or "duration"
    zone: str | None  # Dates are counted on this zone's wall clock.
    numbers: np.ndarray  # NaN for a label of another kind


class _Time(NamedTuple):
    kind: str
    ticks: int  # for a date in a zone, as in UTC
    zone: tzinfo | None = None


def find_times(labels: pd.Index) -> Found | None:
    """The labels as the kind of time that most of them are, if they are such."""
    if labels.dtype.kind in "biuf":
        return None
    if not any(map(_read, labels[:: len(labels) // _GLANCE + 1])):
        return None
    kinds, counts, zones = _read_all(labels)
    is_date, is_clock = kinds == "date", (kinds == "time") | (kinds == "duration")
    if 2 * max(is_date.sum(), is_clock.sum()) < len(labels):
        return None
    if is_date.sum() > is_clock.sum():
        kind, zone = "date", _zone_name({*zones[pd.notna(zones)].tolist()})
    else:
        kind, zone = "duration" if (kinds == "duration").any() else "time", None
    return Found(kind, zone, _on_scale(kinds, counts, zones, kind, zone))


def as_times(labels: pd.Index, kind: str, zone: str | None) -> np.ndarray:
    """The labels on a scale that is known. A date without a zone is taken to be in ``zone``."""
    return _on_scale(*_read_all(labels), kind, zone)


def on_own_clocks(labels: pd.Index) -> np.ndarray:
    """Dates as the clock in each one's zone shows them. Text only has offsets, which may differ."""
    dates: list[Any] = [_parse(x.strip()) if isinstance(x, str) else x for x in labels.tolist()]
    naive = [x.replace(tzinfo=None) if isinstance(x, datetime) else x for x in dates]
    return as_times(pd.Index(naive, dtype=object), "date", None)


def _on_scale(
    kinds: np.ndarray, counts: np.ndarray, zones: np.ndarray, kind: str, zone: str | None
) -> np.ndarray:
    fits = (kinds == kind) | ((kinds == "time") & (kind == "duration"))
    has_zone, counts = np.broadcast_to(pd.notna(zones), len(counts)), counts.copy()
    if zone is None:
        fits = fits & ~has_zone
    else:
        moments = pd.DatetimeIndex(counts[has_zone].view("M8[us]"), tz="UTC")
        counts[has_zone] = moments.tz_convert(zone).tz_localize(None).asi8
    return np.where(fits, counts, np.nan)


def _read_all(labels: pd.Index) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Kinds, counts and zones. A dtype of times gives one kind and one zone for all labels."""
    if isinstance(labels, pd.PeriodIndex):
        counts = labels.asfreq("us", how="start").asi8
        return np.full(len(labels), "date"), counts, np.array([None])
    if isinstance(labels, pd.DatetimeIndex | pd.TimedeltaIndex):
        kind = "date" if isinstance(labels, pd.DatetimeIndex) else "duration"
        counts = labels.asi8.view(f"m8[{labels.unit}]").astype("m8[us]").view(np.int64)
        return np.full(len(labels), kind), counts, np.array([getattr(labels, "tz", None)])
    times = [_read(label) or _Time("", 0) for label in labels.tolist()]
    kinds, counts, zones = zip(*times) if times else ((), (), ())
    return np.array(kinds, str), np.array(counts, np.int64), np.array(zones, object)


def _read(label: Any) -> _Time | None:
    if isinstance(label, str):
        label = _parse(label.strip())
    elif isinstance(label, pd.Period):
        return _Time("date", label.asfreq("us", how="start").ordinal)
    elif isinstance(label, np.datetime64 | np.timedelta64):
        kind, count = label.dtype.kind, label.astype(f"{label.dtype.kind}8[us]").view(np.int64)
        return None if np.isnat(label) else _Time("date" if kind == "M" else "duration", int(count))
    if label is pd.NaT:
        return None
    if isinstance(label, pd.Timestamp):
        return _Time("date", int(label.asm8.astype("M8[us]").view(np.int64)), label.tzinfo)
    if isinstance(label, datetime):
        since = label.replace(tzinfo=None) - EPOCH - (label.utcoffset() or timedelta())
        return _Time("date", since // TICK, label.tzinfo)
    if isinstance(label, date):
        return _Time("date", (label - EPOCH.date()).days * DAY)
    if isinstance(label, time):
        return _Time("time", (datetime.combine(EPOCH, label, None) - EPOCH) // TICK)
    if isinstance(label, timedelta) and abs(label.days) < 10**8:  # Beyond, 64 bits overflow.
        return _Time("duration", label.days * DAY + label.seconds * SECOND + label.microseconds)
    return None


def _parse(text: str) -> datetime | time | timedelta | None:
    """Only forms that mean the same in every country."""
    text = text.replace("/", "-", 2) if re.match(r"\d{4}/\d\d/\d\d", text) else text
    try:
        if _DATE.fullmatch(text):
            try:
                return datetime.fromisoformat(text)
            except ValueError:  # pandas is slower, and knows more forms.
                return pd.Timestamp(text)
        if text and (match := _CLOCK.fullmatch(text)):
            days, sign, *parts = match.groups("")
            hours, minutes, seconds = (float(part or 0) for part in parts)
            clock = timedelta(hours=hours, minutes=minutes, seconds=seconds)
            if not days and not sign and hours < 24:
                return (EPOCH + clock).time()
            return timedelta(int(days or 0)) + (-clock if sign == "-" else clock)
        if match := _ISO_DURATION.fullmatch(text):
            sign, *parts = match.groups("")
            weeks, whole_days, hours, minutes, seconds = (float(part or 0) for part in parts)
            length = timedelta(whole_days, seconds, minutes=minutes, hours=hours, weeks=weeks)
            return -length if sign else length
    except (ValueError, OverflowError):  # such as 30 February
        pass
    return None


def _zone_name(zones: set[tzinfo]) -> str | None:
    """The one zone of a column's dates. Several, or one that has no name, give UTC."""
    names = set(map(str, zones))
    if len(names) != 1:
        return "UTC" if names else None
    try:
        return str(pd.Timestamp(0, tz=names.pop()).tz)
    except (KeyError, ValueError, OSError):
        return "UTC"
