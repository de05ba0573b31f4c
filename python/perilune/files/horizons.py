"""Vector tables from JPL Horizons, in its plain and its CSV layout."""

import re
from decimal import Decimal

import numpy as np

from perilune import checks
from perilune.astro.bodies import AU, DAY, J2000_JD
from perilune.astro.frames import to_icrf
from perilune.astro.scales import to_tdb
from perilune.checks import Floats
from perilune.files.ccsds import center_name
from perilune.files.contents import Samples, Track, check_plausible
from perilune.files.segments import segments_of
from perilune.files.text import Field, Text, printable
from perilune.files.velocities import DerivedTrack, derived, derived_note

_UNITS = {"KM-S": (1.0, 1.0), "KM-D": (1.0, DAY), "AU-D": (AU, DAY)}
_SCALES = {"JDTDB": "TDB", "JDCT": "TDB", "JDTT": "TT", "JDUT": "UTC"}
_AXES = ("X", "Y", "Z", "VX", "VY", "VZ")
_FRAME_LABELS = ("REFERENCE FRAME", "COORDINATE SYST", "REFERENCE PLANE")


def read_horizons(text: Text) -> list[Track]:
    """One track for each table: outputs are often joined into one file."""
    tables: list[list[tuple[int, str]]] = [[]]
    for number, line in text.lines:
        tables[-1].append((number, line))
        if line.upper().rstrip(", ") == "$$EOE":
            tables.append([])
    if len(tables) > 1 and not any(line.upper().startswith("$$SOE") for _, line in tables[-1]):
        tables.pop()
    by_name: dict[str, list[Track]] = {}
    for table in tables:
        track = _track(text, table)
        by_name.setdefault(track.name, []).append(track)
    return [_joined(name, tracks) for name, tracks in by_name.items()]


def _joined(name: str, tracks: list[Track]) -> Track:
    segments = tuple(segment for track in tracks for segment in track.segments)
    notes = tuple(dict.fromkeys(note for track in tracks for note in track.notes))
    if not any(isinstance(track, DerivedTrack) for track in tracks):
        return Track(name, segments, notes)
    errors: list[Floats] = []
    for track in tracks:
        listed = (np.zeros(len(segment.tdb)) for segment in track.segments)
        errors += track.velocity_errors if isinstance(track, DerivedTrack) else listed
    return DerivedTrack(name, segments, notes, velocity_errors=tuple(errors))


def _frame(text: Text, header: list[tuple[int, str]]) -> tuple[str, tuple[str, ...]]:
    """With any note. Older headers give the equinox on one line and the plane on another."""
    stated = [
        Field(line.partition(":")[2].strip(), number)
        for number, line in header
        if line.upper().startswith(_FRAME_LABELS) and ":" in line
    ]
    if not stated:
        raise text.error(
            None, "the Horizons header has no line 'Reference frame': keep the whole header"
        )
    for entry in stated:
        if re.search(r"(?i)DATE|1950|FK4|BODY", entry.text) or not re.search(
            r"(?i)ICRF|J2000|REFERENCE EPOCH", entry.text
        ):
            raise text.error(
                entry.line,
                f"the frame {entry.text!r} is not read: ask for the ICRF or the J2000 ecliptic",
            )
    words = " ".join(entry.text for entry in stated).upper()
    if "ECLIPTIC" in words and "EQUATOR" in words:
        raise text.error(stated[-1].line, "the header names both the ecliptic and the equator")
    assumed = "its header names no reference epoch, so J2000 is assumed"
    return (
        "ecliptic" if "ECLIPTIC" in words else "icrf",
        () if re.search("ICRF|J2000", words) else (assumed,),
    )


def _track(text: Text, table: list[tuple[int, str]]) -> Track:
    lines = [(number, line.upper()) for number, line in table]
    marks = [line.rstrip(", ") for _, line in lines]
    if "$$SOE" not in marks or "$$EOE" not in marks[marks.index("$$SOE") :]:
        raise text.error(
            lines[-1][0], "the table must stand between $$SOE and $$EOE: is the file cut short?"
        )
    first, last = marks.index("$$SOE"), marks.index("$$EOE")

    def setting(*labels: str) -> Field:
        for number, line in reversed(table[:first]):
            if line.upper().startswith(labels) and ":" in line:
                return Field(line.partition(":")[2].split("{")[0].strip(), number)
        raise text.error(
            None,
            f"the Horizons header has no line '{labels[0].capitalize()}': keep the whole header",
        )

    heading = next((entry for entry in reversed(lines[:first]) if entry[1].startswith("JD")), None)
    if heading is None:
        raise text.error(
            lines[first][0],
            "no heading such as JDTDB is above it, so this is not a vector table: ask for VECTORS",
        )
    columns = [name.strip() for name in heading[1].split(",")]
    with text.at(heading[0]):
        scale = _SCALES[
            checks.choice("the time column", columns[0].split()[0], _SCALES, suggest=False)
        ]
    above = " ".join(line for number, line in lines[:first] if number > heading[0])
    labels = re.findall(r"\b(?:V?[XYZ]|LT|RG|RR)\b", above) or list(_AXES)
    records = _records(text, lines[first + 1 : last], columns, labels)
    has_velocities = any("VX" in record for record in records)
    axes = _AXES if has_velocities else _AXES[:3]
    for record in records:
        if missing := [axis for axis in axes if axis not in record]:
            raise text.error(
                record["JD"].line,
                f"the table has no {'velocities' if missing[0] == 'VX' else missing[0]}: "
                "ask Horizons for state vectors (VEC_TABLE=2)",
            )

    units, center_field = setting("OUTPUT UNITS"), setting("CENTER BODY NAME")
    with text.at(units.line):
        length, time = _UNITS[
            checks.choice("the units", units.text.split(",")[0], _UNITS, suggest=False)
        ]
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
    frame, notes = _frame(text, table[:first])

    numbers = [record["JD"].line for record in records]
    # A float would round a Julian date by 20 µs, which shows in a derived velocity.
    days = np.array([float(Decimal(record["JD"].text) - Decimal(J2000_JD)) for record in records])
    states = np.zeros((len(records), 6))
    states[:, : len(axes)] = [[text.number(row[axis], axis) for axis in axes] for row in records]
    states *= [length] * 3 + [length / time] * 3
    check_plausible(text, numbers, center, states)
    tdb = to_tdb(days * DAY, scale)
    rows = Samples(center, tdb, to_icrf(states, tdb, frame), (tdb.min(), tdb.max()))
    name = printable(setting("TARGET BODY NAME").text)
    segments = segments_of(text, numbers, rows)
    if has_velocities:
        return Track(name, tuple(segments), notes)
    found = [derived(text, numbers[0], segment, lambda states, _: states) for segment in segments]
    return DerivedTrack(
        name,
        tuple(part.segment for part in found),
        (derived_note(found), *notes),
        velocity_errors=tuple(part.errors_km_s for part in found),
    )


def _records(
    text: Text, lines: list[tuple[int, str]], columns: list[str], labels: list[str]
) -> list[dict[str, Field]]:
    """`columns` are those of the CSV layout, and `labels` name the bare numbers of the plain."""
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
            records[-1].update(zip(labels, unlabelled, strict=False))
    if not records:
        raise text.error(None, "the table has no rows")
    for record in records:
        with text.at(record["JD"].line):
            checks.number("the Julian date", record["JD"].text, 1721426, 5373484)
    return records
