"""Screens rideshare cases: a Lambert arc for each, then a propagation of those within budget."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from perilune import checks
from perilune.astro.bodies import DAY
from perilune.astro.formulas import propellant_fraction
from perilune.astro.frames import STATE_COLUMNS as STATE_COLUMNS
from perilune.astro.orientation import norm
from perilune.astro.scales import Dates, dates_of_tdb, duration, tdb_of_dates
from perilune.checks import Floats, Indices
from perilune.files.records import Json, Row
from perilune.files.rows import Chunk, Column, Header, date_column, label_column
from perilune.plan.places.drop_offs import Preset
from perilune.search.drop_off_sweep import drop_offs_of
from perilune.solvers.dynamics import EphemerisModel
from perilune.solvers.intercepts import intercepts
from perilune.solvers.propagate import propagate
from perilune.studies.rideshare import burn_points
from perilune.studies.rideshare.arrivals import OUTCOMES, Arrivals, reaches_moon
from perilune.studies.rideshare.options import RANKINGS, RideshareInputs
from perilune.sweeps.best_rows import BestRows
from perilune.sweeps.limits import require_chunks
from perilune.sweeps.sweep import Piece, Sweep

BURN_COLUMNS = ("burn_x_km_s", "burn_y_km_s", "burn_z_km_s")
# An unfinished run on disk is resumed by the numbers of its chunks, so these cannot change.
_CASES_PER_CHUNK = {"rkn86": 135_000, "dop853": 135_000, "rk8_10": 135_000, "rosenbrock23": 700}


def columns(orbits: list[str], variants: list[str]) -> tuple[Column, ...]:
    return (
        label_column("orbit", dict.fromkeys(orbits)),
        label_column("variant", dict.fromkeys(variants)),
        date_column("departure"),
        Column("anomaly_deg", "deg"),
        Column("tof_days", "days"),
        Column("dv_km_s", "km/s"),
        label_column("outcome", OUTCOMES),
        Column("closest_approach_km", "km"),
        Column("closest_approach_days", "days"),
        Column("capture_dv_km_s", "km/s"),
        Column("total_dv_km_s", "km/s"),
        Column("propellant_fraction"),
        Column("total_propellant_fraction"),
        *(Column(name, "km/s") for name in BURN_COLUMNS),
        *(Column(name, "km/s" if name.endswith("_s") else "km") for name in STATE_COLUMNS),
    )


class Departures(NamedTuple):
    tdb: Floats
    anomaly_deg: Floats
    states: Floats
    orbit: NDArray[np.int32]


class Slab(NamedTuple):
    orbit: int
    days: slice
    anomalies: slice


@lru_cache(maxsize=64)
def _frozen_states(elements: tuple[float, ...], anomalies_deg: bytes) -> Floats:
    """Every chunk of days asks for the same ones."""
    return Preset("", list(elements)).states_at(np.frombuffer(anomalies_deg))


def screening_model(inputs: RideshareInputs) -> EphemerisModel:
    return EphemerisModel(inputs.start, bodies=["moon"], j2=False, ephemeris=inputs.ephemeris)


def cost_of(inputs: RideshareInputs, chunk: Chunk) -> Floats:
    return np.where(reaches_moon(chunk["outcome"]), chunk[RANKINGS[inputs.minimize]], np.nan)


def outcome_counts(header: Header, chunk: Chunk) -> Indices:
    """By orbit and outcome."""
    cells = len(OUTCOMES) * chunk["orbit"] + chunk["outcome"]
    size = len(OUTCOMES) * len(header.columns[0].labels)
    return np.bincount(cells, minlength=size).reshape(-1, len(OUTCOMES))


class RideshareSweep(Sweep):
    def __init__(self, header: Header) -> None:
        self.header = header
        self._inputs = inputs = RideshareInputs.restored(header.inputs)
        self._orbits = list(drop_offs_of(header).values())
        self._tof_days = checks.steps("tof_days", inputs.tof_days, inputs.tof_step_days)
        first, last = inputs.anomaly_deg
        self._anomalies = checks.steps(
            "anomaly_deg", (first, min(last, first + 360 - 1e-6)), inputs.anomaly_step_deg
        )
        self._model = screening_model(inputs)
        reach = (inputs.days + self._tof_days[-1] + inputs.overrun_days) * DAY + 10
        self._arrivals = Arrivals(self._model, (0.0, reach), inputs)
        starts = checks.steps("days", (0.0, inputs.days * (1 - 1e-8)), inputs.step_days)
        self._dates = self._model.epoch.datetime64() + duration(
            np.append(starts, inputs.days) * DAY
        )
        self._edges = tdb_of_dates(self._dates)
        self._plan = self._cut()
        self.chunks = len(self._plan)
        self._codes = [
            np.array([column.labels.index(label) for label in labels], np.int32)
            for column, labels in zip(
                header.columns,
                ([o.name for o in self._orbits], header.facts["variants"]),
                strict=False,
            )
        ]

    def _cut(self) -> list[list[Slab]]:
        """Slabs of about one chunk at most, gathered into chunks."""
        size, days = _CASES_PER_CHUNK[self._inputs.method], len(self._edges) - 1
        step = min(self._inputs.step_days, self._inputs.days)
        # The cases of one anomaly on one day.
        count = len(self._anomalies)
        units = [
            len(self._tof_days)
            * (1 if isinstance(o, Preset) else burn_points.passes_per_day(o, count) * step)
            for o in self._orbits
        ]
        self.most_rows = math.ceil(sum(units) * days * len(self._anomalies))
        require_chunks(self.most_rows / size, self.most_rows)
        plan: list[list[Slab]] = []
        room = 0.0
        for index, unit in enumerate(units):
            width = min(max(int(size // unit), 1), len(self._anomalies))
            height = min(max(int(size // (unit * width)), 1), days)
            for day in range(0, days, height):
                for anomaly in range(0, len(self._anomalies), width):
                    cases = (
                        unit * min(height, days - day) * min(width, len(self._anomalies) - anomaly)
                    )
                    if room < cases / 2:
                        plan.append([])
                        room = size
                    plan[-1].append(
                        Slab(
                            index,
                            slice(day, min(day + height, days)),
                            slice(anomaly, anomaly + width),
                        )
                    )
                    room -= cases
        return plan

    @cached_property
    def _sizes_km(self) -> list[float]:
        return [burn_points.semi_major_axis_km(orbit) for orbit in self._orbits]

    def effort(self, index: int) -> float:
        """From a higher orbit, more cases are within the limit and have to be flown."""
        return max(self._sizes_km[slab.orbit] for slab in self._plan[index])

    def _departures(self, slab: Slab) -> tuple[Departures, Dates]:
        orbit, anomalies = self._orbits[slab.orbit], self._anomalies[slab.anomalies]
        if isinstance(orbit, Preset):
            days = slab.days.stop - slab.days.start
            tdb: Floats = self._edges[slab.days].repeat(len(anomalies))
            dates: Dates = self._dates[slab.days].repeat(len(anomalies))
            states, anomalies = (
                np.tile(_frozen_states(tuple(orbit.elements), anomalies.tobytes()), (days, 1)),
                np.tile(anomalies, days),
            )
        else:
            first, last = self._edges[slab.days.start], self._edges[slab.days.stop]
            found = [burn_points.passes(orbit, first, last, anomalies)]
            if slab.anomalies.start == 0:
                found += [burn_points.timed(orbit, first, last, self._inputs.anomaly_deg)]
            tdb, anomalies = map(np.concatenate, zip(*found, strict=True))
            # A burn is at a whole millisecond, so that its printed date is exact.
            dates = dates_of_tdb(tdb + 9.99e-4).astype("datetime64[ms]").astype("datetime64[us]")
            tdb = tdb_of_dates(dates)
            states = orbit.states(tdb) if len(tdb) else np.empty((0, 6))
        return Departures(tdb, anomalies, states, np.full(len(tdb), slab.orbit, np.int32)), dates

    def compute(self, index: int, threads: int) -> Piece:
        inputs = self._inputs
        slabs, dates = zip(*map(self._departures, self._plan[index]), strict=True)
        points = Departures(*map(np.concatenate, zip(*slabs, strict=True)))
        times = points.tdb - self._model.epoch.tdb
        which, column, burn = intercepts(
            self._arrivals.tables,
            "moon",
            points.states,
            times,
            self._tof_days * DAY,
            inputs.max_dv_km_s,
            threads,
        )
        states, orbit, tof_days, dv = (
            points.states.take(which, 0),
            points.orbit[which],
            self._tof_days[column],
            norm(burn),
        )
        rows = {
            "orbit": self._codes[0][orbit],
            "variant": self._codes[1][orbit],
            "departure": np.concatenate(dates)[which],
            "anomaly_deg": points.anomaly_deg[which],
            "tof_days": tof_days,
            "dv_km_s": dv,
            **dict(zip(BURN_COLUMNS, burn.T, strict=True)),
            **dict(zip(STATE_COLUMNS, states.T.copy(), strict=True)),
        }
        for axis in range(3):  # NumPy is slow on rows as short as three.
            states[:, 3 + axis] += burn[:, axis]
        rows |= self._arrivals.columns(states, times[which], tof_days, threads)
        rows["total_dv_km_s"] = dv + rows["capture_dv_km_s"]
        rows["propellant_fraction"] = propellant_fraction(dv, inputs.isp_s)
        rows["total_propellant_fraction"] = propellant_fraction(rows["total_dv_km_s"], inputs.isp_s)
        return Piece(rows, len(times) * len(self._tof_days))


class KeptRideshares(BestRows):
    whole, group = RideshareSweep, "orbit"

    def cost(self, chunk: Chunk) -> Floats:
        return cost_of(RideshareInputs.restored(self.header.inputs), chunk)

    def counts(self, chunk: Chunk) -> Json:
        return outcome_counts(self.header, chunk)

    def note(self, counts: Json) -> str:
        return (
            f"Only the best {self._keep:,} rows, and each orbit's best, are held. The counts are "
            "of every case."
        )


def path_of(inputs: RideshareInputs, row: Row, count: int = 300) -> tuple[Floats, Floats]:
    """TDB and geocentric states along a case, as far as its closest approach."""
    model = screening_model(inputs)
    state = np.array([row[name] for name in STATE_COLUMNS])
    state[3:] += [row[name] for name in BURN_COLUMNS]
    t0 = row["departure"] - model.epoch
    # Another integrator than the study's may reach the surface some seconds sooner.
    end = propagate(model, state, (t0, t0 + row["closest_approach_days"] * DAY)).t
    times = t0 + np.linspace(0, 1, count) ** 2 * (end - t0 - 1)
    return model.epoch.tdb + times, np.asarray(
        propagate(model, state, (t0, times[-1]), samples=times).samples
    )
