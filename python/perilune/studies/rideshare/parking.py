"""The orbits that a rideshare leaves from, and the burn points that each one offers."""

import math
import os
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from perilune import checks
from perilune.astro import conics
from perilune.astro.bodies import DAY, EARTH
from perilune.astro.earth_orbits import DriftingOrbit, Sgp4Orbit
from perilune.astro.elements import Elements
from perilune.astro.formulas import sun_synchronous_inclination_deg
from perilune.astro.frames import State
from perilune.astro.time import Epoch, exact_text
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.files import offers, reading
from perilune.files.contents import Content, ElementSet, Offer, Track
from perilune.files.interpolation import listed_state
from perilune.presentable import FilePath
from perilune.solvers.dynamics import EphemerisModel
from perilune.solvers.propagate import propagate

OrbitLike = FilePath | Elements | State | dict[str, Any]

_LOW, _GEO, _QUARTERS = 6779.0, 42164.0, (0, 90, 180, 270)
PRESETS = {
    "iss": {f"node {n}": Elements(_LOW, 0, 51.6, n) for n in _QUARTERS},
    "geo": {"": Elements(_GEO)},
    "gto": {
        f"perigee {w}": Elements((_LOW + _GEO) / 2, (_GEO - _LOW) / (_GEO + _LOW), argp_deg=w)
        for w in _QUARTERS
    },
    "sso": {
        f"node {n}": Elements(_LOW, 0, sun_synchronous_inclination_deg(_LOW), n) for n in _QUARTERS
    },
}


@dataclass(frozen=True)
class FrozenOrbit:
    """A preset: any of its anomalies is on offer at the start of each day."""

    name: str
    elements: list[float]

    def states_at(self, anomalies_deg: Floats) -> Floats:
        a, e, *angles = self.elements
        inclination, node, perigee = np.radians(angles[:3])
        return conics.state_of_elements(
            a, e, inclination, node, perigee, np.radians(anomalies_deg), EARTH.gm
        )


