"""Asteroids and comets, as JPL's small-body database (SBDB) saves them: osculating elements about
the Sun, in au and degrees, on the J2000 ecliptic, with dates in TDB."""

import math
import re
from typing import NamedTuple

import numpy as np

from perilune import checks
from perilune.astro.bodies import AU, DAY, SUN
from perilune.astro.elements import Elements
from perilune.astro.frames import State
from perilune.astro.time import Epoch
from perilune.errors import FileError, InputError
from perilune.files.records import Json
from perilune.files.structured import Record, read_table
from perilune.files.text import Field, Text, printable
from perilune.solvers.kepler import kepler

_SPELLINGS = {"NODE": "OM", "PERI": "W", "M": "MA", "INCL": "I", "FULLNAME": "FULL_NAME"}
_NAMES = ("FULL_NAME", "NAME", "PDES", "SPKID")
_DATES = ("", "_MJD", "_CAL")
_UNITS = {
    **dict.fromkeys(("A", "Q"), ("", "au")),
    **dict.fromkeys(("I", "OM", "W", "MA"), ("", "deg", "degrees", "°")),
}
_ORBIT = {*_UNITS, "E", "EQUINOX", *(f"{key}{end}" for key in ("EPOCH", "TP") for end in _DATES)}
_FARTHEST_PERIHELION_AU = 100  # No orbit about the Earth, in km, is so small.
# Beyond this eccentricity, a rounded mean anomaly or axis places the body poorly.
_NEAR_PARABOLA = 0.98
_AGREEMENT = 0.01
_FEW_DIGITS = 4  # What the database gives unless it is asked for full precision.


class SmallBody(NamedTuple):
    """A row as it stands, since a table may have a million and only one is wanted."""

    name: str
    text: Text
    record: Record

    @property
    def aliases(self) -> set[str]:
        """In lower case. "433 Eros (A898 PA)" is also 433, Eros and A898 PA."""
        parts = re.split(r"[()/]|(?<=^\d)\s|(?<=\d\d)\s(?=\w[a-z])", self.name)
        columns = (self.record[key].text for key in _NAMES if key in self.record)
        return {part.strip().lower() for part in (*parts, *columns)} - {""}

    @property
    def notes(self) -> tuple[str, ...]:
        notes = []
        if unused := [key.lower() for key in self.record if key not in (*_ORBIT, *_NAMES)]:
            more = f" and {len(unused) - 8} more" if len(unused) > 8 else ""
            notes.append(f"passed over {printable(', '.join(unused[:8]))}{more}")
        digits = (
            len(re.sub(r"\D", "", self.record[key].text).lstrip("0"))
            for key in ("A", "Q", "E")
            if key in self.record
        )
        if max(digits, default=0) <= _FEW_DIGITS:
            notes.append(
                "its elements have four digits or fewer, which may misplace it by 500,000 km in a "
                "year: save them in full precision"
            )
        return tuple(notes)

    def state(self) -> State:
        """About the Sun in ICRF axes, at its epoch, or else at perihelion."""
        with self.text.at(min(field.line for field in self.record.values())):
            return _state(self).to("icrf")


def _number(body: SmallBody, key: str) -> float:
    if key not in body.record:
        raise InputError(f"{body.name} has no {key.lower()}")
    field = body.record[key]
    if key in _UNITS and field.unit.lower() not in _UNITS[key]:
        raise InputError(f"{key.lower()} must be in {_UNITS[key][1]}, not {field.unit:.20}")
    return body.text.number(field, key.lower())


def _date(body: SmallBody, key: str) -> Epoch | None:
    """From a Julian date, a modified one, or a calendar date with a fraction of its day."""
    column = next((key + end for end in _DATES if key + end in body.record), None)
    if column is None:
        return None
    field = body.record[column]
    scale = "UTC" if "UTC" in f"{field.unit} {field.text}".upper() else "TDB"
    if column.endswith("_MJD") or "MJD" in field.unit.upper():
        return Epoch(f"MJD {field.text}", scale)
    if match := re.fullmatch(r"(\d{8}|\d{4}-\w+-\d\d)(\.\d*)", field.text):
        return Epoch(match[1], scale) + float(f"0{match[2]}") * DAY
    if re.fullmatch(r"[\d.]+[eE]\+?\d+", field.text):
        return Epoch(body.text.number(field, key.lower()), scale)
    return Epoch(field.text, scale)


