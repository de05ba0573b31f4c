"""One drop-off and one craft, and the stages of the core that fly them."""

import math
from dataclasses import dataclass, replace

import numpy as np

from perilune.astro.bodies import DAY, EARTH, MOON
from perilune.astro.clearances import EARTH_AIR_KM
from perilune.astro.conics import elements_of_state
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.orientation import norm
from perilune.astro.time import Epoch, utc_text
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.plan.constraints import Floors
from perilune.plan.guidance import Guidance
from perilune.plan.model import FlightModel
from perilune.plan.spacecraft import Spacecraft
from perilune.solvers.events import Surface
from perilune.solvers.spirals import CRAFT, GAINS, Law, Records, Stage, fly_spirals
from perilune.studies.spiral.goals import Goal

# How near a goal counts as there: a share of the axis, the eccentricity, and the inclination.
TOLERANCES = {
    "earth": (5e-4, 1e-3, math.radians(0.05)),
    "moon": (1e-3, 3e-3, math.radians(0.2)),
    "gateway": (0.06, 0.06, math.radians(4)),
}
# Below the Moon's reach, yet a few revolutions from its L1 point.
GATEWAY = Goal("the gateway", "earth", 190_000.0, 0.37, 0.0)
_LONGEST_S = 3650 * DAY
_MOST_REVOLUTIONS = 20_000
_CAPTURE_KM_S, _CAPTURE_S = 0.35, 80 * DAY  # What the way from the gateway usually takes.


@dataclass(frozen=True, eq=False)
class Setting:
    model: FlightModel
    craft: Spacecraft
    first: Records  # Its time, state and mass as the thrust begins.
    goal: Goal
    earth_floor_km: float
    two_body: bool
    start: float  # From which days count.
    limit: float = math.inf  # The latest arrival that is asked for.
    horizon: float = math.inf  # The latest that is searched.
    threads: int = 0

    @property
    def is_lunar(self) -> bool:
        return self.goal.body == "moon"

    @property
    def moon_floor_km(self) -> float:
        return min(self.goal.lowest_km / 2, 200.0) if self.is_lunar else 200.0

    def guidance(self, center: str, law: Law, exact: bool, steps: float = 24) -> Guidance:
        return Guidance(
            center=center,
            law=law.name,
            span=(float(self.first["t"][0]), min(self.horizon, self.start + _LONGEST_S) + DAY),
            floors=Floors({"earth": self.earth_floor_km, "moon": self.moon_floor_km}),
            tolerances=TOLERANCES["gateway" if self.is_lunar and center == "earth" else center],
            is_exact=exact,
            two_body=self.two_body,
            steps_per_revolution=steps,
        )

    def stage(self, center: str, law: Law, exact: bool, steps: float = 24) -> Stage:
        return self.guidance(center, law, exact, steps).stage(self.model, self.craft)

    def aimed(self, goal: Goal, arrivals: Floats) -> Records:
        """Plain gains, for a goal whose pole is that of these times."""
        arrivals = np.atleast_1d(arrivals)
        gains = np.zeros(len(arrivals), GAINS)
        gains["axis"], gains["eccentricity"] = goal.axis_km, goal.eccentricity
        gains["inclination"], gains["deadline"] = goal.inclination, self.horizon
        if goal is GATEWAY:
            moon = self.model.body("moon", "earth", np.minimum(arrivals, self.horizon))
            pole = np.cross(moon[:, :3], moon[:, 3:])
            gains["pole"] = pole / norm(pole)[:, None]
        else:
            gains["pole"] = goal.pole(self.model.epoch.tdb + arrivals)
        gains["eccentricity_weight"] = gains["inclination_weight"] = gains["expected_dv"] = 1
        gains["wait_until"], gains["argument"] = -math.inf, goal.argument
        return gains

    def dv_to_go(self, center: str, goal: Goal, crafts: Records) -> Floats:
        """The law's own estimate."""
        gains = self.aimed(goal, crafts["t"])
        gains["deadline"] = -math.inf
        return np.asarray(
            fly_spirals(self.stage(center, Law.REACH, False), crafts, gains, 1)["dv_to_go"]
        )

    def about_the_moon(self, crafts: Records) -> Records:
        moved = crafts.copy()
        moved["state"] -= self.model.body("moon", "earth", crafts["t"])
        return moved

    def seconds_after_climb(self, spent: float) -> float:
        """With thrust all the way."""
        if not self.is_lunar:
            return 0.0
        descent = math.sqrt(MOON.gm / self.goal.axis_km) - math.sqrt(MOON.gm / 25_000)
        return float(self.craft.seconds(max(descent, 0.1), spent + _CAPTURE_KM_S)) + _CAPTURE_S

    def planned(self) -> "Setting":
        """With a horizon that leaves room for the slowest spiral that may be wanted."""
        near = replace(self, horizon=float(self.first["t"][0]) + DAY)
        dv = 1.1 * float(
            near.dv_to_go("earth", GATEWAY if self.is_lunar else self.goal, self.first)[0]
        )
        axis = float(elements_of_state(self.first["state"][0], EARTH.gm)[0])
        period = math.tau * math.sqrt(
            min(axis, self.goal.axis_km if not self.is_lunar else axis) ** 3 / EARTH.gm
        )
        climb = float(self.craft.seconds(dv))
        least = climb + self.seconds_after_climb(dv)
        if least > 0.8 * _LONGEST_S or climb / period > 2 * _MOST_REVOLUTIONS:
            raise InputError(
                f"thrust_n is too weak: even with no coasting it would take about "
                f"{least / DAY:,.0f} days, and the search ends at {_LONGEST_S / DAY:,.0f} days or "
                f"about {_MOST_REVOLUTIONS:,} revolutions"
            )
        room = (
            (1.7 if self.limit < math.inf else 2.4) * least + 30 * period + 60 * DAY * self.is_lunar
        )
        horizon = max(float(self.first["t"][0]) + room, self.limit if self.limit < math.inf else 0)
        horizon = min(horizon, self.start + _LONGEST_S)
        epoch = self.model.epoch.tdb
        open_ephemeris(self.model.ephemeris).require("moon", "earth", epoch, epoch + horizon + DAY)
        return replace(self, horizon=horizon)