@dataclass(frozen=True)
class CoastingOrbit:
    """A true state, carried forward with the Earth's J2, the Moon and the Sun."""

    name: str
    epoch: float
    state: list[float]
    ephemeris: str

    @cached_property
    def _daily(self) -> dict[int, Floats]:
        return {0: np.array(self.state)}

    def states(self, tdb: Floats) -> Floats:
        # Each day is flown from the state at its start, so no result depends on how work is cut up.
        model = EphemerisModel(
            Epoch.from_tdb(self.epoch), bodies=("moon", "sun"), ephemeris=self.ephemeris
        )
        elapsed = tdb - self.epoch
        days, states = np.maximum(elapsed // DAY, 0).astype(int), np.empty((len(tdb), 6))
        for day in range(min(len(self._daily) - 1, days.min()), days.max() + 1):
            which = np.flatnonzero(days == day)
            which = which[np.argsort(elapsed[which])]
            times = np.clip(elapsed[which], day * DAY, (day + 1) * DAY)
            arc = propagate(model, self._daily[day], (day * DAY, (day + 1) * DAY), samples=times)
            if arc.status:
                raise InputError(
                    f"{self.name} comes down on {(model.epoch + arc.t).iso()[:10]} if it is left "
                    "to coast"
                )
            self._daily[day + 1], states[which] = arc.state, arc.samples
        return states


MovingOrbit = DriftingOrbit | Sgp4Orbit | CoastingOrbit
Parking = FrozenOrbit | MovingOrbit
_KINDS: dict[str, type[Parking]] = {
    "frozen": FrozenOrbit,
    "j2": DriftingOrbit,
    "sgp4": Sgp4Orbit,
    "state": CoastingOrbit,
}


class Departures(NamedTuple):
    tdb: Floats
    anomaly_deg: Floats
    states: Floats
    orbit: NDArray[np.int32]


def earliest(orbit: MovingOrbit) -> float:
    """A state is that of separation: there is no craft to burn before it."""
    return orbit.epoch if isinstance(orbit, CoastingOrbit) else -math.inf


def _state_at_epoch(orbit: MovingOrbit) -> Floats:
    return np.asarray(orbit.states(np.array([orbit.epoch]))[0])


def revolutions_per_day(orbit: MovingOrbit) -> float:
    return DAY / conics.period_of_state(_state_at_epoch(orbit), EARTH.gm)


def semi_major_axis_km(orbit: Parking) -> float:
    if isinstance(orbit, FrozenOrbit):
        return orbit.elements[0]
    return float(conics.elements_of_state(_state_at_epoch(orbit), EARTH.gm)[0])


def passes(
    orbit: MovingOrbit, first: float, last: float, anomalies_deg: Floats
) -> tuple[Floats, Floats]:
    """Every time from `first` until `last` at which the craft is at one of the anomalies.

    A near-circular orbit has no steady perigee, so its anomaly counts from the ascending node, or
    from the x axis if it is near-equatorial too.
    """
    first = max(first, earliest(orbit))
    if first >= last:
        return np.empty(0), np.empty(0)
    _, e0, tilt0, *_ = conics.elements_of_state(orbit.states(np.array([orbit.epoch]))[0], EARTH.gm)
    times = np.linspace(
        first, last, 2 + int(32 * revolutions_per_day(orbit) * (last - first) / DAY)
    )
    _, e, tilt, node, perigee, anomaly = conics.elements_of_state(orbit.states(times), EARTH.gm)
    targets = np.radians(anomalies_deg)
    if e0 > 0.02:
        phase, targets = conics.mean_anomaly(anomaly, e), conics.mean_anomaly(targets, e0)
    else:
        phase = perigee + anomaly + (0 if np.sin(tilt0) > 0.02 else np.sign(np.cos(tilt)) * node)
    phase = np.unwrap(phase)
    turns = np.arange(phase[0] // math.tau - 1, phase[-1] // math.tau + 2)
    wanted = math.tau * turns[:, None] + targets % math.tau
    # The shift gives a pass on the very boundary to one day only.
    inside = (wanted >= phase[0] - 1e-9) & (wanted < phase[-1] - 1e-9)
    found = np.interp(wanted[inside], phase, times)
    order = np.argsort(found, kind="stable")
    return found[order], np.broadcast_to(anomalies_deg, wanted.shape)[inside][order]


def stored(orbit: Parking) -> dict[str, Any]:
    return {
        "motion": next(name for name, kind in _KINDS.items() if isinstance(orbit, kind)),
        **{field.name: getattr(orbit, field.name) for field in fields(orbit)},
    }


def restored(record: dict[str, Any]) -> Parking:
    return _KINDS[record["motion"]](
        **{key: value for key, value in record.items() if key != "motion"}
    )


def as_input(orbit: OrbitLike) -> str | dict[str, Any]:
    """An orbit as plain data that `resolve` takes."""
    if isinstance(orbit, Elements):
        return ",".join(f"{key}={value!r}" for key, value in asdict(orbit).items())
    if isinstance(orbit, State):
        return {
            "epoch": exact_text(orbit.epoch),
            "vector": orbit.vector.tolist(),
            "center": orbit.center,
            "frame": orbit.frame,
        }
    if not isinstance(orbit, str | os.PathLike | dict):
        raise InputError(f"an orbit is a preset, elements, a State or a file, not {orbit!r}")
    return orbit if isinstance(orbit, dict) else os.fspath(orbit)


def _coasting(name: str, state: State, ephemeris: str) -> CoastingOrbit:
    given, state = state.center, state.to("icrf", center="earth", ephemeris=ephemeris)
    try:
        offers.check_earth_orbit(Elements.from_state(state))
    except InputError as error:
        raise InputError(f"{name}, given about {given} at {state.epoch}: {error}") from None
    return CoastingOrbit(name, state.epoch.tdb, state.vector.tolist(), ephemeris)


def _from_content(content: Content, start: Epoch, end: Epoch, ephemeris: str) -> MovingOrbit:
    if isinstance(content, ElementSet):
        orbit = reading.sgp4_orbit(content)
        orbit.warn_if_stale(start.tdb, end.tdb)
        return orbit
    if isinstance(content, Offer):
        return DriftingOrbit.of(content.name, content.elements, content.epoch or start)
    if isinstance(content, Track):
        return _coasting(content.name, listed_state(content, start.tdb + 1e-5), ephemeris)
    raise InputError("a three-body orbit is no rideshare: give it to orbit, transfer or depart")


def resolve(
    source: str | dict[str, Any], start: Epoch, end: Epoch, ephemeris: str
) -> list[tuple[str, Parking]]:
    """The orbits that one argument stands for, each with the name of its variant."""
    orbits: list[MovingOrbit]
    if isinstance(source, dict):
        orbits = [_coasting("state", State(**source), ephemeris)]
    elif (preset := source.strip().lower()) in PRESETS:
        return [
            (variant, FrozenOrbit(preset, list(vars(e).values())))
            for variant, e in PRESETS[preset].items()
        ]
    elif os.path.exists(reading.split_source(source)[0]):  # noqa: PTH110
        orbits = [
            _from_content(c, start, end, ephemeris)
            for c in reading.read_objects(source, near=start, several_offers=True)
        ]
    elif "=" in source:
        orbits = [_from_content(offers.typed_offer(source), start, end, ephemeris)]
    else:
        raise InputError(
            f"the orbit {source!r}{checks.suggestion(preset.replace('leo', 'iss'), PRESETS)} is "
            "not a preset "
            f"({', '.join(PRESETS)}), "
            "a file that exists, or elements such as perigee_km=250,apogee_km=35786,"
            "inclination_deg=27"
        )
    for orbit in orbits:
        if earliest(orbit) >= end.tdb:
            raise InputError(
                f"the state of {orbit.name} is of {Epoch.from_tdb(orbit.epoch)}, after the last "
                "day: start later"
            )
    return [("", orbit) for orbit in orbits]
