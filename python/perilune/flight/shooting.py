"""Poses chains of nodes to the optimiser: the bodies and their forces, the paths, and any
quantities that are written in Python."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from perilune.astro.bodies import BODIES, DAY, SIDEREAL_MONTH
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.flight.node_records import BODY_NAMES, BODY_NUMBERS
from perilune.plan.model import PRECISE, FlightModel
from perilune.plan.paths import Path
from perilune.plan.quantities import Height, Point, Quantity, Time
from perilune.plan.spacecraft import Spacecraft
from perilune.solvers.integration import Tolerances
from perilune.solvers.shooting import PASSAGE, Body, Kind, Problem, Records

BUILT_IN = (Time(), Height())  # The core knows these by their numbers.

_DEFECT_KM, _CRUISE_DEFECT_KM = 1e-4, 1e-3
_SPARE_S = 8 * DAY  # Of tables, so that the next few steps need no more.


def _body(name: str) -> Body:
    known = BODIES[name]
    return Body(
        gm=known.gm,
        radius=known.radius_km,
        sphere_of_influence=known.sphere_of_influence_km or math.inf,
        time_unit=SIDEREAL_MONTH / math.tau if name in ("earth", "moon") else 20 * DAY,
        defect_km=_CRUISE_DEFECT_KM if name == "sun" else _DEFECT_KM,
        parent={"moon": BODY_NUMBERS["earth"], "sun": -1}.get(name, BODY_NUMBERS["sun"]),
        is_moon=name == "moon",
    )


_BODIES = tuple(map(_body, BODY_NAMES))
_CENTERS = np.array([body.parent if body.is_moon else n for n, body in enumerate(_BODIES)])


def point_of(
    model: FlightModel, craft: Spacecraft, body: str, arrives: bool, passages: Records
) -> Point:
    return Point(
        model=model,
        body=body,
        time=passages["time"],
        before=passages["before"],
        after=passages["after"],
        burn=passages["local_burn"],
        ignition=passages["time_in"],
        cutoff=passages["time_out"],
        craft=craft,
        spent=passages["spent"],
        arrives=arrives,
    )


@dataclass(frozen=True)
class Shooting:
    """What some chains share. Their records name paths by number, and quantities by place."""

    model: FlightModel
    craft: Spacecraft
    paths: Mapping[int, Path]
    quantities: Sequence[Quantity]  # They begin with `BUILT_IN`.
    tolerances: Tolerances
    time_unit_s: float | None = None  # A large change of a pass's time, if not its body's usual.

    def problem(self, chains: Records, nodes: Records, bounds: Records) -> Problem:
        craft = self.craft
        engine = craft.mass_kg, craft.thrust_n / 1000, craft.exhaust_km_s
        leaves_a_planet = (_CENTERS[nodes["body"]] != nodes["center"]).any() or (
            nodes["coasts"][:-1] & (_CENTERS[nodes["body"][1:]] != nodes["center"][:-1])
        ).any()

        def wider_tables(number: int, first: float, last: float) -> Body:
            with suppress(InputError):  # The ephemeris may end within what is spare.
                return self._tabulated(number, first - _SPARE_S, last + _SPARE_S, leaves_a_planet)
            return self._tabulated(number, first, last, leaves_a_planet)

        bodies, times = list(_BODIES), nodes["time"]
        for number in {*nodes["body"].tolist(), *nodes["center"].tolist()} | {
            *_CENTERS[nodes["body"]].tolist()
        }:
            near = (nodes["body"] == number) | (_CENTERS[nodes["body"]] == number)
            near |= nodes["center"] == number
            near[1:] |= nodes["coasts"][:-1] & (nodes["center"][:-1] == number)
            bodies[number] = wider_tables(number, *_span_of(times[near]))
        return Problem(
            bodies=bodies,
            chains=chains,
            nodes=self._with_units(nodes),
            bounds=bounds,
            engine=engine if craft.has_finite_burns else (0.0, 0.0, 0.0),
            needs_mass=any(quantity.needs_mass for quantity in self.quantities),
            coasts=self.tolerances,
            burns=self._burn_tolerances,
            path_states=self._path_states,
            quantity_values=self._quantity_values,
            wider_tables=wider_tables,
        )

    @property
    def _burn_tolerances(self) -> Tolerances:
        """A finite burn's partials are differences, which need it finer than a coast."""
        factor = max(self.tolerances.rtol / 100 / PRECISE.rtol, 1)
        return PRECISE._replace(rtol=factor * PRECISE.rtol, atol=[factor * a for a in PRECISE.atol])

    def _tabulated(self, number: int, first: float, last: float, with_orbit: bool) -> Body:
        model, name, span = self.model, BODY_NAMES[number], (first, last)
        body = _BODIES[number]._replace(first=first, last=last)
        body = body._replace(time_unit=self.time_unit_s or body.time_unit)
        if body.is_moon or (with_orbit and body.parent >= 0):
            body = body._replace(orbit=model.orbit(name, BODY_NAMES[body.parent], span))
        if body.is_moon:
            return body
        is_smooth = model == model.smooth
        return body._replace(
            forces=model.tabulated(name, span).forces,
            smooth=None if is_smooth else model.smooth.tabulated(name, span).forces,
        )

    def _with_units(self, nodes: Records) -> Records:
        nodes = nodes.copy()
        on_path = np.flatnonzero(nodes["kind"] == Kind.ON_PATH)
        for number in set(nodes["path"][on_path].tolist()):
            own = on_path[nodes["path"][on_path] == number]
            units = self.paths[number].units(nodes["state"][own])
            nodes["time_unit"][own], nodes["phase_unit"][own] = units.time, units.phase
        return nodes

    def _path_states(self, number: int, times: Floats, phases: Floats) -> Floats:
        with np.errstate(all="ignore"):  # A trial step may leave the region where a path exists.
            return self.paths[number].states(self.model, times, phases)

    def _quantity_values(
        self, number: int, body: int, arrives: bool, passages: NDArray[np.uint8]
    ) -> Floats:
        point = point_of(self.model, self.craft, BODY_NAMES[body], arrives, passages.view(PASSAGE))
        with np.errstate(all="ignore"):
            return np.broadcast_to(self.quantities[number].at(point), point.time.shape)


def _span_of(times: Floats) -> tuple[float, float]:
    times = times[np.isfinite(times)]
    return (float(times.min()), float(times.max())) if len(times) else (0.0, 0.0)
