"""R's data frames, from ``saveRDS`` or ``save``."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta, timezone
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pgmpy_dbeg._files.column import FileColumn
from pgmpy_dbeg._files.sheets import find_sheet, largest_sheet
from pgmpy_dbeg._files.typed import after, as_text, factor_column, typed_column
from pgmpy_dbeg._messages import import_extra, warn

_MAGIC = rb"(RD[XAB][23]\r?\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23](\r?\n\d{6}){2}\r?\n)"
_CLASSES = "data.frame factor Date POSIXct difftime integer64 haven_labelled".split()
_UNITS = {"secs": "seconds", "mins": "minutes"}


class _Classed(NamedTuple):
    """An object as R stores it. rdata's own classes lose dates and value labels."""

    value: Any
    attributes: Mapping[str, Any]

    def is_a(self, kind: str) -> bool:
        return kind in list(self.attributes.get("class", ()))


def is_r_data(raw: bytes) -> bool:
    return re.match(_MAGIC, raw) is not None


def read_r_data(raw: bytes, wanted: str | int | None, encoding: str | None) -> list[FileColumn]:
    content = _load(raw, encoding)
    objects = content if isinstance(content, dict) else {"data": content}
    frames = {
        str(name): each
        for name, each in objects.items()
        if isinstance(each, _Classed) and each.is_a("data.frame") and len(each.value)
    }
    if not frames:
        raise ValueError("The R file holds no data frame. In R, save as.data.frame(x).")
    if wanted is None:
        sizes = {name: len(each.value) * _n_rows(each) for name, each in frames.items()}
        frame = frames[largest_sheet(sizes, "data frame")]
    else:
        frame = frames[find_sheet(wanted, list(frames), "data frame")]
    columns = []
    for name in frame.attributes["names"]:  # A repeated name stays so, and is refused later.
        if (column := _column(as_text(name), frame.value[name])) is None:
            warn(f"Column {as_text(name)!r} holds lists or a matrix, and is left out.")
        else:
            columns.append(column)
    return columns


def _load(raw: bytes, encoding: str | None) -> Any:
    rdata = import_extra("rdata", "files")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of every class that it passes over, as a tibble's
            parsed = rdata.parser.parse_data(raw)
            return rdata.conversion.convert(
                parsed,
                dict.fromkeys(_CLASSES, _Classed),
                default_encoding=encoding or parsed.extra.encoding or "utf-8",
            )
    except MemoryError:
        raise
    except Exception as error:  # The parser has no errors of its own.
        raise ValueError(
            f"The R file cannot be read ({error!r}). In R, save the data frame alone with saveRDS."
        ) from error


def _n_rows(frame: _Classed) -> int:
    """Rows that are only numbered are stored as NA and their count."""
    names = frame.attributes["row.names"]
    return abs(int(names[1])) if np.ma.is_masked(names) else len(names)


def _column(name: str, vector: Any) -> FileColumn | None:
    if not isinstance(vector, _Classed):
        vector = _Classed(vector, {})
    if isinstance(vector.value, list | dict) or np.shape(vector.value)[1:] not in [(), (1,)]:
        return None
    values, attributes = _plain(vector.value), vector.attributes
    if vector.is_a("factor"):
        codes, levels = pd.factorize(_plain(attributes["levels"]))  # NA may be a level.
        places = np.append(-1, codes)[np.nan_to_num(values.astype(float)).astype(int)]
        return factor_column(
            name, pd.Categorical.from_codes(places, levels, vector.is_a("ordered"))
        )
    if vector.is_a("integer64"):
        whole = values.view(np.int64)
        return typed_column(name, _plain(np.ma.masked_equal(whole, np.iinfo(np.int64).min)))
    if vector.is_a("haven_labelled"):
        return _labelled(name, values, attributes)
    if pd.api.types.infer_dtype(values) == "boolean":
        return typed_column(name, values, write=lambda value: str(value).upper())
    return typed_column(name, values, write=_calendar(vector))


def _plain(vector: Any) -> np.ndarray:
    """With None or NaN for NA."""
    if np.ma.is_masked(vector):
        return np.where(vector.mask, np.array(None), vector.data).ravel()
    return np.asarray(vector).ravel()


def _labelled(name: str, values: np.ndarray, attributes: Mapping[str, Any]) -> FileColumn:
    """A column that haven read from SPSS or Stata. rdata keeps the names only of numbers."""
    labels, missing = attributes.get("labels", ()), list(attributes.get("na_values", ()))
    low, high = attributes.get("na_range", (None, None))
    texts = labels.coords[labels.dims[0]].values if hasattr(labels, "coords") else ()
    return typed_column(
        name,
        values,
        value_labels=dict(zip(_plain(labels).tolist(), map(as_text, texts))),
        is_missing=lambda value: value in missing or (low is not None and low <= value <= high),
    )


def _calendar(vector: _Classed) -> Callable[[float], str] | None:
    if vector.is_a("Date"):
        return after(datetime(1970, 1, 1), "days")
    if vector.is_a("POSIXct"):
        zone = _zone(str(vector.attributes.get("tzone", [""])[0]))
        return lambda seconds: as_text(datetime.fromtimestamp(seconds, zone).replace(tzinfo=None))
    if vector.is_a("difftime"):
        unit = str(vector.attributes["units"][0])
        return lambda count: as_text(timedelta(**{_UNITS.get(unit, unit): float(count)}))
    return None


def _zone(name: str) -> Any:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return timezone.utc
