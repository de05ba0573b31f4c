"""The cheapest way from the depot onto the transfer of each pair of dates."""

from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import DAY, EARTH, SIDEREAL_MONTH
from perilune.astro.conics import escape_velocity
from perilune.astro.formulas import capture_dv_km_s
from perilune.astro.frames import earth_moon_axes
from perilune.astro.orientation import direction_angles_deg, norm, orbital_axes, turned, turned_back
from perilune.astro.scales import dates_of_tdb
from perilune.checks import Floats, Indices
from perilune.files.rows import Chunk, Column, date_column, label_column
from perilune.inputs.depot import ROUTES
from perilune.search.date_grid import DATE_COLUMNS, Arcs
from perilune.search.depot import escape
from perilune.search.depot.library import Library
from perilune.search.depot.problem import Problem
from perilune.search.perigee_transfers.shooting import TRANSFER_COLUMNS

COLUMNS = (
    *DATE_COLUMNS,
    Column("c3_km2_s2", "km2/s2"),
    Column("vinf_arrival_km_s", "km/s"),
    Column("alpha_deg", "deg"),
    Column("delta_deg", "deg"),
    label_column("route", ROUTES),
    date_column("perigee"),
    Column("fall_days", "days"),
    Column("leave_phase"),
    *(
        Column(name, "km/s")
        for name in ("departure_dv_km_s", "capture_dv_km_s", "dv_km_s", "direct_dv_km_s")
    ),
    *(Column(name, "normalised") for name in TRANSFER_COLUMNS),
)


class Choice(NamedTuple):
    dv: Floats  # Infinite where there is no departure.
    transfer: Indices
    delay: Floats  # Seconds from the cell's date to perigee.


