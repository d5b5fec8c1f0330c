"""R's data frames, from ``saveRDS`` or ``save``."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pgmpy_dbeg._files.column import FileColumn
from pgmpy_dbeg._files.r_objects import RObject, decode_unmarked, load
from pgmpy_dbeg._files.sheets import find_sheet, largest_sheet
from pgmpy_dbeg._files.typed import after, as_text, factor_column, typed_column
from pgmpy_dbeg._messages import warn

_MAGIC = rb"(RD[XAB][23]\r?\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23](\r?\n\d{6}){2}\r?\n)"
_UNITS = {"secs": "seconds", "mins": "minutes"}
_EPOCH = datetime(1970, 1, 1)

_Text = Callable[[Any], np.ndarray]
"""From R's values to the same, with all of their text decoded."""


def is_r_data(raw: bytes) -> bool:
    return re.match(_MAGIC, raw) is not None


def read_r_data(raw: bytes, wanted: str | int | None, encoding: str | None) -> list[FileColumn]:
    content, native = load(raw)
    frame = _choose_frame(content, wanted)
    found = dict.fromkeys(cell for cells in _texts(frame) for cell in cells)
    decoded = decode_unmarked([x for x in found if isinstance(x, bytes)], encoding, native)

    def text(values: Any) -> np.ndarray:
        cells = np.asarray(values, None if isinstance(values, np.ndarray) else object)
        if decoded and cells.dtype == object:
            return np.array([decoded.get(cell, cell) for cell in cells], object)
        return cells

    columns = []
    for name, vector in zip(map(as_text, text(frame.get("names"))), frame.parts):
        if len(values := text(vector.values)) == _n_rows(frame):
            columns.append(_column(name, vector, values, text))
        else:
            warn(f"Column {name!r} holds lists or a matrix, and is left out.")
    return columns


def _choose_frame(content: RObject, wanted: str | int | None) -> RObject:
    """From a workspace, a list, or the one object."""
    objects: list[tuple[Any, RObject]] = [("data", content), *content.pairs()]
    if not content.is_a("data.frame"):
        objects += zip(content.get("names") or range(1, len(content.parts) + 1), content.parts)
    frames = {as_text(name): x for name, x in objects if x.is_a("data.frame") and x.parts}
    if not frames:
        raise ValueError("The R file holds no data frame. In R, save as.data.frame(x).")
    if wanted is not None:
        return frames[find_sheet(wanted, list(frames), "data frame")]
    sizes = {name: len(each.parts) * _n_rows(each) for name, each in frames.items()}
    return frames[largest_sheet(sizes, "data frame")]


def _texts(item: RObject) -> Iterator[np.ndarray]:
    """All that a data frame's columns may show."""
    if item.kind == "STR":
        yield item.values
    shown = [each for key, each in item.attributes.items() if key in ("names", "levels", "labels")]
    for each in shown + (item.parts if item.is_a("data.frame") else []):
        yield from _texts(each)


def _n_rows(frame: RObject) -> int:
    """Rows that are only numbered are stored as NA and their count."""
    names = frame.get("row.names") or frame.parts[0].values
    return abs(names[1]) if len(names) == 2 and names[0] is None else len(names)


def _column(name: str, vector: RObject, values: np.ndarray, text: _Text) -> FileColumn:
    if vector.is_a("factor"):
        codes, levels = pd.factorize(text(vector.get("levels")))  # NA may be a level.
        places = np.append(-1, codes)[np.nan_to_num(values.astype(float)).astype(int)]
        return factor_column(
            name, pd.Categorical.from_codes(places, levels, vector.is_a("ordered"))
        )
    if vector.is_a("integer64"):
        whole = values.view(np.int64)
        return typed_column(name, np.where(whole == np.iinfo(np.int64).min, np.array(None), whole))
    if vector.is_a("POSIXct"):
        return _times(name, values, [*vector.get("tzone"), ""][0] or "")
    if vector.is_a("Date"):
        return typed_column(name, values, write=after(_EPOCH, "days"))
    if vector.is_a("difftime"):
        [unit] = [_UNITS.get(unit, unit) for unit in vector.get("units")]
        return typed_column(name, values, write=lambda n: as_text(timedelta(**{unit: float(n)})))
    if vector.kind == "LGL":
        return typed_column(name, values, write=lambda value: str(value).upper())
    # haven, labelled and sjlabelled have several classes, or none, for these attributes.
    labels, missing = vector.attributes.get("labels"), text(vector.get("na_values")).tolist()
    pairs = zip(text(labels.values).tolist(), text(labels.get("names"))) if labels else ()
    low, high = vector.get("na_range") or (None, None)
    return typed_column(
        name,
        values,
        value_labels={value: label for value, label in pairs if label is not None},
        is_missing=lambda value: value in missing or (low is not None and low <= value <= high),
    )


def _times(name: str, values: np.ndarray, zone_name: str) -> FileColumn:
    """On their zone's clock. They keep their offsets if a change of that clock would mix them."""
    zone: Any = timezone.utc
    doubt = (
        f"Column {name!r} has times with no known zone, which R shows on each computer's own "
        "clock. They are read in UTC. For another zone, set attr(x, 'tzone') in R."
    )
    with suppress(KeyError, ValueError, OSError):
        zone, doubt = zone if zone_name in ("UTC", "GMT") else ZoneInfo(zone_name), ""
    moments, clocks = {}, {}
    for seconds in np.unique(values[pd.notna(values)]).tolist():
        with suppress(OverflowError, ValueError, OSError):  # No calendar has it, so it is a code.
            moments[seconds] = datetime.fromtimestamp(seconds, zone)
            clocks[seconds] = moments[seconds].replace(tzinfo=None)
    is_mixed = any(b.fold > a.fold and b <= a for a, b in pairwise(clocks.values()))
    shown = moments if is_mixed else clocks
    column = typed_column(name, values, write=lambda seconds: as_text(shown.get(seconds, seconds)))
    return replace(column, doubt=doubt)
