"""Finds the table of offers on a sheet: one to a row under headings, or one to a column."""

import re
from dataclasses import dataclass, field
from itertools import zip_longest

from perilune.files.headings import is_unit, read_heading
from perilune.files.offer_cells import Cell, is_blank
from perilune.files.offer_elements import SIZES
from perilune.files.offer_terms import DIMENSIONS, STATE, Key
from perilune.files.offer_tiers import are_tiers, distinct, joined_across, under_group
from perilune.files.structured import (
    MOST_TITLE_LINES,
    SEPARATORS,
    Row,
    rows_under,
    split_line,
)
from perilune.files.text import Text, printable

_MOST_COLUMNS = 200
_LABEL_COLUMNS = 3  # A key may stand after a number or a margin.
UNITS_CAPTION = re.compile(r"units?", re.IGNORECASE)
_VALUES = re.compile(r"values?|nominal|target", re.IGNORECASE)
_REMARKS = re.compile(
    r"(?i)±|\+/-|σ|\b(tol|tolerances?|sigma|accuracy|dispersions?|errors?|uncertainty|min|max|"
    r"notes?|comments?|remarks?|symbol|description)\b"
)


@dataclass
class Table:
    line: int
    separator: str
    headings: list[str]
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    shared: list[Cell] = field(default_factory=list)  # Given once, for every row.
    groups: Row | None = None  # What stands above the headings, or to their left.


def is_numeric(cell: str) -> bool:
    return bool(re.match(r"[~≈]? ?[+-]?[.,]?\d", cell))


def _is_header(cells: list[str]) -> bool:
    keys = {read_heading(cell).key for cell in cells[:_MOST_COLUMNS]}
    sizes = keys.intersection((*SIZES, Key.ECCENTRICITY, Key.INCLINATION))
    return len(sizes) > 1 or len(keys.intersection(STATE)) > 3


def _across(text: Text) -> Table | None:
    lines = text.content.split("\n")
    for top, line in enumerate(lines[:MOST_TITLE_LINES], 1):
        for separator in SEPARATORS:
            # A heading in quotes may have its unit on a second line.
            depth = 1
            if line.count('"') % 2:
                spans = (n for n in range(2, 40) if not _open_quote(lines[top - 1 : top - 1 + n]))
                depth = next(spans, 1)
            cells = split_line(" ".join(lines[top - 1 : top - 1 + depth]), separator)
            if _is_header(cells):
                rows = list(rows_under(text, lines, top + depth - 1, separator))
                above = [(n, line) for n, line in text.lines if n < top and line.strip(separator)]
                groups = [Row(n, split_line(lines[n - 1], separator)) for n, _ in above[-1:]]
                return Table(top, separator, cells, rows, groups=next(iter(groups), None))
    return None


def _open_quote(lines: list[str]) -> bool:
    return sum(line.count('"') for line in lines) % 2 == 1


def _has_values(cells: list[str]) -> bool:
    """Beside its label. A title that is merged across has none."""
    return any(cell and cell != cells[0] for cell in cells[1:])


def _down(text: Text) -> Table | None:
    lines = text.lines[: _MOST_COLUMNS + 1]
    if len(lines) > _MOST_COLUMNS:
        return None
    # The comma is last, since it may be the decimal mark of a file that has another separator.
    for separator in ";\t|,=:":
        rows = [
            Row(n, [part.strip() for part in line.split(separator, 1)])
            if separator in "=:"
            else Row(n, split_line(text.content.split("\n", n)[n - 1], separator))
            for n, line in lines
        ]
        for column in range(_LABEL_COLUMNS):
            whole = [row for row in rows if _has_values(row.cells[column:])]
            filled = [Row(n, cells[column:]) for n, cells in whole]
            if _is_header([cells[0] for _, cells in filled]):
                table = _turned(filled, separator)
                if column:
                    table.groups = Row(table.line, [row.cells[column - 1] for row in whole])
                used = {row.line for row in filled}
                table.notes += [
                    row_note(text, row)
                    for row in rows
                    if row.line > table.line and row.line not in used and any(row.cells)
                ]
                return table
    return None


