"""A body of no known gravity as a place."""

from dataclasses import dataclass

import numpy as np

from perilune.astro.bodies import DAY
from perilune.astro.conics import kicked
from perilune.astro.ephemeris import open_ephemeris
from perilune.checks import Floats
from perilune.plan.model import FlightModel
from perilune.plan.nodes import BURN, Node, OnPath, Waypoint
from perilune.plan.paths import Path
from perilune.plan.places.near_a_body import OrbitAbout
from perilune.plan.places.place import Guess, Place
from perilune.plan.places.targets import Target, open_target


@dataclass(frozen=True, eq=False)
class TargetPath(Path, kind="target"):
    source: str  # As `open_target` takes it.

    def states(self, model: FlightModel, times: Floats, phases: Floats) -> Floats:
        target, found = (
            open_target(self.source, open_ephemeris(model.ephemeris)),
            np.isfinite(times),
        )
        states = np.full((len(times), 6), np.nan)
        states[found] = target.states(model.epoch.tdb + times[found])
        return states


@dataclass(frozen=True)
class Alongside(Place):
    """At the body, with its velocity; or, if it only `flies_by`, with any."""

    body: Target
    flies_by: bool = False
    shown_s = DAY

    def node(self, model: FlightModel, guess: Guess, arrives: bool) -> Node:
        tdb = np.array([model.epoch.tdb + guess.time])
        if self.flies_by:
            state = kicked(self.body.states(tdb)[0], guess.vinf)
            return Waypoint(time=guess.time, state=state, body="sun", free=("velocity",))
        self.body.require_clear_of_planets(tdb, "a flight")
        return OnPath.at(
            model,
            TargetPath("sun", self.body.source),
            guess.time,
            place="capture" if arrives else "departure",
            burn=-guess.vinf if arrives else guess.vinf,
            arrives=arrives,
            free=BURN,
        )


def at_rest_by(body: Target, low_km: float, high_km: float | None = None) -> Place:
    """In an orbit of these heights, if it has gravity."""
    return OrbitAbout.of(body.name, low_km, high_km) if body.has_gravity else Alongside(body)
