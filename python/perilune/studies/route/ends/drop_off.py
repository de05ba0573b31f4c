"""A drop-off about the Earth as a start."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from perilune.astro.bodies import DAY, EARTH
from perilune.astro.clearances import EARTH_AIR_KM
from perilune.astro.elements import Elements
from perilune.astro.frames import State
from perilune.astro.orientation import norm
from perilune.astro.time import exact_text, utc_text
from perilune.checks import Floats
from perilune.files.records import Json
from perilune.plan.nodes import Node
from perilune.plan.paths import Path
from perilune.plan.places.drop_offs import shape_of
from perilune.plan.quantities import Quantity
from perilune.search.chains import Chains
from perilune.solvers.shooting import Records
from perilune.studies.route.climbs import MOST_PASSES, usual_climbs
from perilune.studies.route.departures import departure_nodes, points_anywhere
from perilune.studies.route.ends.drop_off_wait import Waits, likely_rungs
from perilune.studies.route.ends.end import Start, Wait
from perilune.studies.route.gates import Survey, far_gates, near_gates
from perilune.studies.route.library import Arcs
from perilune.studies.route.outbound import outbound
from perilune.studies.route.outset import COAST, ENVELOPE, Outset
from perilune.studies.route.parking import Parking
from perilune.studies.route.request import Request

_AT_SEPARATION_S = 600.0
_POINTS = 12_000


@dataclass(frozen=True)
class FromDropOff(Start):
    parking: Parking
    body = "earth"

    def __post_init__(self) -> None:
        vars(self).update(name=self.parking.name, ready=self.parking.ready)

    @property
    def paths(self) -> Mapping[int, Path]:
        return {COAST: self.parking.coast, ENVELOPE: self.parking.envelope or self.parking.coast}

    def nodes(self, request: Request, arcs: Arcs) -> Records:
        return departure_nodes(request, arcs)

    def survey(self, request: Request, rng: np.random.Generator) -> Survey:
        outset = Outset(request, self.parking)
        library, encounters = outbound(outset, rng)
        near = near_gates(library, self.body, points_anywhere(outset, rng, _POINTS), rng)
        return Survey(library, near, far_gates(library), encounters)

    def window(self, request: Request, chains: Chains) -> Floats:
        parking = self.parking
        window = np.tile([parking.ready, parking.last_chance], (len(chains), 1))
        if request.craft.has_engine:  # Half of the first burn comes before its node.
            lead_s = request.craft.seconds(chains.dv[chains.firsts]) / 2
            window[:, 0] += np.minimum(lead_s, (parking.last_chance - parking.ready) / 2)
        if (is_smooth := chains.nodes["path"][chains.firsts] == ENVELOPE).any():
            window[is_smooth] = parking.looping_from, parking.looping_until
        return window

    def toll(self, request: Request) -> Quantity | None:
        return Outset(request, self.parking).climb_loss

    def waiting_km_s(self, departures: Floats) -> Floats:
        return self.parking.lift_km_s(self.parking.shortfall_km(departures))

    def waiting_burns(self, departures: Floats) -> Floats:
        return np.asarray(self.parking.shortfall_km(departures) > 0, float)

    def waits(self, request: Request) -> Callable[[Node], Wait]:
        outset, made = Outset(request, self.parking), dict[tuple[float, int], Waits]()

        def wait_for(departure: Node) -> Wait:
            key = departure.node_offset, likely_rungs(outset, departure)
            return made.setdefault(key, Waits(outset, departure.node_offset))

        return wait_for

    def facts(self, request: Request) -> dict[str, Json]:
        parking = self.parking
        epoch = parking.model.epoch + parking.time
        shape = shape_of(Elements.from_state(State(epoch, parking.state)), epoch)
        angles = ("inclination_deg", "raan_deg", "argp_deg", "true_anomaly_deg")
        return {
            "elements": {
                "epoch": exact_text(epoch),
                "perigee_km": parking.own_perigee_km,
                "apogee_km": shape["apogee_km"],
                **{name: round(shape[name], 9) % 360 for name in angles},
            }
        }

    def _too_weak_to_leave(self, request: Request) -> str:
        parking = self.parking
        assert parking.envelope
        (perigee,) = parking.envelope.undelayed(np.array([parking.ready]), np.zeros(1))
        if len(loops := usual_climbs(replace(request, most_burns=math.inf), perigee).loops):
            passes = loops.min() + request.descent_loops + 2
            return f"max_burns is too few for thrust_n: leaving and capture take {passes} passes"
        return (
            f"thrust_n is too weak{' for max_burn_s' * bool(request.longest_burn_s)}: the "
            f"departure would take over {MOST_PASSES} passes. For an electric thruster, use spiral"
        )

    def obstacle(self, request: Request) -> str | None:
        parking = self.parking

        def date(time: float) -> str:
            return utc_text(request.model.epoch + time)

        if parking.ready > request.deadline - DAY / 2:
            cause = (
                "checkout_days" if parking.time < request.deadline - DAY / 2 else "its separation"
            )
            return f"{cause} uses up within_days: it could first burn on {date(parking.ready)}"
        coast = parking.coast
        down = coast.periapsis_times[
            (coast.heights_km < 0) & (coast.periapsis_times < parking.ready)
        ]
        if len(down) or coast.end <= parking.ready:
            when = date(down[0] if len(down) else coast.end)
            return (
                f"left to coast it comes down on {when}, before start and checkout_days let it burn"
            )
        # A drop-off at its very perigee has already come through it.
        is_bound_to_pass = (coast.periapsis_times > parking.time + _AT_SEPARATION_S) & (
            coast.periapsis_times < parking.first_chance
        )
        in_the_air = is_bound_to_pass & (coast.heights_km < min(EARTH_AIR_KM, parking.floor_km))
        if in_the_air.any():
            height, when = (
                coast.heights_km[in_the_air][0],
                date(coast.periapsis_times[in_the_air][0]),
            )
            return (
                f"left to coast it dips into the air, to {height:.0f} km on {when}, before it can "
                "lift its perigee. To allow that, give earth_floor_km"
            )
        if (
            not parking.is_slow
            and parking.floor_km > norm(coast.patched.anchors).max() - EARTH.radius_km
        ):
            return f"earth_floor_km, {parking.floor_km:g}, is above the drop-off's apogee"
        if parking.dark_from < parking.ready + parking.period_s * bool(parking.climb_s):
            when = date(parking.dark_from)
            return f"the drop-off orbit has an eclipse longer than max_eclipse_s on {when}"
        if request.craft.has_engine and parking.envelope and not parking.climbs:
            return self._too_weak_to_leave(request)
        if parking.climb_s and parking.looping_from > request.deadline - 2 * DAY:
            days = (parking.climb_s + request.descent_s) / DAY
            return (
                f"thrust_n is too weak for within_days: the climb and the capture take {days:.0f} "
                "days"
            )
        return None
