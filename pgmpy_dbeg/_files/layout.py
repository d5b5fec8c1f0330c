"""Telling titles, header rows and data apart."""

from __future__ import annotations

from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd

from pgmpy_dbeg._files.cells import NUMBER, Row, excerpt
from pgmpy_dbeg._files.column import FileColumn
from pgmpy_dbeg._files.grid import Grid
from pgmpy_dbeg._files.names import join_header
from pgmpy_dbeg._files.resemblance import ROWS_COMPARED, Resemblance
from pgmpy_dbeg._messages import named, spell, warn

_MOST_HEADER_ROWS = 4  # that are looked for
_MOST_TITLE_ROWS = 200


def tabulate(
    grid: Grid, header: bool | None, header_rows: int | None
) -> tuple[list[FileColumn], pd.Index]:
    """The columns, and each row's line.

    With neither option, one row is the header, and it is an error if that seems wrong.
    """
    if header is False and header_rows is not None:
        raise ValueError(
            f"{spell('header', False)} and {spell('header_rows')} contradict each other."
        )
    depth = 0 if header is False else header_rows or 1
    rows = list(grid.part(slice(_MOST_TITLE_ROWS + depth + _MOST_HEADER_ROWS + ROWS_COMPARED)))
    start = _count_titles(rows, header, header_rows)
    rows, grid = rows[start:], grid.part(slice(start, None))
    if len(rows) <= depth:
        raise ValueError(f"The file has no rows{' below its header' if rows else ''}.")
    names = join_header([cells for _, cells in rows[:depth]], _width(grid, depth))
    body = grid.part(slice(depth, None))
    cells = enumerate(body.columns(len(names)))
    columns = {v: FileColumn(names[v] or f"V{v + 1}", *column) for v, column in cells}
    columns = {v: column for v, column in columns.items() if names[v] or any(column.labels)}
    if depth:
        if header_rows is None:
            _check_next_rows(rows, names, is_sure=bool(header))
        elif depth > 1 and Resemblance(rows[depth:]).is_data(rows[depth - 1][1]):
            warn(
                f"Line {rows[depth - 1][0]} looks like data. If it is, "
                f"lower {spell('header_rows')}."
            )
        if header is None and header_rows is None:
            _check_header(rows[0][0], names, body, columns)
        _warn_of_totals(body)
        if unnamed := [column.name for v, column in columns.items() if not names[v]]:
            hint = f" If their names are in the next row, pass {spell('header_rows', 2)}."
            warn(f"Columns with no name are called {named(unnamed)}.{'' if header_rows else hint}")
    return list(columns.values()), pd.Index(body.lines)


def _count_titles(rows: list[Row], header: bool | None, header_rows: int | None) -> int:
    """The leading lines that are too short to be a header. It says that they are skipped."""
    most = _count_thin_rows(rows, header)
    if most == len(rows):
        return most
    # A line that may be the top of a header: it has cells side by side, and no blank line below.
    touching = most
    while (
        touching and len(rows[touching - 1][1]) > 1 and _touch(*rows[touching - 1 : touching + 1])
    ):
        touching -= 1
    start = most
    if header_rows is not None:
        below = Resemblance(rows[most + header_rows :])
        start = touching
        for _, cells in rows[touching + header_rows : most + header_rows]:
            if not below.stands_out(cells):
                break
            start += 1
    elif header is not False:
        top = next((i for i in range(touching, most) if sum(map(bool, rows[i][1])) > 1), most)
        if header and all(len(cells) >= len(rows[most][1]) for _, cells in rows[top:most]):
            start = top
        elif top < most and _needs_the_row_above(rows[most][1], rows[top][1]):
            raise ValueError(_several_rows(rows[top : most + 1]))
    if start:
        title = " ".join(filter(None, rows[0][1]))
        hint = f" If it is part of the header, pass {spell('header_rows', most - touching + 1)}."
        is_open = touching < most and header is not False and header_rows is None
        warn(
            f"Skipped what stands above line {rows[start][0]} as a title: {title[:60]!r}."
            + hint * is_open
        )
    return start


