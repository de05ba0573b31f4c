"""A craft that is flown on from one centre of integration to the next."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from perilune.astro.bodies import BODIES
from perilune.astro.frames import State
from perilune.astro.orientation import norm
from perilune.astro.time import utc_text
from perilune.checks import Floats
from perilune.errors import ConvergenceError, InputError
from perilune.flight.legs import Leg, coast_leg
from perilune.flight.trajectory import Trajectory
from perilune.forces.atmosphere import TOP_KM
from perilune.plan.firing import Firing
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Waypoint
from perilune.plan.phases import Drift, FiniteBurn, Phase
from perilune.plan.plan import Plan
from perilune.plan.records import Burn
from perilune.plan.spacecraft import Spacecraft
from perilune.solvers.events import Surface
from perilune.solvers.integration import PropagationStatus


class Propagator:
    """It has `state` about `center` at `time`, and has flown `legs`."""

    def __init__(self, model: FlightModel, given: State) -> None:
        self.model, self.time = model, given.epoch - model.epoch
        self._began = self.time
        self.legs: list[Leg] = []
        self.impact: str | None = None
        self._spheres = {
            name: BODIES[name].sphere_of_influence_km
            for name in model.bodies
            if name not in ("sun", "moon")
        }
        about = {
            name: given.to(center=name, ephemeris=model.ephemeris).vector
            for name in (*self._spheres, "sun")
        }
        self.center = next(
            (name for name, radius in self._spheres.items() if norm(about[name][:3]) < radius),
            "sun",
        )
        self.state: Floats = about[self.center]
        if norm(self.state[:3]) < BODIES[self.center].radius_km - 1e-3:
            raise InputError(
                f"the state of {utc_text(given.epoch)} is under the surface of {self.center}"
            )

    def fly(self, end: float, firing: Firing | None = None) -> None:
        """To `end`, or to a surface."""
        while self.time != end and self.impact is None:
            center, start = self.center, self.time
            solid = ("earth", "moon") if center == "earth" else (center,)
            # It leaves a sphere a little farther out than it enters, so that it cannot flicker
            # between centres.
            gates = (
                {name: Surface(name, radius) for name, radius in self._spheres.items()}
                if center == "sun"
                else {"sun": Surface(center, 1.01 * self._spheres[center], direction=1)}
            )
            events = [*map(Surface, solid), *gates.values()]
            thrust = firing.thrust if firing else None
            flown = self.model.run(center, self.state, start, end, events=events, thrust=thrust)
            status, event, reached, _ = flown.endings.item()
            if status > PropagationStatus.EVENT:
                raise ConvergenceError(
                    f"the integration stopped on {utc_text(self.model.epoch + reached)}: "
                    + self._cause(PropagationStatus(status), flown.states[0], end < start)
                )
            self.legs.append(replace(coast_leg(center, self.state, start, reached), firing=firing))
            self.state, self.time = flown.states[0], reached
            if event >= len(solid):
                self.center = list(gates)[event - len(solid)]
                self.state = self.state + self.model.body(center, self.center, reached)
            elif event >= 0:
                self.impact = solid[event]

    def _cause(self, status: PropagationStatus, state: Floats, is_backward: bool) -> str:
        height = float(norm(state[:3])) - BODIES[self.center].radius_km
        is_in_air = self.center == "earth" and self.model.near_earth and not height > TOP_KM
        if is_in_air and is_backward:
            return (
                "going back in time, drag speeds the craft up, and in air this dense it does so "
                "without limit. No coast leads to this state: stop at a later date, take less "
                "area, or leave out drag"
            )
        cause = status.name.lower().replace("_", " ")
        return f"{cause}, {height:,.0f} km over {self.center}{' and in its air' * bool(is_in_air)}"

    def trajectory(self, name: str, craft: Spacecraft, burns: Sequence[Burn]) -> Trajectory:
        """What it has flown so far. `burns` are those that it made."""
        legs = sorted(self.legs, key=lambda leg: leg.start) or [
            coast_leg(self.center, self.state, self.time, self.time)
        ]
        plan = self._plan(name, craft, burns)
        return Trajectory(plan, legs, tuple(burns), is_backward=self.time < self._began)

    def _plan(self, name: str, craft: Spacecraft, burns: Sequence[Burn]) -> Plan:
        legs, is_backward = sorted(self.legs, key=lambda leg: leg.start), self.time < self._began
        spans = [(burn, burn.date - self.model.epoch) for burn in burns]
        last = Waypoint(time=self.time, state=self.state, body=self.center)
        nodes = [
            Waypoint(time=float(leg.times[0]), state=leg.anchors[0], body=leg.center)
            for leg in legs
        ]
        nodes = [last, *nodes] if is_backward else [*nodes, last]
        phases: list[Phase] = []
        for leg in legs:
            begun = [burn.place for burn, time in spans if time < (leg.start + leg.end) / 2]
            phases.append(
                FiniteBurn(center=leg.center, place=begun[-1], firing=leg.firing)
                if leg.firing
                else Drift(leg.center, is_backward)
            )
        for burn, time in spans:
            if "duration_s" not in burn:  # The node's state is that after it.
                index = int(np.argmin([abs(node.time - time) for node in nodes]))
                total = nodes[index].burn + burn.vector_km_s
                nodes[index] = replace(nodes[index], place=burn.place, burn=total, arrives=True)
        return Plan(
            name=name,
            model=self.model,
            nodes=tuple(nodes),
            phases=tuple(phases),
            craft=craft,
            lead_in_s=0,
            lead_out_s=0,
            impact=self.impact,
        )
