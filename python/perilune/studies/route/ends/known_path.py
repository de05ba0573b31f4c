"""A start on a known path: the coast from a state near the Moon, or a periodic orbit at a phase."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from perilune.astro import conics
from perilune.astro.bodies import DAY, MOON
from perilune.astro.clearances import CLEARANCES
from perilune.astro.orientation import norm
from perilune.astro.time import utc_text
from perilune.checks import Floats
from perilune.files.records import Json
from perilune.plan.constraints import Constraint
from perilune.plan.model import PRECISE
from perilune.plan.nodes import BURN, Node, OnPath
from perilune.plan.paths import Ballistic, Path
from perilune.plan.plan import Plan
from perilune.plan.quantities import Ignition, Time
from perilune.search.chains import Chains
from perilune.search.multi_pass import climbing_nodes, phased, times_at
from perilune.solvers.shooting import Records
from perilune.studies.route.ends.end import START_PATH, Start, Unflown, Wait, early_times
from perilune.studies.route.ends.on_a_path import path_nodes, path_points
from perilune.studies.route.ends.waited import MOST_TURNS_IN_A_SEGMENT, Waited
from perilune.studies.route.library import Arcs
from perilune.studies.route.passes import passes_of
from perilune.studies.route.request import Request

QUICK_PERIOD_S = DAY


@dataclass(frozen=True, eq=False)
class FromPath(Start):
    name: str
    path: Path
    time: float  # Since when the craft is on it.
    ready: float
    until: float
    period_s: float
    used: Mapping[str, Json]  # The start, for the result.
    climb_s: float = 0.0  # What a weak engine needs before it can leave.

    def __post_init__(self) -> None:
        object.__setattr__(self, "body", self.path.body)

    @property
    def paths(self) -> Mapping[int, Path]:
        return {START_PATH: self.path}

    def last_chance(self, request: Request) -> float:
        return min(self.until, request.deadline)

    def points(self, request: Request, rng: np.random.Generator, count: int) -> Arcs:
        times = early_times(
            self.ready + self.climb_s, self.last_chance(request), rng.random(2 * count)
        )
        return path_points(request.model, self.path, times, 0 * times, rng)

    def nodes(self, request: Request, arcs: Arcs) -> Records:
        return path_nodes(request.model, self.path, arcs, self.sense)

    def window(self, request: Request, chains: Chains) -> Floats:
        window = np.tile([self.ready + self.climb_s, self.last_chance(request)], (len(chains), 1))
        if request.craft.has_engine and not self.climb_s:  # Half of the burn is before its node.
            lead_s = request.craft.seconds(chains.dv[chains.firsts]) / 2
            window[:, 0] += np.minimum(lead_s, np.ptp(window, axis=1) / 2)
        return window

    def waits(self, request: Request) -> Callable[[Node], Wait]:
        wait = _OnPath(request, self)
        return lambda _: wait

    def facts(self, request: Request) -> dict[str, Json]:
        return dict(self.used)

    def obstacle(self, request: Request) -> str | None:
        if self.ready + self.climb_s < self.last_chance(request):
            return None
        if self.ready < self.last_chance(request):
            days = self.climb_s / DAY
            return f"thrust_n is too weak for within_days: the climb takes {days:.1f} days"
        date = utc_text(request.model.epoch + self.ready)
        return f"checkout_days uses up within_days: it could first burn on {date}"


@dataclass(frozen=True, eq=False)
class FromLunarState(FromPath):
    path: Ballistic
    asked_floor_km: float | None = None
    _waited: Waited = field(default_factory=Waited)

    @cached_property
    def _sinks(self) -> float:
        """Half a turn before its first perilune under the floor or the mountains."""
        coast = self.path
        floor = CLEARANCES["moon"].height_km if self.asked_floor_km is None else self.asked_floor_km
        floor = min(floor, float(norm(coast.state)) - MOON.radius_km - 1)
        low = coast.periapsis_times[
            (coast.heights_km < floor) & (coast.periapsis_times > self.ready)
        ]
        first = float(low.min(initial=math.inf))
        return min(first - min(self.period_s / 4, 600), coast.end)

    @property
    def least_km(self) -> float:
        """Of its perilunes until then."""
        coast = self.path
        passed = coast.heights_km[coast.periapsis_times < self._sinks]
        return float(passed.min(initial=float(norm(coast.state)) - MOON.radius_km))

    def _dark_from(self, request: Request) -> float:
        if math.isinf(request.longest_eclipse_s):
            return math.inf
        long = (
            e for e in self._waited.eclipses(self.path) if e.duration_s > request.longest_eclipse_s
        )
        return next((each.entry - request.model.epoch for each in long), math.inf)

    def last_chance(self, request: Request) -> float:
        return min(super().last_chance(request), self._sinks, self._dark_from(request))

    def obstacle(self, request: Request) -> str | None:
        soonest, coast = self.ready + self.climb_s, self.path
        fallen = coast.periapsis_times[coast.heights_km < 0].min(initial=self._sinks)
        if fallen <= soonest < min(self.until, request.deadline):
            date = utc_text(request.model.epoch + fallen)
            return f"left to coast it sinks too low on {date}, before it can leave"
        if (dark := self._dark_from(request)) <= soonest:
            date = utc_text(request.model.epoch + dark)
            return f"its orbit has an eclipse longer than max_eclipse_s on {date}"
        return super().obstacle(request)

    def waits(self, request: Request) -> Callable[[Node], Wait]:
        wait = _OnPath(request, self, self._waited)
        return lambda _: wait


def lunar_period_s(state: Floats) -> float:
    """Infinite for a path that the Earth bends too much to have one."""
    period = conics.period_of_state(state, MOON.gm)
    return period if period < 7 * QUICK_PERIOD_S else math.inf


@dataclass(eq=False)
class _OnPath(Wait):
    request: Request
    start: FromPath
    waited: Waited | None = None
    _flown: Ballistic | None = None

    def _true_path(self, leaves: float) -> Path:
        """The search's coast is rough. The true one is flown only as far as it is needed."""
        rough, until = self.start.path, leaves + min(3 * self.start.period_s, 3 * DAY)
        if not isinstance(rough, Ballistic):
            return rough
        if not self._flown or self._flown.until < until:
            self._flown = replace(rough, until=until, tolerances=PRECISE)
        return self._flown

    def _climb(self, path: Path, departure: Node) -> list[Node] | None:
        """A weak engine's passes, from a true one of the orbit."""
        start, model = self.start, self.request.flight_model
        if start.period_s > QUICK_PERIOD_S:
            return None
        spare_s = departure.time - start.ready - start.period_s
        loops = passes_of(self.request, start.body, departure.state, departure.burn, 0.0, spare_s)
        if not len(loops.shares):
            return None
        about = departure.time - float(loops.periods_s.sum())
        times = np.maximum(about + start.period_s * np.linspace(-1.1, 1.1, 200), start.ready)
        passes = times_at(departure.state, lambda t: path.states(model, t, 0 * t), times)
        lead_s = self.request.craft.seconds(loops.shares[0] * departure.dv)
        for time in sorted(
            passes[passes > start.ready + lead_s], key=lambda time: abs(time - about)
        ):
            state, burn, seconds = departure.state, departure.burn, departure.time - time
            if (shares := phased(start.body, state, burn, loops.shares, seconds)) is not None:
                first = OnPath.at(model, path, float(time))
                return climbing_nodes(first, departure, shares, steered=False)
        return None

    def opening(self, departure: Node, may_loop: bool) -> Plan:
        start, model = self.start, self.request.flight_model
        free = (*BURN, "time", *["steering"] * self.request.craft.has_engine)
        path = self._true_path(departure.time)
        departure = OnPath.at(model, path, departure.time, burn=departure.burn, free=free)
        *raising, last = (may_loop and self._climb(path, departure)) or [departure]
        names = (f"raising {n}" for n in range(1, len(raising) + 1))
        raising = [node if node.is_far else replace(node, place=next(names)) for node in raising]
        latest = min(
            start.last_chance(self.request), path.until if isinstance(path, Ballistic) else math.inf
        )
        return Plan(
            name=start.name,
            model=model,
            nodes=(*raising, replace(last, place="departure")),
            constraints=(
                Constraint("checkout_days", Ignition(), 0, start.ready),
                Constraint("the coast of the start", Time(), 0, high=latest),
            ),
            lead_in_s=math.inf,
            earliest=start.time,
            longest_segment_s=start.period_s
            * (MOST_TURNS_IN_A_SEGMENT if isinstance(start.path, Ballistic) else 1),
        )

    def unflown(self, plan: Plan) -> Unflown:
        start, until = self.start, plan.nodes[0].time - 1.5 * self.start.period_s
        if not self.waited or start.period_s > QUICK_PERIOD_S or until < start.time:
            return Unflown()
        assert isinstance(start.path, Ballistic)
        return self.waited.until(start.path, until)
