"""A craft that is flown on from one centre of integration to the next."""

from dataclasses import replace

from perilune.astro.bodies import BODIES
from perilune.astro.frames import State
from perilune.astro.orientation import norm
from perilune.astro.time import utc_text
from perilune.checks import Floats
from perilune.errors import ConvergenceError, InputError
from perilune.flight.legs import Leg, coast_leg
from perilune.forces.atmosphere import TOP_KM
from perilune.plan.model import FlightModel
from perilune.plan.spacecraft import Firing
from perilune.solvers.events import Surface
from perilune.solvers.integration import PropagationStatus


class Propagator:
    """It has `state` about `center` at `time`, and has flown `legs`."""

    def __init__(self, model: FlightModel, given: State) -> None:
        self.model, self.time = model, given.epoch - model.epoch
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
