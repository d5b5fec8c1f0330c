"""Deciding what each column of a raw table is, and what to do with it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pgmpy_dbeg._data.choices import Choices
from pgmpy_dbeg._data.column import Column
from pgmpy_dbeg._data.marks import usual_marks
from pgmpy_dbeg._data.screening import FEW_NUMBERS, is_measurement
from pgmpy_dbeg._files.spellings import find_variants
from pgmpy_dbeg._search.choosing import identifiers

_MOST_LABELS = 20  # with the pool
_LEAST_COUNT = 5  # of a label that stays out of the pool
_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_BOUND = re.compile(r"\s*[<>≤≥]?=?\s*(-?[\d.,]*\d)\s*(\+|(or|and) [a-z]+)?\s*", re.IGNORECASE)
_DATE = re.compile(
    r"\d\d?([-/.])\d\d?\1\d\d(\d\d)?\b.*"
    r"|[\d ,/-]*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ ,./-]*\d[\d ,:/-]*",
    re.IGNORECASE,
)


class Chosen(NamedTuple):
    choices: Choices
    measurements: list[Hashable]
    tick_boxes: list[Hashable]


class Wishes(NamedTuple):
    """What the user has said, mostly by naming columns."""

    dropped: Mapping[Hashable, str] = {}  # with the reason
    labels: Collection[Hashable] = ()  # They stay just as they are.
    binned: Collection[Hashable] = ()
    needed: Collection[Hashable] = ()  # They stay, whatever they look like.
    wanted: Collection[Hashable] = ()  # They stay, unless they are identifiers or constant.
    merges: bool = True  # labels that differ only in case or spacing


def choose(frame: pd.DataFrame, counts: np.ndarray | None, wishes: Wishes) -> Chosen:
    """``counts`` has how many cases each row stands for."""
    choices = Choices(dict(wishes.dropped), as_labels=[*wishes.labels])
    columns = {
        name: _read(name, frame.iloc[:, v], choices, wishes.merges)
        for v, name in enumerate(frame.columns.tolist())
        if name not in wishes.dropped
    }
    needed = {*wishes.labels, *wishes.binned, *wishes.needed}
    wanted = {*needed, *wishes.wanted}
    measured = [
        name
        for name, column in columns.items()
        if name in wishes.binned or (name not in wishes.labels and _measures(name, column))
    ]
    for name, column in columns.items():
        reason = None if name in needed else _why_no_variable(name, columns, name in measured)
        if not reason and name not in wanted and _is_mostly_empty(column):
            reason = f"{np.mean(column.codes < 0):.0%} missing"
        if not reason and name not in (*measured, *wishes.labels):
            reason = _pool(name, column, counts, choices, name in wanted)
        if reason:
            choices.left_out.setdefault(name, reason)
    kept = {name: column for name, column in columns.items() if name not in choices.left_out}
    choices.left_out.update(_copies(kept, measured, wanted))
    for name in choices.left_out:
        kept.pop(name, None)
        choices.read_as.pop(name, None)
        choices.common.pop(name, None)
    for name, column in kept.items():
        marks = [*choices.read_as.get(name, ())]
        if found := _spellings(marks if name in measured else [*marks, *column.labels.tolist()]):
            choices.spellings[name] = found
    boxes = [name for name, column in kept.items() if len(column.labels) < 2 and column.has_gaps]
    return Chosen(choices, [name for name in measured if name in kept], boxes)


def _read(name: Hashable, values: pd.Series, choices: Choices, merges: bool) -> Column:
    """Marks such as NA become gaps, as does a stray word among numbers. "90+" becomes 90."""
    try:
        column = Column.of(values, name)
    except (TypeError, ValueError):  # Its cells are lists, complex numbers or the like.
        choices.left_out[name] = "its cells are not labels"
        return Column.of(pd.Series(np.nan, values.index))
    if name in choices.as_labels:
        return column
    labels = column.labels
    is_many = is_measurement(column)
    # Of many numbers, only the negative ones and the words can be marks.
    read_as = dict.fromkeys(
        usual_marks((labels[~(column.numbers >= 0)] if is_many else labels).tolist())
    )
    strays = [x for x in labels[np.isnan(column.numbers)].tolist() if x not in read_as]
    n_numbers = np.isfinite(column.numbers).sum()
    if n_numbers > max(FEW_NUMBERS, 9 * len(strays)) and column.order is None:
        read_as |= {x: (bound := _BOUND.fullmatch(str(x))) and bound[1] for x in strays}
    elif merges and not is_many:
        read_as = _variants(column) | read_as
    if not read_as:
        return column
    choices.read_as[name] = read_as
    return Column.of(choices.recode(name, values), name)


def _variants(column: Column) -> dict[Any, Any]:
    """Such as "yes" for "Yes". Where case is all the difference, as in AA, Aa and aa, it counts."""
    pairs = zip(column.labels.tolist(), column.counts(None).tolist())
    found = find_variants(Counter({label: n for label, n in pairs if isinstance(label, str)}))
    return found if len(column.labels) - len(found) > 1 else {}


def _measures(name: Hashable, column: Column) -> bool:
    if not is_measurement(column) or np.isnan(column.numbers).any():
        return False
    is_coded = identifiers.is_named_as_code(name) or (column.is_category and column.order is None)
    return not (is_coded and identifiers.is_whole(column))


def _why_no_variable(name: Hashable, columns: dict[Hashable, Column], measures: bool) -> str | None:
    column = columns[name]
    size, n_seen = len(column.labels), int(np.sum(column.codes >= 0))
    if size < 2:
        return "empty" if not size else None if column.has_gaps else "constant"
    is_counted = measures and identifiers.is_whole(column)
    if is_counted and identifiers.is_serial(name, column):
        return "row numbers" if (np.diff(column.numbers) == 1).all() else "identifier"
    if identifiers.is_named_as_identifier(name) and (size > FEW_NUMBERS or size == n_seen):
        return "identifier"
    if is_counted:
        others = (other for other in columns.values() if other is not column)
        return "identifier" if identifiers.numbers_clusters(name, column, others) else None
    if measures:
        return None
    texts = [str(label).strip() for label in column.labels[:100]]
    if size > _MOST_LABELS and np.mean([bool(_DATE.fullmatch(text)) for text in texts]) > 0.9:
        return "dates in another form than 2024-01-31"
    if 2 * size > max(n_seen, 2 * _MOST_LABELS) and np.median([x.count(" ") for x in texts]) > 3:
        return "free text"
    return "identifier" if size > FEW_NUMBERS and size > 0.9 * n_seen else None


def _is_mostly_empty(column: Column) -> bool:
    """A question that was put to a few would be imputed for all. A tick box is no such thing."""
    return len(column.labels) > 1 and bool(np.mean(column.codes < 0) > 0.5)


def _pool(
    name: Hashable, column: Column, counts: np.ndarray | None, choices: Choices, is_wanted: bool
) -> str | None:
    """Keep its common labels. If they cover less than half, give that as a reason to do without."""
    size = len(column.labels)
    if size > FEW_NUMBERS:
        choices.as_labels.append(name)
    if size <= _MOST_LABELS or column.order is not None:
        return None
    sizes = column.counts(counts)
    order = np.argsort(-sizes, stable=True)
    # Labels that tie for the last place are all pooled, so that the rows' order does not decide.
    common = order[(sizes[order] >= _LEAST_COUNT) & (sizes[order] > sizes[order[_MOST_LABELS - 1]])]
    if 2 * sizes[common].sum() >= sizes.sum():
        choices.common[name] = column.labels[common].tolist()
    elif not is_wanted:
        return f"{size:,} labels, with few rows each"
    return None


def _spellings(labels: list[Hashable]) -> dict[Hashable, Hashable]:
    """Each label under the other ways to write it: 1 for "1", and "1" or "1.0" for 1."""
    found: dict[Hashable, Hashable] = {}
    for label in labels:
        if isinstance(label, str) and label.lower() in ("true", "false"):
            found[label.lower() == "true"] = label
        elif isinstance(label, str) and _NUMBER.fullmatch(label):
            found[float(label)] = label
        elif isinstance(label, int | float):
            found |= dict.fromkeys([str(label), str(label).upper(), f"{label:.15g}"], label)
            found[str(float(label))] = label
    known = set(labels)
    return {other: label for other, label in found.items() if other not in known}


def _copies(
    columns: dict[Hashable, Column], measured: Collection[Hashable], wanted: Collection[Hashable]
) -> dict[Hashable, str]:
    """Those that split or rank the rows just as an earlier one does, which would hide its edges."""
    seen: dict[Any, Hashable] = {}
    found = {}
    for name in sorted(columns, key=lambda name: name not in wanted):
        column = columns[name]
        codes = column.ranks() if name in measured else column.codes
        if name in measured and codes[codes >= 0][0] > codes[codes >= 0][-1]:
            codes = np.where(codes < 0, -1, codes.max() - codes)  # A mirror image is a copy too.
        first = seen.setdefault((name in measured, codes.tobytes()), name)
        if first != name and name not in wanted:
            found[name] = f"a copy of {first!r}"
    return found
