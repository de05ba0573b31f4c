"""The closed orbits that a flight leaves and reaches, each to its body's own equator."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from perilune.astro.bodies import BODIES, MOON
from perilune.astro.conics import elements_of_state
from perilune.astro.equators import equatorial_axes
from perilune.astro.orientation import norm, turned
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.flight.legs import Leg
from perilune.flight.records import ClosedOrbit
from perilune.plan.model import FlightModel
from perilune.views.cells import Table, table

_CIRCULAR = 1e-6  # Under this eccentricity, the periapsis is put at the node.
_NEAR_THE_MOON_KM = 2 * MOON.sphere_of_influence_km
_COLUMNS = (
    ("orbit", "event", ""),
    ("about", "body", ""),
    ("date UTC", "date", "16"),
    ("periapsis", "periapsis_km", ",.1f"),
    ("apoapsis", "apoapsis_km", ",.1f"),
    ("inclination", "inclination_deg", ".2f"),
    ("node", "node_deg", ".2f"),
    ("argument", "argp_deg", ".2f"),
    ("anomaly", "true_anomaly_deg", ".2f"),
)


def closed_orbit(event: str, body: str, date: Epoch, state: Floats) -> ClosedOrbit | None:
    """Of an ICRF state about `body`, if its conic stays within that body's sphere of influence."""
    about = BODIES[body]
    equatorial = turned(equatorial_axes(body, date.tdb), state)
    a, e, inclination, node, argument, anomaly = map(float, elements_of_state(equatorial, about.gm))
    if not (e < 1 and a * (1 + e) < about.sphere_of_influence_km):
        return None
    if e < _CIRCULAR:
        argument, anomaly = 0.0, argument + anomaly

    def degrees(angle: float) -> float:
        return round(math.degrees(angle), 6) % 360

    return ClosedOrbit(
        event=event,
        body=body,
        date=date,
        periapsis_km=a * (1 - e) - about.radius_km,
        apoapsis_km=a * (1 + e) - about.radius_km,
        inclination_deg=math.degrees(inclination),
        node_deg=degrees(node),
        argp_deg=degrees(argument),
        true_anomaly_deg=degrees(anomaly),
    )


def orbit_on(model: FlightModel, event: str, leg: Leg, time: float) -> ClosedOrbit | None:
    body, (state,) = leg.center, leg.states(model, np.array([time]))
    if body == "earth":
        lunar = state - model.body("moon", "earth", time)
        body, state = ("moon", lunar) if norm(lunar) < _NEAR_THE_MOON_KM else (body, state)
    return closed_orbit(event, body, model.epoch + time, state) if body in BODIES else None


def orbit_table(orbits: Iterable[ClosedOrbit]) -> list[Table]:
    """One table, or none."""
    listed: Sequence[ClosedOrbit] = list(orbits)
    title = "Orbits (osculating; heights in km, and degrees to the body's own equator)"
    return [table(title, _COLUMNS, listed)._replace(is_of_one_path=True)] * bool(listed)