def _count_thin_rows(rows: list[Row], header: bool | None) -> int:
    filled = [sum(map(bool, cells)) for _, cells in rows[:_MOST_TITLE_ROWS]]
    widest = max(filled, default=0)
    usual = (
        Counter(len(cells) for _, cells in rows[:_MOST_TITLE_ROWS]).most_common(1)[0][0]
        if rows
        else 0
    )
    for start, ((_, cells), count) in enumerate(zip(rows, filled)):
        is_short = len(cells) < usual - 1 or len(cells) == 1 < usual
        # A spreadsheet pads its title to the table's width. Without a header, that is a sparse row.
        is_padded = header is not False and (count == 1 < widest or 2 * count < widest)
        is_index_header = widest == 2 == len(cells) and not cells[0]
        if not (is_short or is_padded) or is_index_header:
            return start
    return len(filled)


def _touch(upper: Row, lower: Row) -> bool:
    return lower[0] == upper[0] + 1 + sum(cell.count("\n") for cell in upper[1])


def _needs_the_row_above(cells: list[str], above: list[str]) -> bool:
    """Whether it repeats a name, or lacks one that stands above (an index has none to lack)."""
    names = list(filter(None, cells))
    return len(set(names)) < len(names) or any(a and not c for a, c in zip(above[1:], cells[1:]))


def _several_rows(rows: list[Row]) -> str:
    return (
        f"Lines {rows[0][0]} to {rows[-1][0]} look like one header in {len(rows)} rows. Pass "
        f"{spell('header_rows', len(rows))} to join them, or {spell('header_rows', 1)} "
        "if only the first is."
    )


def _width(grid: Grid, depth: int) -> int:
    """The number of columns. Only the upper rows of a header may stop short of it."""
    upper = max(depth - 1, 0)
    width = int(min(grid.widths[upper], grid.reaches.max()))  # Every line may end in a delimiter.
    is_short = (grid.widths < width) & (np.arange(len(grid)) > upper)
    for row in np.flatnonzero(is_short | (grid.reaches > width))[:1]:
        line, cells = grid[row]
        raise ValueError(
            f"Line {line} has {len(cells)} cells, but line {grid.lines[upper]} has {width}: "
            f"{excerpt(cells)}."
        )
    return width


def _check_next_rows(rows: list[Row], names: list[str], is_sure: bool) -> None:
    """More rows of the header would pass for one more level in every column."""
    for n_more in range(min(_MOST_HEADER_ROWS, len(rows) - 1) - 1, 0, -1):
        more, below = rows[1 : n_more + 1], Resemblance(rows[n_more + 1 :])
        if all(below.stands_out(cells) for _, cells in more):
            break
    else:
        more, below = [], Resemblance(rows[2:])
    second = rows[1][1]
    spanned = [v for v, (left, name) in enumerate(pairwise(names), 1) if left and not name]
    spanned = [v for v in spanned if below.is_filled(v)]
    is_named_below = spanned and all(second[v] for v in spanned) and not below.shares(second)
    if is_named_below and not is_sure:
        raise ValueError(_several_rows([rows[0], *(more or rows[1:2])]))
    if more:
        warn(
            f"Line {more[0][0]} shares no value with the rows below: {excerpt(second)}. It counts "
            f"as data. If it belongs to the header, pass "
            f"{spell('header_rows', len(more) + 1)}."
        )


def _check_header(
    first_line: int, names: list[str], body: Grid, columns: dict[int, FileColumn]
) -> None:
    again, width = body.lines_like(names), len(names)
    are_numbers = all(NUMBER.fullmatch(name) for name in names if name)
    if 0 < len(again) < 3 and len(set(names)) == width > 2 and not are_numbers:
        raise ValueError(
            f"Line {again[0]} repeats line {first_line}. If that is the header, remove the "
            f"repeat. If it is data, pass {spell('header', False)}."
        )
    echoed = [names[v] for v, column in columns.items() if names[v] and names[v] in column.labels]
    if 2 * len(echoed) >= len(columns) and echoed:
        raise ValueError(
            f"The first row (line {first_line}) looks like data, not a header: "
            f"{named(echoed[:3])} also stand below it. Pass {spell('header', False)} if it is "
            f"data, or {spell('header', True)} if it names the columns."
        )


def _warn_of_totals(body: Grid) -> None:
    (line, cells), *above = body.part(slice(-1, -ROWS_COMPARED - 2, -1))
    if len(body) >= 20 and Resemblance(above).stands_out(cells):
        warn(
            f"Line {line} shares no value with any other row: {excerpt(cells)}. It counts as "
            "data, so remove it if it holds totals or a note."
        )
