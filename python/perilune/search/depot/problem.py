"""One departure study's setting, and the burns of any fall within it."""

import threading
from collections.abc import Mapping
from functools import cached_property, lru_cache

import numpy as np

from perilune.astro.bodies import EARTH
from perilune.astro.conics import escape_velocity
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.frames import earth_moon_axes
from perilune.astro.orientation import norm, turned, turned_back, unit
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.files.periodic_orbits import orbit_from
from perilune.files.records import Json, Row
from perilune.files.rows import Header
from perilune.inputs.depot import DepartInputs
from perilune.plan.places.targets import Target
from perilune.search.date_grid import Arcs, arcs
from perilune.search.depot import escape
from perilune.search.depot.library import Library, planar_library, spatial_library
from perilune.search.perigee_transfers.shooting import TRANSFER_COLUMNS, PerigeeTransfers
from perilune.solvers.kepler import kepler
from perilune.threebody.periodic import Orbit
from perilune.threebody.system import System

_BUILDING = threading.Lock()


@lru_cache(maxsize=12)
def _library(
    route: str,
    system: System,
    state: tuple[float, ...],
    period: float,
    limits: tuple[float, float, float],
) -> Library:
    transfers = PerigeeTransfers(
        Orbit(system, np.array(state), period), 1, route == "flyby", *limits
    )
    return planar_library(transfers) if route == "planar" else spatial_library(transfers)


class Problem:
    def __init__(self, inputs: DepartInputs, orbit: Orbit) -> None:
        self.inputs, self.orbit = inputs, orbit
        self.system = self.orbit.system
        self.ephemeris = open_ephemeris(inputs.ephemeris)
        self.radius = EARTH.radius_km + inputs.perigee_km
        self.floor = EARTH.radius_km + inputs.earth_floor_km
        self._limits = inputs.perigee_km, inputs.flyby_km, inputs.max_fall_days
        self.routes = ("spatial", "flyby") if inputs.route == "best" else (inputs.route,)
        self._transfers: dict[bool, PerigeeTransfers] = {}

    @cached_property
    def ends(self) -> tuple[Target, Target]:
        return self.inputs.ends()

    def transfers(self, route: str) -> PerigeeTransfers:
        """With room beyond the time limit, for an optimiser to overstep it and come back."""
        if (flyby := route == "flyby") not in self._transfers:
            self._transfers[flyby] = PerigeeTransfers(
                self.orbit, 1, flyby, *self._limits[:2], self._limits[2] + 3
            )
        return self._transfers[flyby]

    def library(self, route: str) -> Library:
        with _BUILDING:
            return _library(
                route, self.system, tuple(self.orbit.state), self.orbit.period, self._limits
            )

    def cruise(self, departure: Floats, arrival: Floats) -> Arcs:
        return arcs(
            self.ends[0].states(departure), self.ends[1].states(arrival), arrival - departure
        )

    def capture(self, vinf: Floats) -> Floats:
        return self.ends[1].burn(vinf**2, self.inputs.capture_km, self.inputs.capture_apoapsis_km)

    def lateness(self, leave_time: Floats, leaves: Floats) -> Floats:
        """The seconds from the TDB `leaves` to the nearest moment when the depot is at
        `leave_time`."""
        epoch, phase = self.inputs.depot_epoch, self.inputs.depot_phase
        assert epoch is not None and phase is not None
        period = self.orbit.period * self.system.time_s
        there = Epoch(epoch).tdb + leave_time * self.system.time_s - phase * period
        return np.asarray((there - leaves + period / 2) % period - period / 2)

    def placed(self, states: Floats, t: Floats, perigee_tdb: float) -> Floats:
        """Rotating states, at normalised times from perigee, as geocentric ICRF ones."""
        inertial = self.system.to_dimensional(self.system.to_inertial(states, t, "earth"))
        return turned_back(earth_moon_axes(perigee_tdb, self.ephemeris), inertial)

    def leaving_burns(self, row: Mapping[str, Json], vinf: Floats) -> tuple[Row, ...]:
        transfers, x = (
            self.transfers(row["route"]),
            np.array([row[name] for name in TRANSFER_COLUMNS]),
        )
        flown, perigee, system = transfers.fly(x[None]), row["perigee"], self.system
        axes = earth_moon_axes(perigee.tdb, self.ephemeris)
        before = system.to_dimensional(transfers.inertial(flown.perigee[0], "earth"))
        if row["route"] == "planar":  # The paper turns the velocity by delta, and no more.
            delta = np.radians(row["delta_deg"])
            heading = np.cos(delta) * unit(before[3:]) + np.sin(delta) * np.array([0, 0, 1])
            after = heading * np.sqrt(row["c3_km2_s2"] + 2 * EARTH.gm / self.radius)
        else:
            after = escape_velocity(before[:3], turned(axes, vinf), EARTH.gm)
        near = [("depot", flown.start[0], x[1:4], 0.0)]
        if transfers.flyby:
            near.append(
                ("perilune", flown.perilune[0], flown.flyby_change[0], flown.perilune_time[0])
            )
        near.append(
            ("perigee", flown.perigee[0], (after - before[3:]) / system.speed_km_s, flown.time[0])
        )
        burns = []
        for place, state, change, time in near:
            changed = state + np.append([0, 0, 0], change)
            ahead, behind = self.placed(
                np.array([changed, state]), time - flown.time[0], perigee.tdb
            )
            burns.append(
                {
                    "place": place,
                    "date": perigee + (time - flown.time[0]) * system.time_s,
                    "dv_km_s": float(norm(change)) * system.speed_km_s,
                    "vector_km_s": (ahead - behind)[3:],
                    "position_km": ahead[:3],
                    "rotating_vector_km_s": change * system.speed_km_s,
                    "rotating_state_after": changed,
                }
            )
        return tuple(map(Row, burns))

    def burns(self, row: Mapping[str, Json]) -> tuple[Row, ...]:
        cruise = self.cruise(np.array([row["departure"].tdb]), np.array([row["arrival"].tdb]))
        # The side on which it passes the target is still open, so this is along the approach.
        capture = {
            "place": "capture",
            "date": row["arrival"],
            "dv_km_s": row["capture_dv_km_s"],
            "vector_km_s": -row["capture_dv_km_s"] * unit(cruise.vinf_arrival[0]),
        }
        return (*self.leaving_burns(row, cruise.vinf_departure[0]), Row(capture))

    def way_out(self, row: Mapping[str, Json], count: int = 120) -> tuple[Floats, Floats]:
        """Normalised times from perigee and rotating states, from the orbit to the sphere of
        influence."""
        t, states = self.transfers(row["route"]).path(
            np.array([row[name] for name in TRANSFER_COLUMNS])
        )
        seconds = np.linspace(0, 1, count) ** 2 * escape.time_to_sphere_of_influence(
            np.sqrt(row["c3_km2_s2"]), self.radius
        )
        start = self.system.to_dimensional(
            self.system.to_inertial(row["burns"][-2]["rotating_state_after"], 0.0, "earth")
        )
        later = seconds / self.system.time_s
        outward = self.system.to_rotating(
            self.system.to_normalised(kepler(start, seconds, EARTH.gm)), later, "earth"
        )
        return np.append(t - t[-1], later), np.vstack([states, outward])


def problem_of(header: Header) -> Problem:
    return Problem(DepartInputs.restored(header.inputs), orbit_from(header.facts["orbit"]))