def _planar(problem: Problem, library: Library, vinf: Floats, tdb: Floats, slack: float) -> Choice:
    """The paper's date is that of leaving the sphere of influence, so perigee comes before it."""
    speed, (alpha, delta) = norm(vinf), direction_angles_deg(vinf)
    wanted = escape.paper_perigee_angle_deg(alpha, speed, library.radius)
    delay = -escape.time_to_sphere_of_influence(speed, library.radius)
    transfer, gap = np.empty(len(vinf), np.int64), np.empty(len(vinf))
    if problem.inputs.depot_phase is None:
        order = np.argsort(library.angle_deg)
        angles = library.angle_deg[order]
        transfer = order[np.searchsorted((angles[:-1] + angles[1:]) / 2, wanted)]
        gap = abs(library.angle_deg[transfer] - wanted)
    else:
        for cells in np.array_split(np.arange(len(vinf)), 1 + len(vinf) // 500):
            late = problem.lateness(library.x[:, 0], (tdb + delay)[cells, None] - library.seconds)
            gaps = abs(
                (library.angle_deg + 360 * late / SIDEREAL_MONTH - wanted[cells, None] + 180) % 360
                - 180
            )
            gaps[abs(late) > slack] = np.inf
            transfer[cells], gap[cells] = gaps.argmin(axis=1), gaps.min(axis=1)
            delay[cells] += late[np.arange(len(cells)), transfer[cells]]
    dv = library.cost[transfer] + escape.paper_burn(
        norm(library.states[transfer, 3:]), speed, delta, library.radius
    )
    step = abs(np.diff(np.unwrap(library.angle_deg, period=360))).max(initial=0)
    return Choice(np.where(gap <= step, dv, np.inf), transfer, delay)


def _spatial(problem: Problem, library: Library, vinf: Floats, tdb: Floats, slack: float) -> Choice:
    choice = Choice(np.full(len(vinf), np.inf), np.zeros(len(vinf), np.int64), np.zeros(len(vinf)))
    if problem.inputs.depot_phase is None:
        near = library.neighbours(vinf)
        totals = library.totals(vinf, library.states[near], library.cost[near], problem.floor)
        return Choice(
            totals.min(axis=1), near[np.arange(len(vinf)), totals.argmin(axis=1)], choice.delay
        )
    # Each fall has its own moment. Those near the cell's date compete, turned on with the Moon.
    for date in np.unique(tdb):
        late = problem.lateness(library.x[:, 0], date - library.seconds)
        fitting, cells = np.flatnonzero(abs(late) <= slack), tdb == date
        if len(fitting):
            angle = 2 * np.pi * late[fitting] / SIDEREAL_MONTH
            heading = np.column_stack(
                [np.cos(angle), np.sin(angle), 0 * angle, -np.sin(angle), np.cos(angle), 0 * angle]
            )
            states = turned_back(orbital_axes(heading), library.states[fitting])
            totals = library.totals(vinf[cells], states, library.cost[fitting], problem.floor)
            choice.dv[cells], choice.transfer[cells] = (
                totals.min(axis=1),
                fitting[totals.argmin(axis=1)],
            )
            choice.delay[cells] = late[choice.transfer[cells]]
    return choice


def figures(problem: Problem, tdb: Floats, cruise: Arcs) -> Chunk:
    """The columns that do not depend on the fall."""
    dates, which = np.unique(tdb, return_inverse=True)
    vinf = turned(earth_moon_axes(dates, problem.ephemeris)[which], cruise.vinf_departure)
    c3, arrival, (alpha, delta) = (
        norm(vinf) ** 2,
        norm(cruise.vinf_arrival),
        direction_angles_deg(vinf),
    )
    capture = problem.capture(arrival)
    return {
        "c3_km2_s2": c3,
        "vinf_arrival_km_s": arrival,
        "alpha_deg": alpha,
        "delta_deg": delta,
        "capture_dv_km_s": capture,
        "direct_dv_km_s": capture_dv_km_s(c3, "earth", problem.inputs.parking_km) + capture,
        "vinf": vinf,
    }


def cells(problem: Problem, tdb: Floats, tof_days: Floats, cruise: Arcs, step_days: float) -> Chunk:
    inputs, rows, count = problem.inputs, figures(problem, tdb, cruise), len(tdb)
    vinf = rows.pop("vinf")
    open_ = np.flatnonzero(np.isfinite(rows["c3_km2_s2"]) & inputs.is_in_time(tof_days))
    dv, delay, seconds = np.full((3, count), np.nan)
    route, x = np.zeros(count, np.int32), np.full((count, 7), np.nan)
    # A way out that costs more than leaving from LEO is no departure. The paper has no such limit.
    to_beat = np.where(
        inputs.route == "planar", np.inf, rows["direct_dv_km_s"] - rows["capture_dv_km_s"]
    )
    dates, which = np.unique(tdb, return_inverse=True)
    moon = problem.ephemeris.vectors("moon", "earth", dates)
    moon = turned(orbital_axes(moon), moon)
    for name in problem.routes:
        library = problem.library(name)
        if not len(library.x) or not len(open_):
            continue
        choice = (_planar if name == "planar" else _spatial)(
            problem, library, vinf[open_], tdb[open_], min(step_days, 1) * DAY / 2
        )
        wins = choice.dv < to_beat[open_]
        if name != "planar":
            position, leaving = library.states[choice.transfer[wins], :3], vinf[open_[wins]]
            outward = np.hstack([position, escape_velocity(position, leaving, EARTH.gm)])
            wins[wins] = (
                escape.lunar_clearance_km(
                    outward, norm(leaving), moon[which[open_[wins]]], problem.radius
                )
                >= inputs.flyby_km
            )
        won, transfer = open_[wins], choice.transfer[wins]
        dv[won] = to_beat[won] = choice.dv[wins]
        delay[won], route[won], x[won], seconds[won] = (
            choice.delay[wins],
            ROUTES.index(name),
            library.x[transfer],
            library.seconds[transfer],
        )
    perigee = np.full(count, np.datetime64("NaT", "us"))
    moments, moment = np.unique((tdb + delay)[route > 0], return_inverse=True)
    perigee[route > 0] = dates_of_tdb(moments)[moment]
    return rows | {
        "route": route,
        "perigee": perigee,
        "fall_days": seconds / DAY,
        "leave_phase": x[:, 0] / problem.orbit.period % 1,
        "departure_dv_km_s": dv,
        "dv_km_s": dv + rows["capture_dv_km_s"],
        **dict(zip(TRANSFER_COLUMNS, x.T, strict=True)),
    }
