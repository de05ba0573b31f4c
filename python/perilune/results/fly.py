"""`fly`: any candidate, corrected into a trajectory in the real solar system."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from perilune.astro.ephemeris import EphemerisLike, open_ephemeris
from perilune.astro.time import DateLike, Epoch, one_epoch
from perilune.checks import FilePath
from perilune.declaration import Option, checked, documented
from perilune.errors import InputError
from perilune.files.records import Row
from perilune.files.rows import DATE
from perilune.flight.trajectory import Flight, Given
from perilune.inputs.options import DATE as START
from perilune.inputs.options import PARKING_INCLINATION, PERIAPSIS, PRESSURE, ROW
from perilune.inputs.physics import MASS, PHYSICS, with_physics
from perilune.plan.model import FlightModel
from perilune.results.result import Ranked
from perilune.studies.departure.options import FLYING as OF_A_DEPARTURE
from perilune.studies.orbit.options import FLYING as OF_AN_ORBIT
from perilune.studies.rideshare.options import FLYING as OF_A_RIDESHARE

DEFAULT_DATE = "2027-01-01"  # For what the CR3BP found, which has no date of its own.


def _for(whom: str, *options: Option) -> list[Option]:
    return [o._replace(help=o.help.replace("With --fly", f"For {whom}")) for o in options]


# Where a name stands twice, the later help holds.
_OPTIONS = (
    *_for("a rideshare", *OF_A_RIDESHARE),
    *_for("an orbit", *OF_AN_ORBIT),
    *_for("a departure", *OF_A_DEPARTURE),
    *_for("an orbit or a transfer", START),
    *_for("a transfer or a departure from LEO", PARKING_INCLINATION),
    *_for("a rideshare, a porkchop or a departure", PERIAPSIS._replace(unset="the study's")),
    Option("result", object, "What a study gave, or a `PeriodicOrbit`."),
    ROW._replace(help="The number of a row of `table`, or a row of `table` or `top()`."),
    PRESSURE,
    *PHYSICS,
    MASS._replace(help="With `thrust_n` or `drag_area_m2`: the mass at the start."),
    Option("ephemeris", str, "de440, or a .bsp file.", unset="the study's kernel, or de440"),
)


def _number_of(result: Ranked, values: Mapping[str, Any]) -> int:
    """Of the row that has these values, whatever index a table has since given it."""
    columns = [column for column in result._header.columns if column.name in values]
    found: list[int] = []
    for table in result.chunks() if columns else ():
        same = np.ones(len(table), bool)
        for column in columns:
            ours, theirs = table[column.name], values[column.name]
            if theirs is None or theirs != theirs:  # NaN and NaT are unequal to themselves.
                same &= ours.isna()
            elif column.dtype == DATE:
                same &= ours == Epoch(theirs)
            else:
                same &= (
                    np.isclose(ours, theirs, 1e-12, 0) if ours.dtype == float else ours == theirs
                )
        found += table.index[same].tolist()
    if not found or (len(found) > 1 and len(columns) < len(result._header.columns)):
        raise InputError(
            f"{len(found) or 'no'} rows of this result have the values given as row: give a whole "
            "row of its table, or the row's number"
        )
    return found[0]


def _chosen(result: Ranked, row: Any) -> Row:
    if isinstance(row, Row):
        return row
    if hasattr(row, "iloc") and np.ndim(row) == 2:
        if len(row) != 1:
            raise InputError(f"row is a table of {len(row)} rows: give one of them")
        row = row.iloc[0]
    if hasattr(row, "_asdict") or hasattr(row, "keys"):
        return result.row(
            _number_of(result, row._asdict() if hasattr(row, "_asdict") else dict(row))
        )
    return result.row(row)


def check_forces(values: Mapping[str, Any]) -> None:
    """Refuses options of a flight's forces that clash, or whose files or dates will not serve."""
    start = one_epoch("date", values.get("date") or DEFAULT_DATE)
    source = "de440" if values["ephemeris"] in (None, "analytic") else values["ephemeris"]
    if values.get("date"):
        open_ephemeris(source).require("moon", "earth", start.tdb, start.tdb)
    with_physics(FlightModel.near(start, "de440"), checked((*PHYSICS, MASS), values))


