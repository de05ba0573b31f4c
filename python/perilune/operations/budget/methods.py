"""A budget from its options: picks the method that suits the flight."""

from perilune.astro.time import Epoch
from perilune.errors import InputError
from perilune.flight.trajectory import Trajectory, require_burns_alone
from perilune.operations.budget.corrections import correction_dates
from perilune.operations.budget.options import BudgetInputs, Keeping
from perilune.operations.budget.powered import of_a_powered_flight
from perilune.operations.budget.request import request_of
from perilune.operations.budget.station_keeping.campaign import (
    Upkeep,
    kept_in_cr3bp,
    kept_in_ephemeris,
)
from perilune.operations.budget.stations import itineraries_of
from perilune.operations.budget.statistics import Tally
from perilune.operations.budget.transfer import from_separation, transferred
from perilune.operations.budget.trials import Request
from perilune.plan.spacecraft import Spacecraft, known
from perilune.threebody.periodic import Orbit

_USUAL_ISP_S = 300.0


def _craft(inputs: BudgetInputs, own: Spacecraft, notes: list[str]) -> Spacecraft:
    for name in inputs.given("mass_kg", "isp_s") if own.has_finite_burns else ():
        if (asked := getattr(inputs, name)) != getattr(own, name):
            raise InputError(
                f"{name} is {asked:g}, but the burns were flown with {getattr(own, name):g}"
            )
    craft = own.given(inputs.mass_kg, isp_s=inputs.isp_s)
    if known(craft.isp_s) is None:
        notes.append(f"No specific impulse is given, so it is taken as {_USUAL_ISP_S:g} s.")
        return craft.given(isp_s=_USUAL_ISP_S)
    return craft


def _keeping(inputs: BudgetInputs) -> Upkeep:
    if inputs.corrections is not None:
        raise InputError("corrections does not apply to an orbit, whose law times its burns")
    is_held = None if inputs.timing is None else inputs.timing == "held"
    return Upkeep(inputs.keep_years or 1.0, inputs.dead_band_m_s, is_held)


def of_orbit(orbit: Orbit, inputs: BudgetInputs) -> Tally:
    request, notes = request_of(inputs, None)
    craft = _craft(inputs, Spacecraft(), notes)
    return Tally(kept_in_cr3bp(orbit, request, _keeping(inputs)), request, craft, notes)


def _start_of_the_trials(flight: Trajectory, request: Request) -> Epoch:
    flight = flight.orbital or flight
    if not flight.burns:
        return request.separation.date or flight.start
    itinerary = from_separation(itineraries_of(flight)[0], request)
    return flight.model.epoch + itinerary.legs[0].start


def of_flight(flight: Trajectory, inputs: BudgetInputs) -> Tally:
    if not flight.powered:
        require_burns_alone(flight, "a budget")
    request, notes = request_of(inputs, flight)
    craft = _craft(inputs, flight.plan.craft, notes)
    if flight.orbit:
        return Tally(kept_in_ephemeris(flight, request, _keeping(inputs)), request, craft, notes)
    if stray := inputs.given(*Keeping.options):
        raise InputError(
            f"{stray[0]} applies to the keeping of a periodic orbit, not to a transfer"
        )
    times = None
    if inputs.corrections is not None:
        dates = correction_dates(inputs.corrections, _start_of_the_trials(flight, request))
        times = [date - flight.model.epoch for date in dates]
    if flight.powered:
        return Tally(of_a_powered_flight(flight, request, times), request, craft, notes)
    return Tally(transferred(itineraries_of(flight), request, times), request, craft, notes)
