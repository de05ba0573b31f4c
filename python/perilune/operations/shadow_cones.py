"""The cones of shadow behind a sphere. The Sun is where it is, with no time for light to travel."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from perilune.astro.bodies import BODIES, SUN
from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.plan.model import FlightModel

PENUMBRA, UMBRA = 1.0, -1.0
# In lengths of the umbra. From farther off, a body hides less than 1% of the Sun.
_REACH = 10.0
_GROUND_KM = 1e-3  # A sunlit site is in no shadow, though it may be under the mean radius.


def clearance_km(
    craft: Floats, sun: Floats, radius_km: Floats | float, cone: Floats | float
) -> Floats:
    """How far outside a cone each position is; inside, it is negative. `craft` and `sun` are from
    the body. It changes no faster than the craft moves against the cone."""
    sun_distance, distance = norm(sun), norm(craft)
    behind = -np.einsum("...i,...i", craft[..., :3], sun[..., :3]) / sun_distance
    aside = np.sqrt(np.maximum(distance**2 - behind**2, 0))
    opening = (cone * SUN.radius_km + radius_km) / sun_distance  # A sine.
    from_wall = aside * np.sqrt(1 - opening**2) - behind * opening
    by_day = behind < -opening * distance  # The nearest shadow is then the ground.
    beyond = behind - _REACH / SUN.radius_km * sun_distance * radius_km
    height = np.maximum(distance - radius_km, _GROUND_KM)
    return np.asarray(np.maximum(np.where(by_day, height, from_wall - radius_km), beyond))


def shadow_depth_km(
    model: FlightModel,
    center: str,
    times: ArrayLike,
    states: Floats,
    bodies: Iterable[str] = ("earth", "moon"),
) -> Floats:
    """How far inside a penumbra each state or position is. In full sunlight it is negative: the
    distance to the nearest one. `times` broadcasts against the states."""
    sun = model.body("sun", center, times)[..., :3]
    clearances = []
    for name in bodies:
        body = model.body(name, center, times)[..., :3]
        radius = BODIES[name].radius_km
        clearances.append(clearance_km(states[..., :3] - body, sun - body, radius, PENUMBRA))
    return np.asarray(-np.min(clearances, axis=0))
