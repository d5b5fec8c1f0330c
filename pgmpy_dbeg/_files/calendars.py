"""The dates and times of SPSS, Stata and SAS, which are numbers with a display format."""

from __future__ import annotations

import re
from bisect import bisect
from collections.abc import Callable
from datetime import datetime, timedelta

import numpy as np

from pgmpy_dbeg._files.typed import after, as_text

_Writer = Callable[[float], str]
_1960 = datetime(1960, 1, 1)
_AFTER_LEAP_SECONDS = sorted(
    [datetime(year, 1, 1) for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999)]
    + [datetime(year, 1, 1) for year in (2006, 2009, 2017)]
    + [datetime(year, 7, 1) for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997)]
    + [datetime(year, 7, 1) for year in (2012, 2015)]
)
_LEAPS = [(day - _1960).total_seconds() + n for n, day in enumerate(_AFTER_LEAP_SECONDS)]


def _period(per_year: int, form: str) -> _Writer:
    return lambda count: form.format(1960 + int(count) // per_year, int(count) % per_year + 1)


def _clock(seconds: float) -> str:
    span = timedelta(seconds=float(seconds))
    return as_text((_1960 + span).time() if span.days == 0 else span)


def _with_leap_seconds(count: float) -> str:
    return after(_1960, "milliseconds")(float(count) - 1000 * bisect(_LEAPS, count / 1000))


# pyreadstat knows few of these formats.
_CALENDARS: dict[str, dict[str, _Writer]] = {
    "SPSS": {
        r"([AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR)": after(datetime(1582, 10, 14), "seconds"),
        r"[DM]?TIME": _clock,
    },
    "Stata": {
        r"%-?t?d": after(_1960, "days"),
        r"%-?tc": after(_1960, "milliseconds"),
        r"%-?tC": _with_leap_seconds,
        r"%-?tw": _period(52, "{}w{:02}"),
        r"%-?tm": _period(12, "{}-{:02}"),
        r"%-?tq": _period(4, "{}Q{}"),
        r"%-?th": _period(2, "{}H{}"),
    },
    "SAS": {
        r"(DATETIME|DATEAMPM|MDYAMPM|DTDATE|NLDATM|TOD|([BE]|IS)8601D[TNZ])[\d.]*$": after(
            _1960, "seconds"
        ),
        r"(TIME(AMPM)?|HHMM|([BE]|IS)8601TM)[\d.]*$": _clock,
        r"((NL)?DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQ)[BCDNPS]?|MONYY|YYMON|YEAR|JULIAN"
        r"|(WEEK|WORD)DAT[EX]|([BE]|IS)8601DA)[\d.]*$": after(_1960, "days"),
    },
}
# Formats that show only the clock, of a time of day or of a whole date, and their units per second.
_CLOCKS = {"Stata": (r"%-?t[cC][HhMSsAaPm:._]+$", 1000), "SAS": (r"TOD[\d.]*$", 1)}


def calendar(program: str, shown: str, values: np.ndarray) -> _Writer | None:
    """What writes the column's numbers, if they are dates or times. No format hides a date."""
    if program in _CLOCKS:
        form, rate = _CLOCKS[program]
        if re.match(form, shown) and not ((values < 0) | (values >= 86400 * rate)).any():
            return lambda count: _clock(count / rate)
    return next((write for f, write in _CALENDARS[program].items() if re.match(f, shown)), None)
