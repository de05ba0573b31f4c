"""CSV, JSON and XML, read into fields that remember their lines."""

import csv
import json
import re
from collections.abc import Callable, Iterator
from typing import Any
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler

from perilune.files.text import MOST_DEPTH, Field, Text

Record = dict[str, Field]


def key_and_unit(heading: str) -> tuple[str, str]:
    """A heading such as "Mean motion [rev/day]" as MEAN_MOTION and its unit."""
    name, *rest = re.split(r"[\[(]", heading, maxsplit=1)
    return re.sub(r"[\s-]+", "_", name.strip().upper()), "".join(rest).strip(" )]")


def _cells(line: str, separator: str) -> list[str]:
    try:
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        ]
    except csv.Error:
        return []


def read_table(text: Text, is_header: Callable[[set[str]], bool]) -> list[Record] | None:
    """The rows under the first line that `is_header` accepts. Lines above it are a title."""
    lines = text.content.split("\n")
    for top, line in enumerate(lines[:100], 1):
        for separator in ",;\t|":
            headings = [key_and_unit(cell) for cell in _cells(line[:10000], separator)]
            if is_header({key for key, _ in headings}):
                return _records(text, lines, top, separator, headings)
    return None


def _rows(
    text: Text, lines: list[str], top: int, separator: str
) -> Iterator[tuple[int, list[str]]]:
    """A quoted cell may run over several lines."""
    reader = csv.reader(
        (f"{line}\n" for line in lines[top:]), delimiter=separator, skipinitialspace=True
    )
    try:
        for cells in reader:
            yield top + reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise text.error(top + reader.line_num, f"not valid CSV: {error}") from None


def _records(
    text: Text, lines: list[str], top: int, separator: str, headings: list[tuple[str, str]]
) -> list[Record]:
    # The orbit catalog gives its period twice, and the one in days is not needed.
    headings = [
        (f"{key}_DAYS", "") if unit.lower() == "days" else (key, unit) for key, unit in headings
    ]
    keys = [key for key, _ in headings if key]
    if len(set(keys)) < len(keys):
        raise text.error(top, f"the column {max(keys, key=keys.count)} stands twice")
    needed = max(i for i, (key, _) in enumerate(headings) if key) + 1
    records = []
    for number, cells in _rows(text, lines, top, separator):
        if not any(cells) or cells[0].startswith("#"):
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
    return _with_decimal_points(text, records, separator)


def _with_decimal_points(text: Text, records: list[Record], separator: str) -> list[Record]:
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

    def pairs(items: list[tuple[str, Any]]) -> dict[str, Any]:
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
