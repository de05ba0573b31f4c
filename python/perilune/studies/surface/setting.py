"""From the inputs of a landing or an ascent to its cases: each is one site and one thrust."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from perilune import checks
from perilune.astro.bodies import DAY
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.files.records import Json
from perilune.memo import once
from perilune.operations.sky import Heavens
from perilune.plan.model import FlightModel
from perilune.plan.phases import PoweredArc
from perilune.plan.places.sites import Site
from perilune.plan.spacecraft import Spacecraft
from perilune.studies.surface.light import Light, heavens_of
from perilune.studies.surface.options import SurfaceInputs
from perilune.studies.surface.orbits import LunarOrbit
from perilune.studies.surface.templates import Templates

USUAL_STEP_DEG, _USUAL_THRUSTS = 10.0, 20
_SLOTS, _SHORTEST_SLOT_S = 90, 2.5 * 3600  # The second holds a revolution of a low orbit.


class Grid(NamedTuple):
    latitudes: Floats
    longitudes: Floats
    thrusts: Floats

    @classmethod
    def of(cls, inputs: SurfaceInputs) -> "Grid":
        sites = (
            checks.steps("site", ends, inputs.step_deg or USUAL_STEP_DEG) for ends in inputs.site
        )
        step_n = inputs.step_n or (inputs.thrust_n[1] - inputs.thrust_n[0]) / _USUAL_THRUSTS or 1
        return cls(*sites, checks.steps("thrust_n", inputs.thrust_n, step_n))  # type: ignore[call-arg]

    @property
    def size(self) -> int:
        return math.prod(map(len, self))

    def cell(self, number: int) -> list[float]:
        indices = np.unravel_index(number, [len(axis) for axis in self])
        return [float(axis[index]) for axis, index in zip(self, indices, strict=True)]


@dataclass
class Setting:
    """What all cases share. Times are those of its model."""

    inputs: SurfaceInputs
    model: FlightModel
    record: Json  # Of the orbit, if there is one.
    until: float = math.inf  # No later time on the ground is of interest.
    _templates: dict[float, Templates] = field(default_factory=dict)

    @property
    def start(self) -> float:
        return float(Epoch(self.inputs.start) - self.model.epoch)

    @once
    def heavens(self) -> Heavens:
        return heavens_of(self.inputs)

    @once
    def orbit(self) -> LunarOrbit:
        last = self.start + self.inputs.within_days * DAY
        return LunarOrbit.of(self.record, self.inputs, self.model, last, self.until)

    def case(self, latitude_deg: float, longitude_deg: float, thrust_n: float) -> "Case":
        inputs = self.inputs
        still_at = Epoch(inputs.start).tdb if inputs.two_body else None
        site = Site(latitude_deg, longitude_deg, inputs.site_height_km, still_at)
        templates = self._templates.setdefault(thrust_n, Templates(inputs, self.model, thrust_n))
        return Case(self, inputs.arc_at(site), inputs.craft_with(thrust_n), templates)


@dataclass
class Case:
    setting: Setting
    arc: PoweredArc
    craft: Spacecraft
    templates: Templates

    @cached_property
    def light(self) -> Light:
        site = self.arc.site
        turning = Site(site.latitude_deg, site.longitude_deg, site.height_km)
        return Light(self.setting.inputs, turning, self.setting.heavens)

    @cached_property
    def slots(self) -> Floats:
        """The first and the last time on the ground of each row that there may be."""
        longest_s = max(self.setting.inputs.within_days * DAY / _SLOTS, _SHORTEST_SLOT_S)
        edges = [
            np.linspace(first, last, 1 + max(int((last - first) / longest_s), 1))
            for first, last in self.light.allowed - self.setting.model.epoch.tdb
        ]
        return np.reshape([pair for each in edges for pair in pairwise(each)], (-1, 2))
