"""Vector tables from JPL Horizons, in its plain and its CSV layout."""

import re

import numpy as np

from perilune import checks
from perilune.astro.bodies import AU, DAY, J2000_JD
from perilune.astro.frames import to_icrf
from perilune.astro.time import to_tdb
from perilune.files.ccsds import center_name
from perilune.files.contents import Samples, Track, check_plausible
from perilune.files.text import Field, Text, printable

_UNITS = {"KM-S": (1.0, 1.0), "KM-D": (1.0, DAY), "AU-D": (AU, DAY)}
_SCALES = {"JDTDB": "TDB", "JDCT": "TDB", "JDTT": "TT", "JDUT": "UTC"}
_AXES = ("X", "Y", "Z", "VX", "VY", "VZ")


def read_horizons(text: Text) -> Track:
    lines = [(number, line.upper()) for number, line in text.lines]
    marks = [line.rstrip(", ") for _, line in lines]
    if "$$SOE" not in marks or "$$EOE" not in marks[marks.index("$$SOE") :]:
        raise text.error(
            lines[-1][0], "the table must stand between $$SOE and $$EOE: is the file cut short?"
        )
    first, last = marks.index("$$SOE"), marks.index("$$EOE")

    def setting(*labels: str) -> Field:
        for number, line in reversed(text.lines[:first]):
            if line.upper().startswith(labels) and ":" in line:
                return Field(line.partition(":")[2].split("{")[0].strip(), number)
        raise text.error(
            None,
            f"the Horizons header has no line '{labels[0].capitalize()}': keep the whole header",
        )

    heading = next((entry for entry in reversed(lines[:first]) if entry[1].startswith("JD")), None)
    if heading is None:
        raise text.error(lines[first][0], "this is not a vector table: ask Horizons for VECTORS")
    columns = [name.strip() for name in heading[1].split(",")]
    with text.at(heading[0]):
        scale = _SCALES[checks.choice("the time column", columns[0].split()[0], _SCALES)]
    records = _records(text, lines[first + 1 : last], columns)
    for record in records:
        if missing := [axis for axis in _AXES if axis not in record]:
            raise text.error(
                record["JD"].line,
                f"the table has no {'velocities' if missing[0] == 'VX' else missing[0]}: "
                "ask Horizons for state vectors (VEC_TABLE=2)",
            )

    units, center_field = setting("OUTPUT UNITS"), setting("CENTER BODY NAME")
    with text.at(units.line):
        length, time = _UNITS[checks.choice("the units", units.text.split(",")[0], _UNITS)]
    with text.at(center_field.line):
        center = center_name(center_field.text.split("(")[0])
    site, kind = setting("CENTER-SITE NAME"), setting("OUTPUT TYPE")
    if site.text.upper() not in ("BODY CENTER", "GEOCENTRIC"):
        raise text.error(
            site.line, f"the origin is the site {site.text!r}: ask for the body's centre"
        )
    if not kind.text.upper().startswith("GEOMETRIC"):
        raise text.error(
            kind.line, "the states are corrected for light time: ask for geometric ones"
        )
    plane = setting("REFERENCE FRAME", "COORDINATE SYSTM")
    words = plane.text.upper()
    if (
        "DATE" in words
        or "1950" in words
        or "BODY" in words
        or not re.search("ICRF|J2000|REFERENCE EPOCH", words)
    ):
        raise text.error(
            plane.line,
            f"the frame {plane.text!r} is not read: ask for the ICRF or the J2000 ecliptic",
        )

    numbers = [record["JD"].line for record in records]
    days = np.array([text.number(record["JD"], "the Julian date") for record in records]) - J2000_JD
    if (np.diff(days) <= 0).any():
        raise text.error(
            numbers[1 + int(np.argmax(np.diff(days) <= 0))],
            "this date is not after the one before it",
        )
    states = np.array([[text.number(record[axis], axis) for axis in _AXES] for record in records])
    states *= [length] * 3 + [length / time] * 3
    check_plausible(text, numbers, center, states)
    tdb = to_tdb(days * DAY, scale)
    states = to_icrf(states, tdb, "ecliptic" if "ECLIPTIC" in words else "icrf")
    return Track(
        printable(setting("TARGET BODY NAME").text),
        (Samples(center, tdb, states, (tdb[0], tdb[-1])),),
    )


def _records(
    text: Text, lines: list[tuple[int, str]], columns: list[str]
) -> list[dict[str, Field]]:
    records: list[dict[str, Field]] = []
    unlabelled: list[Field] = []
    for number, line in lines:
        if len(columns) > 1:
            cells = (Field(cell.strip(), number) for cell in line.split(","))
            records.append(dict(zip(["JD", *columns[1:]], cells, strict=False)))
        elif date := re.match(r"(\d{7}\.\d*)\s*=", line):
            records.append({"JD": Field(date[1], number)})
            unlabelled = []
        elif not records:
            raise text.error(number, f"expected a Julian date, not {line!r:.40}")
        elif "=" in line:
            records[-1].update(
                (key, Field(value, number))
                for key, value in re.findall(r"\b([A-Z]{1,3}) *= *(\S+)", line)
            )
        else:
            unlabelled += (Field(word, number) for word in line.split())
            records[-1].update(zip(_AXES, unlabelled, strict=False))
    if not records:
        raise text.error(None, "the table has no rows")
    for record in records:
        with text.at(record["JD"].line):
            checks.number("the Julian date", record["JD"].text, 1721426, 5373484)
    return records
