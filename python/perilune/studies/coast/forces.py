"""The forces of a coast: those of the options, and where they are silent those of its OPM."""

from dataclasses import replace
from pathlib import PurePath

from perilune.astro.bodies import BODIES
from perilune.astro.frames import State
from perilune.declaration import Raw
from perilune.errors import InputError
from perilune.files.contents import OpmFields
from perilune.files.opm_forces import (
    NOMINAL_MASS_MARK,
    OWN_PREFIX,
    SpacecraftParameters,
    own_comments,
    spacecraft_of,
    unread_keys,
)
from perilune.forces import Drag
from perilune.inputs.forces import flight_model
from perilune.inputs.physics import Physics
from perilune.plan.spacecraft import Spacecraft
from perilune.studies.coast.options import CoastInputs

_BLACK = 1.0  # The reflectivity coefficient of a craft that absorbs all light.


class Forces:
    """`warnings` has what may make the answer other than was meant, and `notes` the rest."""

    def __init__(self, given: State, opm: OpmFields | None, inputs: CoastInputs) -> None:
        self._opm, self._inputs = opm, inputs
        self._own = spacecraft_of(opm) if opm else SpacecraftParameters()
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self._settle("mass_kg", "MASS", self._own.mass_kg)
        self.mass_kg = self._inputs.mass_kg
        if opm and opm.manoeuvres and self._own.mass_kg not in (None, self.mass_kg):
            self.notes.append("Each MAN_DELTA_MASS is scaled with the mass, which keeps the Isp.")
        self._settle_drag(is_mass_given=inputs.mass_kg is not None)
        self._settle_choice("gravity_degree")
        settled = self._inputs
        self.craft = self._in_sunlight(
            settled.on(
                Spacecraft(solar_pressure_m2_kg=inputs.solar_pressure_m2_kg).given(self.mass_kg)
            )
        )
        self.model = flight_model(
            given.epoch, inputs.ephemeris, settled, self.craft, [*self._planets(), given.center]
        )
        has_use = self.model.near_earth or self._own.solar_rad_area or (opm and opm.manoeuvres)
        if inputs.mass_kg is not None and not has_use:
            raise InputError("mass_kg goes with drag_area_m2, or an OPM's areas or manoeuvres")
        self._note_drag(is_coefficient_known=self._inputs.drag_coefficient is not None)
        if opm:
            self._compare_with_its_flight(opm)
            self._name_unread(opm)

    def _settle(self, name: str, key: str, own: float | None) -> None:
        if (option := getattr(self._inputs, name)) is None:
            self._inputs = self._inputs.but(**{name: own})
        elif own is not None and own != option:
            self.warnings.append(f"{name} of {option:g} overrides its {key} of {own:g}")

    def _settle_choice(self, name: str) -> None:
        opm, key = self._opm, OWN_PREFIX + name.upper()
        if opm and key in opm.values:
            own = opm.text.number(opm.values[key], key)
            with opm.text.at(opm.values[key].line):
                value: Raw = int(own) if own.is_integer() else own
                own = getattr(Physics(**{name: value}), name)
            self._settle(name, key, own)

    def _settle_drag(self, is_mass_given: bool) -> None:
        own, opm = self._own, self._opm
        is_asked = bool(self._inputs.drag_area_m2)
        is_nominal = opm and NOMINAL_MASS_MARK in own_comments(opm)
        if is_asked and is_nominal and not is_mass_given:
            raise InputError("drag needs both drag_area_m2 and mass_kg: the OPM's MASS is nominal")
        stray = self._inputs.given("drag_coefficient", "solar_flux")
        self._settle("drag_area_m2", "DRAG_AREA", own.drag_area)
        self._settle("drag_coefficient", "DRAG_COEFF", own.drag_coeff)
        self._settle_choice("solar_flux")
        if not self._inputs.drag_area_m2:
            if stray:
                raise InputError(f"{stray[0]} goes with drag_area_m2")
            if own.drag_coeff and self._inputs.drag_area_m2 is None:
                self.warnings.append("DRAG_COEFF is not used, for want of DRAG_AREA")
        elif self._inputs.drag_coefficient == 0:  # By the standard, that means no drag.
            if is_asked or stray:
                raise InputError("the OPM's DRAG_COEFF is 0, so drag needs drag_coefficient")
            self.notes.append("DRAG_AREA is not used, since DRAG_COEFF is 0.")
        elif self.mass_kg or is_asked:
            return
        else:
            self.warnings.append("DRAG_AREA is not used, for want of MASS: give mass_kg")
        self._inputs = self._inputs.but(drag_area_m2=None, drag_coefficient=None, solar_flux=None)

    def _note_drag(self, is_coefficient_known: bool) -> None:
        for drag in self.model.near_earth:
            assert isinstance(drag, Drag)
            self.notes.append(
                f"Drag, in the Earth's air alone, is on {self._inputs.drag_area_m2:g} m2 and "
                f"{self.mass_kg:g} kg throughout, with a coefficient of "
                f"{self.craft.drag_coefficient:g}{'' if is_coefficient_known else ' (assumed)'}, "
                f"at an F10.7 of {drag.f107:g}{'' if self._inputs.solar_flux else ' (assumed)'} "
                f"and an Ap of {drag.ap:g} (assumed)."
            )

    def _in_sunlight(self, craft: Spacecraft) -> Spacecraft:
        area, coefficient = self._own.solar_rad_area, self._own.solar_rad_coeff
        if craft.solar_pressure_m2_kg:
            if area is not None or coefficient is not None:
                self.warnings.append(
                    f"solar_pressure_m2_kg of {craft.solar_pressure_m2_kg:g} overrides its "
                    "SOLAR_RAD_AREA and SOLAR_RAD_COEFF"
                )
        elif not area:
            if coefficient and area is None:
                self.warnings.append("SOLAR_RAD_COEFF is not used, for want of SOLAR_RAD_AREA")
        elif coefficient == 0:
            self.notes.append("SOLAR_RAD_AREA is not used, since SOLAR_RAD_COEFF is 0.")
        elif not self.mass_kg:
            self.warnings.append("SOLAR_RAD_AREA is not used, for want of MASS: give mass_kg")
        else:
            reflectivity = coefficient or _BLACK
            self.notes.append(
                f"Sunlight is on the file's {area:g} m2 and {self.mass_kg:g} kg throughout, with a "
                f"coefficient of {reflectivity:g}{'' if coefficient else ' (assumed)'}. Only a "
                "solar pressure over 0 overrides that."
            )
            pressure = reflectivity * area / self.mass_kg
            return replace(craft, solar_pressure_m2_kg=pressure, reflectivity=reflectivity)
        return craft

    def _planets(self) -> list[str]:
        opm, key = self._opm, f"{OWN_PREFIX}PLANETS"
        if not opm or key not in opm.values:
            return []
        names = opm.values[key].text.lower().replace(",", " ").split()
        if unknown := [name for name in names if name not in BODIES]:
            raise opm.text.error(opm.values[key].line, f"{key}: {unknown[0]!r:.30} is no planet")
        return names

    def _compare_with_its_flight(self, opm: OpmFields) -> None:
        """A file that an OPM names is not opened unasked. Some OPMs tell of drag and sunlight in
        their comments alone."""
        used = self._inputs.but(ephemeris=self.model.ephemeris)
        for name in ("moon_gravity", "earth_gravity", "ephemeris"):
            own = opm.values.get(OWN_PREFIX + name.upper())
            if own and own.text != PurePath(getattr(used, name) or "").name:
                self.warnings.append(
                    f"its flight had {own.text!r:.80} as {name}: give that to fly it again"
                )
        comments, own_craft = own_comments(opm), self._own
        if "Cd A/m" in comments and own_craft.drag_area is None and not self.model.near_earth:
            self.warnings.append("its flight had drag: give drag_area_m2 to fly it again")
        has_sunlight = own_craft.solar_rad_area is not None or self.model.solar_pressure_m2_kg
        if "Cr A/m" in comments and not has_sunlight:
            self.warnings.append(
                "its flight had sunlight: give solar_pressure_m2_kg to fly it again"
            )

    def _name_unread(self, opm: OpmFields) -> None:
        unread = unread_keys(opm)
        if unread.unknown:
            self.warnings.append(f"not used, as no OPM has such a key: {', '.join(unread.unknown)}")
        is_mass_used = self.model.near_earth or self._own.solar_rad_area or opm.manoeuvres
        idle = [
            *["MASS"] * bool(self._own.mass_kg and not is_mass_used),
            *unread.keplerian,
            *unread.user_defined,
            *["the covariance"] * unread.has_covariance,
        ]
        if idle:
            self.notes.append(f"Of the file, these have no part in the path: {', '.join(idle)}.")
