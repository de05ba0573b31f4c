"""The escape hyperbola: the true one through a given perigee point, and that of Conte et al."""

import numpy as np

from perilune.astro.bodies import EARTH, MOON, SIDEREAL_MONTH
from perilune.astro.conics import hyperbolic_time
from perilune.astro.orientation import cross, norm
from perilune.checks import Floats
from perilune.solvers.kepler import kepler


def burn_and_dip(
    cosine: Floats, along: Floats, speed: Floats, radius: float, vinf: Floats
) -> tuple[Floats, Floats]:
    """The burn from a perigee onto the hyperbola of `escape_velocity`, and the least radius after
    it.

    `cosine` is between the perigee and the asymptote; `along` is the perigee velocity's component
    along the asymptote, and `speed` its size.
    """
    d = np.sqrt(EARTH.gm / (radius * np.maximum(1 + cosine, 1e-12)) + vinf**2 / 4)
    square = vinf**2 + 2 * EARTH.gm / radius
    burn = np.sqrt(np.maximum(square + speed**2 - (2 * d + vinf) * along, 0))
    climb = (d + vinf / 2) * cosine + d - vinf / 2
    p = radius**2 * np.maximum(square - np.minimum(climb, 0) ** 2, 0) / EARTH.gm
    return burn, p / (1 + np.sqrt(1 + p * vinf**2 / EARTH.gm))


def asymptote_anomaly(vinf: Floats, radius: float) -> Floats:
    return np.arccos(-1 / (1 + radius * vinf**2 / EARTH.gm))


def time_to_sphere_of_influence(vinf: Floats, radius: float) -> Floats:
    return hyperbolic_time(vinf, radius, EARTH.sphere_of_influence_km, EARTH.gm)


def paper_perigee_angle_deg(alpha_deg: Floats, vinf: Floats, radius: float) -> Floats:
    """Conte et al., eq. 2: where perigee must be, in the rotating frame."""
    turned = 360 * time_to_sphere_of_influence(vinf, radius) / SIDEREAL_MONTH
    return (alpha_deg - np.degrees(asymptote_anomaly(vinf, radius)) + turned) % 360


def paper_burn(speed: Floats, vinf: Floats, delta_deg: Floats, radius: float) -> Floats:
    """Conte et al., eq. 3. It is too kind: the turn that perigee needs is nearly twice delta."""
    needed = np.sqrt(vinf**2 + 2 * EARTH.gm / radius)
    return np.asarray(
        np.sqrt(speed**2 + needed**2 - 2 * speed * needed * np.cos(np.radians(delta_deg)))
    )


def lunar_clearance_km(states: Floats, vinf: Floats, moon: Floats, radius: float) -> Floats:
    """How far above the Moon the way out passes. Both states are geocentric, at the burn."""
    seconds = hyperbolic_time(vinf, radius, MOON.mean_distance_km, EARTH.gm)
    relative = kepler(states, seconds, EARTH.gm, threads=1) - kepler(
        moon, seconds, EARTH.gm + MOON.gm, threads=1
    )
    speed = norm(relative[:, 3:])
    aim, bend = norm(cross(relative[:, :3], relative[:, 3:])) / speed, MOON.gm / speed**2
    return np.asarray(np.hypot(aim, bend) - bend - MOON.radius_km)
