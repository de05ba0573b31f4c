"""`spiral`: its arguments and its result."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from perilune.astro.elements import Elements
from perilune.astro.ephemeris import EphemerisLike
from perilune.astro.time import DateLike, one_epoch
from perilune.checks import FilePath, Floats
from perilune.declaration import Study, checked, documented
from perilune.files.records import Row, plain
from perilune.files.rows import Chunk, Header
from perilune.plan.places import drop_offs
from perilune.results.result import Ranked
from perilune.search.drop_off_sweep import drop_off_facts
from perilune.studies.spiral import goals
from perilune.studies.spiral.options import EXAMPLES, FLYING, OPTIONS
from perilune.sweeps.run import run

if TYPE_CHECKING:
    from perilune.flight.trajectory import Flight
    from perilune.plan.model import FlightModel
    from perilune.views.view import View


class Spiral(Ranked):
    """For each offer, the least propellant against days to arrival."""

    def _view(self) -> "View[Any]":
        from perilune.studies.spiral.view import SpiralView

        return SpiralView(self)

    def _cost(self, chunk: Chunk) -> Floats:
        return chunk["days" if self._header.inputs["minimize"] == "time" else "propellant_kg"]

    @cached_property
    def trade(self) -> tuple[Row, ...]:
        """Every row: offer by offer, from the quickest spiral to the most frugal."""
        return tuple(self.row(number) for number in range(len(self)))

    def _heights(self) -> Mapping[str, str]:
        return {"earth_floor_km": "earth"}

    def _fly(self, row: Row | None, model: "FlightModel") -> "Flight":
        from perilune.studies.spiral.plan import flight_of

        return flight_of(self._header, self._or_best(row), model)

    def summary(self) -> dict[str, Any]:
        """What the command prints with --json."""
        return {**super().summary(), "trade": plain(self.trade)}


@documented(*OPTIONS)
def spiral(
    orbits: drop_offs.OrbitLike | Iterable[drop_offs.OrbitLike],
    start: DateLike,
    *,
    thrust_n: float,
    mass_kg: float,
    isp_s: float,
    to: str | Elements = "moon",
    capture_km: float | None = None,
    capture_apoapsis_km: float | None = None,
    inclination_deg: float | None = None,
    minimize: str | None = None,
    within_days: float | None = None,
    duty_cycle: float = 1.0,
    earth_floor_km: float | None = None,
    two_body: bool = False,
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
) -> Spiral:
    """How long does an electric thruster take from this drop-off, and what does coasting save?

    A feedback law steers, in the ephemeris, with no thrust in any shadow. To the Moon it finds the
    capture by itself. Elements are osculating, at separation.

    Returns:
        A `Spiral`, whose rows trade propellant against days, each with its days in the radiation
        belts and its longest eclipse. If the thrust is too weak for `within_days`, `best` is None
        and `notes` gives the least time. `fly` gives any row's trajectory, with mass and thrust.

    Raises:
        InputError: An argument is not allowed, or does not go with another.
        FileError: An offer's file cannot be read, or `out` holds another result.

    Example:
        >>> craft = {"thrust_n": 1, "mass_kg": 300, "isp_s": 3100}
        >>> offer = perilune.Elements(30000, 0.3, 2)
        >>> best = perilune.spiral(offer, "2028-03-01", to="geo", **craft).best
        >>> round(best.days), round(best.dv_km_s, 1)
        (4, 1.1)
    """
    from perilune.studies.spiral.sweep import SpiralSweep

    inputs: dict[str, Any] = {"orbits": drop_offs.as_inputs(orbits, one_epoch("start", start))}
    inputs |= checked(OPTIONS, locals())
    usual = "time" if within_days is None else "propellant"
    inputs |= {
        "to": goals.as_input(to),
        "two_body": bool(two_body),
        "minimize": inputs["minimize"] or usual,
    }
    facts = drop_off_facts(inputs, inputs["within_days"] or 3650)
    sweep = SpiralSweep(Header("spiral", inputs, (), facts))
    return Spiral(run(sweep, threads=threads, scheduler=scheduler, out=out, overwrite=overwrite))


SPIRAL = Study(
    spiral,
    "Low thrust from a drop-off to the Moon or to GEO: propellant against days.",
    OPTIONS,
    Spiral,
    FLYING,
    examples=EXAMPLES,
)
