"""The closed orbit that a state is on, to its body's own equator."""

import math

from perilune.astro.bodies import BODIES
from perilune.astro.conics import elements_of_state
from perilune.astro.equators import equatorial_axes
from perilune.astro.orientation import turned
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.plan.records import ClosedOrbit

_CIRCULAR = 1e-6  # Under this eccentricity, the periapsis is put at the node.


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
