"""Picks the inclination at which an ellipse about the Moon keeps its shape.

Under the Earth's pull alone it does so if its argument of perilune is 90 or 270 degrees and
e^2 = 1 - 5/3 cos^2 i, with both angles taken to the Moon's orbit (Ely 2005). The Moon's own field
moves that inclination, so those about it are flown, and the steadiest is taken.
"""

import math
from dataclasses import replace

import numpy as np

from perilune.astro.bodies import DAY, MOON
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.operations.lifetime import MAP, Outcome, days_left, follow, lunar_field, lunar_model
from perilune.plan.geometry import MOONS_ORBIT
from perilune.plan.model import FlightModel
from perilune.plan.places.near_a_body import OrbitAbout

SIDES = {"south": 90.0, "north": 270.0}  # Of the apolune, with the argument that puts it there.
_LEAST_ECCENTRICITY = 0.1
_TURNS, _LONGEST_DAYS = 1200, 730.0  # They hold a whole swing of the shape.
_COARSE_DEG, _FINE_DEG = np.linspace(-9, 12, 8), np.linspace(-1.75, 1.75, 8)
_NODES = np.array([0.1, 0.35])  # Shares of a turn. Each inclination is judged by its worse.


def _steadiest(place: OrbitAbout, model: FlightModel, inclinations: Floats, days: float) -> float:
    shares = np.zeros((len(_NODES), 4))
    shares[:, 1] = _NODES
    each = (replace(place, inclination_deg=angle, node_deg=None) for angle in inclinations.tolist())
    starts = np.vstack([orbit.states(model, 0 * _NODES, shares) for orbit in each])
    flown = follow(
        lunar_model(model.epoch, lunar_field(None, None, MAP), model.ephemeris), starts, days, 1
    )
    swings = np.array([np.ptp(history.height_km) for history in flown.histories])
    scores = np.where(
        flown.outcomes == Outcome.IN_ORBIT, -swings, flown.days - days - place.axis_km
    )
    return float(inclinations[scores.reshape(-1, len(_NODES)).min(axis=1).argmax()])


def frozen(place: OrbitAbout, side: str, model: FlightModel) -> OrbitAbout:
    """With its heights and any node kept."""
    if place.eccentricity < _LEAST_ECCENTRICITY:
        raise InputError(
            f"frozen is for an ellipse, of eccentricity {_LEAST_ECCENTRICITY} or more, and this "
            f"has {place.eccentricity:.2f}: raise capture_apoapsis_km. For a low orbit, lifetime "
            "maps the inclinations that last"
        )
    place = replace(place, argp_deg=SIDES[side], plane=MOONS_ORBIT)
    period_days = math.tau * math.sqrt(place.axis_km**3 / MOON.gm) / DAY
    days = min(_TURNS * period_days, _LONGEST_DAYS, days_left(model.epoch, model.ephemeris))
    angle = math.degrees(math.acos(math.sqrt(0.6 * (1 - place.eccentricity**2))))
    for offsets in (_COARSE_DEG, _FINE_DEG):
        angle = _steadiest(place, model, angle + offsets, days)
    return replace(place, inclination_deg=angle)
