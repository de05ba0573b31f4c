"""The value of each measure that a limit may hold."""

import numpy as np

from perilune.astro.bodies import BODIES
from perilune.astro.conics import asymptote
from perilune.astro.equators import declination_deg, inclination_deg
from perilune.astro.orientation import norm, unit
from perilune.checks import Floats
from perilune.flight.passage import Impulses, Passage
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Node, c3_of
from perilune.plan.plan import Measure


def _lowest_radius(states: Floats, gm: float, sense: int) -> Floats:
    """The periapsis, if the craft is near it and on its way there as time runs in `sense`; or else
    its own radius."""
    radius, velocity = norm(states), states[..., 3:]
    sinking = np.minimum(sense * np.vecdot(states[..., :3], velocity) / radius, 0)
    speed_squared = np.vecdot(velocity, velocity)
    semi_latus = radius**2 * np.maximum(speed_squared - sinking**2, 0) / gm
    e = np.sqrt(np.maximum(1 + semi_latus * (speed_squared / gm - 2 / radius), 0))
    return np.where((sinking < 0) & (speed_squared * radius > gm), semi_latus / (1 + e), radius)


def measured(
    measure: Measure, model: FlightModel, node: Node, here: Impulses, through: Passage
) -> Floats:
    body = BODIES[node.body]
    own, away = (here.after, here.before) if node.arrives else (here.before, here.after)
    match measure:
        case Measure.TIME:
            return here.time
        case Measure.IGNITION:
            return through.time_in
        case Measure.CUTOFF:
            return through.time_out
        case Measure.DURATION:
            return through.time_out - through.time_in
        case Measure.DISTANCE:
            return norm(own)
        case Measure.HEIGHT:
            lowest = np.minimum(
                _lowest_radius(here.before, body.gm, -1), _lowest_radius(here.after, body.gm, 1)
            )
            return np.asarray(lowest - body.radius_km)
        case Measure.DV:
            return norm(here.local_burn)
        # A body of no known gravity is a path about the Sun, and the burn is the excess velocity.
        case Measure.C3 if node.body == "sun":
            return norm(here.local_burn) ** 2
        case Measure.DECLINATION if node.body == "sun":
            return np.degrees(np.arcsin(unit((away - own)[..., 3:])[..., 2]))
        case Measure.C3:
            return c3_of(away, node.body)
        case Measure.DECLINATION:
            heading = asymptote(away, body.gm, not node.arrives)
            return declination_deg(heading, node.body, model.epoch.tdb + here.time)
        case Measure.INCLINATION:
            return inclination_deg(own, node.body, model.epoch.tdb + here.time)
