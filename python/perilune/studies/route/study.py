"""`route`: its arguments and its result."""

import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from perilune.astro.ephemeris import EphemerisLike
from perilune.astro.time import DateLike, Epoch, one_epoch
from perilune.checks import FilePath, Floats
from perilune.declaration import Study, checked, documented
from perilune.files.records import Row, plain
from perilune.files.rows import Chunk, Header
from perilune.flight.records import Burn
from perilune.plan.places import drop_offs
from perilune.results.result import Ranked, edge_note
from perilune.search.drop_off_sweep import drop_off_facts
from perilune.studies.route.options import EXAMPLES, FLYING, OPTIONS
from perilune.sweeps.run import run

if TYPE_CHECKING:
    from perilune.flight.trajectory import Flight
    from perilune.plan.model import FlightModel
    from perilune.results.periodic_orbit import PeriodicOrbit
    from perilune.views.view import View


class Route(Ranked):
    """For each offer, the least dv against days to arrival. Every row has been flown."""

    def _view(self) -> "View[Any]":
        from perilune.studies.route.view import RouteView

        return RouteView(self)

    def _cost(self, chunk: Chunk) -> Floats:
        return chunk["dv_km_s"]

    def _edges(self, best: Row) -> list[str | None]:
        return [
            edge_note("day of arrival", best.days, (0.0, self._header.inputs["within_days"]), 0.1)
        ]

    def _row(self, values: dict[str, Any]) -> Row:
        import numpy as np

        from perilune.studies.route.stored import orbit_reached

        record = self._header.facts["routes"][values["route"]]
        burns = (
            Burn(
                **burn | {"date": Epoch(burn["date"]), "vector_km_s": np.array(burn["vector_km_s"])}
            )
            for burn in record["burns"]
        )
        return Row({**values, "burns": tuple(burns), "lunar_orbit": orbit_reached(record)})

    def _heights(self) -> Mapping[str, str]:
        return {"capture_km": "moon", "moon_floor_km": "moon", "earth_floor_km": "earth"}

    @cached_property
    def trade(self) -> tuple[Row, ...]:
        """Every row with its burns: offer by offer, from the quickest route to the cheapest."""
        return tuple(self.row(number) for number in range(len(self)))

    @cached_property
    def best_by_orbit(self) -> Mapping[str, Row | None]:
        """The cheapest route from each offer."""
        return dict.fromkeys(self._header.facts["offers"]) | {row.orbit: row for row in self.trade}

    def _fly(self, row: Row | None, model: "FlightModel") -> "Flight":
        from perilune.studies.route.plan import flight_of

        return flight_of(self._header.facts["routes"][self._or_best(row)["route"]], model)

    def summary(self) -> dict[str, Any]:
        """What the command prints with --json."""
        offers = self._header.facts["offers"]
        orbits = {name: {**offers[name], "best": row} for name, row in self.best_by_orbit.items()}
        return {**super().summary(), "trade": plain(self.trade), "orbits": plain(orbits)}


@documented(*OPTIONS)
def route(
    orbits: drop_offs.OrbitLike | Iterable[drop_offs.OrbitLike],
    start: DateLike,
    *,
    within_days: float = 180.0,
    to: "FilePath | PeriodicOrbit | Mapping[str, Any]" = "moon",
    capture_km: float | None = None,
    capture_apoapsis_km: float | None = None,
    inclination_deg: float | None = None,
    earth_floor_km: float | None = None,
    moon_floor_km: float | None = None,
    checkout_days: float = 0.0,
    max_distance_km: float | None = None,
    max_burns: int | None = None,
    max_dv_km_s: float | None = None,
    max_eclipse_s: float | None = None,
    any_node: bool = False,
    thrust_n: float | None = None,
    mass_kg: float | None = None,
    isp_s: float | None = None,
    max_burn_s: float | None = None,
    gravity_degree: int | None = None,
    moon_gravity: FilePath | None = None,
    earth_gravity: FilePath | None = None,
    drag_area_m2: float | None = None,
    drag_coefficient: float | None = None,
    solar_flux: float | None = None,
    seed: int = 0,
    ephemeris: EphemerisLike = "de440",
    threads: int | None = None,
    scheduler: Any = None,
    out: FilePath | None = None,
    overwrite: bool = False,
) -> Route:
    """What does the Moon cost from this drop-off, and what does waiting buy?

    It searches the ephemeris with no guess, for one burn, phasing loops, mid-course and bi-elliptic
    burns, lunar flybys, low-energy transfers and their mixtures. Elements are osculating, at
    separation. An element set or a preset is taken as it is at `start`.

    Returns:
        A `Route`, whose rows trade dv against days for each offer. Its `best` is the cheapest, with
        its `kind` in words, its `burns` and the `lunar_orbit` reached. If a limit leaves no route,
        `best` is None and `notes` names that limit. `fly` gives any row's trajectory, from
        separation to the final orbit.

    Raises:
        InputError: An argument is not allowed, or does not go with another.
        FileError: An offer's file, or the destination's, cannot be read, or `out` holds another
            result.

    Example:
        >>> offer = perilune.Elements(24396, 0.7283, 27, 0, 180)
        >>> best = perilune.route(offer, "2028-03-18", within_days=8).best
        >>> best.burns[-1].place, round(best.dv_km_s, 1)
        ('capture', 1.6)
    """
    from perilune.results.periodic_orbit import orbit_facts
    from perilune.studies.route.setting import periodic_orbit
    from perilune.studies.route.sweep import RouteSweep

    inputs: dict[str, Any] = {"orbits": drop_offs.as_inputs(orbits, one_epoch("start", start))}
    inputs |= checked(OPTIONS, locals())
    target = periodic_orbit(to)
    is_named = isinstance(to, str) and not os.path.exists(to)  # noqa: PTH110
    named: Any = str(to).strip().lower() if is_named or not target else orbit_facts(target)
    inputs |= {"to": named, "any_node": bool(any_node)}
    sweep = RouteSweep(Header("route", inputs, (), drop_off_facts(inputs, inputs["within_days"])))
    return Route(run(sweep, threads=threads, scheduler=scheduler, out=out, overwrite=overwrite))


ROUTE = Study(
    route,
    "From a real drop-off to the Moon: the least delta-v against days.",
    OPTIONS,
    Route,
    FLYING,
    examples=EXAMPLES,
)
