"""Finds the transfers of each route that no quicker one beats."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from perilune.astro.orientation import cross, norm
from perilune.checks import Floats, Indices
from perilune.files.records import Json, Row
from perilune.files.rows import Chunk, Column, Header, Rows, label_column, row_of, taken
from perilune.plan.places.periodic import is_dro
from perilune.search.perigee_transfers.search import SCALE, project, search, variables
from perilune.search.perigee_transfers.shooting import TRANSFER_COLUMNS, Flown, PerigeeTransfers
from perilune.solvers.constrained import by_differences, minimize
from perilune.sweeps.best_rows import cheapest
from perilune.threebody.periodic import Orbit

ROUTES = ("direct", "free", "prograde flyby", "retrograde flyby")
COLUMNS = (
    label_column("route", ROUTES),
    Column("tof_days", "days"),
    *(
        Column(name, "km/s")
        for name in (
            "dv_km_s",
            "departure_dv_km_s",
            "flyby_dv_km_s",
            "insertion_dv_km_s",
            "after_departure_dv_km_s",
        )
    ),
    Column("flyby_days", "days"),
    Column("insertion_phase"),
    *(Column(name, "normalised") for name in TRANSFER_COLUMNS),
)
_RADIAL_SPEEDS = np.linspace(0.05, 2.4, 48)  # Normalised, at the far crossing: down to two days.
NICHE_DAYS = 0.5


def departure_change(transfers: PerigeeTransfers, flown: Flown) -> Floats:
    earthly = transfers.inertial(flown.perigee, "earth")
    return np.asarray(
        norm(earthly[:, 3:]) - np.sqrt((1 - transfers.orbit.system.mu) / transfers.radii[0])
    )


def _route(transfers: PerigeeTransfers, flown: Flown) -> NDArray[np.int32]:
    if not transfers.flyby:
        return np.ones(len(flown.time), np.int32)
    lunar = transfers.inertial(flown.perilune, "moon")
    return np.asarray(2 + (cross(lunar[:, :3], lunar[:, 3:])[:, 2] < 0), np.int32)


def _rows(transfers: PerigeeTransfers, x: Floats) -> Chunk:
    x = x[transfers.valid(transfers.fly(x), 2e-6)]
    flown, system = transfers.fly(x), transfers.orbit.system
    departure = departure_change(transfers, flown) * system.speed_km_s
    return {
        "route": _route(transfers, flown),
        "tof_days": flown.time * system.time_days,
        "dv_km_s": departure + flown.change * system.speed_km_s,
        "departure_dv_km_s": departure,
        "flyby_dv_km_s": norm(x[:, 4:]) * system.speed_km_s,
        "insertion_dv_km_s": norm(x[:, 1:4]) * system.speed_km_s,
        "after_departure_dv_km_s": flown.change * system.speed_km_s,
        "flyby_days": (flown.time - flown.perilune_time) * system.time_days
        if transfers.flyby
        else np.full(len(x), np.nan),
        "insertion_phase": x[:, 0] / transfers.orbit.period % 1,
        **dict(zip(TRANSFER_COLUMNS, x.T, strict=True)),
    }


def _polish(transfers: PerigeeTransfers, x: Floats, most_days: float) -> Floats:
    """The local optimum near `x` that takes `most_days` at most."""
    free = variables(transfers, not transfers.planar) + (
        [5] if transfers.flyby and not transfers.planar else []
    )
    scale, limit = SCALE[free] / 3, most_days / transfers.orbit.system.time_days

    def points(z: Floats) -> Floats:
        full = np.tile(x, (len(z), 1))
        full[:, free] = z * scale
        return full

    def figures(z: Floats) -> Floats:
        flown = transfers.fly(points(z))
        clearance = 10 * (
            np.minimum(flown.lowest_moon, 3 * transfers.radii[1]) - transfers.radii[1]
        )
        return np.column_stack(
            [
                flown.change + departure_change(transfers, flown),
                flown.misses,
                limit - 1e-6 - flown.time,
                clearance,
            ]
        )

    z, _ = minimize(
        by_differences(figures),
        x[free] / scale,
        1 + transfers.flyby,
        tolerance=1e-11,
        iterations=40,
        gain=1e-6,
    )
    return np.asarray(points(z[None])[0])


def _front(rows: Chunk, gain: float = 1e-4) -> Indices:
    """The rows that no quicker one on the same route beats."""
    kept: list[int] = []
    for i in np.lexsort((rows["tof_days"], rows["route"])):
        if (
            not kept
            or rows["route"][i] != rows["route"][kept[-1]]
            or rows["dv_km_s"][i] < rows["dv_km_s"][kept[-1]] - gain
        ):
            kept.append(int(i))
    return np.array(kept, np.int64)


def trade_of(transfers: PerigeeTransfers) -> Chunk:
    def judge(flown: Flown) -> tuple[Floats, Indices]:
        span = (flown.time * transfers.orbit.system.time_days / NICHE_DAYS).astype(np.int64)
        return flown.change + departure_change(transfers, flown), 4 * span + _route(
            transfers, flown
        )

    found = _rows(
        transfers,
        search(transfers, judge, spatial=not transfers.planar, rounds=8, brood=300, patience=0.5),
    )
    found = taken(found, _front(found, -0.01))
    seeds = np.column_stack([found[name] for name in TRANSFER_COLUMNS])
    limits = np.minimum(np.ceil(found["tof_days"] / NICHE_DAYS) * NICHE_DAYS, transfers.most_days)
    roomy = replace(
        transfers, most_days=transfers.most_days + 3
    )  # The optimiser may overstep, and come back.
    polished = [_polish(roomy, seed, limit) for seed, limit in zip(seeds, limits, strict=True)]
    rows = _rows(transfers, np.reshape(polished, (-1, 7)))
    return taken(rows, _front(rows))


def far_side(transfers: PerigeeTransfers) -> Chunk:
    """The classic transfer, tangential at the far crossing, and the quicker ones to that point."""
    classic = replace(transfers, most_days=max(transfers.most_days, 30)).tangential(np.zeros(1))
    quicker = classic.repeat(len(_RADIAL_SPEEDS), axis=0)
    quicker[:, 1] = _RADIAL_SPEEDS
    rows = _rows(transfers, np.vstack([classic, project(transfers, quicker, [2], 12)]))
    rows["route"][:] = 0
    return taken(rows, _front(rows, 0))


@dataclass(frozen=True)
class Inbound:
    """The ways from a parking orbit to one periodic orbit."""

    orbit: Orbit
    parking_km: float
    flyby_km: float
    longest_days: float = 20.0

    def chunks(self, route: str, threads: int = 0) -> list[Chunk]:
        transfers = PerigeeTransfers(
            self.orbit, -1, False, self.parking_km, self.flyby_km, self.longest_days, threads
        )
        chunks, has_a_far_side = [], is_dro(self.orbit)
        if route in ("best", "direct") and has_a_far_side:
            chunks.append(far_side(transfers))
        if route in ("best", "free") or (route == "direct" and not has_a_far_side):
            chunks.append(trade_of(transfers))
        if route in ("best", "flyby"):
            chunks.append(trade_of(replace(transfers, flyby=True)))
        return chunks

    def transfer(self, row: Mapping[str, Json]) -> tuple[PerigeeTransfers, Floats]:
        transfers = PerigeeTransfers(
            self.orbit,
            -1,
            "flyby" in row["route"],
            self.parking_km,
            self.flyby_km,
            self.longest_days + 1,
        )
        return transfers, np.array([row[name] for name in TRANSFER_COLUMNS])

    def with_burns(self, values: Mapping[str, Json]) -> Row:
        transfers, x = self.transfer(values)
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

    def cheapest(self, route: str) -> Row | None:
        header = Header("transfer", {}, COLUMNS)
        rows = Rows.of(header, self.chunks(route)).whole()
        best = cheapest(rows["dv_km_s"], 1)
        return self.with_burns(row_of(header, rows, best[0])) if len(best) else None
