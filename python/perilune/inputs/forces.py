"""From the options of a flight's forces, and its craft, to its model."""

from collections.abc import Iterable
from dataclasses import replace

from perilune.astro.ephemeris import EphemerisLike, open_ephemeris
from perilune.astro.time import Epoch
from perilune.errors import InputError
from perilune.forces import Drag, GravityField
from perilune.forces.gravity_earth import EGM2008
from perilune.inputs.physics import Physics
from perilune.inputs.study import InEphemeris, StudyInputs, flown_in
from perilune.inputs.wishes import DEFAULT_DATE, Wishes
from perilune.plan.model import FlightModel
from perilune.plan.spacecraft import Spacecraft


def _fields(physics: Physics) -> tuple[GravityField, ...]:
    degree, file = physics.gravity_degree, physics.earth_gravity
    if degree is not None and degree < 2:
        if named := physics.given("earth_gravity", "moon_gravity"):
            raise InputError(f"{named[0]} would not be used, since gravity_degree is {degree}")
        return ()
    # A degree that is meant for the Moon is seldom one that the Earth's few terms reach.
    earthly = degree if degree is None or file else min(degree, EGM2008.degree)
    return GravityField("earth", earthly, file=file), GravityField(
        "moon", degree, file=physics.moon_gravity
    )


def flight_model(
    date: Epoch,
    ephemeris: EphemerisLike,
    physics: Physics,
    craft: Spacecraft,
    planets: Iterable[str] = (),
) -> FlightModel:
    model = FlightModel.near(date, ephemeris, craft.solar_pressure_m2_kg, planets)
    m2_kg = craft.drag_coefficient * craft.drag_area_m2 / craft.mass_kg
    drag = (Drag(m2_kg, f107=physics.solar_flux or Drag.f107),) if craft.drag_area_m2 else ()
    fields = _fields(physics)
    return replace(model, fields=fields, near_earth=drag, whole_cruise=bool(fields))


def check_forces(inputs: StudyInputs, wishes: Wishes, ephemeris: str | None) -> None:
    """Refuses options of a flight's forces that clash, or whose files or dates will not serve."""
    wishes, tdb = wishes.over(inputs), wishes.start.tdb
    if wishes.date:
        open_ephemeris(flown_in(ephemeris) or "de440").require("moon", "earth", tdb, tdb)
    flight_model(Epoch(DEFAULT_DATE), "de440", wishes, wishes.craft(inputs.craft))


def own_model(inputs: InEphemeris, start: str) -> FlightModel:
    """Of a study that searches in the forces of its flights."""
    assert isinstance(inputs, Physics)
    return flight_model(Epoch(start), inputs.ephemeris, inputs, inputs.on(inputs.craft))
