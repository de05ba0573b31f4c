"""A horizon mask: a table of azimuths and elevations, in degrees."""

import re

from perilune import checks
from perilune.checks import FilePath
from perilune.files.offer_cells import number_and_unit
from perilune.files.structured import read_table
from perilune.files.text import Field, Text, read_text

_AZIMUTH, _ELEVATION = re.compile(r"AZ(IMUTH)?(_|$)"), re.compile(r"(.*_)?EL(EV(ATION)?)?(_|$)")
_DEGREES = ("", "deg", "degree", "degrees", "°")


def _has_both(keys: set[str]) -> bool:
    elevations = (key for key in keys if not _AZIMUTH.match(key))
    return any(map(_AZIMUTH.match, keys)) and any(map(_ELEVATION.match, elevations))


def _bare_pairs(text: Text) -> list[tuple[Field, Field]]:
    """Of a file with no headings."""
    pairs = []
    for number, line in text.lines:
        cells = re.split(r"\s*;\s*" if ";" in line else r"\s*[,\t]\s*|\s+", line.strip(",;"))
        if not line.startswith("#") and any(cells):
            if len(cells) != 2:
                raise text.error(number, "a mask needs two columns, azimuth_deg and elevation_deg")
            pairs.append((Field(cells[0], number), Field(cells[1], number)))
    return pairs


def _degrees(text: Text, field: Field, name: str, low: float, high: float) -> float:
    digits, own_unit = number_and_unit(field.text)
    for unit in (own_unit, field.unit):
        if unit.lower() not in _DEGREES:
            raise text.error(field.line, f"{name} must be in degrees, not {unit!r:.20}")
    value = text.number(field._replace(text=digits.replace(",", ".")), name)
    with text.at(field.line):
        return checks.number(name, value, low, high)


def read_horizon_mask(path: FilePath) -> list[tuple[float, float]]:
    """Azimuths are east of north."""
    text = read_text(path)
    if (records := read_table(text, _has_both)) is None:
        pairs = _bare_pairs(text)
    else:
        pairs = []
        for record in records:
            if not _has_both(set(record)):
                raise text.error(next(iter(record.values())).line, "a row needs both of its angles")
            azimuth, elevation = (next(filter(p.match, record)) for p in (_AZIMUTH, _ELEVATION))
            if azimuth.endswith("_RAD") or elevation.endswith("_RAD"):
                raise text.error(None, "a mask's angles must be in degrees")
            pairs.append((record[azimuth], record[elevation]))
    if not pairs:
        raise text.error(None, "the mask has no rows")
    return [
        (
            _degrees(text, one, "an azimuth", -360, 360),
            _degrees(text, other, "an elevation", -89, 89),
        )
        for one, other in pairs
    ]
