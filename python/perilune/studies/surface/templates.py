"""The best powered flight of one lander when its range is free, from which all its others start."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import MOON
from perilune.astro.formulas import apsis_speed
from perilune.errors import ConvergenceError
from perilune.flight.powered import Junction, PoweredFlight, unsolved
from perilune.plan.model import FlightModel
from perilune.plan.phases import PoweredArc
from perilune.plan.places.sites import Site
from perilune.plan.spacecraft import Spacecraft
from perilune.solvers.powered.problem import Joining
from perilune.studies.surface.options import SurfaceInputs

# Any engine lands if it first burns off enough mass. One that would spend more than this, in units
# of the speed in orbit, is too weak.
MOST_SPENT = 1.8
_CAPTURE_KM_S = 0.7  # From the edge of the Moon's sphere into a low orbit.
_MASS_STEP = 0.02  # Masses that differ by less share a template.
_ASIDE = 0.05  # Of the range: the offset from which the cost of one is found.
_STRONG_SHARES, _WITHIN = (1.3, 2.0, 3.0), 0.01  # Of the weight; and of the least thrust.


class Template(NamedTuple):
    flight: PoweredFlight
    sideways_km_s: float  # For the square of the site's angle from the plane.


def _rounded_up(value: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.ceil(value / unit) * unit


def at_any_range(
    arc: PoweredArc, craft: Spacecraft, model: FlightModel, junction: Junction
) -> PoweredFlight:
    """The craft is on the ground at the junction's time. Its state is over the site."""
    return unsolved(arc, craft, model, junction._replace(joining=Joining.AT_ANY_RANGE))


@dataclass
class Templates:
    inputs: SurfaceInputs
    model: FlightModel
    thrust_n: float
    _known: dict[int, Template | None] = field(default_factory=dict)

    @property
    def radius_km(self) -> float:
        return MOON.radius_km + self.inputs.junction_km

    @property
    def speed_km_s(self) -> float:
        return apsis_speed(self.radius_km, MOON.radius_km + self.inputs.circle_km, MOON.gm)

    @property
    def lowering_km_s(self) -> float:
        """Between the circle and the ellipse."""
        circle = MOON.radius_km + self.inputs.circle_km
        return math.sqrt(MOON.gm / circle) - apsis_speed(circle, self.radius_km, MOON.gm)

    @property
    def usual_kg(self) -> float:
        """At the start of the powered flight."""
        return self.inputs.craft.mass_after(self.lowering_km_s * self.inputs.is_descent)

    def _posed(self, mass_kg: float, thrust_n: float, aside: float = 0.0) -> PoweredFlight:
        site = Site(0, 0, self.inputs.site_height_km, self.model.epoch.tdb)
        east, north, up = site.local_axes(self.model.epoch.tdb)
        outward = math.cos(aside) * up + math.sin(aside) * north
        state = np.append(self.radius_km * outward, self.speed_km_s * east)
        arc, craft = self.inputs.arc_at(site), self.inputs.craft_with(thrust_n)
        return at_any_range(arc, craft, self.model, Junction(0.0, state, mass_kg))

    def _is_enough(self, flight: PoweredFlight) -> bool:
        steered_km_s = flight.steered.dv_km_s(flight.problem)
        return steered_km_s < MOST_SPENT * self.speed_km_s or bool(self.inputs.dry_kg)

    def _solved(self, mass_kg: float, like: Template | None) -> Template | None:
        try:
            flight = self._posed(mass_kg, self.thrust_n)
            flight = (flight.steered_like(like.flight) if like else flight).optimised()
            if not (self._is_enough(flight) and self.inputs.orbit):
                return Template(flight, 0.0) if self._is_enough(flight) else None
            angle = _ASIDE * flight.range_angle
            aside = self._posed(mass_kg, self.thrust_n, angle).steered_like(flight).optimised()
        except ConvergenceError:
            return None
        return Template(flight, max(aside.dv_km_s - flight.dv_km_s, 1e-4) / angle**2)

    def at(self, mass_kg: float) -> Template | None:
        """For about this mass."""
        step = round(math.log(mass_kg / self.usual_kg) / _MASS_STEP)
        if step not in self._known:
            like = self.at(self.usual_kg) if step else None
            self._known[step] = self._solved(self.usual_kg * math.exp(_MASS_STEP * step), like)
        return self._known[step]

    @property
    def captured_kg(self) -> float:
        """At the start of the powered flight, after the burns from a high orbit."""
        return self.inputs.craft.mass_after(_CAPTURE_KM_S * self.inputs.is_descent)

    @property
    def is_weak(self) -> bool:
        return self.thrust_n < _STRONG_SHARES[0] * self._weight_n(self.usual_kg)

    def _weight_n(self, mass_kg: float) -> float:
        """As a `thrust_n`."""
        return 1e3 * mass_kg * MOON.gm / MOON.radius_km**2 / self.inputs.throttle[1]

    def _will_do(self, mass_kg: float, thrust_n: float, rest_km_s: float) -> bool:
        try:
            flight = self._posed(mass_kg, thrust_n).optimised()
        except ConvergenceError:
            return False
        left_kg = mass_kg * math.exp(-(flight.dv_km_s + rest_km_s) / flight.craft.exhaust_km_s)
        return self._is_enough(flight) and left_kg >= (self.inputs.dry_kg or 0)

    def least_thrust_n(self, mass_kg: float, rest_km_s: float) -> float | None:
        """To three figures, or None if more thrust is no help. `rest_km_s` is spent after the
        powered flight."""
        weight_n = self._weight_n(mass_kg)
        strong = (_rounded_up(share * weight_n) for share in _STRONG_SHARES)
        trials = (each for each in strong if each > self.thrust_n)
        enough = next((each for each in trials if self._will_do(mass_kg, each, rest_km_s)), None)
        weak = self.thrust_n
        while enough and enough > (1 + _WITHIN) * weak:
            # Trials that fail are slow, so it keeps near the end that works.
            # Each is rounded first, so that the thrust that is named is one that was flown.
            if (middle := _rounded_up(enough * (weak / enough) ** 0.35)) >= enough:
                break
            weak, enough = (
                (weak, middle) if self._will_do(mass_kg, middle, rest_km_s) else (middle, enough)
            )
        return enough

    def complaint(self, mass_kg: float) -> str:
        """Why a flight at this mass fails, if more thrust is no help."""
        try:
            self._posed(mass_kg, self.thrust_n).optimised()
        except ConvergenceError as error:
            return str(error)
        return ""
