"""`coast`: a state from a file, run on in the flight model with no burns but the file's own."""

import math
import warnings

from perilune.astro.bodies import DAY, EARTH, STANDARD_GRAVITY
from perilune.astro.conics import elements_of_state
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.frames import State
from perilune.astro.time import one_epoch
from perilune.declaration import taking
from perilune.errors import InputError, PeriluneWarning
from perilune.files.reading import read_start, source_name
from perilune.files.records import Json, plain
from perilune.flight.opm_schedule import Schedule
from perilune.flight.propagator import Propagator
from perilune.flight.trajectory import Trajectory
from perilune.inputs.study import Study
from perilune.plan.records import Burn
from perilune.results.flight import Flight
from perilune.studies.coast.forces import Forces
from perilune.studies.coast.options import EXAMPLES, CoastInputs
from perilune.studies.coast.view import CoastView


class Coast(Flight):
    """A flight with no burns but the manoeuvres of its OPM.

    `final` is its last state, about the centre that it was given in. `notes` gives the drag and
    the sunlight that it was flown in, and the keys of its OPM that had no part.
    """

    def __init__(self, flown: Trajectory, final: State) -> None:
        super().__init__(flown)
        self.final = final

    def _view(self) -> CoastView:
        return CoastView(self._flown, self.final)

    def summary(self) -> dict[str, Json]:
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


@taking(CoastInputs)
def coast(inputs: CoastInputs) -> Coast:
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
    source, start, ephemeris = inputs.source, inputs.start, inputs.ephemeris
    if isinstance(source, State) and start is not None:
        raise InputError("a State has its own epoch: leave out start")
    last = one_epoch("until", inputs.until)
    given, opm = (
        (source.to("icrf", ephemeris=ephemeris), None)
        if isinstance(source, State)
        else read_start(source, None if start is None else one_epoch("start", start))
    )
    forces = Forces(given, opm, inputs)
    model = forces.model
    open_ephemeris(ephemeris).require("earth", "sun", *sorted((given.epoch.tdb, last.tdb)))
    flying, end = Propagator(model, given), last - model.epoch
    if flying.center == "earth" and abs(end - flying.time) > 7 * DAY and not model.near_earth:
        a, e, *_ = elements_of_state(flying.state, EARTH.gm)
        if e < 1 and a * (1 - e) < EARTH.radius_km + 1000:
            warnings.warn(
                "the model has no drag, so a low orbit will be far off after so many days: give "
                "drag_area_m2 and mass_kg",
                PeriluneWarning,
                stacklevel=3,
            )
    burns, craft, masses = list[Burn](), forces.craft, {}
    if opm:
        schedule = Schedule(opm, given.center, flying, forces.mass_kg)
        schedule.fly(end)
        burns = schedule.burns()
        if notes := "; ".join([*forces.warnings, *schedule.notes]):
            warnings.warn(f"{opm.text.path}: {notes}", PeriluneWarning, stacklevel=3)
        if burns and (first := schedule.first_mass_kg) and (left := schedule.mass_kg):
            masses = {"propellant_kg": first - left, "final_mass_kg": left}
            if left < first:  # The Isp that the file's masses imply.
                exhaust_km_s = sum(burn.dv_km_s for burn in burns) / math.log(first / left)
                craft = craft.given(isp_s=exhaust_km_s / STANDARD_GRAVITY)
    flying.fly(end)
    flown = flying.trajectory(
        "state" if isinstance(source, State) else source_name(source), craft, burns
    )
    flown.remarks, flown.sources = tuple(forces.notes), (source,)
    final = State(model.epoch + flying.time, flying.state, flying.center)
    return Coast(
        flown.described(impact=flying.impact, **masses),
        final.to(center=given.center, ephemeris=ephemeris),
    )


PROPAGATE = Study(
    coast,
    CoastInputs,
    "Run a state from a file on, in the model that flights use.",
    None,
    EXAMPLES,
    flies=False,
)
