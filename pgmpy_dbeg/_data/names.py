"""The one place where a column's name becomes its number."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from pandas.api.types import is_hashable, is_list_like

from pgmpy_dbeg._messages import listing, named, spell


def _key(name: Any) -> tuple[Any, bool] | None:
    """True equals 1, but a column of flags is not a list of names."""
    return (name, isinstance(name, bool | np.bool_)) if is_hashable(name) else None


class Names:
    """Looks up the columns of one table."""

    def __init__(self, names: Sequence[Hashable]) -> None:
        self._names = names
        self._positions = {_key(name): position for position, name in enumerate(names)}

    def __contains__(self, name: Any) -> bool:
        return _key(name) in self._positions

    def positions(
        self, names: Iterable[Any], source: str, *, within: Sequence[Any] = (), hint: str = ""
    ) -> list[int]:
        """The columns' numbers.

        An error says that the names came from ``source``. It shows an unknown name as its entry of
        ``within`` (such as the edge that it ends), if that is given.
        """
        names = list(names)
        if unknown := [repr(shown) for n, shown in zip(names, within or names) if n not in self]:
            raise ValueError(
                f"{spell(source)} names variables that are not in the data: "
                f"{listing(dict.fromkeys(unknown))}. The columns are {named(self._names)}.{hint}"
            )
        return [self._positions[_key(name)] for name in names]

    def one_or_several(self, names: Any, source: str) -> list[int]:
        """The same for an argument that may be a single name, which may be a tuple."""
        is_one = names in self or not is_list_like(names)
        return self.positions([names] if is_one else names, source)
