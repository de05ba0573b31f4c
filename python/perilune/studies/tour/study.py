"""`tour`: its arguments and its result."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from perilune.astro.clearances import CLEARANCES
from perilune.astro.ephemeris import EphemerisLike, open_ephemeris
from perilune.astro.time import DateRange
from perilune.checks import FilePath, Floats, NumberRange
from perilune.declaration import Study, checked, documented
from perilune.errors import InputError
from perilune.files.records import Row, plain
from perilune.files.rows import Chunk, Header
from perilune.plan.places.targets import Target, TargetLike, open_target
from perilune.results.result import Ranked, edge_note
from perilune.search.conic_notes import drift_note, end_notes
from perilune.studies.tour import rows
from perilune.studies.tour.ends import assumptions, ends_in_words, return_note
from perilune.studies.tour.itinerary import Itinerary
from perilune.studies.tour.options import EXAMPLES, FLYING, OPTIONS, check_flight
from perilune.studies.tour.search import trade
from perilune.studies.tour.setting import Setting
from perilune.studies.tour.sweep import TourSweep
from perilune.sweeps.run import run

if TYPE_CHECKING:
    from perilune.flight.trajectory import Flight
    from perilune.plan.model import FlightModel
    from perilune.results.periodic_orbit import PeriodicOrbit
    from perilune.views.view import View

_USUAL_FLYBYS = 2


class Tour(Ranked):
    """For each sequence, the least dv against time. A row has its `dates`, `flybys` and `burns`."""

    def _view(self) -> "View[Any]":
        from perilune.studies.tour.view import TourView

        return TourView(self)

    def _cost(self, chunk: Chunk) -> Floats:
        return chunk["dv_km_s"]

    @cached_property
    def _setting(self) -> Setting:
        return Setting(self._header.inputs)

    def _itinerary(self, names: Sequence[str]) -> Itinerary:
        return self._setting.itinerary(self._setting.sequence_of(names))

    def _row(self, values: dict[str, Any]) -> Row:
        names = tuple(values["sequence"].split(" > "))
        itinerary = self._itinerary(names)
        tour, cruises = rows.as_tour(itinerary, values)
        more = {
            "sequence": names,
            "dates": tuple(map(rows.date_of, tour.dates)),
            "flybys": rows.flybys(itinerary, tour, cruises),
            "burns": rows.burns(itinerary, self._setting.costs(), tour, cruises, values),
        }
        return Row(values | more)

    def _edges(self, best: Row) -> list[str | None]:
        return [
            edge_note("departure date", best.departure.tdb / 86400, self._setting.window, 0.01),
            edge_note("flight time", best.days, (0.0, self._header.inputs["max_days"]), 0.01),
        ]

    def _heights(self) -> Mapping[str, str]:
        """A height that serves several planets is judged by the one that needs the most."""
        inputs, best = self._header.inputs, self.best
        captures = [inputs["target"]] * (inputs["stay_days"] is not None)
        if inputs["arrival"] != "entry":
            captures.append(inputs["target" if inputs["stay_days"] is None else "origin"])
        bodies = {
            "parking_km": [] if inputs["depot"] else [inputs["origin"]],
            "capture_km": captures,
            "flyby_km": [flyby.body for flyby in best.flybys] if best else [],
        }
        return {
            name: max(known, key=lambda body: CLEARANCES[body].height_km)
            for name, some in bodies.items()
            if (known := [body for body in some if body in CLEARANCES])
        }

    @cached_property
    def _notes_of_best(self) -> list[str]:
        best, setting = self._or_best(None), self._setting
        notes = [ends_in_words(setting, best), return_note(setting)]
        notes += assumptions(setting, best)
        notes += end_notes(setting.origin, best.departure, best.c3_km2_s2**0.5, "leaves")
        if (stay := setting.sequence_of(best.sequence).stay) is not None:
            drifts = [drift_note(setting.target, best.dates[stop]) for stop in (stay + 1, stay)]
            notes.append(drifts[0] or drifts[1])
        notes += end_notes(setting.home, best.arrival, best.vinf_arrival_km_s, "reaches")
        return [note for note in notes if note]

    @property
    def notes(self) -> tuple[str, ...]:
        if self.best:
            return (*self._notes_of_best, *super().notes)
        limits = [
            n
            for n, v in self._header.inputs.items()
            if v and n.startswith(("max_", "free_", "unp", "depot"))
        ]
        return (*super().notes, f"Try a wider depart, or ease one of {', '.join(limits)}.")

    @cached_property
    def trade(self) -> tuple[Row, ...]:
        """Of all the sequences together, from the quickest tour to the cheapest."""
        return tuple(map(self.row, self._trade_numbers))

    @cached_property
    def _trade_numbers(self) -> list[int]:
        whole = self._rows.whole()
        return list(trade(whole["days"], whole["dv_km_s"]).tolist())

    @cached_property
    def best_by_sequence(self) -> Mapping[tuple[str, ...], Row]:
        """From the cheapest on. A sequence with no tour within the limits is left out."""
        found = self._top_rows(max(len(self), 1), lambda chunk: np.asarray(chunk["sequence"]))
        return {row.sequence: row for row in found}

    def _fly(self, row: Row | None, model: "FlightModel") -> "Flight":
        from perilune.studies.tour.plan import flight_of

        return flight_of(self, self._or_best(row), model)

    def summary(self) -> dict[str, Any]:
        """What the command prints with --json."""
        more = {"trade": self.trade, "sequences": list(self.best_by_sequence.values())}
        return {**super().summary(), **plain(more)}


def _round_trip(inputs: dict[str, Any]) -> dict[str, Any]:
    """From a planet to itself, the stay is at the one other planet that `via` names."""
    via = inputs["via"] or []
    others = [i for i, name in enumerate(via) if name != inputs["origin"]]
    others = others if len(others) == 1 else [i for i in others if via[i] != "venus"]
    if len(others) != 1 or inputs["return_via"]:
        raise InputError("with stay_days, make the planet of the stay the target")
    (at,) = others
    return inputs | {"target": via[at], "via": via[:at], "return_via": via[at + 1 :]}


def _settled(inputs: dict[str, Any], home: Target) -> dict[str, Any]:
    """With the defaults that depend on other arguments."""
    is_named = inputs["via"] is not None or inputs["return_via"] is not None
    for name in ("max_flybys", "flyby_bodies"):
        if is_named and inputs[name] is not None:
            raise InputError(f"via names the sequence, so leave out {name}")
    if inputs["return_via"] is not None and inputs["stay_days"] is None:
        raise InputError("return_via goes with stay_days")
    if inputs["free_return"] and (
        inputs["stay_days"] is not None or inputs["arrival"] == "capture"
    ):
        raise InputError("a free return has no burn after the launch, so no stay and no capture")
    enters = inputs["max_entry_km_s"] is not None or (inputs["free_return"] and home.has_gravity)
    arrival = inputs["arrival"] or (
        "entry" if enters else "flyby" if inputs["free_return"] else "capture"
    )
    if (arrival == "entry" or inputs["max_entry_km_s"]) and not home.has_gravity:
        raise InputError(f"{home.name} is no planet, so there is no entry")
    is_open = not is_named and inputs["max_flybys"] is None
    return inputs | {"arrival": arrival} | ({"max_flybys": _USUAL_FLYBYS} if is_open else {})


@documented(*OPTIONS)
def tour(
    origin: TargetLike,
    target: TargetLike,
    depart: DateRange,
    *,
    max_days: float,
    via: str | Sequence[str] | None = None,
    max_flybys: int | None = None,
    flyby_bodies: str | Sequence[str] | None = None,
    stay_days: NumberRange | None = None,
    return_via: str | Sequence[str] | None = None,
    arrival: str | None = None,
    free_return: bool = False,
    unpowered: bool = False,
    flyby_km: float | None = None,
    revolutions: int = 2,
    parking_km: float = 300.0,
    capture_km: float = 200.0,
    capture_apoapsis_km: float | None = None,
    max_c3_km2_s2: float | None = None,
    max_declination_deg: float | None = None,
    max_vinf_km_s: float | None = None,
    max_entry_km_s: float | None = None,
    depot: "FilePath | PeriodicOrbit | Mapping[str, Any] | None" = None,
    seed: int = 0,
    ephemeris: EphemerisLike = "de440",
    threads: int | None = None,
    scheduler: Any = None,
    out: FilePath | None = None,
    overwrite: bool = False,
) -> Tour:
    """From one body to another by gravity assists, or there and back. It needs only the dates.

    Each leg may have a deep-space burn, whole revolutions, or a resonant return to its planet, and
    each flyby a burn at its periapsis. A tour from the depot comes home to the Earth, as `arrival`
    says, and not to the depot. The result's `notes` name each end.

    Returns:
        A `Tour`, whose rows trade dv against years for each sequence. Its `best` is the cheapest,
        or None. `fly` makes any row a trajectory, with each flyby's height and B-plane.

    Raises:
        InputError: An argument is not allowed, or the search is too large to finish.
        FileError: A file cannot be read, or `out` holds another result.

    Example:
        >>> dates = "2017-12-01..2018-02-01"
        >>> limits = {"max_days": 502, "free_return": True}
        >>> best = perilune.tour("earth", "earth", dates, via="mars", **limits).best
        >>> best.sequence, round(best.c3_km2_s2)
        (('earth', 'mars', 'earth'), 39)
    """
    if isinstance(origin, str) and origin.strip().lower() == "dro":
        origin, depot = "earth", depot or "dro"
    source = open_ephemeris(ephemeris)
    ends = [open_target(end, source) for end in (origin, target)]
    if any(end.name == "moon" for end in ends):
        raise InputError(
            "a tour is of arcs about the Sun: for the Moon use route, or leave from dro"
        )
    flags = {"free_return": bool(free_return), "unpowered": bool(unpowered)}
    inputs = {
        "origin": ends[0].source,
        "target": ends[1].source,
        **checked(OPTIONS, locals()),
        **flags,
    }
    if stay_days is not None and ends[0].source == ends[1].source:
        inputs = _round_trip(inputs)
    inputs = _settled(inputs, ends[stay_days is None]) | {"depot": None}
    if depot is not None:
        from perilune.results.periodic_orbit import orbit_facts
        from perilune.studies.route.setting import periodic_orbit

        if ends[0].name != "earth" or (orbit := periodic_orbit(depot)) is None:
            raise InputError("depot must be a periodic orbit about the Moon, and the origin earth")
        inputs["depot"] = orbit_facts(orbit)
    sweep = TourSweep(
        Header("tour", inputs, (), {"origin": ends[0].facts(), "target": ends[1].facts()})
    )
    return Tour(run(sweep, threads=threads, scheduler=scheduler, out=out, overwrite=overwrite))


TOUR = Study(
    tour,
    "Gravity assists, free returns and round trips: dv against years.",
    OPTIONS,
    Tour,
    FLYING,
    check_flight=check_flight,
    examples=EXAMPLES,
)
