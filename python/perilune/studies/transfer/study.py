"""From low Earth orbit to a periodic orbit about the Moon."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.declaration import Study, checked, documented
from perilune.errors import InputError
from perilune.files.records import Row, plain
from perilune.files.rows import Chunk, Header, Rows, joined
from perilune.inputs.thruster import CRAFT, THRUST, thrust_inputs
from perilune.plan.places.periodic import LunarOrbitLike, is_dro, lunar_orbit, with_orbit
from perilune.results.periodic_orbit import PeriodicOrbit, orbit_facts, orbit_from
from perilune.results.result import Ranked, edge_note
from perilune.search.perigee_transfers.shooting import TRANSFER_COLUMNS, PerigeeTransfers
from perilune.solvers.runtime import thread_count
from perilune.studies.transfer.options import EXAMPLES, FLYING, OPTIONS, check_flight
from perilune.studies.transfer.search import (
    COLUMNS,
    NICHE_DAYS,
    ROUTES,
    departure_change,
    far_side,
    trade_of,
)

if TYPE_CHECKING:
    from perilune.astro.time import Epoch
    from perilune.flight.trajectory import Flight
    from perilune.plan.model import FlightModel
    from perilune.views.view import View


class Transfer(Ranked):
    """For each route, the least dv against flight time. `dv_km_s` includes the departure burn."""

    def _view(self) -> "View[Any]":
        from perilune.studies.transfer.view import TransferView

        return TransferView(self)

    def _cost(self, chunk: Chunk) -> Floats:
        return chunk["dv_km_s"]

    def _edges(self, best: Row) -> list[str | None]:
        longest = self._header.inputs["max_tof_days"]
        return [edge_note("flight time", best.tof_days, (0.0, longest), NICHE_DAYS / 10)]

    @property
    def inputs(self) -> dict[str, Any]:
        """The arguments that make this result again."""
        return with_orbit(super().inputs, self._header)

    @cached_property
    def orbit(self) -> PeriodicOrbit:
        return orbit_from(self._header.facts["orbit"])

    def _heights(self) -> Mapping[str, str]:
        return {"parking_km": "earth", "flyby_km": "moon"}

    def _fly(
        self,
        row: Row | None,
        model: "FlightModel",
        *,
        date: "Epoch | None" = None,
        parking_inclination_deg: float | None = None,
    ) -> "Flight":
        from perilune.flight.solve import solve
        from perilune.search.perigee_transfers.parking_plane import with_advice
        from perilune.studies.transfer.plan import plan_of

        start = (date or model.epoch) - model.epoch
        with with_advice(parking_inclination_deg):
            return solve(plan_of(self, self._or_best(row), model, start, parking_inclination_deg))

    def _transfer(self, row: Any) -> tuple[PerigeeTransfers, Floats]:
        inputs = self._header.inputs
        transfers = PerigeeTransfers(
            self.orbit,
            -1,
            "flyby" in row["route"],
            inputs["parking_km"],
            inputs["flyby_km"],
            inputs["max_tof_days"] + 1,
        )
        return transfers, np.array([row[name] for name in TRANSFER_COLUMNS])

    def _row(self, values: dict[str, Any]) -> Row:
        transfers, x = self._transfer(values)
        flown, system = transfers.fly(x[None]), self.orbit.system
        heading = transfers.inertial(flown.perigee[0], "earth")[3:]
        # Each with the state just after it, and its time before insertion.
        burns = [
            (
                "leo",
                flown.perigee[0],
                heading / norm(heading) * departure_change(transfers, flown)[0],
                flown.time[0],
            )
        ]
        if transfers.flyby:
            burns.append(
                ("perilune", flown.perilune[0], -flown.flyby_change[0], flown.perilune_time[0])
            )
        burns.append(("insertion", flown.start[0], -x[1:4], 0.0))
        listed = tuple(
            Row(
                {
                    "place": place,
                    "days": (flown.time[0] - before) * system.time_days,
                    "dv_km_s": math.hypot(*dv) * system.speed_km_s,
                    "rotating_vector_km_s": dv * system.speed_km_s,
                    "rotating_state_after": state,
                }
            )
            for place, state, dv, before in burns
        )
        return Row({**values, "burns": listed})

    def summary(self) -> dict[str, Any]:
        rows = self._rows.whole()
        trade = [
            {
                "route": ROUTES[route],
                "tof_days": days,
                "dv_km_s": dv,
                "after_departure_dv_km_s": after,
            }
            for route, days, dv, after in zip(
                *(
                    rows[name]
                    for name in ("route", "tof_days", "dv_km_s", "after_departure_dv_km_s")
                ),
                strict=True,
            )
        ]
        return {
            "best": plain(self.best),
            "trade": plain(trade),
            "orbit": self.orbit.summary(),
            "notes": list(self.notes),
        }


def _opened(rows: Rows) -> Transfer:
    if "thrust_n" not in rows.header.inputs:
        return Transfer(rows)
    from perilune.studies.transfer.thrust import ThrustTransfer

    return ThrustTransfer(rows)


@documented(*OPTIONS)
def transfer(
    orbit: LunarOrbitLike = "dro",
    *,
    x0: float | None = None,
    amplitude_km: float | None = None,
    jacobi: float | None = None,
    period_days: float | None = None,
    point: str | None = None,
    branch: str | None = None,
    route: str = "best",
    parking_km: float = 200.0,
    flyby_km: float = 100.0,
    max_tof_days: float = 20.0,
    origin: "LunarOrbitLike | None" = None,
    thrust_n: float | None = None,
    mass_kg: float | None = None,
    isp_s: float | None = None,
    threads: int | None = None,
) -> Transfer:
    """Transfers from a circular parking orbit, of whatever plane suits, in the Earth-Moon CR3BP.

    Routes: "direct" has two burns, and meets a DRO at its far crossing; "free" has two burns, and
    meets the orbit anywhere; "flyby" adds a burn `flyby_km` above the Moon; "best" tries them all.
    A family's name goes with one way to pick its member, as for `perilune.orbit`.

    With `origin` and `thrust_n` it goes by low thrust from another periodic orbit, with both phases
    free, and `arc(row)` gives a row's `LowThrust`.

    Returns:
        A `Transfer`, whose rows trade dv against flight time on each route. Its `best` is the
        cheapest, with its `burns`, or None. `fly` makes any row a trajectory, from the cheapest
        plane or from one of `parking_inclination_deg`.

    Raises:
        InputError: An argument is not allowed, or no member of the family fits.
        FileError: The catalog cannot be read.

    Example:
        >>> best = perilune.transfer("dro", route="direct").best
        >>> [burn.place for burn in best.burns], round(best.dv_km_s, 1)
        (['leo', 'insertion'], 3.8)
    """
    target, named = lunar_orbit(orbit, locals())
    inputs = named | checked(OPTIONS, locals())
    if (origin is None) != (thrust_n is None):
        raise InputError("origin and thrust_n go together: with impulses, it leaves from LEO")
    if electric := thrust_inputs(
        transfer, locals(), (THRUST, *CRAFT), ("route", "parking_km", "flyby_km")
    ):
        from perilune.studies.route.setting import periodic_orbit
        from perilune.studies.transfer.thrust import rows_of

        if (first := periodic_orbit(origin)) is None:
            raise InputError("origin must be a periodic orbit: nrho, dro, or one from a file")
        facts = {"origin": orbit_facts(first), "orbit": orbit_facts(target)}
        return _opened(rows_of(named | electric | {"max_tof_days": inputs["max_tof_days"]}, facts))
    transfers = PerigeeTransfers(
        target,
        -1,
        False,
        inputs["parking_km"],
        inputs["flyby_km"],
        inputs["max_tof_days"],
        thread_count(threads),
    )
    route, chunks = inputs["route"], []
    if route in ("best", "direct") and is_dro(target):
        chunks.append(far_side(transfers))
    if route in ("best", "free") or (route == "direct" and not is_dro(target)):
        chunks.append(trade_of(transfers))
    if route in ("best", "flyby"):
        chunks.append(trade_of(replace(transfers, flyby=True)))
    header = Header(
        "transfer",
        inputs,
        COLUMNS,
        {"orbit": orbit_facts(target), "cases": sum(len(c["route"]) for c in chunks)},
    )
    return Transfer(Rows.of(header, [joined(header, chunks)]))


TRANSFER = Study(
    transfer,
    "From low Earth orbit to a DRO or a halo: dv against flight time.",
    OPTIONS,
    _opened,
    FLYING,
    examples=EXAMPLES,
    check_flight=check_flight,
)
