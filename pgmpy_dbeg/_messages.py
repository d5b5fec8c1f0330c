"""Helpers for errors and warnings."""

from __future__ import annotations

import importlib
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from types import FrameType, ModuleType
from typing import Any

QUOTED = r"""(?<![\w=])(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
"""The pattern of a user's label in a message."""

_NOTED: ContextVar[list[str]] = ContextVar("cautions")
_MOST_CELLS = 5 * 10**8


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


def caution(message: str) -> None:
    """Warn of a doubt about the result that is known before sampling. A fit also keeps it."""
    _NOTED.get([]).append(message)
    warn(message)


@contextmanager
def noting() -> Iterator[list[str]]:
    """Collect the cautions of what runs inside."""
    token = _NOTED.set([])
    try:
        yield _NOTED.get()
    finally:
        _NOTED.reset(token)


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    """The choice in lower case, which pgmpy accepts in any case."""
    if not isinstance(value, str) or value.lower() not in choices:
        raise ValueError(f"{name} must be one of {named(choices)}. Got {value!r}.")
    return value.lower()


def check_count(name: str, value: Any, least: int, most: int | None = None) -> int:
    """A whole number, which may be written like 1e6."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}. Got {value!r}.")
    if most is not None and int(value) > most:
        raise ValueError(f"{name} must be at most {most:,}. Got {value!r}.")
    return int(value)


def check_rows(name: str, value: Any, least: int, n_columns: int) -> int:
    """The number of rows of a table that is to be made."""
    n_rows = check_count(name, value, least)
    return check_count(f"With {n_columns:,} column(s), {name}", n_rows, 0, _MOST_CELLS // n_columns)


def check_between(name: str, value: Any, low: float, high: float) -> float:
    """A number strictly between the bounds."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        raise ValueError(
            f"{name} must be a number above {low:g} and below {high:g}. Got {value!r}."
        )
    return float(value)
