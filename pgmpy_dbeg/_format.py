"""The format number of pickles, and the way from an older format to the current one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

FORMAT = 4
"""Raise it, and add a migration, when a stored value changes its name or its meaning."""

Plain = dict[str, Any]

MIGRATIONS: dict[int | None, Callable[[str, Plain], Plain]] = {}
"""Per older number (None if there is none): from a kind of object and its state, a later state."""

_Named = TypeVar("_Named", bound=Callable[..., Any])


def stored_by_name(item: _Named) -> _Named:
    """Pickles refer to it in the top-level package, so its own file is free to move."""
    item.__module__ = __name__.partition(".")[0]
    return item


def attributes(item: Any, names: Iterable[str]) -> Plain:
    return {name: getattr(item, name) for name in names}


def values(plain: Plain, names: Iterable[str]) -> Plain:
    return {name: plain[name] for name in names}


def stamped(state: Plain) -> Plain:
    return {"_format": FORMAT} | state


@contextmanager
def reading(kind: str, state: Plain) -> Iterator[Plain]:
    """Check the number, and give the state in the current format. A missing value is an error."""
    try:
        while (number := state.get("_format")) != FORMAT:
            if number not in MIGRATIONS:
                is_newer = isinstance(number, int) and number > FORMAT
                raise ValueError(
                    f"This pickle has format {number!r}, and this version of pgmpy-dbeg reads "
                    f"formats up to {FORMAT}.{' Upgrade pgmpy-dbeg.' * is_newer}"
                )
            state = MIGRATIONS[number](kind, state)
        yield state
    except KeyError as error:
        raise ValueError(f"This pickled {kind} is damaged: it lacks {error}.") from error
