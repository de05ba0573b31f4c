"""From the inputs of `tour` to its sequences, their itineraries and their costs."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import BODIES, DAY, EARTH, MOON
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.formulas import apsis_speed
from perilune.astro.orientation import norm
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.files.periodic_orbits import orbit_from
from perilune.inputs.depot import DepartInputs
from perilune.plan.places.targets import Target, open_target
from perilune.search.depot.homeward import Homeward
from perilune.search.depot.problem import Problem
from perilune.studies.tour.costs import Costs
from perilune.studies.tour.itinerary import FEWEST_DAYS, Itinerary, Stop, usual_days
from perilune.studies.tour.options import PLANETS, TourInputs

ENTRY_KM = 125.0
DEPOT_PERIGEE_KM = 300.0
_USUAL_FALL_KM_S = 0.3  # From the depot to perigee.
_GIANTS = ("jupiter", "saturn", "uranus", "neptune")
_MOST_SEARCHES = 3000  # Sequences, each for a year of launches: one or two hours on a core.
_MARGIN_DAYS = 20.0


class Sequence(NamedTuple):
    """The planet of a stay stands twice."""

    via: tuple[str, ...]
    return_via: tuple[str, ...] | None = None

    def names(self, origin: str, target: str) -> tuple[str, ...]:
        home = () if self.return_via is None else (target, *self.return_via, origin)
        return origin, *self.via, target, *home

    @property
    def stay(self) -> int | None:
        return None if self.return_via is None else len(self.via) + 1


def least_height_km(inputs: TourInputs, planet: str) -> float:
    usual = BODIES[planet].radius_km / 2 if planet in _GIANTS else 200.0
    return float(usual if inputs.flyby_km is None else inputs.flyby_km)


def _is_sensible(names: tuple[str, ...]) -> bool:
    """No tour comes back from a giant to fly by a planet nearer the Sun, or meets a giant twice."""
    distances = [BODIES[name].mean_distance_km for name in names]
    pairs = zip(names, pairwise(distances), strict=False)
    return not any(name in _GIANTS and there <= here for name, (here, there) in pairs)


class Setting:
    def __init__(self, inputs: TourInputs) -> None:
        self.inputs, self._source = inputs, open_ephemeris(inputs.ephemeris)
        self.origin, self.target = (
            open_target(end, self._source) for end in (inputs.origin, inputs.target)
        )
        self.home = self.target if inputs.stay_days is None else self.origin
        first, last = (Epoch(date).tdb / DAY for date in inputs.depart)
        self.window = first, last
        self._stops: dict[str, Stop] = {}

    def _bodies(self) -> list[str]:
        if self.inputs.flyby_bodies is not None:
            return list(dict.fromkeys(self.inputs.flyby_bodies))
        ends, start = (self.origin, self.target), np.array([self.window[0] * DAY])
        distances = [
            BODIES[end.name].mean_distance_km
            if end.has_gravity
            else float(norm(end.states(start))[0])
            for end in ends
        ]
        low, high = (
            min(*distances, BODIES["venus"].mean_distance_km),
            max(*distances, EARTH.mean_distance_km),
        )
        if high > EARTH.mean_distance_km:
            high = max(high, BODIES["mars"].mean_distance_km)
        ends_giants = {end.name for end in ends} & {*_GIANTS, "pluto"}
        return [
            n for n in PLANETS if low <= BODIES[n].mean_distance_km <= high and n not in ends_giants
        ]

    def sequences(self) -> list[Sequence]:
        inputs, stays = self.inputs, self.inputs.stay_days is not None
        most, bodies = inputs.max_flybys, self._bodies()
        count = (
            1
            if most is None
            else sum(len(bodies) ** n * (n + 1 if stays else 1) for n in range(most + 1))
        )
        years = max((self.window[1] - self.window[0]) / 365.25, 1)
        if count * years > _MOST_SEARCHES:
            raise InputError(
                f"{count:,} sequences over {years:.0f} years of launches are too many to search, "
                f"and {_MOST_SEARCHES:,} for one year is the most: lower max_flybys, name fewer "
                f"flyby_bodies than {', '.join(bodies)}, or shorten depart"
            )
        if most is None:
            return [
                Sequence(tuple(inputs.via or ()), tuple(inputs.return_via or ()) if stays else None)
            ]

        def splits(chosen: tuple[str, ...]) -> Iterator[Sequence]:
            for cut in range(len(chosen) + 1) if stays else (len(chosen),):
                if _is_sensible(chosen[:cut]) and _is_sensible(chosen[cut:][::-1]):
                    yield Sequence(chosen[:cut], chosen[cut:] if stays else None)

        found = [
            s
            for n in range(most + 1)
            for chosen in product(bodies, repeat=n)
            for s in splits(chosen)
        ]
        if self.origin.name == self.target.name:  # It must go somewhere.
            found = [sequence for sequence in found if set(sequence.via) - {self.origin.name}]
        return found

    def names(self, sequence: Sequence) -> tuple[str, ...]:
        return sequence.names(self.origin.name, self.target.name)

    def sequence_of(self, names: Iterable[str]) -> Sequence:
        wanted = tuple(names)
        return next(sequence for sequence in self.sequences() if self.names(sequence) == wanted)

    def body(self, name: str) -> Target:
        ends = {end.name: end for end in (self.origin, self.target)}
        return ends.get(name) or open_target(name, self._source)

    def _stop(self, name: str) -> Stop:
        if name not in self._stops:
            body, (first, last) = self.body(name), self.window
            last += (
                0
                if name == self.origin.name != self.home.name and not body.has_gravity
                else self.inputs.max_days
            )
            body.states(
                np.array([first, last]) * DAY
            )  # A date outside its ephemeris is refused here.
            span = first - _MARGIN_DAYS, last + _MARGIN_DAYS
            try:
                body.states(np.array(span) * DAY)
            except InputError:
                span = first, max(last, first + 1e-3)
            gravity = {}
            if body.has_gravity:
                planet = BODIES[name]
                least = planet.radius_km + least_height_km(self.inputs, name)
                gravity = {
                    "gm": planet.gm,
                    "least_radius": least,
                    "most_radius": max(planet.sphere_of_influence_km / 3, 2 * least),
                }
            self._stops[name] = Stop.tabulated(
                name, lambda days: body.states(days * DAY), span, **gravity
            )
        return self._stops[name]

    def itinerary(self, sequence: Sequence) -> Itinerary:
        inputs, stops = self.inputs, tuple(map(self._stop, self.names(sequence)))
        days = [usual_days(*pair, inputs.max_days) for pair in pairwise(stops)]
        if len(days) == 1:  # Every arc that a porkchop would try.
            days = [(FEWEST_DAYS, inputs.max_days)]
        if sequence.stay is not None and inputs.stay_days:
            shortest, longest = inputs.stay_days
            days[sequence.stay] = shortest, longest
        itinerary = Itinerary(
            stops,
            self.window,
            inputs.max_days,
            tuple(days),
            sequence.stay,
            inputs.revolutions,
        )
        return replace(itinerary, burn_shares=None) if inputs.free_return else itinerary

    def itinerary_of(self, names: Iterable[str]) -> Itinerary:
        return self.itinerary(self.sequence_of(names))

    @cached_property
    def falls(self) -> Problem:
        """From the depot, with the defaults of `depart`."""
        own = {"target": "earth", "depart": self.inputs.depart, "ephemeris": self.inputs.ephemeris}
        return Problem(DepartInputs.restored(own), orbit_from(self.inputs.depot))

    @cached_property
    def homeward(self) -> Homeward:
        return Homeward(self.falls)

    def _most_arrival_speed(self) -> float:
        speed, entry = self.inputs.max_vinf_km_s or math.inf, self.inputs.max_entry_km_s
        if entry is None:
            return float(speed)
        planet = BODIES[self.home.name]
        escape = math.sqrt(2 * planet.gm / (planet.radius_km + ENTRY_KM))
        if entry <= escape:
            raise InputError(
                f"max_entry_km_s must be over the escape speed there, {escape:.3f}, not {entry:g}"
            )
        return float(min(speed, math.sqrt(entry**2 - escape**2)))

    def costs(self) -> Costs:
        inputs = self.inputs

        def burn(body: Target, low: float, high: float | None, speed: Floats) -> Floats:
            return body.burn(speed**2, low, high)

        def from_depot(speed: Floats) -> Floats:
            """What the search takes. The true burns depend on where the Moon is."""
            radius = EARTH.radius_km + DEPOT_PERIGEE_KM
            fall = apsis_speed(radius, MOON.mean_distance_km, EARTH.gm)
            return np.asarray(np.sqrt(speed**2 + 2 * EARTH.gm / radius) - fall + _USUAL_FALL_KM_S)

        orbit, tilt = (
            (inputs.capture_km, inputs.capture_apoapsis_km),
            inputs.max_declination_deg,
        )
        arrivals: dict[str, Callable[[Floats], Floats]] = {
            "capture": partial(burn, self.home, *orbit),
            "depot": from_depot,
        }
        return Costs(
            from_depot if inputs.depot else partial(burn, self.origin, inputs.parking_km, None),
            arrivals.get(inputs.arrival or "", np.zeros_like),
            partial(burn, self.target, *orbit),
            (0.0, math.sqrt(inputs.max_c3_km2_s2 or math.inf)),
            tilt and math.radians(tilt),
            self._most_arrival_speed(),
            not (inputs.unpowered or inputs.free_return),
            tuple(self.origin.pole(Epoch(inputs.depart[0]).tdb)),
        )
