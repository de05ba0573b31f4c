"""CSV, JSON and XML, read into fields that remember their lines."""

import csv
import json
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, repeat, zip_longest
from typing import Any, NamedTuple
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

from perilune.errors import PeriluneWarning
from perilune.files.records import Json
from perilune.files.text import MOST_DEPTH, Field, Text

Record = dict[str, Field]

SEPARATORS = ",;\t|"
MOST_TITLE_LINES = 100


class Row(NamedTuple):
    line: int
    cells: list[str]


def key_and_unit(heading: str) -> tuple[str, str]:
    """A heading such as "Mean motion [rev/day]" as MEAN_MOTION and its unit."""
    name, *rest = re.split(r"[\[(]", heading, maxsplit=1)
    return re.sub(r"[\s-]+", "_", name.strip().upper()), "".join(rest).strip(" )]")


def split_line(line: str, separator: str) -> list[str]:
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line[:10000]], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error:
        return []


def read_table(text: Text, is_header: Callable[[set[str]], bool]) -> list[Record] | None:
    """The rows under the first line that `is_header` accepts, or the columns beside such a column.

    Lines above it are a title.
    """
    lines = text.content.split("\n")
    for top, line in enumerate(lines[:MOST_TITLE_LINES], 1):
        for separator in SEPARATORS:
            headings = [key_and_unit(cell) for cell in split_line(line, separator)]
            if is_header({key for key, _ in headings}):
                rows = rows_under(text, lines, top, separator)
                return _records(text, top, separator, headings, rows)
    # The comma is last, since it may be the decimal mark of a file that has another separator.
    for separator in reversed(SEPARATORS) if len(text.lines) <= MOST_TITLE_LINES else ():
        keyed = [(n, split_line(lines[n - 1], separator)) for n, _ in text.lines]
        keyed = [(n, cells) for n, cells in keyed if any(cells[1:])]
        headings = [key_and_unit(cells[0]) for _, cells in keyed]
        if is_header({key for key, _ in headings}):
            top = keyed[0][0]
            columns = zip_longest(*(cells[1:] for _, cells in keyed), fillvalue="")
            turned = (Row(top, list(column)) for column in columns)
            return _records(text, top, separator, headings, turned)
    return None


def _is_units(cells: list[str]) -> bool:
    unit = r"(?i)\b(deg|degrees|rad|revs?/d(ay)?|LU)\b|°|^-$|^[\[(].*[\])]$"
    has_unit = any(re.search(unit, cell) for cell in cells)
    return has_unit and not any(re.fullmatch(r"[+-]?[\d.,]*\d", cell) for cell in cells)


def is_comment(cells: list[str], width: int) -> bool:
    """A full row is data though it starts with "#1 Falcon", but not with "# Falcon" or "#250"."""
    if not cells[0].startswith("#"):
        return False
    fits = len(cells) >= width and not any(cells[width:]) and any(cells[1:])
    struck_out = re.match(r"#+ \D|##|# ?\d{3,}[\d.,]*$|# ?\d+[.,-]\d[\d:T.-]*$", cells[0])
    return not fits or bool(struck_out)


def rows_under(text: Text, lines: list[str], top: int, separator: str) -> Iterator[Row]:
    """A quoted cell may run over several lines."""
    reader = csv.reader(
        (f"{line}\n" for line in lines[top:]), delimiter=separator, skipinitialspace=True
    )
    try:
        for cells in reader:
            yield Row(top + reader.line_num, [cell.strip() for cell in cells])
    except csv.Error as error:
        raise text.error(top + reader.line_num, f"not valid CSV: {error}") from None


def _records(
    text: Text, top: int, separator: str, headings: list[tuple[str, str]], under: Iterable[Row]
) -> list[Record]:
    rows = [row for row in under if any(row.cells)]
    # Units stand first in a table that runs across, and may stand last in one that runs down.
    if units := next((row for row in rows[:1] + rows[-1:] if _is_units(row.cells)), None):
        rows.remove(units)
        headings = [
            # A heading that is merged down stands in the row of units too.
            (key, unit or ("" if key_and_unit(stated)[0] == key else stated.strip("[]()-")))
            for (key, unit), stated in zip(headings, chain(units.cells, repeat("")), strict=False)
        ]
    # The orbit catalog gives its period twice, and the one in days is not needed.
    headings = [
        (f"{key}_DAYS", "") if unit.lower() == "days" else (key, unit) for key, unit in headings
    ]
    keys = [key for key, _ in headings if key]
    if len(set(keys)) < len(keys):
        raise text.error(top, f"the column {max(keys, key=keys.count)} stands twice")
    needed = max(i for i, (key, _) in enumerate(headings) if key) + 1
    records, struck_out = [], []
    for number, cells in rows:
        if is_comment(cells, needed):
            if len(cells) >= needed and any(cells[1:]):
                struck_out.append(str(number))
            continue
        if len(cells) < needed or any(cells[needed:]):
            raise text.error(number, f"{len(cells)} values stand under {needed} headings")
        records.append(
            {
                key: Field(cell, number, unit)
                for (key, unit), cell in zip(headings, cells, strict=False)
                if key and cell
            }
        )
    if not records:
        raise text.error(top, "there are no rows under the header")
    if struck_out:
        note = f"passed over the rows that start with #, on line {', '.join(struck_out[:8])}"
        warnings.warn(f"{text.path}: {note}", PeriluneWarning, stacklevel=2)
    return with_decimal_points(text, records, separator)


