"""Joins the way out and the way home by a true coast at the target.

About a planet the capture orbit turns during the stay, and the way home leaves it as it then lies.
The side on which the planet is approached sets its plane, so that is chosen for the cheapest way
home. An ellipse may also be twisted about its apse line, by a burn at its last apoapsis.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from perilune.astro import conics
from perilune.astro.bodies import BODIES, DAY, Body
from perilune.astro.clearances import CLEARANCES
from perilune.astro.conics import asymptote, c3_of
from perilune.astro.orientation import norm, unit
from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.flight.solve import joined_exactly
from perilune.flight.trajectory import Trajectory
from perilune.plan.constraints import Constraint
from perilune.plan.model import FlightModel, tolerances_of
from perilune.plan.nodes import APSIS, BURN, ORIENTATION, Node, OnPath, Pass, Waypoint
from perilune.plan.paths import Ballistic, Patched
from perilune.plan.phases import Coast, Stay
from perilune.plan.places.satellites import escape_burns
from perilune.plan.plan import Plan
from perilune.plan.quantities import Height, Time
from perilune.solvers.events import Surface
from perilune.solvers.integration import PropagationStatus
from perilune.solvers.kepler import kepler

_SIDES, _ZOOMS, _ZOOM_SIDES = 32, 3, 16
_TWISTS, _EXITS = 36, 4320  # The second counts the places of the burn, for all twists together.
_ELLIPSE = 0.1  # Under this eccentricity a twist saves little.
_LONGEST_LEEWAY_S = 4 * DAY  # By which the departure may move, to find its place on the orbit.
_ROUGH = tolerances_of(1e-10, 10**7)


class _Exit(NamedTuple):
    dv_km_s: float
    time: float
    state: Floats
    burn: Floats
    twist: float
    apoapsis_time: float


def _turned(states: Floats, axis: Floats, angles: Floats) -> Floats:
    """With a first axis of angles."""
    turns = Rotation.from_rotvec(np.multiply.outer(angles, unit(axis))).as_matrix()
    return np.asarray(
        np.einsum("aij,...kj->a...ki", turns, states.reshape(*states.shape[:-1], 2, 3))
    ).reshape(len(angles), *states.shape)


@dataclass(frozen=True)
class _Stay:
    model: FlightModel
    capture: Node
    vinf: Floats  # Of the way home.
    window: tuple[float, float]  # Of its burn.

    @property
    def planet(self) -> Body:
        return BODIES[self.capture.body]

    @property
    def floor_km(self) -> float:
        """Under which neither the orbit nor the way home may dip."""
        height = float(norm(self.capture.state)) - self.planet.radius_km
        clearance = CLEARANCES.get(self.planet.name)
        return max(height / 2, min(clearance.height_km if clearance else 0, 0.75 * height))

    def captures(self, sides: Floats) -> tuple[Floats, Floats]:
        """The states before and after the burn, turned about the incoming asymptote."""
        axis = asymptote(self.capture.before, self.planet.gm, outgoing=False)
        return _turned(self.capture.before, axis, sides), _turned(self.capture.after, axis, sides)

    def cheapest_exit(self, state: Floats) -> _Exit:
        """On the conic of a state at the window's opening."""
        gm, (opens, closes) = self.planet.gm, self.window
        _, e, *_, anomaly = conics.elements_of_state(state, gm)
        period = conics.period_of_state(state, gm)
        since_periapsis = conics.mean_anomaly(anomaly, e) / math.tau * period
        twists = np.linspace(0, math.tau, _TWISTS if e > _ELLIPSE else 1, endpoint=False)
        anomalies = np.linspace(0, math.tau, _EXITS // len(twists), endpoint=False)
        ahead = (conics.mean_anomaly(anomalies, e) / math.tau * period - since_periapsis) % period
        ahead = np.append(ahead[ahead < closes - opens], 0)
        apoapses = ahead - (ahead + since_periapsis - period / 2) % period
        top = kepler(state, period / 2 - since_periapsis, gm)

        states = _turned(kepler(state, ahead, gm), top[:3], twists)
        burns = escape_burns(self.planet, states.reshape(-1, 6), self.vinf, self.floor_km).reshape(
            *states.shape[:2], 3
        )
        costs = (
            np.nan_to_num(norm(burns), nan=np.inf) + 2 * norm(top[3:]) * np.sin(twists / 2)[:, None]
        )
        has_no_room = (opens + apoapses < self.capture.time) | (ahead - apoapses < period / 100)
        costs[1:, has_no_room] = np.inf
        i, j = np.unravel_index(np.argmin(costs), costs.shape)
        return _Exit(
            costs[i, j], opens + ahead[j], states[i, j], burns[i, j], twists[i], opens + apoapses[j]
        )

    def costs(self, sides: Floats) -> Floats:
        floor = Surface(self.planet.name, self.planet.radius_km + self.floor_km)
        flown = self.model.run(
            self.planet.name,
            self.captures(sides)[1],
            self.capture.time,
            self.window[0],
            events=[floor],
            tolerances=_ROUGH,
        )
        has_lasted = (flown.endings["status"] == PropagationStatus.OK) & (
            c3_of(flown.states, self.planet.name) < 0
        )
        return np.array(
            [
                self.cheapest_exit(state).dv_km_s if lasted else np.inf
                for state, lasted in zip(flown.states, has_lasted, strict=True)
            ]
        )

    def best_side(self) -> float:
        sides, step = np.linspace(0, math.tau, _SIDES, endpoint=False), math.tau / _SIDES
        for _ in range(1 + _ZOOMS):
            if not np.isfinite(costs := self.costs(sides)).any():
                raise ConvergenceError(
                    f"left to itself, no capture orbit about {self.planet.name} lasts through the "
                    "stay: give a higher capture_km, a lower capture_apoapsis_km or fewer stay_days"
                )
            best, step = float(sides[np.argmin(costs)]), 2 * step / _ZOOM_SIDES
            sides = best + step * (np.arange(_ZOOM_SIDES) - _ZOOM_SIDES // 2)
        return best


def _about_a_planet(out: Plan, home: Plan, days: tuple[float, float]) -> tuple[Plan, Plan]:
    model, capture, leaving = out.model, out.nodes[-1], home.nodes[0]
    gm = BODIES[capture.body].gm
    leeway = min(conics.period_of_state(capture.state, gm), _LONGEST_LEEWAY_S)
    soonest, latest = (capture.time + end * DAY for end in days)
    opens = max(min(leaving.time + leeway / 2, latest) - leeway, soonest)
    vinf = math.sqrt(c3_of(leaving.after, leaving.body)) * asymptote(
        leaving.after, gm, outgoing=True
    )
    stay = _Stay(model, capture, vinf, (opens, opens + leeway))

    (before,), (after,) = stay.captures(np.array([stay.best_side()]))
    capture = replace(capture.holding(*ORIENTATION), state=after, burn=(after - before)[3:])
    path = Ballistic(capture.body, model, capture.time, after, opens + 2 * leeway)
    way, free = stay.cheapest_exit(path.at(opens)[0]), (*BURN, "time")
    departure: Node = OnPath.at(
        model, path, way.time, place=leaving.place, burn=way.burn, free=free
    )
    if way.twist:
        departure = Pass(
            place=leaving.place,
            time=way.time,
            body=leaving.body,
            state=way.state,
            burn=way.burn,
            free=(*APSIS, "path_angle", *BURN),
        )
    home = home.replacing(0, departure).requiring(
        Constraint("stay_days", Time(), 0, *stay.window),
        Constraint(f"the least height over {leaving.body}", Height(), 0, stay.floor_km),
    )
    if way.twist:
        (top,) = path.at(way.apoapsis_time)
        burn = (_turned(top, top[:3], np.array([way.twist]))[0] - top)[3:]
        twist = OnPath.at(
            model, path, way.apoapsis_time, place="plane change", burn=burn, free=free
        )
        home = Plan(name="", model=model, nodes=(twist,)).followed_by(Coast(leaving.body), home)
    return out.replacing(-1, capture), home


def _by_a_small_body(out: Plan, home: Plan) -> tuple[Plan, Plan]:
    """The body's own path may be a conic, so the craft coasts between two of its places."""
    ends = out.nodes[-1], home.nodes[0]
    nodes = tuple(
        Waypoint(time=end.time, state=end.state, body="sun", free=("velocity",)) for end in ends
    )
    coast = Plan(name="", model=out.model, nodes=nodes, phases=(Coast("sun"),), optimise=False)
    first, last = joined_exactly(coast).plan.nodes
    path = Patched(
        "sun", "sun", np.array([first.time, last.time]), np.array([first.state, last.state])
    )
    return out.replacing(-1, replace(ends[0], path=path, state=first.state)), home.replacing(
        0, replace(ends[1], path=path, state=last.state)
    )


def with_stay(out: Plan, home: Plan, name: str, days: tuple[float, float]) -> Plan:
    """Both ways join already. `days` are the least and the most of the stay."""
    out = out.replacing(-1, replace(out.nodes[-1], place=f"{name} capture"))
    home = home.replacing(0, replace(home.nodes[0], place=f"{name} departure"))
    out, home = (
        _by_a_small_body(out, home) if out.nodes[-1].path else _about_a_planet(out, home, days)
    )
    return out.followed_by(Stay(out.nodes[-1].center, is_tended=True), home)


def stay_remarks(flight: Trajectory, days: tuple[float, float]) -> tuple[str, ...]:
    (index,) = flight.plan.tended_stays
    capture, *later = flight.plan.nodes[index:]
    stayed = (
        next(node for node in later if node.place != "plane change").time - capture.time
    ) / DAY
    remark = (
        f"The stay of {stayed:,.2f} days is flown with no burns, and the way home "
        "leaves the orbit as it then lies."
    )
    late = "That is over stay_days, since the departure must wait for its place on the orbit."
    return (f"{remark} {late}" if stayed > days[1] + 1e-3 else remark,) * (capture.path is None)
