"""A feedback law of low thrust, with all that the core needs to fly it."""

from dataclasses import dataclass, replace

from perilune.astro.bodies import BODIES, EARTH, MOON
from perilune.plan.constraints import Floors
from perilune.plan.model import FlightModel
from perilune.plan.spacecraft import Spacecraft
from perilune.plan.storable import Storable
from perilune.solvers.dynamics import EphemerisModel, Tabulated
from perilune.solvers.spirals import Law, Stage

MOONS_REACH_KM = 70_000.0
_BELTS = (1.2, 6.0)  # McIlwain's L, from the foot of the inner belt to the top of the outer.
_EXACT_RTOL = {"earth": 1e-12, "moon": 1e-9}  # Either leaves millimetres in a step.


@dataclass(frozen=True, kw_only=True)
class Guidance(Storable, kind="guidance"):
    center: str
    law: str  # The name of a `Law`.
    span: tuple[float, float]  # Of the times at which it may be flown.
    floors: Floors
    # How near the goal counts as there: a share of the axis, the eccentricity, the inclination.
    tolerances: tuple[float, float, float]
    is_exact: bool  # If not, it has only the Earth with its J2, the Moon and the Sun.
    two_body: bool = False
    steps_per_revolution: float = 24

    def _forces(self, model: FlightModel) -> Tabulated:
        if self.two_body:
            return Tabulated(EphemerisModel(model.epoch, bodies=(), j2=False), self.span)
        rough = replace(model.smooth, bodies=("earth", "moon", "sun"))
        return (model if self.is_exact else rough).tabulated(self.center, self.span)

    def stage(self, model: FlightModel, craft: Spacecraft) -> Stage:
        forces, body = self._forces(model), BODIES[self.center]
        stage = Stage(
            forces.forces,
            Law[self.law],
            craft.thrust_n / 1000,
            craft.exhaust_km_s,
            body.gm,
            body.radius_km,
            body.radius_km + self.floors.over(body.name),
            8e5 if body is EARTH else 1.4 * MOONS_REACH_KM,
            self.steps_per_revolution,
            _EXACT_RTOL[body.name] if self.is_exact else 1e-7,
            *self.tolerances,
        )
        if body is EARTH:
            inner, outer = (shell * EARTH.radius_km for shell in _BELTS)
            stage = stage._replace(inner_belt=inner, outer_belt=outer)
        if self.two_body:
            return stage
        other = MOON if body is EARTH else EARTH
        return stage._replace(
            sun=forces.view("sun"),
            other=forces.view(other.name),
            other_gm=other.gm,
            other_radius=other.radius_km,
            other_floor=other.radius_km + self.floors.over(other.name),
            sphere=MOONS_REACH_KM,
        )
