"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import datetime
import io
from collections.abc import Collection
from typing import Any

from pgmpy_dbeg._files.cells import as_number, tidy
from pgmpy_dbeg._files.grid import Grid
from pgmpy_dbeg._files.sheet_xml import Details, read_details
from pgmpy_dbeg._files.sheets import find_sheet, largest_sheet
from pgmpy_dbeg._files.typed import as_text
from pgmpy_dbeg._messages import import_extra, listing, warn

_DAY_ZERO = datetime.date(1899, 12, 30)


def is_workbook(raw: bytes) -> bool:
    """Or another file in one of their two containers."""
    return raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_workbook(raw: bytes, wanted: str | int | None, marks: Collection[str]) -> Grid:
    sheet = _open_sheet(raw, wanted)
    rows = sheet.to_python(skip_empty_area=False)
    has_times = any(datetime.time in map(type, row) for row in rows)
    details = read_details(raw, sheet.name, has_times)
    _restore_marks(rows, details, marks)
    cells = [list(map(_sheet_text, row)) for row in rows]
    if details.uncomputed:
        warn(
            "Formulas with no stored value count as gaps: "
            f"{listing((_address(*place) for place in details.uncomputed), 3)}. Open the workbook "
            "in a spreadsheet program, recalculate it, and save it."
        )
    for top, column in details.uncomputed:
        if top < len(cells) and column < len(cells[top]):
            cells[top][column] = ""
    for (top, column), (bottom, _) in [*(sheet.merged_cell_ranges or ()), *details.merged]:
        for row in cells[top + 1 : bottom + 1]:  # Downwards only: a title is merged across.
            row[column : column + 1] = cells[top][column : column + 1]
    return Grid.of_sheet(cells)


def _open_sheet(raw: bytes, wanted: str | int | None) -> Any:
    calamine = import_extra("python_calamine", "files")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
        worksheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        if wanted is not None:
            return book.get_sheet_by_name(find_sheet(wanted, [s.name for s in worksheets], "sheet"))
        shown = [s.name for s in worksheets if s.visible == calamine.SheetVisibleEnum.Visible]
        sheets = {name: book.get_sheet_by_name(name) for name in shown}
    except calamine.CalamineError as error:
        raise ValueError(
            f"The file cannot be read as a workbook ({error}). Save the table as CSV, or if the "
            "file is a zip archive, unpack it."
        ) from error
    sizes = {name: sheet.height * sheet.width for name, sheet in sheets.items() if sheet.height}
    if not sizes:
        raise ValueError("The workbook has no rows in any sheet that it shows.")
    return sheets[largest_sheet(sizes, "sheet")]


def _restore_marks(rows: list[list[Any]], details: Details, marks: Collection[str]) -> None:
    """A number in a column that is formatted as dates comes as a date, or if negative as a time."""
    numbers = [float(n) for n in map(as_number, map(tidy, marks)) if n is not None]
    disguises: dict[Any, float] = {}
    for number in numbers:
        if number.is_integer() and abs(number) < 500_000:
            is_early = not details.is_open_document and 0 < number < 60  # Excel has a 1900-02-29.
            disguises[_DAY_ZERO + datetime.timedelta(number + is_early)] = number
            disguises[datetime.timedelta(number)] = number
    if disguises:
        rows[:] = [[disguises.get(value, value) for value in row] for row in rows]
    for (top, column), number in details.negatives.items():
        if isinstance(rows[top][column], datetime.time | datetime.date):
            rows[top][column] = number
    for column, values in enumerate(zip(*rows)):
        kinds = list(map(type, values))
        if datetime.time in kinds and datetime.date in kinds:
            top = kinds.index(datetime.time)
            if values[top] == datetime.time() and 0 in numbers:
                for row in rows:
                    row[column] = 0 if row[column] == datetime.time() else row[column]
            else:
                warn(
                    f"Cell {_address(top, column)} stands among dates but is none, and counts as "
                    f"the time {values[top]}. If such cells mark gaps, empty them."
                )


def _address(row: int, column: int) -> str:
    letters = ""
    while column >= 0:
        letters, column = chr(ord("A") + column % 26) + letters, column // 26 - 1
    return f"{letters}{row + 1}"


def _sheet_text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and not value.is_integer():
        return f"{value:.15g}"  # Excel shows no more digits, so 0.1 + 0.2 is 0.3.
    return as_text(value)
