"""SAS transport files, which pyreadstat takes for one whole data set whatever they hold."""

from __future__ import annotations

import re
import struct
from itertools import pairwise

from pgmpy_dbeg._files.sheets import find_sheet, largest_sheet

_RECORD = 80  # bytes


def one_data_set(raw: bytes, wanted: str | int | None) -> bytes:
    """A transport file that holds only the chosen data set, which is checked to be whole."""
    size = len(raw) - len(raw) % _RECORD
    starts = _headers(raw, rb"MEMBER  |MEMBV8  ")
    if not starts or raw[size:].strip(b"\r\n\x1a"):
        raise _cut_short()
    members: dict[str, bytes] = {}
    for start, end in pairwise([*starts, size]):
        member = raw[start:end]
        name = member[2 * _RECORD + 8 :][: 32 if b"MEMBV8" in member[:_RECORD] else 8]
        text = name.decode("latin-1").strip()
        members[f"{text} ({len(members) + 1})" if text in members else text] = member
    if wanted is None:
        chosen = largest_sheet({name: _n_cells(each) for name, each in members.items()}, "data set")
    else:
        _n_cells(members[chosen := find_sheet(wanted, list(members), "data set")])
    return raw[: starts[0]] + members[chosen]


def _headers(raw: bytes, kinds: bytes) -> list[int]:
    found = re.finditer(rb"HEADER RECORD\*{7}(?:%b)HEADER RECORD!{7}" % kinds, raw)
    return [each.start() for each in found if each.start() % _RECORD == 0]


def _n_cells(member: bytes) -> int:
    """Rows have one length, and blanks fill the last record. Only version 8 may count them."""
    try:
        names = _headers(member, rb"NAMESTR |NAMSTV8 ")[0]
        rows = _headers(member, rb"OBS {5}|OBSV8 {3}")[0]
        n_columns, entry = int(member[names + 48 : names + 58]), int(member[74:78])
        places = range(names + _RECORD + 4, names + _RECORD + n_columns * entry, entry)
        length = sum(struct.unpack_from(">H", member, place)[0] for place in places)
        declared = int(member[rows + 48 : rows + 63].strip() or 0)
    except (IndexError, ValueError, struct.error) as error:
        raise _cut_short() from error
    n_rows, rest = divmod(len(member) - rows - _RECORD, length or 1)
    if n_rows < declared or member[len(member) - rest :].strip(b" \0"):
        raise _cut_short()
    padding = len(member) - len(member.rstrip(b" "))
    return (n_rows - padding // (length or 1)) * n_columns


def _cut_short() -> ValueError:
    return ValueError("The SAS file cannot be read: it is cut short or damaged. Fetch it again.")
