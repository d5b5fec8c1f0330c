"""SPSS, Stata and SAS files."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pgmpy_dbeg._files.column import FileColumn
from pgmpy_dbeg._files.typed import after, as_text, typed_column
from pgmpy_dbeg._messages import import_extra

_MAGIC = {
    "sav": rb"\$FL[23]@\(#\)|\$FL[23].{60}[\x00\x02\x03]\x00\x00",
    "por": rb".{0,40}ASCII SPSS PORT FILE|.{456,480}SPSSPORT",
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
}
PROGRAMS = {"sav": "SPSS", "por": "SPSS", "dta": "Stata", "sas7bdat": "SAS", "xport": "SAS"}
_IS_ORDERED = {"nominal": False, "ordinal": True}
_1960 = datetime(1960, 1, 1)


def _period(per_year: int, form: str) -> Callable[[float], str]:
    return lambda count: form.format(1960 + int(count) // per_year, int(count) % per_year + 1)


def _clock(seconds: float) -> str:
    span = timedelta(seconds=float(seconds))
    return as_text((_1960 + span).time() if span.days == 0 else span)


# Only its display format says that a number is a date, and pyreadstat knows few of those.
_CALENDARS: dict[str, dict[str, Callable[[float], str]]] = {
    "SPSS": {
        r"([AEJS]?DATE|DATETIME|YMDHMS|MOYR|QYR|WKYR)": after(datetime(1582, 10, 14), "seconds"),
        r"[DM]?TIME": _clock,
    },
    "Stata": {
        r"%-?t?d": after(_1960, "days"),
        r"%-?t[cC][Hh]+:MM[:.Ss]*$": lambda count: _clock(count / 1000 % 86400),
        r"%-?t[cC]": after(_1960, "milliseconds"),
        r"%-?tw": _period(52, "{}w{:02}"),
        r"%-?tm": _period(12, "{}-{:02}"),
        r"%-?tq": _period(4, "{}Q{}"),
        r"%-?th": _period(2, "{}H{}"),
    },
    "SAS": {
        r"(DATETIME|DATEAMPM|MDYAMPM|DTDATE|NLDATM|([BE]|IS)8601D[TNZ])[\d.]*$": after(
            _1960, "seconds"
        ),
        r"(TIME(AMPM)?|TOD|HHMM|([BE]|IS)8601TM)[\d.]*$": _clock,
        r"((NL)?DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQ)[BCDNPS]?|MONYY|YYMON|YEAR|JULIAN"
        r"|(WEEK|WORD)DAT[EX]|([BE]|IS)8601DA)[\d.]*$": after(_1960, "days"),
    },
}


def readstat_format(raw: bytes) -> str | None:
    return next((form for form, magic in _MAGIC.items() if re.match(magic, raw, re.DOTALL)), None)


def read_readstat(
    raw: bytes, form: str, encoding: str | None, path: Path | None
) -> list[FileColumn]:
    readstat, program = import_extra("pyreadstat", "files"), PROGRAMS[form]
    options: dict[str, Any] = {} if encoding is None else {"encoding": encoding}
    # Stata's and SAS's own missing values come as gaps. SPSS's are kept, to learn their ranges.
    keeping = {"user_missing": True} if form == "sav" else {}
    try:
        frame, meta = getattr(readstat, f"read_{form}")(
            io.BytesIO(raw), disable_datetime_conversion=True, **options, **keeping
        )
        value_labels = meta.variable_value_labels
        if program == "SAS" and (catalogue := _catalogue(path)):
            formats = readstat.read_sas7bcat(str(catalogue), **options)[1].value_labels
            value_labels = {
                name: formats.get((shown or "").rstrip("0123456789.").upper())
                for name, shown in meta.original_variable_types.items()
            }
    except (readstat.ReadstatError, readstat.PyreadstatError, UnicodeError) as error:
        is_text = isinstance(error, UnicodeError) or re.search("encod|character", str(error))
        advice = "Pass the encoding keyword." if is_text else "Save it again, or as CSV."
        raise ValueError(f"The {program} file cannot be read ({error}). {advice}") from error
    return [
        typed_column(
            name,
            _values(values.to_numpy(), meta.readstat_variable_types[name]),
            write=_calendar(program, meta.original_variable_types.get(name) or ""),
            value_labels=value_labels.get(name),
            is_missing=partial(_is_within, meta.missing_ranges.get(name, [])),
            is_ordered=_IS_ORDERED.get(meta.variable_measure.get(name)),
        )
        for name, values in frame.items()
    ]


def _values(values: np.ndarray, kind: str) -> np.ndarray:
    """Stata's usual numbers have single precision, in which 0.1 is not 0.10000000149."""
    return values.astype(np.float32) if kind == "float" else values


def _calendar(program: str, shown: str) -> Callable[[float], str] | None:
    return next((write for f, write in _CALENDARS[program].items() if re.match(f, shown)), None)


def _is_within(ranges: list[dict[str, Any]], value: Any) -> bool:
    return any(each["lo"] <= value <= each["hi"] for each in ranges)


def _catalogue(path: Path | None) -> Path | None:
    """SAS keeps value labels in a file of their own."""
    if path is None:
        return None
    places = path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")
    return next(filter(Path.is_file, places), None)
