"""The offers of a table, with what its title and its units say of them."""

import re
from dataclasses import replace
from itertools import zip_longest

from perilune.astro.time import Epoch
from perilune.files.contents import Offer, Track
from perilune.files.headings import Heading, frame_of, is_unit, read_heading, scale_of
from perilune.files.offer_cells import Cell, is_blank, is_error, number_and_unit, refuse_error
from perilune.files.offer_layouts import (
    UNITS_CAPTION,
    Table,
    find_table,
    is_numeric,
    is_units,
    join_columns,
    row_note,
    use_groups,
)
from perilune.files.offer_terms import DATES, DIMENSIONS, FACTORS, Dimension, Key
from perilune.files.offer_tiers import distinct
from perilune.files.offers import row_offer, with_omegas_told_apart
from perilune.files.structured import (
    Row,
    is_comment,
    split_line,
    with_decimal_points,
)
from perilune.files.text import Field, Text

# A bare "Date" above a table is more likely that of the document.
_SHARED = (Key.EPOCH, Key.SEPARATION, Key.LAUNCH, Key.FRAME, Key.SCALE, Key.CENTER)
# What holds where one of these is blank. Other blanks are refused, or named as they are assumed.
_IF_BLANK = {
    Key.FRAME: ", so took ICRF unless a heading names the axes",
    Key.SCALE: ", so took UTC unless the date names its scale",
    **dict.fromkeys((Key.NAME, Key.CENTER, *DATES), ""),
}


def _read_title(text: Text, table: Table) -> None:
    """A line such as "Epoch: 2027-03-01" holds for every row, where no column says otherwise."""
    given = {read_heading(heading).key for heading in table.headings}
    for number, line in text.lines:
        if number >= table.line:
            break
        cells = distinct(split_line(line, table.separator))
        pair = re.split(r" ?[:=] ?", " ".join(cells), maxsplit=1) if len(cells) == 1 else cells
        heading = read_heading(pair[0]) if len(pair) == 2 else Heading("")
        if heading.key in _SHARED and heading.key not in given:
            table.shared.append(Cell(heading, pair[1]))
            continue
        if table.groups and table.groups.line == number:
            used = use_groups(table)
            cells = [cell for cell in cells if cell not in used]
        words = re.findall(r"[^\W_]+", " ".join(cells))
        if any(map(_may_matter, words)) or any(map(is_error, cells)):
            table.notes.append(row_note(text, Row(number, cells)))


def _may_matter(word: str) -> bool:
    """Whether a word of a title may say something of the numbers under it."""
    is_term = len(word) > 1 and (is_unit(word) or frame_of(word) or scale_of(word))
    return bool(is_term or re.search(r"\d|^radi(us|i)$|^osculating$", word.lower()))


def _headings(text: Text, table: Table) -> list[Heading]:
    """With the units of the row under them, if it has units. That row is then taken out."""
    names = table.headings
    units: list[str] = []
    if table.rows and is_units(table.rows[0].cells):
        line, units = table.rows.pop(0)
        with text.at(line):
            for name, unit in zip(names, units, strict=False):
                refuse_error(f"the unit of {name!r}", unit if read_heading(name).key else "")
        names = [
            name
            if is_blank(unit) or UNITS_CAPTION.fullmatch(unit) or unit == name
            else f"{name} ({unit})"
            for name, unit in zip_longest(names, units, fillvalue="")
        ]
    with text.at(table.line):
        for name in names:
            refuse_error("a heading", name)
        headings = with_omegas_told_apart([read_heading(name) for name in names])
    if units:
        table.notes += _blank_unit_notes(table, headings)
    return headings


