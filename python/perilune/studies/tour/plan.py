"""Flies a tour in the ephemeris. With a stay, the way out and the way home are a plan each."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from perilune.astro.bodies import BODIES, DAY
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.orientation import ECLIPTIC, cross, norm, unit
from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.files.records import Row
from perilune.flight import b_plane
from perilune.flight.records import Flyby
from perilune.flight.solve import joined, solve
from perilune.flight.trajectory import Flight
from perilune.plan.model import FlightModel
from perilune.plan.nodes import (
    APSIS,
    BURN,
    ORIENTATION,
    Node,
    Pass,
    Waypoint,
    hyperbola_periapsis,
)
from perilune.plan.places.targets import open_target
from perilune.plan.plan import Coast, Limit, Measure, Plan
from perilune.search.cruise import capture_heights, cruise_between, end_node, lead_s
from perilune.solvers.kepler import kepler
from perilune.studies.tour import rows
from perilune.studies.tour.costs import periapsis_for, periapsis_gain, turn_between
from perilune.studies.tour.setting import ENTRY_KM, least_height_km
from perilune.studies.tour.study import Tour

_IDLE_KM_S = 1e-3
_SLIGHT_KM_S = 2e-5  # A burn under this is taken out, and the others make up for it.


class _Planner:
    def __init__(self, study: Tour, row: Row, model: FlightModel) -> None:
        self.study, self.row, self.inputs = study, row, study.inputs
        planets = (name for name in row.sequence if name in BODIES)
        self.model = replace(model, bodies=tuple(dict.fromkeys((*model.bodies, *planets))))
        self.itinerary = study._itinerary(row.sequence)
        self.tour, self.cruises = rows.as_tour(self.itinerary, row)
        self.times = self.tour.dates * DAY - model.epoch.tdb

    def _body(self, stop: int) -> Any:
        known = self.study._setting.body(self.itinerary.stops[stop].name)
        return open_target(known.source, open_ephemeris(self.model.ephemeris))

    def _end(self, stop: int, vinf: Floats, heights: tuple[float, float], leaving: bool) -> Node:
        node = end_node(self.model, self._body(stop), self.row.dates[stop], vinf, heights, leaving)
        if 0 < stop < len(self.times) - 1:
            node = replace(node, place=f"{self.itinerary.stops[stop].name} {node.place}")
        return replace(node, free=(*node.free, "time"))

    def _passing_end(self, vinf: Floats) -> Node:
        """At periapsis, with no burn; or at a small body itself."""
        body, time = self._body(-1), float(self.times[-1])
        if not body.has_gravity:
            state = body.states(self.tour.dates[-1:] * DAY)[0] + np.append(np.zeros(3), vinf)
            return Waypoint(time=time, state=state, body="sun", free=("velocity",))
        height = ENTRY_KM if self.inputs["arrival"] == "entry" else self.inputs["capture_km"]
        state = hyperbola_periapsis(
            body.name, BODIES[body.name].radius_km + height, vinf, ECLIPTIC[2], False
        )
        return Pass(time=time, state=state, body=body.name, free=(*ORIENTATION, "energy", "time"))

    def _flyby(self, stop: int) -> Node:
        planet, after = self.itinerary.stops[stop], self.itinerary.cruises.index(stop)
        arriving, leaving = self.cruises.arriving[after - 1], self.cruises.leaving[after]
        speeds = norm(arriving), norm(leaving)
        radius = periapsis_for(turn_between(arriving, leaving), *speeds, planet.gm)
        state = hyperbola_periapsis(planet.name, radius, arriving, cross(arriving, leaving), False)
        is_powered = not (self.inputs["unpowered"] or self.inputs["free_return"])
        return Pass(
            place=f"{planet.name} flyby",
            time=float(self.times[stop]),
            state=state,
            body=planet.name,
            burn=is_powered * periapsis_gain(radius, *speeds, planet.gm) * unit(state[3:]),
            free=(*APSIS, *["along"] * is_powered),
        )

    def _deep_space(self, leg: int) -> list[Node]:
        if not self.itinerary.burn_shares:
            return []
        cruise, (left, reached) = self.itinerary.cruises.index(leg), self.times[leg : leg + 2]
        time = left + self.tour.shares[cruise] * (reached - left)
        state, burn = self.cruises.at_burn[cruise], self.cruises.burns[cruise]
        if norm(burn) < _IDLE_KM_S:  # It is there to mend the flight, which it does best early on.
            moved = left + 0.4 * (reached - left)
            state, time = kepler(state, moved - time, self.itinerary.sun_gm), moved
        free = ("position", "velocity", *BURN)
        return [
            Waypoint(
                place="deep space", time=float(time), state=state, body="sun", burn=burn, free=free
            )
        ]

    def _from_depot(self) -> Plan:
        from perilune.studies.departure.plan import leaving_plan
        from perilune.studies.tour.depot import fall_problem

        problem = fall_problem(self.study._header)
        burns = problem.leaving_burns(self.row, self.cruises.leaving[0])
        inputs = problem.inputs | {
            "depart": self.inputs["depart"],
            "arrive": None,
            "tof_days": None,
        }
        return leaving_plan(problem.orbit, inputs, Row({**self.row, "burns": burns}), self.model)

    def _limits_at_launch(self, node: int) -> list[Limit]:
        first, last = np.array(self.itinerary.window) * DAY - self.model.epoch.tdb
        limits = [Limit("the dates of depart", Measure.TIME, node, first, last)]
        if (c3 := self.inputs["max_c3_km2_s2"]) is not None:
            limits.append(Limit("max_c3_km2_s2", Measure.C3, node, high=c3))
        if (angle := self.inputs["max_declination_deg"]) is not None:
            limits.append(Limit("max_declination_deg", Measure.DECLINATION, node, -angle, angle))
        return limits

    def plan(self, first: int, last: int) -> Plan:
        """From one stop to a later one."""
        inputs, index = self.inputs, self.itinerary.cruises.index
        orbit, is_home = capture_heights(inputs, None), last == len(self.times) - 1
        heights = orbit if first else (inputs["parking_km"],) * 2
        start = self._end(first, self.cruises.leaving[index(first)], heights, True)
        plan = Plan(name="", model=self.model, nodes=(start,), lead_in_s=lead_s(start))
        if inputs["depot"] and not first:
            plan = self._from_depot()
        nodes, launch = [*plan.nodes], len(plan.nodes) - 1
        for leg in range(first, last):
            nodes += self._deep_space(leg) + ([self._flyby(leg + 1)] if leg + 1 < last else [])
        vinf, is_free = (
            self.cruises.arriving[index(last - 1)],
            is_home and inputs["arrival"] != "capture",
        )
        nodes.append(self._passing_end(vinf) if is_free else self._end(last, vinf, orbit, False))
        limits, end = (
            [*plan.limits, *([] if first else self._limits_at_launch(launch))],
            len(nodes) - 1,
        )
        if self.itinerary.stay is None:
            # A row that is not the slowest has traded dv for time, which a flight must not undo.
            days = min(self.row.days + 1, inputs["max_days"])
            limits.append(Limit("max_days", Measure.TIME, end, high=days * DAY, since=launch))
        else:  # Each way keeps within its dates, so that the stay and the whole do.
            nodes[launch], nodes[end] = (
                replace(node, free=tuple(name for name in node.free if name != "time"))
                for node in (nodes[launch], nodes[end])
            )
        speed = self.study._setting.costs().most_arrival_speed
        if is_home and math.isfinite(speed) and not isinstance(nodes[end], Waypoint):
            limits.append(Limit("the arrival speed", Measure.C3, end, high=speed**2))
        floors = {n: least_height_km(inputs, n) for n in self.row.sequence[first + 1 : last]}
        limits += [
            Limit(f"the least height over {node.body}", Measure.HEIGHT, i, floors[node.body])
            for i, node in enumerate(nodes)
            if node.place.endswith("flyby")
        ]
        return replace(
            plan,
            nodes=tuple(nodes),
            arcs=(
                *[Coast()] * launch,
                *(cruise_between(*pair) for pair in pairwise(nodes[launch:])),
            ),
            limits=tuple(limits),
            lead_out_s=0 if is_free and inputs["arrival"] == "entry" else lead_s(nodes[end]),
        )


def _without_slight_burns(plan: Plan) -> Plan:
    nodes = (
        replace(node, burn=np.zeros(3), free=tuple(name for name in node.free if name not in BURN))
        if node.dv < _SLIGHT_KM_S
        else node
        for node in plan.nodes
    )
    return replace(plan, nodes=tuple(nodes), optimise=False)


def _solved(plan: Plan) -> Flight:
    best = joined(plan)
    try:
        flight = solve(_without_slight_burns(best.plan))
    except ConvergenceError:
        flight = solve(replace(best.plan, optimise=False))
    flight.converged = best.optimal
    return flight


def _flyby_record(model: FlightModel, node: Node) -> Flyby:
    planet = BODIES[node.body]
    aim = b_plane.figures(node.state, ECLIPTIC[2], planet.gm)
    return Flyby(
        body=node.body,
        date=model.epoch + node.time,
        height_km=float(norm(node.state)) - planet.radius_km,
        **{name: aim[name] for name in ("b_dot_t_km", "b_dot_r_km", "vinf_km_s")},
        dv_km_s=node.dv,
    )


def flight_of(study: Tour, row: Row, model: FlightModel) -> Flight:
    planner = _Planner(study, row, model)
    stay, last = planner.itinerary.stay, len(row.sequence) - 1
    plans = [
        planner.plan(*ends)
        for ends in ([(0, last)] if stay is None else [(0, stay), (stay + 1, last)])
    ]
    if study.inputs["depot"]:
        from perilune.results.periodic_orbit import orbit_from
        from perilune.studies.departure.plan import on_the_depot

        plans[0] = on_the_depot(orbit_from(study.inputs["depot"]), plans[0])
    parts = [_solved(plan) for plan in plans]
    legs, burns = (
        [leg for part in parts for leg in part._legs],
        [b for part in parts for b in part.burns],
    )
    plan = parts[0]._plan if len(parts) == 1 else None
    flight = Flight(
        " to ".join(row.sequence), planner.model, legs, burns, plan, all(p.converged for p in parts)
    )
    flight.screened_dv_km_s = row.dv_km_s
    flight._journey = (flight._journey[0], flight._journey[1] if row.arrival_dv_km_s else math.inf)
    nodes = [node for part in parts if part._plan for node in part._plan.nodes]
    passes = [
        n for n in nodes if n.place.endswith("flyby") or (isinstance(n, Pass) and not n.place)
    ]
    return flight._described(flybys=tuple(_flyby_record(planner.model, node) for node in passes))
