"""Notes for where conics about the Sun are far from the truth: a small body that the planets pull
off its own, and a craft that leaves or meets a planet slowly."""

import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import AU, BODIES, DAY, titled
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.orientation import norm
from perilune.astro.time import Epoch, utc_text
from perilune.checks import Floats
from perilune.errors import InputError, PeriluneWarning
from perilune.files.records import Row
from perilune.inputs.grid import GridInputs
from perilune.plan.places.targets import Target, open_target

_FAR_KM = 1e5  # To make up so much in a hundred days takes over 10 m/s.
_HOPELESS_KM = AU / 2  # No more of the path is followed.
_NEAR_SPHERES = 10.0  # Of influence. For the Earth that is 0.06 au.
_STEP_S, _STEPS_AT_ONCE = DAY, 3650


class _Pass(NamedTuple):
    spheres: float  # The distance, in radii of the planet's sphere of influence.
    planet: str
    tdb: float


def _true_path(body: Target, end: float) -> Iterator[tuple[Floats, Floats, _Pass]]:
    """From its epoch to `end`, in pieces: TDB, states, and the nearest pass of a planet."""
    from perilune.plan.model import FlightModel

    assert body.conic is not None
    model = FlightModel.near(body.conic.epoch, body.ephemeris)
    planets = [BODIES[name] for name in model.bodies if name not in ("sun", "moon")]
    time, state, end = body.conic.epoch - model.epoch, body.conic.vector, end - model.epoch.tdb
    while time != end:
        reach = _STEPS_AT_ONCE * _STEP_S
        stop = float(np.clip(end, time - reach, time + reach))
        times = np.linspace(time, stop, 1 + math.ceil(abs(stop - time) / _STEP_S))
        states = model.states("sun", state, time, times)
        passes = []
        for planet in planets:
            distances = norm(states - model.body(planet.name, "sun", times))
            at = int(np.argmin(np.nan_to_num(distances, nan=np.inf)))
            spheres = float(distances[at]) / planet.sphere_of_influence_km
            passes.append(_Pass(spheres, planet.name, model.epoch.tdb + times[at]))
        yield model.epoch.tdb + times, states, min(passes)
        time, state = stop, states[-1]


def _drift(body: Target, date: Epoch) -> tuple[float, _Pass | None]:
    """How far the true path is from the conic at that date, or as soon as that is hopeless."""
    miss, passes = 0.0, []
    for tdb, states, nearest in _true_path(body, date.tdb):
        miss = float(norm(states[-1] - body.states(tdb[-1:])[0]))
        passes.append(nearest)
        if not miss < _HOPELESS_KM:
            break
    return miss, min(passes, default=None)


def drift_note(body: Target, date: Epoch) -> str | None:
    """If a body that is taken to keep to a conic is far from it when it is left or met."""
    if body.conic is None:
        return None
    try:
        miss, nearest = _drift(body, date)
    except InputError as error:
        return f"How far the planets pull {body.name} off its conic is not known: {error}."
    if miss < _FAR_KM:
        return None
    size = f"{miss / 1e6:,.1f} million km" if miss < _HOPELESS_KM else "over 0.5 au"
    cause = f"The planets pull on {body.name}"
    if nearest and nearest.spheres < _NEAR_SPHERES:
        distance = nearest.spheres * BODIES[nearest.planet].sphere_of_influence_km
        cause = (
            f"{titled(body.name)} passes about {distance / 1e6:,.1f} million km from "
            f"{nearest.planet.title()} on {utc_text(nearest.tdb)[:10]}"
        )
    return (
        f"{cause}, so on {utc_text(date)[:10]} its conic is {size} from its true path. The search "
        "and a flight both aim at the conic: give its path as a file, such as a Horizons table, or "
        "elements of an epoch near that date."
    )


def slow_note(planet: str, vinf_km_s: float, verb: str) -> str | None:
    """If the energy that patched conics leave out, that of the climb from the sphere of influence
    to infinity, is over half of the excess that they count."""
    body = BODIES.get(planet)
    if body is None or planet == "moon":
        return None
    if body.gm / body.sphere_of_influence_km < vinf_km_s**2 / 4:
        return None
    return (
        f"The best {verb} {planet.title()} at an excess speed of only {vinf_km_s:.2f} km/s, so it "
        "lingers where both the planet and the Sun pull. Patched conics are poor there, and the "
        "true dv may be far from this one: fly it."
    )


def end_notes(body: Target, date: Epoch, vinf_km_s: float, verb: str) -> list[str]:
    """Both, for one end of the best arc."""
    slow = slow_note(body.name, vinf_km_s, verb) if body.has_gravity else None
    return [note for note in (drift_note(body, date), slow) if note]


def grid_notes(inputs: GridInputs, best: Row | None) -> list[str]:
    """For the best cell of a grid of dates. Low thrust has no excess speed to speak of."""
    if best is None:
        return []
    is_impulsive, notes = not inputs.thrust_n, list[str | None]()
    for source, date, speed, verb in (
        (inputs.planets[0], best.departure, is_impulsive and math.sqrt(best.c3_km2_s2), "leaves"),
        (inputs.target, best.arrival, is_impulsive and best.vinf_arrival_km_s, "reaches"),
    ):
        if conic := _conic(source, inputs.ephemeris):
            notes.append(drift_note(conic, date))
        elif is_impulsive:
            notes.append(slow_note(source, speed, verb))
    return [note for note in notes if note]


def _conic(source: str, ephemeris: str) -> Target | None:
    """A stored result keeps its notes without its files."""
    if source in BODIES:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PeriluneWarning)  # The study gave them.
        try:
            body = open_target(source, open_ephemeris(ephemeris))
        except InputError:
            return None
    return body if body.conic is not None else None
