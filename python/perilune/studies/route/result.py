"""What a route search found."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.files.records import Json, Row, plain
from perilune.files.rows import Chunk
from perilune.flight.trajectory import Trajectory
from perilune.plan.records import Burn
from perilune.results.flyable import Brief
from perilune.results.result import Ranked, edge_note
from perilune.search.settling import settling
from perilune.studies.route.options import RouteInputs
from perilune.studies.route.plan import flight_of
from perilune.studies.route.stored import orbit_reached


class Routes(Ranked[RouteInputs]):
    _INPUTS = RouteInputs

    def _cost(self, chunk: Chunk) -> Floats:
        return chunk["dv_km_s"]

    def _edges(self, best: Row) -> list[str | None]:
        return [edge_note("day of arrival", best.days, (0.0, self._inputs.within_days), 0.1)]

    def _row(self, values: dict[str, Json]) -> Row:
        record = self._header.facts["routes"][values["route"]]
        burns = (
            Burn(
                **burn | {"date": Epoch(burn["date"]), "vector_km_s": np.array(burn["vector_km_s"])}
            )
            for burn in record["burns"]
        )
        search = settling(record.get("late_gain_km_s"))
        return Row(
            {**values, "burns": tuple(burns), "lunar_orbit": orbit_reached(record), **search}
        )

    @cached_property
    def trade(self) -> tuple[Row, ...]:
        """Every row with its burns: offer by offer, from the quickest route to the cheapest."""
        return tuple(self.row(number) for number in range(len(self)))

    @cached_property
    def best_by_orbit(self) -> Mapping[str, Row | None]:
        """The cheapest route from each offer."""
        return dict.fromkeys(self._header.facts["offers"]) | {row.orbit: row for row in self.trade}

    def _fly(self, row: Row | None, brief: Brief) -> Trajectory:
        chosen = self._or_best(row)
        flight = flight_of(self._header.facts["routes"][chosen.route], brief.model)
        flight.offer = chosen.orbit
        return flight

    def summary(self) -> dict[str, Json]:
        """What the command prints with --json."""
        offers = self._header.facts["offers"]
        orbits = {name: {**offers[name], "best": row} for name, row in self.best_by_orbit.items()}
        return {**super().summary(), "trade": plain(self.trade), "orbits": plain(orbits)}
