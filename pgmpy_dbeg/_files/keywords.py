"""Checks on the keywords of ``read_table``."""

from __future__ import annotations

import codecs
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from pgmpy_dbeg._files.typed import as_text
from pgmpy_dbeg._messages import spell

_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}


def check_header(header: Any) -> bool | None:
    if header is not None and not isinstance(header, bool):
        raise TypeError(
            f"header must be True, False or None. Got {header!r}. It is not a row's number: "
            "titles are skipped, and header_rows joins several rows."
        )
    return header


def check_sheet(sheet: Any) -> str | int | None:
    if sheet is None or isinstance(sheet, str):
        return sheet
    if isinstance(sheet, bool) or not isinstance(sheet, Integral) or int(sheet) < 1:
        raise ValueError(f"sheet must be a name, or a number from 1. Got {sheet!r}.")
    return int(sheet)


def check_delimiter(delimiter: Any) -> str | None:
    if delimiter is None:
        return None
    sign = _DELIMITERS.get(delimiter, delimiter) if isinstance(delimiter, str) else ""
    if len(sign) != 1 or sign in '"\r\n\0':
        raise ValueError(
            f"{spell('delimiter')} must be one character, tab or space. Got {delimiter!r}."
        )
    return sign


def check_encoding(encoding: Any) -> str | None:
    try:
        if encoding is not None:
            b"a".decode(codecs.lookup(encoding).name, "ignore")
    except (LookupError, TypeError) as error:
        raise ValueError(f"{spell('encoding')} {encoding!r} is not a known encoding.") from error
    return encoding


def check_labels(name: str, given: Any) -> list[str]:
    """One or several, and each text or a number."""
    if given is None:
        return []
    is_several = isinstance(given, Iterable) and not isinstance(given, str | bytes | dict)
    labels = list(given) if is_several else [given]
    if not all(isinstance(label, str | Real) for label in labels):
        raise TypeError(f"{name} must be a string, a number or a list of those. Got {given!r}.")
    return [label if isinstance(label, str) else as_text(label) for label in labels]
