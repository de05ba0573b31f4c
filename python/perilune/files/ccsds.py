"""CCSDS orbit data messages (502.0-B-3): OPM, OEM and OMM, as KVN or XML."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from perilune import checks
from perilune.astro.bodies import NAIF_IDS, usual_name
from perilune.astro.date_text import calendar_reading
from perilune.astro.frames import MOON_FIXED_FRAMES, to_icrf
from perilune.astro.scales import SCALES, to_tdb
from perilune.checks import Floats
from perilune.files.contents import (
    AREAS_NOTE,
    EARTH_FIXED_NOTE,
    MANOEUVRES_NOTE,
    Content,
    OpmFields,
    Samples,
    Track,
    check_plausible,
)
from perilune.files.element_sets import omm
from perilune.files.segments import segments_of
from perilune.files.structured import Record, read_xml
from perilune.files.text import Field, Text, printable

KVN_START = re.compile(r"^[ \t]*CCSDS_(\w+)_VERS[ \t]*=", re.IGNORECASE | re.MULTILINE)
AXES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_UNITS = ({"": 1.0, "km": 1.0, "m": 1e-3}, {"": 1.0, "km/s": 1.0, "m/s": 1e-3})
# EME2000 is 0.023 arcseconds from the ICRF. As in JPL's ephemerides, the two count as one.
_FRAMES = {
    **dict.fromkeys(("ICRF", "GCRF", "EME2000", "J2000", "ICRF2", "ICRF3"), "icrf"),
    "TEME": "teme",
    "TOD": "tod",
    "MOD": "mod",
    "ECLIPJ2000": "ecliptic",
    **dict.fromkeys(("ITRF", "WGS84", "ECEF", "EFG", "TDR", "GRC"), "itrf"),
    "MOON_ME": "moon-me",
    "MOON_PA": "moon-pa",
}
_FRAME_SPELLINGS = {
    r"ITRF\d*": "ITRF",
    r"(EARTH)?MJ2000EQ|EMEJ2000|J2K|ICRFJ2000|GCRS|ICRS": "ICRF",
    r"(EARTH)?MJ2000EC|EMO2000": "ECLIPJ2000",
    r"IAUMOON|MOONME(DE4\d\d(ME421)?)?": "MOON_ME",
    r"MOONPA(DE4\d\d)?": "MOON_PA",
}
MOON_FIXED_NOTE = (
    "it is Moon-fixed; the IAU's series for those axes is good to about 150 m at the surface"
)
_SCALE_SPELLINGS = {"TDT": "TT", "ET": "TDB"}
_NO_IDENTIFIER = ("", "UNKNOWN", "N/A", "NONE", "TBD")
_REPEATING = ("COMMENT", "MAN_", "USER_DEFINED")


@dataclass
class _Block:
    """An OPM, an OMM, or one segment of an OEM."""

    kind: str
    line: int
    values: Record = field(default_factory=dict)
    states: list[list[Field]] = field(default_factory=list)  # The epoch, then six components.
    manoeuvres: list[Record] = field(default_factory=list)

    def put(self, text: Text, key: str, value: Field) -> None:
        if key.startswith("MAN_"):
            if not self.manoeuvres or key in self.manoeuvres[-1]:
                self.manoeuvres.append({})
            self.manoeuvres[-1][key] = value
        # An OPM or OMM that repeats a key may be two of them run together.
        harmless = self.kind == "OEM segment" and value.text == self.values.get(key, value).text
        if key in self.values and not harmless and not key.startswith(_REPEATING):
            raise text.error(value.line, f"{key} stands twice: see line {self.values[key].line}")
        if value.text:
            self.values[key] = value

    def get(self, text: Text, key: str) -> Field:
        if key not in self.values:
            raise text.error(self.line, f"the {self.kind} that starts here lacks {key}")
        return self.values[key]


def center_name(name: str) -> str:
    word = usual_name(name)
    word = next((key for key, numbers in NAIF_IDS.items() if word in map(str, numbers)), word)
    return checks.choice("the centre", word, NAIF_IDS, suggest=False)


def frame_name(name: str, key: str = "REF_FRAME") -> str:
    word = re.sub(r"[\s_/-]", "", name.upper())
    word = next((to for form, to in _FRAME_SPELLINGS.items() if re.fullmatch(form, word)), word)
    return _FRAMES[checks.choice(key, word if word in _FRAMES else name, _FRAMES, suggest=False)]


def _items(line: str) -> list[str]:
    """Of a data line. A comma parts them only beside a space, or where there is no space."""
    return re.split(r"\s*,\s+|\s+,?" if len(line.split()) > 1 else ",", line.rstrip(", "))


def read_kvn(text: Text) -> list[Content]:
    blocks: list[_Block] = []
    in_covariance = False
    for number, line in text.lines:
        upper = line.upper()
        if start := KVN_START.match(upper):
            blocks.append(_Block(start[1], number))
        elif not blocks or upper.startswith(("COMMENT", "#")) or upper == "META_STOP":
            continue
        elif upper in ("COVARIANCE_START", "COVARIANCE_STOP") or in_covariance:
            in_covariance = upper != "COVARIANCE_STOP"
        elif upper == "META_START":
            if blocks[-1].kind.startswith("OEM"):
                blocks.append(_Block("OEM segment", number))
        elif "=" in line:
            key, _, value = (part.strip() for part in line.partition("="))
            unit = ""
            if value.endswith("]") and "[" in value and "NAME" not in key.upper():
                value, _, unit = value[:-1].rpartition("[")
            blocks[-1].put(text, key.upper(), Field(value.strip(), number, unit.strip()))
        elif blocks[-1].kind == "OEM segment" and len(words := _items(line)) in (7, 10):
            blocks[-1].states.append([Field(word, number) for word in words[:7]])
        elif blocks[-1].kind == "OEM segment":
            raise text.error(
                number,
                "a data line needs a date, a position and a velocity; this has "
                f"{len(_items(line))} items",
            )
        else:
            raise text.error(number, f"expected KEY = value, not {line!r:.60}")
    if in_covariance:
        raise text.error(text.lines[-1][0], "COVARIANCE_STOP is missing: is the file cut short?")
    return _contents(text, [block for block in blocks if block.kind != "OEM"])


def read_ccsds_xml(text: Text) -> list[Content]:
    blocks: list[_Block] = []
    kind, section, vectors = "", "", list[tuple[_Block, _Block]]()
    for key, value in read_xml(text):
        if key in ("OPM", "OEM", "OMM"):
            kind, section = key, "HEADER"
        elif key == "SEGMENT" and kind:
            blocks.append(_Block("OEM segment" if kind == "OEM" else kind, value.line))
            section = key
        elif not blocks or section == "HEADER":
            continue
        elif key == "STATEVECTOR" and kind == "OEM":
            vectors.append((blocks[-1], _Block("state vector", value.line)))
            section = key
        elif key == "COVARIANCEMATRIX" and kind == "OEM":
            section = key
        elif section != "COVARIANCEMATRIX":
            (vectors[-1][1] if section == "STATEVECTOR" else blocks[-1]).put(text, key, value)
    for block, vector in vectors:
        block.states.append([vector.get(text, key) for key in ("EPOCH", *AXES)])
    return _contents(text, blocks)


def _object(block: _Block) -> tuple[str, str]:
    name, identifier = (
        printable(block.values.get(key, Field("", 0)).text) for key in ("OBJECT_NAME", "OBJECT_ID")
    )
    return name or "unnamed", "" if identifier.upper() in _NO_IDENTIFIER else identifier


def _track(text: Text, blocks: list[_Block]) -> Track:
    segments: list[Samples] = []
    notes: list[str] = []
    filled = [block for block in blocks if block.states] or blocks
    for block in filled:
        own, remarks = _samples(text, block)
        segments += own
        notes += remarks
    if len(filled) < len(blocks):
        notes.append("a segment with no states is passed over")
    if any(late[0] < early[1] - 1 for early, late in pairwise(sorted(s.usable for s in segments))):
        notes.append("its segments overlap, and where they do the later one in the file is used")
    identifier = max(_object(block)[1] for block in blocks)
    return Track(_object(blocks[0])[0], tuple(segments), tuple(dict.fromkeys(notes)), identifier)


def _contents(text: Text, blocks: list[_Block]) -> list[Content]:
    if not blocks:
        raise text.error(None, "it holds no OPM, OMM or OEM segment")
    found: list[Content] = []
    by_name: dict[str, list[_Block]] = {}
    for block in blocks:
        if block.kind == "OMM":
            found.append(omm(text, block.values))
        elif block.kind == "OPM":
            block.states = [[block.get(text, key) for key in ("EPOCH", *AXES)]]
            opm = OpmFields(text, block.values, block.manoeuvres)
            found.append(replace(_track(text, [block]), opm=opm))
        elif block.kind == "OEM segment":
            by_name.setdefault(_object(block)[0].upper(), []).append(block)
        else:
            raise text.error(
                block.line, f"a CCSDS {block.kind:.20} is not read; an OPM, OEM or OMM is"
            )
    for namesakes in by_name.values():
        by_identifier: dict[str, list[_Block]] = {}
        for block in namesakes:
            by_identifier.setdefault(_object(block)[1].upper(), []).append(block)
        is_one_object = len(by_identifier.keys() - {""}) < 2
        groups = [namesakes] if is_one_object else list(by_identifier.values())
        found += (_track(text, group) for group in groups)
    return found


def time_scale(text: Text, system: Field) -> str:
    with text.at(system.line):
        spelt = _SCALE_SPELLINGS.get(system.text.upper(), system.text)
        return checks.choice("TIME_SYSTEM", spelt, SCALES, suggest=False)


def tdb_of(text: Text, dates: list[Field], scale: str) -> Floats:
    readings = []
    for date in dates:
        with text.at(date.line):
            readings.append(calendar_reading(date.text, scale))
    seconds, leaps = np.array(readings).T
    return np.asarray(to_tdb(seconds, scale) + leaps)


def _component(text: Text, value: Field, axis: int) -> float:
    units = _UNITS[axis // 3]
    if value.unit.lower() not in units:
        raise text.error(
            value.line, f"{AXES[axis]} must be in {list(units)[1]}, not {value.unit!r:.20}"
        )
    return text.number(value, AXES[axis]) * units[value.unit.lower()]


def _samples(text: Text, block: _Block) -> tuple[list[Samples], list[str]]:
    center_field, frame_field, scale_field = (
        block.get(text, key) for key in ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM")
    )
    with text.at(center_field.line):
        center = center_name(center_field.text)
    with text.at(frame_field.line):
        frame = frame_name(frame_field.text)
    scale = time_scale(text, scale_field)
    owner = "moon" if frame in MOON_FIXED_FRAMES else "earth"
    if frame not in ("icrf", "ecliptic") and center != owner:
        raise text.error(
            frame_field.line,
            f"{frame_field.text} is a frame of the {owner.title()}, but the centre is {center}",
        )
    if not block.states:
        raise text.error(block.line, "the segment that starts here has no states")

    lines = [row[1].line for row in block.states]
    tdb = tdb_of(text, [row[0] for row in block.states], scale)
    states = np.array(
        [[_component(text, value, i) for i, value in enumerate(row[1:])] for row in block.states]
    )
    check_plausible(text, lines, center, states)

    def stated(key: str, default: float) -> float:
        return (
            float(tdb_of(text, [block.values[key]], scale)[0]) if key in block.values else default
        )

    frozen = frame in ("tod", "mod", "teme") and "REF_FRAME_EPOCH" in block.values
    states = to_icrf(states, stated("REF_FRAME_EPOCH", 0) if frozen else tdb, frame)
    notes = []
    if frame == "itrf":
        notes.append(EARTH_FIXED_NOTE)
    if frame in MOON_FIXED_FRAMES:
        notes.append(MOON_FIXED_NOTE)
    if "MAN_EPOCH_IGNITION" in block.values:
        notes.append(MANOEUVRES_NOTE)
    if {"DRAG_AREA", "SOLAR_RAD_AREA"} & block.values.keys():
        notes.append(AREAS_NOTE)
    first, last = tdb.min(), tdb.max()
    if stated("USEABLE_STOP_TIME", stated("STOP_TIME", last)) > last + 1:
        notes.append("its states end before its STOP_TIME: it may be cut short")
    usable = (
        max(stated("USEABLE_START_TIME", first), first),
        min(stated("USEABLE_STOP_TIME", last), last),
    )
    if usable[0] > usable[1]:
        raise text.error(block.line, "no state of this segment lies in its useable span")
    method = block.values.get("INTERPOLATION", Field("HERMITE", 0)).text.upper()
    degree = text.number(
        block.values.get("INTERPOLATION_DEGREE", Field("7", 0)), "INTERPOLATION_DEGREE"
    )
    degree = 1 if method == "LINEAR" else int(np.clip(degree, 1, 15))
    rows = Samples(center, tdb, states, usable, method not in ("LAGRANGE", "LINEAR"), degree)
    return segments_of(text, lines, rows), notes