def _wishes_taken(result: Any) -> list[str]:
    if not hasattr(result, "_fly"):
        raise InputError(f"what flies is the result of a study or an orbit, not {result!r:.80}")
    parameters = inspect.signature(result._fly).parameters.values()
    return [entry.name for entry in parameters if entry.kind is entry.KEYWORD_ONLY]


@documented(*_OPTIONS)
def fly(
    result: Any,
    row: Any = None,
    *,
    periapsis_km: float | None = None,
    inclination_deg: float | None = None,
    impact: bool = False,
    optimize: bool = False,
    thrust_n: float | None = None,
    mass_kg: float | None = None,
    max_burn_s: float | None = None,
    date: DateLike | None = None,
    revolutions: int | None = None,
    years: float | None = None,
    from_leo: bool = False,
    parking_inclination_deg: float | None = None,
    solar_pressure_m2_kg: float = 0.0,
    gravity_degree: int | None = None,
    moon_gravity: FilePath | None = None,
    earth_gravity: FilePath | None = None,
    drag_area_m2: float | None = None,
    drag_coefficient: float | None = None,
    solar_flux: float | None = None,
    ephemeris: EphemerisLike | None = None,
) -> Flight:
    """Correct a candidate into a trajectory in the real solar system, within its study's limits.

    Finite burns are at the study's Isp. An argument that does not apply to the result is refused.

    Returns:
        A `Flight`, with its `burns`, `events` and `details`. `save` writes it as a CCSDS OEM.

    Raises:
        InputError: An argument is not allowed or does not apply, or there is nothing to fly.
        ConvergenceError: No trajectory near the candidate joins up and keeps the limits. The
            message gives the miss.

    Example:
        >>> cell = perilune.porkchop("earth", "mars", "2035-06-27", tof_days=200)
        >>> flight = perilune.fly(cell)
        >>> len(flight.burns), round(flight.dv_km_s, 1)
        (2, 5.8)
    """
    physics = checked((*PHYSICS, MASS), locals())
    is_for_drag = drag_area_m2 is not None and thrust_n is None
    given = {
        "periapsis_km": periapsis_km,
        "inclination_deg": inclination_deg,
        "impact": impact or None,
        "optimize": optimize or None,
        "thrust_n": thrust_n,
        "mass_kg": None if is_for_drag else mass_kg,
        "max_burn_s": max_burn_s,
        "date": date,
        "revolutions": revolutions,
        "years": years,
        "from_leo": from_leo or None,
        **checked([PARKING_INCLINATION], {"parking_inclination_deg": parking_inclination_deg}),
    }
    wishes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    taken, has_rows = _wishes_taken(result), isinstance(result, Ranked)
    stray = [name for name in wishes if name not in taken]
    if stray := stray + ["row"] * (row is not None and not has_rows):
        raise InputError(
            f"{stray[0]} does not apply to a {type(result).__name__}, which takes "
            f"{', '.join(['row'] * has_rows + taken) or 'no options'}"
        )
    own_date = getattr(result, "_date", None)
    if own_date and date is not None:
        raise InputError(f"date does not apply: this {type(result).__name__} starts on {own_date}")
    start = own_date or one_epoch("date", DEFAULT_DATE if date is None else date)
    if "date" in taken:
        wishes["date"] = start
    inputs, chosen = getattr(result, "inputs", {}), None
    if has_rows:
        chosen = None if row is None else _chosen(result, row)
        if (candidate := chosen or result.best) is None:
            raise InputError("this study found nothing feasible to fly")
        start = candidate.get("departure", start)
    kernel = inputs.get("ephemeris", "de440")
    source = ephemeris or ("de440" if kernel == "analytic" else kernel)
    ends = (name for end in ("origin", "target") if isinstance(name := inputs.get(end), str))
    # A study that chose its own forces is flown in them.
    physics = {
        name: inputs.get(name) if value is None else value for name, value in physics.items()
    }
    model = with_physics(FlightModel.near(start, source, solar_pressure_m2_kg, ends), physics)
    flight: Flight = result._fly(chosen, model, **wishes)
    sources = tuple(inputs.get("orbits", ()))
    name = candidate.get("orbit", "") if has_rows and candidate else ""
    flight._given = Given(physics["mass_kg"], inputs.get("isp_s"), sources, name)
    return flight