def craft_at(
    model: FlightModel, name: str, tdb: float, state: Floats, start: Epoch, mass_kg: float
) -> Records:
    """One that was dropped off before `start` coasts until then."""
    time, ready = tdb - model.epoch.tdb, start - model.epoch
    if time < ready - 1e-3:
        flown = model.run("earth", state, time, ready, events=[Surface("earth"), Surface("moon")])
        if flown.endings["status"][0]:
            when = utc_text(model.epoch + float(flown.endings["t"][0]))
            raise InputError(f"left to coast, {name} comes down on {when}: start earlier")
        time, state = ready, flown.states[0]
    if norm(state[3:]) ** 2 * norm(state) >= 2 * EARTH.gm:
        raise InputError(f"{name} is not bound to the Earth, so it cannot spiral: use route")
    return np.array([(time, state, mass_kg, math.nan)], CRAFT)


def earth_floor_km(name: str, craft: Records, given: float | None, goal: Goal) -> float:
    a, e, *_ = elements_of_state(craft["state"][0], EARTH.gm)
    lowest = {name: float(a * (1 - e)) - EARTH.radius_km}
    if goal.body == "earth":
        lowest[goal.name] = goal.lowest_km
    which = min(lowest, key=lowest.__getitem__)
    if given is None:
        if lowest[which] < EARTH_AIR_KM:
            raise InputError(
                f"the perigee of {which}, {lowest[which]:,.0f} km, is in the air, and a spiral "
                "would pass it many times. To allow that, give earth_floor_km"
            )
        return max(min(200.0, lowest[which] - 20), EARTH_AIR_KM)
    if given > lowest[which]:
        raise InputError(
            f"earth_floor_km, {given:g}, is above the perigee of {which}, {lowest[which]:,.0f} km"
        )
    return given
