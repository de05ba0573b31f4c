"""What calamine leaves out of a sheet: its errors, its formulas with no value, and in an ods file
its merged cells. Rows and columns count from 0."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from typing import NamedTuple
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from perilune.files.text import NO_VALUE

_MOST_REPEATS = 200  # Of a marked cell. A table has no more columns.


class Merge(NamedTuple):
    rows: range
    columns: range


@dataclass
class SheetMarks:
    faults: dict[tuple[int, int], str] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.items()}


def _elements(archive: zipfile.ZipFile, member: str, tag: str) -> Iterator[Element]:
    for _, element in iterparse(io.BytesIO(archive.read(member))):
        if _local(element.tag) == tag:
            yield element
            element.clear()


def _column(letters: str) -> int:
    return sum((ord(c) - ord("A") + 1) * 26**i for i, c in enumerate(reversed(letters))) - 1


def _xlsx_faults(
    archive: zipfile.ZipFile, member: str, unsaved: tuple[str | None, ...]
) -> dict[tuple[int, int], str]:
    faults, row = {}, -1
    for cells in _elements(archive, member, "row"):
        row, column = int(cells.get("r", row + 2)) - 1, -1
        for cell in cells:
            letters = re.match("[A-Z]{1,3}", cell.get("r", ""))
            column = _column(letters[0]) if letters else column + 1
            parts = {_local(part.tag): part.text for part in cell}
            is_text = "is" in parts or (cell.get("t") == "str" and "v" in parts)
            if cell.get("t") == "e":
                faults[row, column] = parts.get("v") or "#VALUE!"
            elif "f" in parts and parts.get("v") in unsaved and not is_text:
                faults[row, column] = NO_VALUE
    return faults


def _xlsx_marks(archive: zipfile.ZipFile) -> dict[str, SheetMarks]:
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    # XlsxWriter saves 0 for each formula, and asks for them to be worked out on opening.
    settings = _elements(archive, "xl/workbook.xml", "calcPr")
    is_stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in settings)
    unsaved = (None, "0") if is_stale else (None,)
    marks = {}
    for sheet in map(_attributes, _elements(archive, "xl/workbook.xml", "sheet")):
        member = posixpath.normpath(posixpath.join("/xl", targets.get(sheet.get("id"), "")))[1:]
        if member in archive.namelist():
            marks[sheet.get("name", "")] = SheetMarks(_xlsx_faults(archive, member, unsaved))
    return marks


def _ods_table_marks(table: Element) -> SheetMarks:
    marks, row = SheetMarks(), 0
    for cells in (element for element in table.iter() if _local(element.tag) == "table-row"):
        column, height = 0, int(_attributes(cells).get("number-rows-repeated", 1))
        for cell in cells:
            given = _attributes(cell)
            width = int(given.get("number-columns-repeated", 1))
            down, across = (int(given.get(f"number-{x}-spanned", 1)) for x in ("rows", "columns"))
            is_error = "error" in (v for k, v in cell.items() if _local(k) == "value-type")
            shown = "".join(cell.itertext()).strip()
            fault = (shown or "#VALUE!") if is_error else ""
            if "formula" in given and "value-type" not in given and not len(cell):
                fault = NO_VALUE
            rows = range(row, row + min(height, _MOST_REPEATS))
            if fault:
                columns = range(column, column + min(width, _MOST_REPEATS))
                marks.faults.update(dict.fromkeys(product(rows, columns), fault))
            if down * across > 1:
                columns = range(column, column + across)
                marks.merges += [Merge(range(top, top + down), columns) for top in rows]
            column += width
        row += height
    return marks


def sheet_marks(raw: bytes) -> dict[str, SheetMarks]:
    """By the name of the sheet, for an xlsx or an ods file."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return _xlsx_marks(archive)
        if "content.xml" not in archive.namelist():
            return {}
        return {
            _attributes(table).get("name", ""): _ods_table_marks(table)
            for table in _elements(archive, "content.xml", "table")
        }
