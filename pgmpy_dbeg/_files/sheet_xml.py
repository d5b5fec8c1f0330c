"""What calamine does not tell about a sheet, from the workbook's own XML."""

from __future__ import annotations

import io
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from zipfile import BadZipFile, ZipFile

Place = tuple[int, int]
"""A row and a column, from 0."""

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"


@dataclass
class Details:
    is_open_document: bool = False
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    uncomputed: list[Place] = field(default_factory=list)  # formulas
    negatives: dict[Place, float] = field(default_factory=dict)


def read_details(raw: bytes, sheet: str, wants_negatives: bool) -> Details:
    """Nothing for the binary formats."""
    if not raw.startswith(b"PK"):
        return Details()
    try:
        with ZipFile(io.BytesIO(raw)) as archive:
            if "content.xml" in archive.namelist():
                return _of_open_document(archive.read("content.xml"), sheet)
            if "xl/workbook.xml" in archive.namelist():
                return _of_excel(archive, sheet, wants_negatives)
    except (BadZipFile, ElementTree.ParseError, KeyError) as error:
        raise ValueError(f"The workbook is damaged ({error}). Save the table as CSV.") from error
    return Details()


def _of_excel(archive: ZipFile, sheet: str, wants_negatives: bool) -> Details:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    listed = {each.get("name"): each for each in book.iterfind("{*}sheets/{*}sheet")}[sheet]
    [key] = [value for name, value in listed.items() if name.endswith("}id")]
    target = {link.get("Id"): link.attrib["Target"] for link in links}[key]
    xml = archive.read(posixpath.normpath(posixpath.join("/xl", target))[1:])
    details, results = Details(), {}
    if not (wants_negatives or re.search(rb"[<:]f[ >]", xml)):
        return details
    for place, cell in _excel_cells(xml):
        parts = {part.tag.rpartition("}")[2]: part.text or "" for part in cell}
        value, kind = parts.get("v", ""), cell.get("t", "n")
        if "f" in parts:
            results[place] = value
            if "is" not in parts and not value and (kind != "str" or "v" not in parts):
                details.uncomputed.append(place)
        if kind == "n" and value.startswith("-"):
            details.negatives[place] = float(value)
    # Some libraries store 0 for every formula, and leave the rest to whoever opens the file.
    is_stale = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
    if is_stale and set(results.values()) == {"0"}:
        details.uncomputed = list(results)
    return details


def _excel_cells(xml: bytes) -> Iterator[tuple[Place, Element]]:
    """A row or a cell with no address follows the one before it."""
    number = 0
    for _, row in ElementTree.iterparse(io.BytesIO(xml)):
        if row.tag.endswith("}row"):
            number, column = int(row.get("r", number + 1)), 0
            for cell in row:
                letters = cell.get("r", "").rstrip("0123456789")[::-1]
                column = sum((ord(c) - 64) * 26**i for i, c in enumerate(letters)) or column + 1
                yield (number - 1, column - 1), cell
            row.clear()


def _of_open_document(xml: bytes, sheet: str) -> Details:
    details = Details(is_open_document=True)
    if b"number-rows-spanned" not in xml and b":formula=" not in xml:
        return details
    for (top, column), cell in _open_document_cells(xml, sheet):
        if (span := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
            details.merged.append(((top, column), (top + span - 1, column)))
        if cell.get(f"{_TABLE}formula") and not cell.get(_VALUE_TYPE) and not len(cell):
            details.uncomputed.append((top, column))
    return details


def _open_document_cells(xml: bytes, sheet: str) -> Iterator[tuple[Place, Element]]:
    """A run of equal rows or cells is stored once, and only its first is given."""
    top, is_wanted = 0, False
    for event, element in ElementTree.iterparse(io.BytesIO(xml), ("start", "end")):
        if element.tag == f"{_TABLE}table":
            is_wanted = event == "start" and element.get(f"{_TABLE}name") == sheet
        elif element.tag == f"{_TABLE}table-row" and event == "end":
            if is_wanted:
                column = 0
                for cell in element:
                    yield (top, column), cell
                    column += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
                top += int(element.get(f"{_TABLE}number-rows-repeated", 1))
            element.clear()
