"""The many turns of a quick orbit before a departure, which routes share."""

from dataclasses import dataclass, field

from perilune.astro.orientation import norm
from perilune.flight.legs import Leg, coast_leg
from perilune.operations.eclipses import eclipses, longest_s
from perilune.plan.paths import Ballistic
from perilune.plan.records import Eclipse
from perilune.studies.route.ends.end import Unflown

MOST_TURNS_IN_A_SEGMENT = 20  # Of the export, so that another integrator can follow it.


@dataclass
class Waited:
    _eclipses: dict[Ballistic, tuple[Eclipse, ...]] = field(default_factory=dict)

    def eclipses(self, wait: Ballistic) -> tuple[Eclipse, ...]:
        if wait not in self._eclipses:
            # Over half a turn, the Moon's field moves a shadow's edge by under a second.
            path = wait.patched
            legs = [
                coast_leg(wait.body, wait.state, wait.time, path.times[0]),
                Leg(wait.body, path.times[0], wait.end, path.times, path.anchors),
            ]
            self._eclipses[wait] = eclipses(
                wait.model.smooth if wait.body == "moon" else wait.model, legs
            )
        return self._eclipses[wait]

    def until(self, wait: Ballistic, time: float) -> Unflown:
        path, model = wait.patched, wait.model
        dark_s = longest_s(each for each in self.eclipses(wait) if each.entry - model.epoch < time)
        passed = (path.anchors + model.body(wait.body, "earth", path.times))[path.times < time]
        return Unflown(time, dark_s, float(norm(passed).max(initial=0)))
