"""Another craft as a destination: it is met where its ephemeris has it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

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

_KEPT_SAMPLES = 60  # On each side of the meeting, in a route's plan.


@dataclass(frozen=True)
class ToCraft(Destination):
    path: Sampled

    def __post_init__(self) -> None:
        object.__setattr__(self, "body", self.path.body)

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
