"""Workbooks as people lay them out: merged cells, errors, formulas and blanks."""

import math
import re
import zipfile
from dataclasses import astuple

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from perilune import Epoch, FileError, PeriluneWarning
from perilune.files.reading import read_objects
from support import CASES, run_json

RADIUS_KM = 6378.137
HEADER = "Name|Epoch|Perigee|Apogee|Inclination|RAAN|Arg. of perigee|True anomaly"
ROW = "A|2027-03-01|250|35786|27|100|178|0"
IN_OTHER_UNITS = "|".join(
    map(str, ["A|2027-03-01", 250 / 1.852, 35786 / 1.852, *map(math.radians, (27, 100, 178)), 0])
)


def elements(perigee=250, apogee=35786, angles=(27, 100, 178, 0)):
    a = RADIUS_KM + (perigee + apogee) / 2
    return pytest.approx((a, (apogee - perigee) / 2 / a, *angles), rel=1e-6)


def grid(lines):
    return [line.split("|") for line in lines]


def merges(rows):
    """A cell "<" is merged with the one to its left, and "^" with the one above."""
    for top, row in enumerate(rows):
        for left in (column for column, cell in enumerate(row) if cell not in ("<", "^")):
            bottom, right = top, left
            while row[right + 1 : right + 2] == ["<"]:
                right += 1
            while bottom + 1 < len(rows) and rows[bottom + 1][left : left + 1] == ["^"]:
                bottom += 1
            if (bottom, right) != (top, left):
                yield top, left, bottom, right


def turned(rows):
    flipped = {"<": "^", "^": "<"}
    return [[flipped.get(cell, cell) for cell in column] for column in zip(*rows, strict=True)]