def _perihelion_km(body: SmallBody, e: float) -> float:
    if "A" not in body.record or e == 1:
        return _number(body, "Q") * AU
    of_axis = _number(body, "A") * (1 - e)
    if "Q" not in body.record:
        return of_axis * AU
    stated = _number(body, "Q")
    if e > _NEAR_PARABOLA:
        return stated * AU
    if not math.isclose(stated, of_axis, rel_tol=_AGREEMENT, abs_tol=1e-3):
        raise InputError(f"q is {stated:g} au, but a and e give {of_axis:g}")
    return of_axis * AU


def _state(body: SmallBody) -> State:
    equinox = body.record.get("EQUINOX", Field("J2000", 0)).text
    checks.choice("the equinox", equinox, ["J2000"], suggest=False)
    e = checks.number("e", _number(body, "E"), 0, 1e6)
    perihelion = checks.number(
        "the perihelion in km", _perihelion_km(body, e), SUN.radius_km, 1e4 * AU
    )
    epoch, passage = _date(body, "EPOCH"), _date(body, "TP")
    has_anomaly = "MA" in body.record and e != 1
    if epoch and has_anomaly and (e <= _NEAR_PARABOLA or not passage):
        mean_motion = math.sqrt(SUN.gm * abs((1 - e) / perihelion) ** 3)
        anomaly = math.radians(_number(body, "MA"))
        seconds = (math.remainder(anomaly, math.tau) if e < 1 else anomaly) / mean_motion
    elif passage:
        epoch = epoch or passage
        seconds = epoch - passage
    else:
        raise InputError(f"{body.name} has no place on its orbit: save epoch and ma, or tp")
    # A circle gives the directions at perihelion for any conic, a parabola included.
    inclination, node, argument = (_number(body, key) for key in ("I", "OM", "W"))
    circle = Elements(perihelion, 0.0, inclination, node, argument)
    vector = circle.to_state(epoch, "sun", "ecliptic").vector * np.repeat([1, math.sqrt(1 + e)], 3)
    return State(epoch, kepler(vector, seconds, SUN.gm), "sun", "ecliptic")


def _key(heading: str) -> str:
    key = heading.upper().replace(".", "_")
    return _SPELLINGS.get(key, key)


def _is_header(keys: set[str]) -> bool:
    standard = set(map(_key, keys))
    return {"E", "I", "OM", "W"} <= standard and not standard.isdisjoint(("A", "Q"))


def _bodies(text: Text, records: list[Record]) -> list[SmallBody]:
    bodies = []
    for count, given in enumerate(records, 1):
        record = {_key(key): field for key, field in given.items()}
        name = next((record[key].text for key in _NAMES if key in record), f"row {count}")
        if record:
            bodies.append(SmallBody(re.sub(r"^\((.*)\)$", r"\1", printable(name)), text, record))
    return bodies


def _is_in_au(body: SmallBody) -> bool:
    size = body.record.get("Q") or body.record.get("A")
    if size is None or size.unit:
        return size is not None and size.unit.lower() == "au"
    try:
        perihelion = _number(body, "Q") if "Q" in body.record else _number(body, "A")
    except InputError:
        return False
    return abs(perihelion) < _FARTHEST_PERIHELION_AU


def read_small_bodies(text: Text) -> list[SmallBody]:
    """None of them if the text has no such table. Offers may have its headings, but are in km."""
    try:
        bodies = _bodies(text, read_table(text, _is_header) or [])
    except FileError:
        if re.search(r"(?i)\b(full_name|pdes|spkid)\b", text.content[:10_000]):
            raise
        return []
    return bodies if any(map(_is_in_au, bodies[:100])) else []


def json_small_bodies(text: Text, content: dict[str, Json]) -> list[SmallBody]:
    """From the answer of the database's query service, or of its look-up of one body."""
    try:
        if "ORBIT" in content:
            orbit = content["ORBIT"]
            values = {entry["NAME"]: entry["VALUE"] for entry in orbit["ELEMENTS"]}
            values |= {"epoch": orbit["EPOCH"], "equinox": orbit.get("EQUINOX")}
            rows = [values | {"full_name": content["OBJECT"]["FULLNAME"]}]
        elif _is_header(set(content["FIELDS"])):
            rows = [dict(zip(content["FIELDS"], row, strict=True)) for row in content["DATA"]]
        else:
            return []
        records = [{key: Field(v.strip(), 0) for key, v in row.items() if v} for row in rows]
        return _bodies(text, records)
    except (KeyError, TypeError, AttributeError, ValueError):
        return []
