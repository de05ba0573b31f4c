"""A budget from its options: picks the method that suits the flight."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from perilune.declaration import Option, checked
from perilune.errors import InputError
from perilune.operations.budget.corrections import correction_dates
from perilune.operations.budget.options import CORRECTIONS, KEEPING, OPTIONS
from perilune.operations.budget.request import request_of
from perilune.operations.budget.station_keeping.campaign import kept_in_cr3bp, kept_in_ephemeris
from perilune.operations.budget.stations import itinerary_of
from perilune.operations.budget.statistics import Budget, Tank
from perilune.operations.budget.transfer import transferred
from perilune.threebody.periodic import Orbit

if TYPE_CHECKING:
    from perilune.flight.trajectory import Flight

_USUAL_ISP_S = 300.0


def _values(arguments: Mapping[str, Any]) -> dict[str, Any]:
    given = {option.name: arguments.get(option.name) for option in OPTIONS}
    return given | checked(OPTIONS, given)


def _refuse(options: Iterable[Option], values: Mapping[str, Any], why: str) -> None:
    if stray := [option.name for option in options if values[option.name] is not None]:
        raise InputError(f"{stray[0]} {why}")


def _tank(values: Mapping[str, Any], flight: "Flight | None", notes: list[str]) -> Tank:
    mass, isp = values["mass_kg"], values["isp_s"]
    if flight is not None:
        if engine := flight._plan and flight._plan.engine:
            for name, own in (("mass_kg", engine.mass_kg), ("isp_s", engine.isp_s)):
                if values[name] not in (None, own):
                    raise InputError(
                        f"{name} is {values[name]:g}, but the burns were flown with {own:g}"
                    )
            return Tank(engine.mass_kg, engine.isp_s)
        mass, isp = mass or flight._given.mass_kg, isp or flight._given.isp_s
    if isp is None:
        notes.append(f"No specific impulse is given, so it is taken as {_USUAL_ISP_S:g} s.")
    return Tank(mass, isp or _USUAL_ISP_S)


def _keeping(values: Mapping[str, Any]) -> dict[str, Any]:
    _refuse([CORRECTIONS], values, "does not apply to an orbit, whose law times its burns")
    timing = values["timing"]
    return {
        "years": values["keep_years"] or 1.0,
        "dead_band_m_s": values["dead_band_m_s"],
        "hold_timing": timing and timing == "held",
    }


def of_orbit(orbit: Orbit, arguments: Mapping[str, Any]) -> Budget:
    values = _values(arguments)
    request, notes = request_of(values, None)
    tank = _tank(values, None, notes)
    return Budget(kept_in_cr3bp(orbit, request, **_keeping(values)), request, tank, notes)


def of_flight(flight: "Flight", arguments: Mapping[str, Any]) -> Budget:
    values = _values(arguments)
    request, notes = request_of(values, flight)
    tank = _tank(values, flight, notes)
    if flight._orbit:
        campaign = kept_in_ephemeris(flight, request, **_keeping(values))
    else:
        _refuse(KEEPING, values, "applies to the keeping of a periodic orbit, not to a transfer")
        times = None
        if (asked := values["corrections"]) is not None:
            dates = correction_dates(asked, request.separation.date or flight.start)
            times = [date - flight._model.epoch for date in dates]
        campaign = transferred(itinerary_of(flight), request, times)
    return Budget(campaign, request, tank, notes)
