"""SPSS, Stata and SAS files."""

from __future__ import annotations

import io
import re
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from pgmpy_dbeg._files.calendars import calendar
from pgmpy_dbeg._files.column import FileColumn
from pgmpy_dbeg._files.typed import typed_column
from pgmpy_dbeg._messages import import_extra, spell

_MAGIC = {
    "sav": rb"\$FL[23]@\(#\)|\$FL[23].{60}[\x00\x02\x03]\x00\x00",
    "por": rb".{0,40}ASCII SPSS PORT FILE|.{456,480}SPSSPORT",
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",  # the version, the byte order and the type
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
}
PROGRAMS = {"sav": "SPSS", "por": "SPSS", "dta": "Stata", "sas7bdat": "SAS", "xport": "SAS"}
_IS_ORDERED = {"nominal": False, "ordinal": True}


def readstat_format(raw: bytes) -> str | None:
    return next((form for form, magic in _MAGIC.items() if re.match(magic, raw, re.DOTALL)), None)


def read_readstat(
    raw: bytes, form: str, encoding: str | None, path: Path | None
) -> list[FileColumn]:
    if raw.startswith(b"<stata_dta>") and b"</value_labels>" not in raw[-4096:]:
        raise ValueError("The Stata file cannot be read: it is cut short. Fetch it again.")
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
            formats = {_format_name(shown): labels for shown, labels in formats.items()}
            value_labels = {
                name: formats.get(_format_name(shown or ""))
                for name, shown in meta.original_variable_types.items()
            }
    except (readstat.ReadstatError, readstat.PyreadstatError, UnicodeError) as error:
        is_text = isinstance(error, UnicodeError) or re.search("encod|character", str(error))
        advice = f"Pass the {spell('encoding')} option." if is_text else "Save it again, or as CSV."
        raise ValueError(f"The {program} file cannot be read ({error}). {advice}") from error
    columns = []
    for name, cells in frame.items():
        values = _values(cells.to_numpy(), meta.readstat_variable_types[name])
        column = typed_column(
            name,
            values,
            write=calendar(program, meta.original_variable_types.get(name) or "", values),
            value_labels=value_labels.get(name),
            is_missing=partial(_is_within, meta.missing_ranges.get(name, [])),
            is_ordered=_IS_ORDERED.get(meta.variable_measure.get(name)),
        )
        # Stata's older files end in their value labels, with nothing to mark the end.
        is_open_ended = form == "dta" and not raw.startswith(b"<")
        if is_open_ended and name in meta.variable_to_label and name not in value_labels:
            doubt = f"The value labels of {name!r} are not in the file, which may be cut short."
            column = replace(column, doubt=doubt)
        columns.append(column)
    return columns


def _values(values: np.ndarray, kind: str) -> np.ndarray:
    """Stata's usual numbers have single precision, in which 0.1 is not 0.10000000149."""
    return values.astype(np.float32) if kind == "float" else values


def _format_name(shown: str) -> str:
    """Without its width, and the dot that some versions of pyreadstat keep."""
    return shown.rstrip("0123456789.").upper()


def _is_within(ranges: list[dict[str, Any]], value: Any) -> bool:
    return any(each["lo"] <= value <= each["hi"] for each in ranges)


def _catalogue(path: Path | None) -> Path | None:
    """SAS keeps value labels in a file of their own."""
    if path is None:
        return None
    places = path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")
    return next(filter(Path.is_file, places), None)
