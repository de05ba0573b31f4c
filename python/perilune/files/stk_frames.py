"""STK's coordinate systems, whose names mean other axes about each central body."""

import re
from typing import NamedTuple

import numpy as np

from perilune import checks
from perilune.astro import orientation
from perilune.astro.frames import to_icrf
from perilune.checks import Floats
from perilune.errors import InputError

_ANY_BODY = {
    "ICRF": "icrf",
    "J2000": "icrf",
    "J2000_Ecliptic": "ecliptic",
    "EclipticJ2000ICRF": "ecliptic",
}
_OF_BODY = {
    "sun": {"Inertial": "icrf"},
    "earth": {
        "Inertial": "icrf",
        "Fixed": "itrf",
        "ITRF": "itrf",
        "AlignmentAtEpoch": "itrf",
        "TrueOfDate": "tod",
        "MeanOfDate": "mod",
        "TEMEOfDate": "teme",
        "TrueOfEpoch": "tod",
        "MeanOfEpoch": "mod",
        "TEMEOfEpoch": "teme",
    },
    "moon": {
        "Inertial": "moon-equator",
        "Fixed": "moon-me",
        "MeanEarth": "moon-me",
        "Fixed_IAU2003": "moon-me",
        # Those of JPL's ephemerides differ by less than the error of our series.
        **{f"PrincipalAxes_{number}": "moon-pa" for number in (403, 421, 430, 440)},
    },
}
_SPELLINGS = {
    r"ITRF\d+|ECF|ECEF": "ITRF",
    "TEME": "TEMEOfDate",
    "TOD": "TrueOfDate",
    "MOD": "MeanOfDate",
    "EME2000": "J2000",
    "GCRF": "ICRF",
    r"PRINCIPALAXES(4\d\d)?": "PrincipalAxes_421",
}


def _moon_equator() -> Floats:
    """z is the IAU's pole at J2000, and x the node of that equator on the ICRF's."""
    pole = orientation.moon_mean_earth(0.0)[2]
    node = orientation.unit(orientation.cross([0.0, 0.0, 1.0], pole))
    return np.array([node, orientation.cross(pole, node), pole])


class CoordinateSystem(NamedTuple):
    name: str
    frame: str
    frozen_tdb: float | None = None  # The date of its axes, if they do not move.

    @property
    def needs_epoch(self) -> bool:
        return self.name.endswith("Epoch")

    def to_icrf(self, states: Floats, tdb: Floats) -> Floats:
        if self.frame == "moon-equator":
            return orientation.turned_back(_moon_equator(), states)
        if self.frozen_tdb is None:
            return to_icrf(states, tdb, self.frame)
        if self.frame == "itrf":
            return orientation.turned_back(orientation.earth_fixed(self.frozen_tdb), states)
        return to_icrf(states, self.frozen_tdb, self.frame)


def _letters(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.upper())


def coordinate_system(stated: str, center: str) -> CoordinateSystem:
    frames = _ANY_BODY | _OF_BODY.get(center, {})
    word = _letters(stated)
    spelt = [name for name in frames if _letters(name) == word]
    spelt += [name for form, name in _SPELLINGS.items() if re.fullmatch(form, word)]
    try:
        name = checks.choice(
            f"CoordinateSystem, about {center},",
            next((name for name in spelt if name in frames), stated),
            list(frames),
            suggest=False,
        )
    except InputError as error:
        raise InputError(f"{error}: export it in ICRF") from None
    return CoordinateSystem(name, frames[name])
