"""What users' files turn out to hold."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import AU, BODIES
from perilune.astro.elements import Elements
from perilune.astro.orientation import norm
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.files.text import Field, Text

EARTH_FIXED_NOTE = (
    "it is Earth-fixed; without Earth orientation data it is good to 66 m in each 1,000 km of "
    "radius"
)
MANOEUVRES_NOTE = "the manoeuvres that it plans are not applied"
AREAS_NOTE = "its areas and coefficients are not used: a flight takes them from its own options"


class ElementSet(NamedTuple):
    """SGP4 mean elements, from a TLE or an OMM."""

    name: str
    number: str
    epoch: Epoch
    mean_motion: float  # rev/day
    eccentricity: float
    inclination_deg: float
    raan_deg: float
    argp_deg: float
    mean_anomaly_deg: float
    bstar: float


class Offer(NamedTuple):
    """Mean elements in ICRF axes, typed or from a row of a table."""

    name: str
    elements: Elements
    epoch: Epoch | None
    notes: tuple[str, ...] = ()  # What was passed over or assumed.


class Samples(NamedTuple):
    """One segment of a path: ICRF states in km and km/s, at rising TDB seconds."""

    center: str
    tdb: Floats
    states: Floats
    usable: tuple[float, float]
    hermite: bool = True
    degree: int = 7


class Covariance(NamedTuple):
    """The uncertainty of a state. Both are in ICRF axes, km and km/s."""

    date: Epoch
    center: str
    state: Floats
    matrix: Floats


class Manoeuvre(NamedTuple):
    """A burn at constant thrust, whose direction is fixed in its frame."""

    ignition: Epoch
    duration_s: float  # 0 for an impulse.
    frame: str  # "rtn", "tnw", or one of `astro.frames.FRAMES`.
    vector_km_s: Floats
    propellant_kg: float | None = None
    comment: str = ""


class OpmFields(NamedTuple):
    """An OPM as it stands, so that a fault beyond its state stops only those who use that part."""

    text: Text
    values: dict[str, Field]
    manoeuvres: list[dict[str, Field]]


@dataclass(frozen=True)
class Track:
    """The states of one object, from an OPM, an OEM or Horizons."""

    name: str
    segments: tuple[Samples, ...]
    notes: tuple[str, ...] = ()  # What its user should be warned of.
    identifier: str = ""  # Such as an OBJECT_ID, which tells apart two objects of one name.
    opm: OpmFields | None = None


class OfferedState(Track):
    """One state, from a row of a table of offers."""


class CatalogOrbit(NamedTuple):
    name: str
    mu: float
    state: Floats
    period: float


Content = ElementSet | Offer | Track | CatalogOrbit


def check_plausible(text: Text, lines: list[int], center: str, states: Floats) -> None:
    """Catches states in the wrong units, by what no spacecraft about that body could do."""
    radius, speed = norm(states[:, :3]), norm(states[:, 3:])
    body = BODIES.get(center)
    farthest = 1000 * AU if center in ("sun", "ssb") else 60 * AU
    # Metres make both a thousand times too large. A distant craft about a planet moves at under
    # 100 km/s, where one at GEO reads 3,000 and one at the Moon's distance 200 or more.
    fastest = 700 if center in ("sun", "ssb") else 100
    problems = [
        (radius > farthest, "too far out for km: are these metres?"),
        (speed > fastest, "too fast for km/s: are these metres, or m/s?"),
        (
            radius < (0.5 * body.radius_km if body else 0.0),
            f"inside the body ({center}): are these km?",
        ),
    ]
    if center == "earth":
        crawling = (
            (radius > 6e6)
            & (speed < 12)
            & (radius < 4.3e7)
            & (abs(speed**2 * radius / 1e3 / BODIES[center].gm - 1) < 0.1)
        )
        problems.append(
            (
                crawling & (len(states) == 1),
                "a circular orbit if the position is in metres: give it in km",
            )
        )
    for wrong, cause in problems:
        if wrong.any():
            i = int(np.argmax(wrong))
            raise text.error(
                lines[i], f"a state at {radius[i]:.6g} km and {speed[i]:.6g} km/s is {cause}"
            )