def _turned(rows: list[Row], separator: str) -> Table:
    """Columns as rows. A first row such as "Parameter, Value, Unit" says what each column is."""
    top = rows[0].line
    labels, *columns = map(list, zip_longest(*(row.cells for row in rows), fillvalue=""))
    table = Table(top, separator, labels, [])
    first = read_heading(labels[0]).key
    has_captions = first in (None, Key.LABEL) and not any(map(is_numeric, rows[0].cells))
    for column in filter(any, columns):
        caption = column[0] if has_captions else ""
        if UNITS_CAPTION.fullmatch(caption) or is_units(column):
            table.rows.insert(0, Row(top, ["" if has_captions else column[0], *column[1:]]))
        elif _REMARKS.search(caption):
            table.notes.append(f"passed over {printable(caption)!r}")
        else:
            table.rows.append(Row(top, ["", *column[1:]] if _VALUES.match(caption) else column))
    if has_captions and len(table.rows) > 1:
        labels[0] = "option"
    return table


def is_units(cells: list[str]) -> bool:
    units = [cell for cell in cells if is_unit(cell) and not is_blank(cell)]
    return not any(map(is_numeric, cells)) and bool(units)


def row_note(text: Text, row: Row) -> str:
    content = printable(" ".join(distinct(row.cells)))
    return f"passed over {text.place(row.line).removeprefix(', ')} ({content[:40]!r})"


def use_groups(table: Table) -> set[str]:
    """Joins them to the headings, and returns those that said something of one."""
    if table.groups is None or not are_tiers(table.groups.cells, table.headings):
        return set()
    used = set()
    for column, (group, name) in enumerate(zip(table.groups.cells, table.headings, strict=False)):
        if name and ((joined := under_group(group, name)) != name or group == name):
            table.headings[column] = joined
            used.add(group)
    return used


def _use_lower_tier(table: Table) -> None:
    """Of two rows of headings, the upper may be the one that was known as the header."""
    for row in table.rows[:2]:
        own = [cell for cell, name in zip(row.cells, table.headings, strict=False) if cell != name]
        if any(map(is_numeric, row.cells)) or len(distinct(row.cells)) < 2 or _is_only_units(own):
            continue
        if are_tiers(table.headings, row.cells) and any(own):
            pairs = zip_longest(table.headings, row.cells, fillvalue="")
            table.headings = [under_group(group, name) for group, name in pairs]
            table.rows.remove(row)
            return


def _is_only_units(cells: list[str]) -> bool:
    """A row of units may also say "UTC" or "Units", which names no element."""
    return is_units(cells) and not any(
        read_heading(c).key in DIMENSIONS for c in cells if not is_unit(c)
    )


def join_columns(table: Table) -> None:
    """One heading over two columns, such as a number and its unit."""
    for right in reversed(range(1, len(table.headings))):
        name, left = table.headings[right], right - 1
        if not name or name != table.headings[left]:
            continue
        rows = [row.cells for row in table.rows if len(row.cells) > right]
        joined = [joined_across(name, cells[left], cells[right]) for cells in rows]
        if None not in joined:
            for cells, value in zip(rows, joined, strict=True):
                cells[left : right + 1] = [value or ""]
            del table.headings[right]


def find_table(text: Text) -> Table | None:
    """With the lower of two rows of headings joined to the upper."""
    table = _across(text)
    # "Altitude, Perigee, 250" is no header, but a row of a table that runs down.
    if table is None or any(map(is_numeric, table.headings)):
        table = _down(text) or table
    if table is None:
        return None
    table.rows = [row for row in table.rows if not all(re.fullmatch("[-:]*", c) for c in row.cells)]
    table.rows = [row for row in table.rows if row.cells != table.headings]
    _use_lower_tier(table)
    return table
