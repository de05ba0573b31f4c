"""STK ephemeris (.e) files: Cartesian states, after a header of keywords."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from perilune import checks
from perilune.astro.bodies import AU
from perilune.astro.frames import MOON_FIXED_FRAMES
from perilune.astro.scales import to_tdb
from perilune.checks import Floats
from perilune.files.ccsds import MOON_FIXED_NOTE, center_name
from perilune.files.contents import EARTH_FIXED_NOTE, Samples, Track, check_plausible
from perilune.files.segments import segments_of
from perilune.files.stk_frames import CoordinateSystem, coordinate_system
from perilune.files.stk_times import (
    DATE_FORMATS,
    ELAPSED_SECONDS,
    header_date,
    tdb_of_stamp,
    time_format,
    with_whole_clock,
)
from perilune.files.text import Field, Text, printable
from perilune.files.velocities import DerivedTrack, derived, derived_note

STK_START = re.compile(r"^[ \t]*(stk\.v\.\d|BEGIN[ \t]+Ephemeris[ \t]*$)", re.I | re.MULTILINE)
_BEFORE_VERSION_9 = re.compile(r"^[ \t]*stk\.v\.[1-8]\b", re.I | re.MULTILINE)
_LAYOUT = re.compile(r"EPHEMERIS(ECI|ECF|J2000)?TIME(POS(?:VEL(?:ACC)?)?)")
_LAYOUT_FRAMES = {"ECI": "J2000", "J2000": "J2000", "ECF": "Fixed"}  # Of early versions.
_KILOMETRES = {
    "Meters": 1e-3,
    "m": 1e-3,
    "Kilometers": 1.0,
    "km": 1.0,
    "Feet": 0.3048e-3,
    "KiloFeet": 0.3048,
    "NauticalMiles": 1.852,
    "StatuteMiles": 1.609344,
    "AstronomicalUnits": AU,
}


@dataclass
class _Parts:
    settings: dict[str, Field] = field(default_factory=dict)
    layout: Field | None = None
    rows: list[Field] = field(default_factory=list)
    boundaries: list[Field] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def take(self, key: str) -> Field | None:
        return self.settings.pop(key.upper(), None)

    def take_or_assume(self, key: str, default: str) -> Field:
        if found := self.take(key):
            return found
        self.notes.append(f"it has no {key}, so STK's default of {default} is assumed")
        return Field(default, 0)


def _parts(text: Text) -> _Parts:
    parts, begun = _Parts(), False
    listing: list[Field] | None = None
    block = ""
    for number, whole in text.lines:
        if not (words := with_whole_clock(whole.partition("#")[0]).split()):
            continue
        key, value = words[0].upper(), " ".join(words[1:])
        if (key, value.upper()) == ("BEGIN", "EPHEMERIS"):
            if begun:
                raise text.error(number, "a second ephemeris starts here: give each its own file")
            begun = True
        elif not begun:
            continue
        elif (key, value.upper()) == ("END", "EPHEMERIS"):
            block = "END"
        elif block == "END":
            continue
        elif key in ("BEGIN", "END"):
            block = value.upper() if key == "BEGIN" else ""
            listing = parts.boundaries if block == "SEGMENTBOUNDARYTIMES" else []
        elif listing is not None and (block or not key[0].isalpha()):
            listing.append(Field(" ".join(words), number))
        elif key.startswith("EPHEMERIS") and not value:
            if parts.layout:
                raise text.error(number, f"a second table: see line {parts.layout.line}")
            parts.layout, listing = Field(words[0], number), parts.rows
        elif key.startswith(("COVARIANCE", "STATEERROR")) and not value:
            listing = []
        elif listing is parts.rows and len(words) > 3:
            raise text.error(number, f"expected a row of numbers, not {whole!r:.60}")
        elif not key[0].isalpha():
            raise text.error(number, "a row of numbers must come after EphemerisTimePosVel")
        elif parts.settings.setdefault(key, Field(value, number)).text.upper() != value.upper():
            raise text.error(
                number, f"{words[0]:.40} stands twice: see line {parts.settings[key].line}"
            )
    if not begun:
        raise text.error(None, "this STK file is not an ephemeris: it has no BEGIN Ephemeris")
    if block != "END":
        parts.notes.append("END Ephemeris is missing: it may be cut short")
    return parts


def _choice(text: Text, name: str, value: Field, allowed: list[str]) -> str:
    with text.at(value.line):
        return checks.choice(name, value.text, allowed, suggest=False)


def _times(text: Text, parts: _Parts, form: str, stamps: list[Field]) -> Floats:
    origin = parts.take("ScenarioEpoch")
    if form in DATE_FORMATS:
        return np.array([tdb_of_stamp(text, stamp, form) for stamp in stamps])
    if origin is None:
        raise text.error(None, "its times count from a ScenarioEpoch, which it does not give")
    scale = _choice(text, "TimeScale", parts.take("TimeScale") or Field("TAI", 0), ["TAI", "TDB"])
    elapsed = np.array([text.number(s, "the time") for s in stamps]) * ELAPSED_SECONDS[form]
    if (far := abs(elapsed) > 3e10).any():
        raise text.error(
            stamps[int(np.argmax(far))].line, "this time is some 1,000 years or more from the epoch"
        )
    return to_tdb(header_date(text, origin).seconds(scale) + elapsed, scale)


def _table(text: Text, rows: list[Field], form: str, width: int) -> tuple[list[Field], Floats]:
    """The time of each row, and its numbers."""
    time_words = DATE_FORMATS[form].words if form in DATE_FORMATS else (1,)
    stamps, numbers = [], []
    for row in rows:
        words = row.text.replace(",", " ").split()
        if (cut := len(words) - width) not in time_words:
            raise text.error(
                row.line, f"a row needs a time and {width} numbers; this has {len(words)} items"
            )
        stamps.append(Field(" ".join(words[:cut]), row.line))
        numbers.append([text.number(Field(word, row.line), "a component") for word in words[cut:]])
    return stamps, np.array(numbers)


def _system(text: Text, parts: _Parts, implied: str | None, center: str) -> CoordinateSystem:
    if implied:
        parts.settings.setdefault("COORDINATESYSTEM", Field(_LAYOUT_FRAMES[implied], 0))
    stated = parts.take_or_assume("CoordinateSystem", "Fixed")
    with text.at(stated.line):
        system = coordinate_system(stated.text, center)
    if (center, system.name) == ("moon", "Fixed"):
        if _BEFORE_VERSION_9.search(text.content):
            system = system._replace(frame="moon-pa")
            parts.notes.append("Fixed is taken as PrincipalAxes_403, the default before STK 9")
        else:
            parts.notes.append("Fixed is taken as MeanEarth, which is STK's default")
    if system.frame == "itrf":
        parts.notes.append(EARTH_FIXED_NOTE)
    if system.frame in MOON_FIXED_FRAMES:
        parts.notes.append(MOON_FIXED_NOTE)
    frozen = parts.take("CoordinateSystemEpoch")
    if not system.needs_epoch:
        return system
    if frozen is None:
        raise text.error(stated.line, f"{system.name} needs a CoordinateSystemEpoch")
    return system._replace(frozen_tdb=header_date(text, frozen).tdb)


def _interpolation(text: Text, parts: _Parts) -> tuple[bool, int]:
    method = (parts.take("InterpolationMethod") or Field("Lagrange", 0)).text
    if method.upper() not in ("LAGRANGE", "HERMITE"):
        parts.notes.append(f"Lagrange interpolation is used in place of {printable(method)}")
    stated = [parts.take(key) for key in ("InterpolationSamplesM1", "InterpolationOrder")]
    order = text.number(next(filter(None, stated), Field("5", 0)), "InterpolationSamplesM1")
    hermite = method.upper() == "HERMITE"
    return hermite, int(np.clip(2 * order + 1 if hermite else order, 1, 15))


def read_stk(text: Text) -> Track:
    parts = _parts(text)
    if parts.layout is None or not parts.rows:
        raise text.error(None, "it has no rows under EphemerisTimePosVel")
    if not (layout := _LAYOUT.fullmatch(parts.layout.text.upper())):
        raise text.error(
            parts.layout.line,
            f"{parts.layout.text:.40} is not read: export EphemerisTimePosVel",
        )
    rows = parts.rows
    if stated := parts.take("NumberOfEphemerisPoints"):
        with text.at(stated.line):
            count = checks.whole("NumberOfEphemerisPoints", stated.text, 1)
        if count < len(rows):
            parts.notes.append(
                f"as NumberOfEphemerisPoints asks, only {count} of its {len(rows)} rows are used"
            )
        elif count > len(rows):
            parts.notes.append(f"it has {len(rows)} of its {count} points: it may be cut short")
        rows = rows[:count]
    lines, width = [row.line for row in rows], len(layout[2])  # POS, VEL and ACC: three each.
    form = time_format(text, parts.take("TimeFormat") or Field("EpSec", 0))
    stamps, numbers = _table(text, rows, form, width)
    tdb, boundaries = np.split(_times(text, parts, form, stamps + parts.boundaries), [len(rows)])

    body = parts.take_or_assume("CentralBody", "Earth")
    with text.at(body.line):
        center = center_name(body.text)
    # STK itself leaves DistanceUnit out when it writes metres.
    unit = parts.take("DistanceUnit") or Field("Meters", 0)
    states = np.zeros((len(rows), 6))
    states[:, :width] = numbers[:, :6]
    states *= _KILOMETRES[_choice(text, "DistanceUnit", unit, list(_KILOMETRES))]
    if not unit.line and center in ("sun", "ssb", "emb"):
        parts.notes.append("it has no DistanceUnit, so STK's default of Meters is assumed")
    check_plausible(text, lines, center, states)
    system = _system(text, parts, layout[1], center)

    whole = Samples(center, tdb, states, (tdb.min(), tdb.max()), *_interpolation(text, parts))
    segments = segments_of(text, lines, whole, boundaries)
    if unused := [key for key in parts.settings if "COVARIANCE" not in key]:
        parts.notes.append(f"passed over {printable(', '.join(unused))}")
    name = printable(Path(text.path.name.removesuffix(".gz")).stem)
    if width > 3:
        in_icrf = (s._replace(states=system.to_icrf(s.states, s.tdb)) for s in segments)
        return Track(name, tuple(in_icrf), tuple(parts.notes))
    found = [derived(text, lines[0], segment, system.to_icrf) for segment in segments]
    return DerivedTrack(
        name,
        tuple(part.segment for part in found),
        (derived_note(found), *parts.notes),
        velocity_errors=tuple(part.errors_km_s for part in found),
    )
