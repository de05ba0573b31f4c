"""A path with the bodies about it, in a rotating and an inertial frame."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from perilune.astro.bodies import AU, DAY, MOON
from perilune.astro.ephemeris import EphemerisLike, open_ephemeris
from perilune.astro.orientation import ECLIPTIC, norm, orbital_axes, turned
from perilune.checks import Flags, Floats

if TYPE_CHECKING:
    from perilune.threebody.periodic import Orbit
    from perilune.threebody.system import System


class BurnMark(NamedTuple):
    name: str
    dv_km_s: float
    place: Floats


class Scene(NamedTuple):
    """The first line is the craft's. Positions have a last axis of three, and NaN breaks a line."""

    caption: str
    unit: str
    lines: dict[str, Floats]
    points: dict[str, Floats]
    burns: tuple[BurnMark, ...] = ()
    radius: float = 0.0  # Of the body at the origin, if it is to be drawn to scale.


Scenes = dict[str, Scene]  # By "rotating" and "inertial".
THRUST = "thrust"  # The name of the line that shows where the engine is on.


def geocentric(
    tdb: Floats,
    states: Floats,
    ephemeris: EphemerisLike,
    extra: Mapping[str, Floats] | None = None,
    turning_with: str = "moon",
    is_near_earth: bool = False,
) -> Scenes:
    """Of ICRF states about the Earth. The rotating axes turn with the "moon" or the "sun". `extra`
    is more lines for the inertial scene, in 1000 km. Near the Earth, the Moon is left out."""
    if is_near_earth:
        path, earth = {"path": states[:, :3] / 1e3}, {"Earth": np.zeros(3)}
        return dict.fromkeys(
            ("rotating", "inertial"), Scene("ICRF, about the Earth", "1000 km", path, earth)
        )
    source = open_ephemeris(ephemeris)
    moon = source.vectors("moon", "earth", tdb)
    month = source.vectors("moon", "earth", tdb[-1] - np.linspace(0, 27.4 * DAY, 120))[:, :3]
    if turning_with == "sun":
        axes = orbital_axes(source.vectors("earth", "sun", tdb))
        rotating = Scene(
            "Sun-Earth rotating, the Sun toward -x",
            "1000 km",
            {
                "path": turned(axes, states[:, :3]) / 1e3,
                "Moon's path": turned(axes[-1], month) / 1e3,
            },
            {"Earth": np.zeros(3), "Moon": turned(axes[-1], moon[-1, :3]) / 1e3},
        )
    else:
        # Counted from the Moon, whose distance varies, so that a path about it stays sharp.
        place = np.array([norm(moon[0, :3]), 0, 0])
        spun = turned(orbital_axes(moon), states[:, :3] - moon[:, :3]) + place
        points = {"Earth": np.zeros(3), "Moon": place / 1e3}
        rotating = Scene("Earth-Moon rotating", "1000 km", {"path": spun / 1e3}, points)
    inertial = Scene(
        "ICRF, about the Earth",
        "1000 km",
        {"path": states[:, :3] / 1e3, "Moon's path": month / 1e3, **(extra or {})},
        {"Earth": np.zeros(3), "Moon": moon[-1, :3] / 1e3},
    )
    return {"rotating": rotating, "inertial": inertial}


def with_thrust(views: Scenes, is_on: Flags) -> Scenes:
    """With a line over the points of the path that have thrust."""
    marked = {}
    for frame, scene in views.items():
        arcs = np.where(is_on[:, None], scene.lines["path"], np.nan)
        marked[frame] = scene._replace(lines={**scene.lines, THRUST: arcs})
    return marked


def moon_centred(tdb: Floats, states: Floats, ephemeris: EphemerisLike) -> Scenes:
    """Of ICRF states about the Moon. The Earth is left out: it would shrink them to a speck."""
    axes = orbital_axes(open_ephemeris(ephemeris).vectors("moon", "earth", tdb))
    path, moon, size = states[:, :3] / 1e3, {"Moon": np.zeros(3)}, MOON.radius_km / 1e3
    return {
        "rotating": Scene(
            "Earth-Moon rotating, about the Moon",
            "1000 km",
            {"path": turned(axes, path)},
            moon,
            radius=size,
        ),
        "inertial": Scene("ICRF, about the Moon", "1000 km", {"path": path}, moon, radius=size),
    }


def heliocentric(path: Floats, bodies: dict[str, Floats]) -> Scenes:
    """The first body sets the rotating frame."""
    (first, start), *others = bodies.items()
    views = {}
    for frame, axes, caption in (
        ("rotating", orbital_axes(start), f"Sun-{first} rotating"),
        ("inertial", ECLIPTIC, "J2000 ecliptic, about the Sun"),
    ):
        lines = {
            name: turned(axes, states[:, :3]) / AU
            for name, states in {
                "path": path,
                **{f"{n}'s path": s for n, s in bodies.items()},
            }.items()
        }
        points = {
            "Sun": np.zeros(3),
            first: lines[f"{first}'s path"][0],
            **{name: lines[f"{name}'s path"][-1] for name, _ in others},
        }
        views[frame] = Scene(caption, "au", lines, points)
    return views


def landmarks(system: "System") -> tuple[float, str, dict[str, Floats]]:
    """The length of a normalised unit, its name, and the bodies with L1 and L2 in that length."""
    scale, unit = (
        (1.0, "normalised") if math.isnan(system.length_km) else (system.length_km / 1e3, "1000 km")
    )
    bodies = {
        name.title(): np.array([x, 0, 0])
        for name, x in zip(system.names, (-system.mu, 1 - system.mu), strict=True)
    }
    return (
        scale,
        unit,
        {
            name: scale * place
            for name, place in (
                bodies | {name: system.libration_points[name] for name in ("L1", "L2")}
            ).items()
        },
    )


def three_body(orbit: "Orbit", t: Floats, states: Floats, with_orbit: bool) -> Scenes:
    system = orbit.system
    scale, unit, points = landmarks(system)
    large, small = list(points)[:2]
    lines = {"path": scale * states[:, :3]}
    if with_orbit:
        lines["orbit"] = scale * orbit.states(np.linspace(0, orbit.period, 400))[:, :3]
    elif norm(lines["path"] - points[small]).max() < 0.6 * scale:
        del points[large]  # It would shrink the orbit to a speck.
    partner = scale * system.to_inertial([1 - system.mu, 0, 0, 0, 0, 0], t, "primary")[:, :3]
    fixed = {
        "path": scale * system.to_inertial(states, t, "primary")[:, :3],
        f"{small}'s path": partner,
    }
    return {
        "rotating": Scene("Rotating, barycentric", unit, lines, points),
        "inertial": Scene(
            f"Inertial, about {large}", unit, fixed, {large: np.zeros(3), small: partner[-1]}
        ),
    }