def _blank_unit_notes(table: Table, headings: list[Heading]) -> list[str]:
    """A CSV file keeps a merged unit in its first cell only."""
    notes = []
    for column, heading in enumerate(headings):
        dimension = DIMENSIONS.get(heading.key) if heading.key else None
        if heading.unit or dimension in (None, Dimension.RATIO, Dimension.DURATION):
            continue
        cells = (cell for row in table.rows for cell in row.cells[column : column + 1])
        if dimension and any(is_numeric(c) and not number_and_unit(c)[1] for c in cells):
            usual = next(iter(FACTORS[dimension]))
            notes.append(f"the unit of {heading.text!r} is blank, so took {usual}")
    return notes


def _blank_notes(row: list[Cell], filled: set[Heading]) -> list[str]:
    """Of a row that leaves blank what other rows give, or what nothing else would show."""
    return [
        f"{heading.text!r} is blank{_IF_BLANK[heading.key]}"
        for heading, text in row
        if heading.key in _IF_BLANK
        and is_blank(text)
        and (heading in filled or _IF_BLANK[heading.key])
    ]


def _offer_rows(text: Text, table: Table, headings: list[Heading]) -> list[Row]:
    needed = max(i for i, name in enumerate(table.headings) if name) + 1
    rows = []
    for row in table.rows:
        line, cells = row
        numbers = [c for h, c in zip(headings, cells, strict=False) if h.key in DIMENSIONS]
        is_banner = len(cells) > 1 and cells[0] == cells[1] and not is_error(cells[0])
        is_remark = len(distinct(cells)) == 1 and (is_banner or not any(map(is_numeric, numbers)))
        has_no_orbit = len(cells) >= needed and all(map(is_blank, numbers))
        is_struck_out = cells[0].startswith("#") and not is_error(cells[0])
        if is_remark and is_struck_out and not is_numeric(cells[0][1:]):
            continue
        if is_remark or has_no_orbit or is_comment(cells, needed):
            table.notes.append(row_note(text, row))
        elif len(cells) < needed or any(cells[needed:]):
            raise text.error(line, f"{len(cells)} values stand under {needed} headings")
        else:
            rows.append(row)
    return rows


def _with_plain_numbers(
    text: Text, rows: list[Row], headings: list[Heading], separator: str
) -> list[list[Cell]]:
    """The decimal mark is judged from all the numbers of the table."""
    numeric = (*DIMENSIONS, Key.LTAN, Key.LTDN)
    records = [
        {
            str(column): Field(digits, line, unit)
            for column, (heading, cell) in enumerate(zip(headings, cells, strict=False))
            if heading.key in numeric or heading.unit in ("jd", "mjd")
            for digits, unit in [number_and_unit(cell)]
        }
        for line, cells in rows
    ]
    result = []
    for row, record in zip(rows, with_decimal_points(text, records, separator), strict=True):
        cells = list(row.cells)
        for column, number in record.items():
            has_unit = not number.unit or is_unit(number.unit)
            if has_unit:
                cells[int(column)] = f"{number.text} {number.unit}".strip()
        result.append(list(map(Cell, headings, cells)))
    return result


def read_offers(text: Text, near: Epoch | None) -> list[Offer | Track] | None:
    """None if the text has no table of offers."""
    table = find_table(text)
    if table is None:
        return None
    _read_title(text, table)
    if table.groups and table.groups.line == table.line:
        use_groups(table)
    join_columns(table)
    headings = _headings(text, table)
    rows = _offer_rows(text, table, headings)
    if not rows:
        raise text.error(table.line, "there are no rows under the header")
    cells = _with_plain_numbers(text, rows, headings, table.separator)
    filled = {heading for row in cells for heading, value in row if not is_blank(value)}
    return [
        with_notes(
            row_offer(
                text, row.line, values + table.shared, f"{text.sheet} row {count}".strip(), near
            ),
            [*_blank_notes(values, filled), *table.notes],
        )
        for count, (row, values) in enumerate(zip(rows, cells, strict=True), 1)
    ]


def with_notes(offer: Offer | Track, notes: list[str]) -> Offer | Track:
    if isinstance(offer, Track):
        return replace(offer, notes=(*offer.notes, *notes))
    return offer._replace(notes=(*offer.notes, *notes))
