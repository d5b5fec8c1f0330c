"""Helpers for errors and warnings.

A message names an option through `spell`, and is a plain string from the moment it is made. So it
is made when it is needed, and never on import, when the front end is not yet known.
"""

from __future__ import annotations

import importlib
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from types import FrameType, ModuleType
from typing import Any, NamedTuple

_NOTED: ContextVar[list[Caution]] = ContextVar("cautions")
_FLAGS: ContextVar[Mapping[str, str] | None] = ContextVar("flags", default=None)
_MOST_CELLS = 5 * 10**8


class Caution(NamedTuple):
    """A doubt about a result. The reader of a report, who has no options, sees only the finding."""

    finding: str
    advice: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, self))


@contextmanager
def spelling(flags: Mapping[str, str]) -> Iterator[None]:
    """The messages of what runs inside are for the shell, where these options have these flags."""
    token = _FLAGS.set(flags)
    try:
        yield
    finally:
        _FLAGS.reset(token)


def spell(option: str, value: str | float | None = None) -> str:
    """An option as the user would write it: ``n_resamples=30``, or ``--resamples 30``."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if (flag := (_FLAGS.get() or {}).get(option)) is None:
        shown = f'"{value}"' if isinstance(value, str) else value
        return option if value is None else f"{option}={shown}"
    if value is False:
        return f"--no-{flag.removeprefix('--')}"
    return flag if value is None or value is True else f"{flag} {value}"


def either(*, python: str, shell: str = "") -> str:
    """Words that differ by more than an option's name, or that only Python has a use for."""
    return python if _FLAGS.get() is None else shell


def listing(items: Iterable[str], most: int = 30) -> str:
    """Join phrases with commas, and cut a list that nobody would read."""
    phrases = list(items)
    rest = f" and {len(phrases) - most} more" if len(phrases) > most else ""
    return ", ".join(phrases[:most]) + rest


def named(values: Iterable[Any]) -> str:
    return listing(map(repr, values))


def printable(label: Any) -> str:
    """A label on one line, with no character that a terminal would act on."""
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in str(label))


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module}, from the {extra!r} extra of pgmpy-dbeg. In the project's "
            f'folder, run: pip install ".[{extra}]"'
        ) from error


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the caller's first line outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("pgmpy_dbeg."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def caution(finding: str, advice: str = "") -> None:
    """Warn of a doubt about the result that is known before sampling. A fit also keeps it."""
    _NOTED.get([]).append(note := Caution(finding, advice))
    warn(str(note))


@contextmanager
def noting() -> Iterator[list[Caution]]:
    """Collect the cautions of what runs inside."""
    token = _NOTED.set([])
    try:
        yield _NOTED.get()
    finally:
        _NOTED.reset(token)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """The choice in lower case, which pgmpy accepts in any case."""
    if not isinstance(value, str) or value.lower() not in choices:
        raise ValueError(f"{spell(name)} must be one of {named(choices)}. Got {value!r}.")
    return value.lower()


def check_count(name: str, value: Any, least: int, most: int | None = None) -> int:
    """A whole number, which may be written like 1e6."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or int(value) < least:
        raise ValueError(
            f"{spell(name)} must be a whole number of at least {least}. Got {value!r}."
        )
    if most is not None and int(value) > most:
        raise ValueError(f"{spell(name)} must be at most {most:,}. Got {value!r}.")
    return int(value)


def check_rows(name: str, value: Any, least: int, n_columns: int) -> int:
    """The number of rows of a table that is to be made."""
    n_rows = check_count(name, value, least)
    return check_count(f"With {n_columns:,} column(s), {name}", n_rows, 0, _MOST_CELLS // n_columns)


def check_between(name: str, value: Any, low: float, high: float) -> float:
    """A number strictly between the bounds."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        raise ValueError(
            f"{spell(name)} must be a number above {low:g} and below {high:g}. Got {value!r}."
        )
    return float(value)
