"""Whether a row is like the rows of data."""

from __future__ import annotations

from collections import Counter
from itertools import zip_longest

from pgmpy_dbeg._files.cells import NUMBER, Row

ROWS_COMPARED = 2000


class Resemblance:
    """Compares a row with the first of ``rows``, column by column."""

    def __init__(self, rows: list[Row]) -> None:
        columns = zip_longest(*(cells for _, cells in rows[:ROWS_COMPARED]), fillvalue="")
        self._columns = [Counter(filter(None, column)) for column in columns]

    def is_filled(self, column: int) -> bool:
        return column < len(self._columns) and bool(self._columns[column])

    def shares(self, cells: list[str]) -> int:
        """How many of its cells the data has too.

        A column with one label says nothing: a tick box holds its own heading when it is ticked.
        """
        return sum(cell in seen and len(seen) > 1 for cell, seen in zip(cells, self._columns))

    def is_data(self, cells: list[str]) -> bool:
        return 2 * self.shares(cells) > sum(map(bool, cells))

    def stands_out(self, cells: list[str]) -> bool:
        """Whether it shares nothing, and that is not just because all rows differ."""
        return not self.shares(cells) and any(map(_is_surprising, cells, self._columns))


def _is_surprising(cell: str, seen: Counter[str]) -> bool:
    if not cell or cell in seen or seen.total() < 4:
        return False
    is_text_among_numbers = not NUMBER.fullmatch(cell) and all(map(NUMBER.fullmatch, seen))
    return is_text_among_numbers or 2 * len(seen) <= seen.total()
