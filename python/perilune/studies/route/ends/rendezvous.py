"""Another craft as a destination: it is met where its ephemeris has it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from perilune.astro.bodies import DAY, MOON
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.orientation import norm
from perilune.astro.time import utc_text
from perilune.errors import InputError
from perilune.files.contents import Track
from perilune.files.interpolation import span, track_states
from perilune.plan.constraints import Constraint
from perilune.plan.model import FlightModel
from perilune.plan.nodes import Node
from perilune.plan.paths import Path, Sampled
from perilune.plan.quantities import Time
from perilune.solvers.shooting import Records
from perilune.studies.route.ends.end import DESTINATION_PATH, Destination, early_times
from perilune.studies.route.ends.on_a_path import path_nodes, path_points
from perilune.studies.route.library import Arcs
from perilune.studies.route.request import Request

_SAMPLES_A_RADIAN, _FEWEST_SAMPLES = 12, 12
_KEPT_SAMPLES = 60  # On each side of the meeting, in a route's plan.


@dataclass(frozen=True)
class ToCraft(Destination):
    path: Sampled

    def __post_init__(self) -> None:
        object.__setattr__(self, "body", self.path.body)

    @classmethod
    def of(cls, track: Track, model: FlightModel, first: float, last: float) -> Self:
        """Between those times, as far as its file goes."""
        origin, (begins, ends) = model.epoch.tdb, span(track)
        first, last = max(first, begins - origin), min(last + DAY, ends - origin)
        if last <= first:
            raise InputError(
                f"the file of {track.name} runs from {utc_text(begins)} to {utc_text(ends)}, and "
                "to meet it needs its path within the days asked for"
            )
        ephemeris, listed = (
            open_ephemeris(model.ephemeris),
            [s.tdb - origin for s in track.segments],
        )
        times = np.unique(np.concatenate([*listed, np.linspace(first, last, 2)]).clip(first, last))
        lunar = track_states(track, origin + times, "moon", ephemeris)
        body = "moon" if np.median(norm(lunar)) < 2 * MOON.sphere_of_influence_km else "earth"
        states = lunar + model.body("moon", body, times)
        rates = np.maximum(norm(states[:, 3:]) / norm(states), 1 / DAY)
        swept = np.append(0, np.cumsum(np.diff(times) * np.maximum(rates[1:], rates[:-1])))
        count = _FEWEST_SAMPLES + int(_SAMPLES_A_RADIAN * swept[-1])
        times = np.interp(np.linspace(0, swept[-1], count), swept, times)
        return cls(Sampled(body, times, track_states(track, origin + times, body, ephemeris)))

    @property
    def paths(self) -> Mapping[int, Path]:
        return {DESTINATION_PATH: self.path}

    def constraints(self, node: int) -> tuple[Constraint, ...]:
        first, last = self.path.times[[0, -1]].tolist()
        return (Constraint("the dates of the other craft's file", Time(), node, first, last),)

    def points(self, request: Request, rng: np.random.Generator, count: int) -> Arcs:
        times = early_times(self.path.times[0], self.path.times[-1], rng.random(2 * count))
        return path_points(request.model, self.path, times, 0 * times, rng)

    def nodes(self, request: Request, arcs: Arcs) -> Records:
        return path_nodes(request.model, self.path, arcs, self.sense)

    def made_real(self, model: FlightModel, arrival: Node) -> Node:
        nearest = int(np.searchsorted(self.path.times, arrival.time))
        kept = slice(max(nearest - _KEPT_SAMPLES, 0), nearest + _KEPT_SAMPLES)
        path = Sampled(self.body, self.path.times[kept], self.path.samples[kept])
        return replace(arrival, place="insertion", path=path)
