"""`coast`: a state from a file, run on in the flight model with no burns but the file's own."""

import math
import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from perilune.astro.bodies import DAY, EARTH, STANDARD_GRAVITY
from perilune.astro.conics import elements_of_state
from perilune.astro.ephemeris import EphemerisLike, open_ephemeris
from perilune.astro.frames import State
from perilune.astro.time import DateLike, Epoch, one_epoch
from perilune.checks import FilePath
from perilune.declaration import Study, checked, documented
from perilune.errors import InputError, PeriluneWarning
from perilune.files.reading import Source, read_start, source_name
from perilune.files.records import plain
from perilune.flight.legs import coast_leg
from perilune.flight.opm_schedule import Schedule
from perilune.flight.propagator import Propagator
from perilune.flight.trajectory import Flight, Given
from perilune.studies.coast.forces import Forces
from perilune.studies.coast.options import EXAMPLES, OPTIONS, check_flight

if TYPE_CHECKING:
    from perilune.views.view import View


class Coast(Flight):
    """A flight with no burns but the manoeuvres of its OPM.

    `final` is its last state, about the centre that it was given in. `notes` gives the drag and
    the sunlight that it was flown in, and the keys of its OPM that had no part.
    """

    final: State
    _notes: tuple[str, ...] = ()

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes

    @property
    def _reached(self) -> Epoch:
        return self.final.epoch

    @cached_property
    def _journey(self) -> tuple[float, float]:
        return -np.inf, np.inf

    def _view(self) -> "View[Any]":
        from perilune.studies.coast.view import CoastView

        return CoastView(self)

    def summary(self) -> dict[str, Any]:
        """What the command prints with --json."""
        final = self.final
        return dict(
            plain(
                {
                    "epoch": final.epoch,
                    "state": final.vector,
                    "center": final.center,
                    "impact": self.details["impact"],
                    "burns": self.burns,
                    "eclipses": self.eclipses,
                    "longest_eclipse_s": self.longest_eclipse_s,
                    "notes": self.notes,
                }
            )
        )


def _isp_s(flown: Coast) -> float | None:
    """What an OPM's masses imply."""
    if not (spent := flown.details.get("propellant_kg")):
        return None
    return flown.dv_km_s / math.log1p(spent / flown.details.final_mass_kg) / STANDARD_GRAVITY


@documented(*OPTIONS)
def coast(
    source: Source | State,
    until: DateLike,
    *,
    start: DateLike | None = None,
    solar_pressure_m2_kg: float = 0.0,
    gravity_degree: int | None = None,
    moon_gravity: FilePath | None = None,
    earth_gravity: FilePath | None = None,
    drag_area_m2: float | None = None,
    drag_coefficient: float | None = None,
    solar_flux: float | None = None,
    mass_kg: float | None = None,
    ephemeris: EphemerisLike = "de440",
) -> Coast:
    """Run a state on, to `until` or to a surface, in the model that flights use.

    The centre of integration is the planet whose sphere of influence the craft is in, or the Sun.
    There are no burns but the manoeuvres of an OPM, and a warning names any that is not flown.
    An OPM's mass, areas and coefficients are used, and a warning names any that is overridden.

    Returns:
        A `Coast`: a `Flight` whose `final` is its last state, about the centre that it was given
        in. `details.impact` names the body that it hit, or is None.

    Raises:
        InputError: A date is outside the ephemeris, or the state is under a surface.
        FileError: The file cannot be read, or its manoeuvres overlap or spend all its mass.
        ConvergenceError: The integration could not go on.

    Example:
        >>> geo = perilune.State("2027-03-01", [42164, 0, 0, 0, 3.0747, 0])
        >>> final = perilune.coast(geo, "2027-03-02").final
        >>> final.center, round(float(final.position[0]), -3)
        ('earth', 42000.0)
    """
    physics = checked(OPTIONS, locals())
    if isinstance(source, State) and start is not None:
        raise InputError("a State has its own epoch: leave out start")
    last = one_epoch("until", until)
    given, opm = (
        (source.to("icrf", ephemeris=ephemeris), None)
        if isinstance(source, State)
        else read_start(source, None if start is None else one_epoch("start", start))
    )
    forces = Forces(given, opm, physics, solar_pressure_m2_kg, ephemeris)
    model = forces.model
    open_ephemeris(ephemeris).require("earth", "sun", *sorted((given.epoch.tdb, last.tdb)))
    craft, end = Propagator(model, given), last - model.epoch
    if craft.center == "earth" and abs(end - craft.time) > 7 * DAY and not model.near_earth:
        a, e, *_ = elements_of_state(craft.state, EARTH.gm)
        if e < 1 and a * (1 - e) < EARTH.radius_km + 1000:
            warnings.warn(
                "the model has no drag, so a low orbit will be far off after so many days: give "
                "drag_area_m2 and mass_kg",
                PeriluneWarning,
                stacklevel=2,
            )
    burns, masses = [], {}
    if opm:
        schedule = Schedule(opm, given.center, craft, forces.mass_kg)
        schedule.fly(end)
        burns = schedule.burns()
        if notes := "; ".join([*forces.warnings, *schedule.notes]):
            warnings.warn(f"{opm.text.path}: {notes}", PeriluneWarning, stacklevel=2)
        if burns and (first := schedule.first_mass_kg) and (final := schedule.mass_kg):
            masses = {"propellant_kg": first - final, "final_mass_kg": final}
    craft.fly(end)
    name = "state" if isinstance(source, State) else source_name(source)
    legs = craft.legs or [coast_leg(craft.center, craft.state, craft.time, craft.time)]
    result = Coast(name, model, sorted(legs, key=lambda leg: leg.start), burns)
    result = result._described(impact=craft.impact, **masses)
    result._given = Given(forces.mass_kg, _isp_s(result), (source,))
    result._notes = tuple(forces.notes)
    result.final = State(model.epoch + craft.time, craft.state, craft.center).to(
        center=given.center, ephemeris=ephemeris
    )
    return result


PROPAGATE = Study(
    coast,
    "Run a state from a file on, in the model that flights use.",
    OPTIONS,
    None,
    check_flight=check_flight,
    examples=EXAMPLES,
)