def save_xlsx(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([None if cell in ("", "<", "^") else cell for cell in row])
    for top, left, bottom, right in merges(rows):
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def save_ods(path, rows):
    spans = {(top, left): (low - top + 1, end - left + 1) for top, left, low, end in merges(rows)}

    def cell(text, place):
        if text in ("<", "^"):
            return "<table:covered-table-cell/>"
        if text.startswith("="):
            return f'<table:table-cell table:formula="of:{text}"/>'
        span = ' table:number-rows-spanned="{}" table:number-columns-spanned="{}"'
        kind = 'office:value-type="string"' + (span.format(*spans[place]) if place in spans else "")
        if text.startswith("#"):
            kind += ' office:string-value="" calcext:value-type="error"'
        return f"<table:table-cell {kind}><text:p>{text}</text:p></table:table-cell>"

    lines = ("".join(cell(c, (i, j)) for j, c in enumerate(row)) for i, row in enumerate(rows))
    table = "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
    spaces = " ".join(
        f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text", "calcext")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Sheet">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )


@pytest.fixture(params=[save_xlsx, save_ods], ids=["xlsx", "ods"])
def read(request, tmp_path):
    def offers(rows):
        request.param(tmp_path / "offers", rows)
        return read_objects(tmp_path / "offers", several_offers=True)

    return offers


@pytest.mark.parametrize(
    ("offer", "dv_km_s"), [("offer_merged_units.xlsx", 2.399), ("offer_merged_frame.xlsx#B", 2.665)]
)
def test_a_merged_unit_or_frame_holds_for_all_its_cells(offer, dv_km_s):
    found = run_json("rideshare", CASES / offer, "--start", "2027-02-20", "--days", 12)
    assert found["best"]["dv_km_s"] == pytest.approx(dv_km_s, abs=5e-4)


LAYOUTS = {
    "units": [HEADER, "||nmi|<|rad|<|<|<", IN_OTHER_UNITS],
    "units beside tall headings": [HEADER, "^|^|nmi|<|rad|<|<|<", IN_OTHER_UNITS],
    "groups": [
        "Name|Epoch|Altitude (nmi)|<|Angles [rad]|<|<|<",
        HEADER.replace("Name|Epoch", "^|^"),
        IN_OTHER_UNITS,
    ],
    "units above": ["||nmi|<|rad|<|<|<", HEADER, IN_OTHER_UNITS],
    "a group beside tall headings": [
        HEADER.replace("Perigee|Apogee", "Radius (m)|<").replace("Epoch", "Epoch (UTC)"),
        "^|^|Perigee|Apogee|^|^|^|^",
        ROW.replace("250|35786", "6628137|42164137"),
    ],
    "a group that is an element": [
        HEADER.replace("Perigee|Apogee", "Altitude (nmi)|<"),
        "^|^|Perigee|Apogee|^|^|^|^",
        ROW.replace("250|35786", f"{250 / 1.852}|{35786 / 1.852}"),
    ],
    "a number and its unit": [
        HEADER.replace("Perigee", "Perigee|<"),
        ROW.replace("250", "250000|m"),
    ],
    "a date and its time": [HEADER.replace("Epoch", "Epoch|<"), ROW.replace("01|", "01|00:00|")],
    "both apsides": [HEADER.replace("Perigee|Apogee", "Perigee x apogee|<"), ROW],
    "tall rows": [HEADER, "|".join("^" * 8), ROW, "|".join("^" * 8)],
    "wide columns": [f"{line.replace('|', '|<|')}|<" for line in (HEADER, ROW)],
}


@pytest.mark.parametrize("turn", [list, turned], ids=["across", "down"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_merged_headings(read, layout, turn):
    (offer,) = read(turn(grid(LAYOUTS[layout])))
    assert (offer.name, offer.epoch) == ("A", Epoch("2027-03-01"))
    assert astuple(offer.elements) == elements()


@pytest.mark.parametrize("turn", [list, turned], ids=["across", "down"])
def test_merged_data_under_a_merged_title(read, turn):
    table = turn(grid([HEADER, ROW, "B|^|500|<|^|0|<|<"]))
    title = ["Our offers", *"<" * (len(table[0]) - 1)]
    first, second = read([title, *table])
    assert astuple(first.elements) == elements()
    assert astuple(second.elements) == elements(500, 500, (27, 0, 0, 0))
    assert second.epoch == "2027-03-01"


@pytest.mark.parametrize("title", ["Epoch: 2027-03-02|<|<|<", "Epoch|<|2027-03-02|<"])
def test_a_merged_title_holds_and_a_merged_footnote_is_named(read, title):
    lines = [title, HEADER.replace("Epoch|", ""), ROW.replace("2027-03-01|", ""), "1) Firm|<|<|<"]
    with pytest.warns(PeriluneWarning, match=r"passed over .*row 4 \('1\) Firm'\)$"):
        (offer,) = read(grid(lines))
    assert offer.epoch == "2027-03-02"


@settings(max_examples=25, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.lists(st.lists(st.sampled_from("^123"), min_size=4, max_size=4), max_size=4))
def test_a_value_that_is_merged_down_is_as_if_repeated(read, later):
    rows, expected = grid([HEADER, ROW]), [(27, 100, 178, 0)]
    for count, angles in enumerate(later):
        rows.append([f"B{count}", "^", "^", "^", *angles])
        pairs = zip(expected[-1], angles, strict=True)
        expected.append([above if cell == "^" else int(cell) for above, cell in pairs])
    found = [astuple(offer.elements) for offer in read(rows)]
    assert found == [elements(angles=angles) for angles in expected]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("#REF!", "holds the spreadsheet's error #REF!"), ("#N/A", "#N/A"), ("=B1", "no saved value")],
)
@pytest.mark.parametrize(
    ("lines", "place"),
    [
        ([HEADER, ROW.replace("100", "{}")], "row 2: 'RAAN'"),
        ([f"{HEADER}|Frame", f"{ROW}|{{}}"], "row 2: 'Frame'"),
        ([HEADER, "||km|{}|deg|<|<|<", ROW], "row 2: the unit of 'Apogee'"),
        ([f"{HEADER}|{{}}", f"{ROW}|TEME"], "row 1: a heading"),
        (["Frame|{}", HEADER, ROW], "'Frame'"),
    ],
)
def test_an_error_or_an_unsaved_formula_is_named(read, cell, cause, lines, place):
    with pytest.raises(FileError, match=f"{place} .*{cause}"):
        read(grid(line.format(cell) for line in lines))


@pytest.mark.parametrize(("value", "is_stale"), [(100, True), (0, False), (0, True)])
def test_a_formula_gives_its_saved_value_unless_that_is_a_stand_in(tmp_path, value, is_stale):
    save_xlsx(tmp_path / "made", grid([HEADER, ROW.replace("100", "=B9")]))
    with zipfile.ZipFile(tmp_path / "made") as made, zipfile.ZipFile(tmp_path / "saved", "w") as to:
        for name in made.namelist():
            xml = re.sub(r"<v ?/>|<v></v>", f"<v>{value}</v>", made.read(name).decode())
            to.writestr(name, xml.replace('OnLoad="1"', f'OnLoad="{is_stale:d}"'))
    if is_stale and not value:
        with pytest.raises(FileError, match="'RAAN' is a formula with no saved value"):
            read_objects(tmp_path / "saved")
    else:
        assert read_objects(tmp_path / "saved")[0].elements.raan_deg == value


def test_an_error_in_a_column_that_is_not_used_stops_nothing(read):
    with pytest.warns(PeriluneWarning, match="passed over 'Price'"):
        (offer,) = read(grid([f"{HEADER}|Price", f"{ROW}|#DIV/0!"]))
    assert astuple(offer.elements) == elements()


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        (
            [f"{HEADER}|Frame", f"{ROW}|TEME", f"B{ROW[1:]}|"],
            r"'Frame' is blank, so took ICRF.* \(for B\)",
        ),
        ([f"{HEADER}|Time scale", f"{ROW}|TDB", f"B{ROW[1:]}|"], "'Time scale' is blank.*UTC"),
        ([HEADER, ROW, ROW.replace("A|2027-03-01", "B|")], r"'Epoch' is blank \(for B\)"),
        ([HEADER, "||nmi||deg|deg|deg|deg", ROW], "the unit of 'Apogee' is blank, so took km$"),
    ],
)
def test_a_blank_among_filled_cells_is_named(tmp_path, lines, said):
    (tmp_path / "offers.csv").write_text("\n".join(lines).replace("|", ","))
    with pytest.warns(PeriluneWarning, match=said):
        read_objects(tmp_path / "offers.csv", several_offers=True)
