"""The ORBIT of a landing or an ascent: as it is stored, and as a path."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from perilune.astro import conics
from perilune.astro.bodies import DAY, MOON
from perilune.astro.orientation import norm
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.files.contents import Track
from perilune.files.interpolation import span
from perilune.files.motion import CoastingOrbit
from perilune.files.reading import is_readable, read_objects
from perilune.files.records import Json
from perilune.flight.quasi_periodic import on_a_true_path, real_orbit, real_span_s
from perilune.plan.model import FlightModel, tolerances_of
from perilune.plan.nodes import Node, OnPath
from perilune.plan.paths import Ballistic, Conic, Path, Sampled
from perilune.plan.places import starts
from perilune.plan.places.drop_offs import about_the_moon, drop_offs_in
from perilune.plan.places.other_craft import craft_path
from perilune.plan.places.periodic import flyable_orbit
from perilune.plan.pulsating import Pulsating
from perilune.solvers.events import EventLike, Periapsis, Surface
from perilune.studies.surface.options import SurfaceInputs

LONGEST_TRANSFER_S = 6 * DAY
_NEAR_THE_MOON_KM = 2 * MOON.sphere_of_influence_km
_ROUGH = tolerances_of(1e-8, max_steps=10**7)  # A low orbit is dear to follow through the field.
_SAMPLES_A_TURN = 20
_DEEP_KM = MOON.radius_km - 50  # A coast is followed no farther in.
_ROUND, _LOW_KM = 0.15, 2000.0  # The most of a low orbit's eccentricity and mean height.


def _from_a_file(inputs: SurfaceInputs, model: FlightModel) -> dict[str, Json]:
    start, source = Epoch(inputs.start), inputs.orbit
    end = start + inputs.within_days * DAY
    if not inputs.is_descent and isinstance(source, str) and is_readable(source):
        track = read_objects(source, near=start)[0]
        if isinstance(track, Track) and span(track)[1] > max(span(track)[0], start.tdb + DAY / 4):
            path = craft_path(
                track, model, start - model.epoch, end - model.epoch + LONGEST_TRANSFER_S
            )
            if path.body == "moon":
                tdb = model.epoch.tdb + path.times
                return {"name": track.name, "tdb": tdb.tolist(), "states": path.samples.tolist()}
    found, *others = drop_offs_in([source], start, end, inputs.ephemeris).values()
    if not isinstance(found, CoastingOrbit) or norm(about_the_moon(found)) > _NEAR_THE_MOON_KM:
        raise InputError(
            f"{found.name} is not about the Moon. route goes between there and the Moon"
        )
    if others:
        raise InputError(f"{source} holds several orbits: name one, as FILE#NAME")
    if (depth := MOON.radius_km - norm(lunar := about_the_moon(found))) >= 0:
        raise InputError(f"{found.name} is {depth:,.0f} km under the Moon's surface")
    return {"name": found.name, "tdb": found.epoch, "state": lunar.tolist()}


def orbit_record(inputs: SurfaceInputs, model: FlightModel) -> dict[str, Json]:
    """What any file holds, so that no worker needs it."""
    source, start = inputs.orbit, Epoch(inputs.start)
    if starts.is_periodic(source):
        if (ideal := Pulsating.of(flyable_orbit(source))).body != "moon":
            raise InputError("that orbit is not about the Moon. route goes between the two")
        name = f"the {source.upper()}" if isinstance(source, str) else ideal.orbit.family
        return {"name": name or "a periodic orbit", "periodic": source}
    if inputs.phase is not None:
        raise InputError("phase is of a periodic orbit, and this is none")
    if starts.is_a_pad(source):
        raise InputError("a pad is not about the Moon. route goes from there to a lunar orbit")
    if starts.is_lunar_elements(source):
        state = starts.lunar_state(source, start)
        return {"name": "lunar orbit", "tdb": start.tdb, "state": state.tolist()}
    return _from_a_file(inputs, model)


@dataclass(frozen=True)
class LunarOrbit:
    """Times are those of its model."""

    name: str
    path: Path  # For the search.
    first: float
    last: float
    period_s: float
    low_km: float  # Of its perilune and its apolune, about.
    high_km: float
    coast: Ballistic | None = None  # The true path, if `path` only stands for it.
    sinks: bool = False  # Whether it ends because it would meet the ground.

    @property
    def is_low(self) -> bool:
        mean = (self.low_km + self.high_km) / 2
        return mean < _LOW_KM and self.high_km - mean < _ROUND * (MOON.radius_km + mean)

    @property
    def is_free(self) -> bool:
        """Whether it may be met at any phase."""
        return isinstance(self.path, Pulsating)

    def made_true(self, model: FlightModel, node: Node, is_descent: bool) -> Node:
        """A node of the search, on the true path."""
        if isinstance(self.path, Pulsating):
            spans = real_span_s(self.path), self.period_s
            return on_a_true_path(model, node, *spans[:: 1 if is_descent else -1])
        if not self.coast:
            return node
        path = replace(self.coast, until=node.time + min(3 * self.period_s, 3 * DAY))
        # The rough path runs a little early or late.
        times = node.time + min(self.period_s, DAY) * np.linspace(-0.2, 0.2, 401)
        states = path.at(times := times[times > path.time])
        nearest = int(np.argmin(norm(states - node.state)))
        return replace(node, path=path, time=float(times[nearest]), state=states[nearest])

    @classmethod
    def _shaped(cls, name: str, path: Path, first: float, last: float, state: Floats) -> Self:
        axis, e, *_ = map(float, conics.elements_of_state(state, MOON.gm))
        low, high = axis * (1 - e), axis * (1 + e) if e < 1 else math.inf
        period_s = min(conics.period_of_state(state, MOON.gm), 14 * DAY)
        return cls(name, path, first, last, period_s, low - MOON.radius_km, high - MOON.radius_km)

    @classmethod
    def _periodic(
        cls, record: Json, model: FlightModel, phase: float | None, first: float, last: float
    ) -> Self:
        ideal = Pulsating.of(flyable_orbit(record["periodic"]))
        path: Path = ideal
        if phase is not None:
            node = OnPath.at(model, ideal, first, phase * ideal.orbit.period)
            path = real_orbit(node, model, ideal.period_s, last - first + 1.5 * ideal.period_s)
        return cls(record["name"], path, first, last, ideal.period_s, math.inf, math.inf)

    @classmethod
    def of(
        cls, record: Json, inputs: SurfaceInputs, model: FlightModel, last: float, until: float
    ) -> Self:
        """For a craft that is on the ground by the time `last`. A low orbit is dear to follow, so
        it may end sooner, after `until`."""
        first, name = Epoch(inputs.start) - model.epoch, record["name"]
        after_s = 0 if inputs.is_descent else LONGEST_TRANSFER_S
        if "periodic" in record:
            return cls._periodic(record, model, inputs.phase, first, last + after_s)
        if "states" in record:
            path = Sampled(
                "moon", np.array(record["tdb"]) - model.epoch.tdb, np.array(record["states"])
            )
            return cls._shaped(name, path, path.times[0], path.times[-1], path.samples[0])
        time, state = record["tdb"] - model.epoch.tdb, np.array(record["state"])
        orbit = cls._shaped(name, Conic("moon", time, state), max(first, time), last, state)
        last = min(last, until) + 3 * orbit.period_s if orbit.is_low else last + after_s
        last = max(last, orbit.first + orbit.period_s)
        if inputs.two_body:
            return replace(orbit, last=last)
        coast = Ballistic("moon", model, time, state, last)
        return replace(orbit, last=last, coast=coast)._roughly(model, coast, inputs.site_height_km)

    def _roughly(self, model: FlightModel, coast: Ballistic, ground_km: float) -> Self:
        path: Path
        if self.is_low:
            count = 8 + int(_SAMPLES_A_TURN * (self.last - self.first) / self.period_s)
            times = np.linspace(self.first, self.last, count)
            events: list[EventLike] = [Periapsis("moon"), Surface("moon", _DEEP_KM)]
            flown = model.run(
                "moon", coast.state, coast.time, self.last,
                samples=times, events=events, tolerances=_ROUGH,
            )  # fmt: skip
            states, passes = np.asarray(flown.samples)[0], flown.events
            reached = np.isfinite(states[:, 0])
            path, end = (
                Sampled("moon", times[reached], states[reached]),
                float(flown.endings["t"][0]),
            )
            low_times, heights = passes["t"], norm(passes["state"]) - MOON.radius_km
        else:
            path = rough = replace(coast, tolerances=_ROUGH)
            low_times, heights, end = rough.periapsis_times, rough.heights_km, rough.end
        fallen = low_times[heights < max(ground_km, 0)] - min(self.period_s / 4, 1800)
        last = float(fallen.min(initial=min(end, self.last)))
        low_km = float(heights[low_times < last].min(initial=self.low_km))
        return replace(self, path=path, last=last, low_km=low_km, sinks=last < self.last - 1)
