"""Runs the search for each offer, and makes the rows of the result."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from perilune.astro.bodies import DAY, MOON
from perilune.astro.elements import Elements
from perilune.astro.frames import State
from perilune.astro.orientation import norm
from perilune.astro.time import exact_text
from perilune.files.records import Json, plain
from perilune.files.rows import Column, Header, Rows, date_column, label_column
from perilune.plan.places.drop_offs import shape_of
from perilune.search.drop_off_sweep import DropOffSweep, drop_offs_of
from perilune.studies.route import setting, words
from perilune.studies.route.options import RouteInputs
from perilune.studies.route.problem import Problem
from perilune.studies.route.request import Request
from perilune.studies.route.search import rounds
from perilune.studies.route.seeds import Meetings
from perilune.studies.route.trade import Route, Trade, trade_of
from perilune.sweeps.executors import usable_threads
from perilune.sweeps.sweep import Piece

_LIMITS = (
    "max_distance_km",
    "max_burns",
    "max_burn_s",
    "max_eclipse_s",
    "inclination_deg",
    "checkout_days",
)
_FLOORS = {
    "over earth": "earth_floor_km",
    "passes earth": "earth_floor_km",
    "over moon": "moon_floor_km",
    "passes moon": "moon_floor_km",
}


def _columns(orbits: list[str], kinds: list[str]) -> tuple[Column, ...]:
    return (
        label_column("orbit", orbits),
        Column("days", "days"),
        Column("dv_km_s", "km/s"),
        label_column("kind", kinds or ["none"]),
        date_column("departure"),
        date_column("arrival"),
        Column("departure_dv_km_s", "km/s"),
        Column("midcourse_dv_km_s", "km/s"),
        Column("arrival_dv_km_s", "km/s"),
        Column("propellant_kg", "kg"),
        Column("burn_count", "", "int32"),
        Column("flybys", "", "int32"),
        Column("farthest_km", "km"),
        Column("longest_eclipse_s", "s"),
        Column("raan_deg", "deg"),
        Column("route", "", "int32"),  # Its number among the routes of the header.
    )


def _offer(problem: Problem) -> dict[str, Json]:
    """The drop-off as it was used."""
    parking = problem.parking
    epoch = parking.model.epoch + parking.time
    shape = shape_of(Elements.from_state(State(epoch, parking.state)), epoch)
    angles = ("inclination_deg", "raan_deg", "argp_deg", "true_anomaly_deg")
    return {
        "elements": {
            "epoch": exact_text(epoch),
            "perigee_km": parking.own_perigee_km,
            "apogee_km": shape["apogee_km"],
            **{name: round(shape[name], 9) % 360 for name in angles},
        },
        "earth_floor_km": parking.floor_km,
        "moon_floor_km": problem.request.moon_floor_km,
    }


def _row(problem: Problem, route: Route) -> tuple[dict[str, Json], dict[str, Json]]:
    """Its values, and its record for the header."""
    found, flight = route.finished, route.finished.flight
    plan, epoch = words.with_places(flight.plan), flight.model.epoch
    burning = [node for node in plan.nodes if node.dv]
    burns = [
        {**burn, "place": node.place, "date": exact_text(burn.date)}
        for burn, node in zip(flight.burns, burning, strict=True)
    ]
    places = [node.place for node in burning]
    leaves = places.index("departure") if "departure" in places else 0
    arrives = next(i for i, node in enumerate(burning) if node.arrives and node.body == "moon")
    early, middle, late = (
        sum(part) for part in np.split([node.dv for node in burning], [leaves + 1, arrives])
    )
    values = {
        "days": (found.arrival - problem.request.start) / DAY,
        "dv_km_s": flight.dv_km_s,
        "kind": words.kind_of(plan, flight),
        "departure": flight.burns[leaves].date.datetime64(),
        "arrival": (epoch + found.arrival).datetime64(),
        "departure_dv_km_s": early,
        "midcourse_dv_km_s": middle,
        "arrival_dv_km_s": late,
        "propellant_kg": plan.craft.mass_kg - plan.craft.mass_after(plan.dv),
        "burn_count": len(burns),
        "flybys": words.flybys(plan, flight),
        "farthest_km": found.farthest_km,
        "longest_eclipse_s": found.longest_eclipse_s,
        "raan_deg": (_offer(problem)["elements"]["raan_deg"] + math.degrees(found.node_offset))
        % 360,
    }
    facts = {"converged": flight.converged, "late_gain_km_s": route.late_gain_km_s, "burns": burns}
    return values, {**plan.as_json(), **plain(facts)}


def _why_none(inputs: RouteInputs, problem: Problem, trade: Trade) -> str:
    """Which limit stopped a search that found nothing."""
    if (
        (most := inputs.max_dv_km_s) is not None
        and math.isfinite(trade.least_km_s)
        and not trade.failures
    ):
        return f"max_dv_km_s, {most:g}, is under the {trade.least_km_s:.3f} km/s of the best route"
    parking = problem.parking
    lunar_km = float(norm(parking.state - parking.model.body("moon", "earth", parking.time)))
    if lunar_km < 2 * MOON.sphere_of_influence_km:
        return (
            f"it starts {lunar_km:,.0f} km from the Moon, and the search is made for a start about "
            "the Earth. Between a DRO and a halo, transfer --from flies low thrust"
        )
    said = " ".join(trade.failures)
    named = [name for name in _LIMITS if name in said and getattr(inputs, name)]
    named += [name for words_for_it, name in _FLOORS.items() if words_for_it in said]
    given = [
        name
        for name in (*_LIMITS, "thrust_n", "earth_floor_km", "moon_floor_km")
        if getattr(inputs, name)
    ]
    limits = " and ".join(dict.fromkeys(named or ["within_days", *given]))
    example = f" (for the best, {next(iter(trade.failures))})" if trade.failures else ""
    return f"none was found that keeps to {limits}{example}"


class RouteSweep(DropOffSweep):
    numbered = "route"

    def __init__(self, header: Header) -> None:
        self._inputs = inputs = RouteInputs.restored(header.inputs)
        self._destination, self._request = (
            setting.destination_of(inputs),
            setting.request_of(inputs),
        )
        self._problems = setting.problems_of(
            inputs, self._request, self._destination, drop_offs_of(header)
        )
        offers = {problem.parking.name: _offer(problem) for problem in self._problems}
        self.stages = len(rounds(inputs.effort)) + 1
        self._first_meetings: Meetings | None = None
        self._begin(replace(header, columns=_columns(list(offers), [])), offers)

    def _meetings(self, request: Request, start: int) -> Meetings:
        """They are the same for every offer, and those of the first start are kept."""
        if start == 0 and self._first_meetings:
            return self._first_meetings
        rng = np.random.default_rng([request.seed, 1 + start])
        found = Meetings(self._destination.inbound(request, rng))
        self._first_meetings = self._first_meetings or found
        return found

    def compute(self, index: int, threads: int) -> Piece:
        request = replace(self._request, threads=usable_threads(threads))
        inputs, problem = self._inputs, replace(self._problems[index], request=request)
        rows, records, cases = list[dict[str, Json]](), list[Json](), 0
        if not (cause := setting.obstacle(problem)):
            meetings = partial(self._meetings, request)
            trade = trade_of(problem, meetings, inputs.max_dv_km_s, self.advance)
            cases, cause = (
                trade.candidates,
                None if trade.routes else _why_none(inputs, problem, trade),
            )
            for found in trade.routes:
                values, record = _row(problem, found)
                # The kinds have no numbers until every offer is searched.
                records.append({**record, "kind": values.pop("kind")})
                rows.append({**values, "orbit": index})
        note = cause and f"No route from {problem.parking.name}: {cause}."
        return self._piece(rows, records, cases, note)

    def gathered(self, rows: Rows, records: list[Json]) -> Rows:
        rows = super().gathered(rows, records)
        each = [record["kind"] for record in rows.header.facts["routes"]]
        kinds = list(dict.fromkeys(each))
        header = replace(rows.header, columns=_columns(list(self.header.facts["offers"]), kinds))
        codes = np.array([kinds.index(kind) for kind in each], np.int32)
        return Rows.of(header, [rows.whole() | {"kind": codes}])
