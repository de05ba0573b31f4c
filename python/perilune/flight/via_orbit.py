"""Flies transfers to a lunar orbit and departures from one, with every leg joined."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from perilune.astro.bodies import BODIES, DAY, EARTH
from perilune.astro.orientation import norm, orbital_axes, turned_back
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.flight.chain import Chain, Cruise
from perilune.flight.nodes import AtApsis, Node, OnPath
from perilune.flight.quasi_periodic import QuasiPeriodic
from perilune.flight.sky import Sky
from perilune.flight.to_planet import cruise_between, end_node
from perilune.flight.trajectory import Flight
from perilune.studies.departure import Departure
from perilune.studies.result import Row
from perilune.studies.transfer import Transfer, transfer
from perilune.threebody.system import System

_SLACK = (-2 * DAY, 2 * DAY)
_REFILL = 10 * DAY


def _periapsis(sky: Sky, system: System, burn: Row, t: float, **more: Any) -> AtApsis:
    """A burn of the CR3BP, turned to where the real Moon is at time `t`."""
    body = "moon" if burn["place"] == "perilune" else "earth"
    after = system.to_dimensional(system.to_inertial(burn["rotating_state_after"], 0.0, body))
    before = after - np.append([0, 0, 0], burn["rotating_vector_km_s"])
    local = orbital_axes(before)
    return AtApsis(
        sky=sky,
        place=burn["place"],
        center="earth",
        time=t,
        body=body,
        radius=float(norm(before[:3])),
        axes=local @ orbital_axes(sky.body("moon", "earth", t)),
        speed_in=float(norm(before[3:])),
        velocity_out=local @ after[3:] * (float("floor_km" in more), 1, 1),
        **{"slack": _SLACK, **more},
    )


def _on_orbit(
    path: QuasiPeriodic, burn: Row, t: float, leaves: bool, slack: tuple[float, float]
) -> OnPath:
    change = turned_back(
        orbital_axes(path.sky.body("moon", "earth", t)), burn["rotating_vector_km_s"]
    )
    return OnPath(
        sky=path.sky,
        place=burn["place"],
        center="earth",
        time=t,
        slack=slack,
        path=path.state,
        change=change if leaves else -change,
        leaves=leaves,
    )


def _with_free_phase(
    nodes: list[Node],
    index: int,
    path: QuasiPeriodic,
    rebuild: Callable[[float], QuasiPeriodic],
    cruise: Cruise | None = None,
) -> tuple[Chain, QuasiPeriodic]:
    """Lets the orbit's phase vary in the CR3BP's way, then makes the real orbit of that phase
    and joins it."""
    node, sky = nodes[index], path.sky
    assert isinstance(node, OnPath)
    nodes[index] = replace(node, shifted=lambda t, shift: path.ideal(t, shift) - path.ideal(t))
    trial = Chain(sky, nodes, cruise).solve(gain=1e-5)
    real = rebuild(path.origin - trial.variables(index)[3] * path.orbit.system.time_s)
    nodes[index] = replace(node, path=real.state)
    chain = Chain(sky, nodes, cruise)
    chain.z = np.hstack(
        [
            np.delete(trial.variables(i), 3) if i == index else trial.variables(i)
            for i in range(len(nodes))
        ]
    )
    return chain.solve(), real


def _inbound_nodes(
    path: QuasiPeriodic, row: Row, t0: float, first_slack: tuple[float, float] | None
) -> list[Node]:
    sky, system, (leo, *flybys, insertion) = path.sky, path.orbit.system, row["burns"]
    start = _periapsis(sky, system, leo, t0, fixed="in", slack=first_slack)
    start.speed_in = (EARTH.gm / start.radius) ** 0.5
    middle = [_periapsis(sky, system, burn, t0 + burn["days"] * DAY) for burn in flybys]
    # The arrival may be a little later than was screened, but not much: time was traded for dv.
    return [
        start,
        *middle,
        _on_orbit(path, insertion, t0 + insertion["days"] * DAY, False, (-2 * DAY, 0.5 * DAY)),
    ]


def fly_transfer(sky: Sky, study: Transfer, row: Row, t0: float) -> Flight:
    orbit, arrival = study.orbit, t0 + row["tof_days"] * DAY
    period = orbit.period * orbit.system.time_s

    def build(origin: float) -> QuasiPeriodic:
        return QuasiPeriodic(sky, orbit, origin, arrival - period, arrival + 2 * period)

    path = build(arrival - row["insertion_phase"] * period)
    nodes = _inbound_nodes(path, row, t0, None)
    chain, path = _with_free_phase(nodes, len(nodes) - 1, path, build)
    reached = chain.passages()[-1].t_out
    legs = [chain.lead_in(), *chain.legs(), *path.legs(reached, reached + period)]
    return Flight("transfer", sky, legs, chain.burns(), row["dv_km_s"])._above(
        moon=study.inputs["flyby_km"]
    )


def fly_departure(
    sky: Sky, study: Departure, row: Row, capture: tuple[float, float | None], from_leo: bool
) -> Flight:
    if not row["burns"]:
        raise InputError("this cell has no departure")
    inputs, orbit, (depot, *flybys, perigee, _) = study.inputs, study.orbit, row["burns"]
    system, period, leaving = (
        orbit.system,
        orbit.period * orbit.system.time_s,
        depot["date"] - sky.epoch,
    )
    target = study._problem.ends[1]

    def build(origin: float) -> QuasiPeriodic:
        return QuasiPeriodic(
            sky,
            orbit,
            origin,
            leaving - 1.5 * period - from_leo * (_REFILL + period),
            leaving + period,
        )

    arc = study._problem.cruise(*(np.array([row[date].tdb]) for date in ("departure", "arrival")))
    vinf: tuple[Floats, Floats] = arc.vinf_departure[0], arc.vinf_arrival[0]
    path = build(leaving - row["leave_phase"] * period)
    # J2 lowers the dip after the burn a little from that of a conic.
    floor = min(inputs["earth_floor_km"] + 3, inputs["perigee_km"])
    nodes: list[Node] = [
        _on_orbit(path, depot, leaving, True, (-3 * DAY, 3 * DAY)),
        *(_periapsis(sky, system, burn, burn["date"] - sky.epoch) for burn in flybys),
        _periapsis(sky, system, perigee, perigee["date"] - sky.epoch, floor_km=floor),
        replace(
            end_node(sky, target, row["arrival"] - sky.epoch, vinf[1], capture, False),
            slack=(-10 * DAY, 10 * DAY),
            time_unit=20 * DAY,
        ),
    ]
    cruise = cruise_between(nodes[-2], nodes[-1], *vinf)
    if inputs["depot_phase"] is None:
        chain, path = _with_free_phase(nodes, 0, path, build, cruise)
    else:
        chain = Chain(sky, nodes, cruise).solve()
    left, burns, screened = chain.passages()[0].t_in, chain.burns(), row["dv_km_s"]
    legs = [*path.legs(left - period, left), *chain.legs(), chain.lead_out()]
    if from_leo and (
        inbound := transfer(
            orbit, flyby_km=inputs["flyby_km"], route="flyby" if flybys else "direct"
        ).best
    ):
        turns = np.floor((left - _REFILL - path.origin) / period - inbound["insertion_phase"])
        arrival = path.origin + (turns + inbound["insertion_phase"]) * period
        first = Chain(
            sky, _inbound_nodes(path, inbound, arrival - inbound["tof_days"] * DAY, _SLACK)
        ).solve()
        legs[:1] = [first.lead_in(), *first.legs(), *path.legs(first.passages()[-1].t_out, left)]
        burns, screened = first.burns() + burns, screened + inbound["dv_km_s"]
    name = f"depot to {target.name if target.name in BODIES else 'target'}"
    return Flight(name, sky, legs, burns, screened)._above(
        moon=inputs["flyby_km"], earth=min(inputs["earth_floor_km"], 200 if from_leo else np.inf)
    )
