"""Exports of the JPL Three-Body Periodic Orbit Catalog."""

import numpy as np

from perilune import checks
from perilune.files.contents import CatalogOrbit
from perilune.files.records import Json
from perilune.files.structured import Record
from perilune.files.text import Field, Text

_AXES = ("X0", "Y0", "Z0", "VX0", "VY0", "VZ0")
_UNITS = {
    **dict.fromkeys(_AXES[:3], "LU"),
    **dict.fromkeys(_AXES[3:], "LU/TU"),
    "PERIOD": "TU",
    "MASS_RATIO": "",
}


def is_header(keys: set[str]) -> bool:
    return {"X0", "VY0"} <= keys


def catalog_orbit(text: Text, record: Record, count: int) -> CatalogOrbit:
    line = min((field.line for field in record.values()), default=0)
    for key, unit in _UNITS.items():
        if key not in record:
            raise text.error(line, f"row {count} of the catalog lacks {key.lower()}")
        if record[key].unit.upper() not in ("", unit):
            raise text.error(line, f"{key.lower()} must be in {unit}, not {record[key].unit}")
    *state, period, mu = (text.number(record[key], key.lower()) for key in _UNITS)
    with text.at(line):
        checks.number("the mass ratio", mu, 1e-15, 0.5)
        checks.positive("the period", period)
    return CatalogOrbit(
        record["ID"].text if "ID" in record else str(count), mu, np.array(state), period
    )


def json_records(text: Text, content: dict[str, Json]) -> list[Record]:
    try:
        keys = [
            f"{key}0" if f"{key}0" in _AXES else key
            for key in (name.upper() for name in content["FIELDS"])
        ]
        shared = {"MASS_RATIO": Field(content["SYSTEM"]["MASS_RATIO"].strip(), 0)}
        return [
            shared | {key: Field(value.strip(), 0) for key, value in zip(keys, row, strict=True)}
            for row in content["DATA"]
        ]
    except (KeyError, TypeError, AttributeError, ValueError):
        raise text.error(
            None, "a catalog needs system.mass_ratio, fields, and data with a number for each field"
        ) from None