def with_decimal_points(text: Text, records: list[Record], separator: str) -> list[Record]:
    def matching(pattern: str) -> list[Field]:
        compiled = re.compile(pattern)
        return [
            f
            for record in records
            for key, f in record.items()
            if "NAME" not in key and compiled.fullmatch(f.text)
        ]

    commas, points = (matching(rf"[+-]?\d*{mark}\d+([eE][+-]?\d+)?") for mark in (",", r"\."))
    # 35,786 or 35.786 is a decimal only where the file shows that this is its decimal mark.
    for mark, own, other, usual in (
        (",", commas, points, separator == ";"),
        (r"\.", points, commas, separator != ";"),
    ):
        doubtful = matching(rf"[+-]?[1-9]\d{{0,2}}{mark}\d{{3}}")
        if doubtful and len(doubtful) == len(own) and (other or not usual):
            raise text.error(
                doubtful[0].line,
                f"{doubtful[0].text!r} may have a decimal mark or a thousands separator: "
                "use one decimal mark, and no separators",
            )
    decimal = set(commas)
    return [
        {
            key: f._replace(text=f.text.replace(",", ".")) if f in decimal else f
            for key, f in record.items()
        }
        for record in records
    ]


def read_json(text: Text) -> Any:
    """Numbers stay text, and keys are in capitals."""

    def pairs(items: list[tuple[str, Any]]) -> dict[str, Json]:
        result = {key.strip().upper(): value for key, value in items}
        if len(result) < len(items):
            raise text.error(None, "a JSON object has the same key twice")
        return result

    depth = 0
    for token in re.finditer(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]', text.content):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > MOST_DEPTH:
            raise text.error(
                text.content.count("\n", 0, token.start()) + 1,
                f"nested more than {MOST_DEPTH} deep",
            )
    try:
        return json.loads(
            text.content,
            parse_float=str,
            parse_int=str,
            parse_constant=str,
            object_pairs_hook=pairs,
        )
    except json.JSONDecodeError as error:
        raise text.error(error.lineno, f"not valid JSON: {error.msg}") from None


class _Flattener(ContentHandler):
    def __init__(self, text: Text) -> None:
        super().__init__()
        self.text, self.depth = text, 0
        self.entries: list[tuple[str, Field]] = []
        self.characters_seen: list[str] | None = None

    def startElement(self, name: str, attrs: Any) -> None:
        line = (self._locator and self._locator.getLineNumber()) or 0  # type: ignore[attr-defined]
        self.depth += 1
        if self.depth > MOST_DEPTH:
            raise self.text.error(line, f"nested more than {MOST_DEPTH} deep")
        self.entries.append(
            (name.rpartition(":")[2].upper(), Field("", line, attrs.get("units", "")))
        )
        self.characters_seen = []

    def characters(self, content: str) -> None:
        if self.characters_seen is not None:
            self.characters_seen.append(content)

    def endElement(self, name: str) -> None:
        self.depth -= 1
        if self.characters_seen is not None:
            key, field = self.entries[-1]
            self.entries[-1] = key, field._replace(text="".join(self.characters_seen).strip())
        self.characters_seen = None


def read_xml(text: Text) -> list[tuple[str, Field]]:
    """Every element in document order; one that holds others has no text."""
    import defusedxml
    import defusedxml.sax

    handler = _Flattener(text)
    # The text is decoded already, so whatever encoding it declares no longer holds.
    content = re.sub(r"\A(\s*)<\?xml[^>]*\?>", r"\1", text.content)
    try:
        defusedxml.sax.parseString(content.encode(errors="replace"), handler, forbid_dtd=True)
    except defusedxml.DefusedXmlException:
        line = text.content.count("\n", 0, max(text.content.find("<!DOCTYPE"), 0)) + 1
        raise text.error(
            line, "a DOCTYPE is refused, because XML entities are not expanded"
        ) from None
    except SAXParseException as error:
        raise text.error(error.getLineNumber(), f"not valid XML: {error.getMessage()}") from None
    return handler.entries
