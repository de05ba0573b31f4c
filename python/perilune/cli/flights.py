"""What a command does with its result after the search: fly it, and budget the flight."""

from typing import Any

from perilune.cli.options import FLY
from perilune.declaration import Option, Products, Study, checked
from perilune.errors import InputError
from perilune.files.flight_formats import flight_format
from perilune.inputs.options import PRESSURE
from perilune.inputs.physics import MASS, PHYSICS
from perilune.inputs.thruster import THRUST
from perilune.operations.budget.options import CORRECTIONS, CRAFT, KEEPING, SAMPLING

OPM = Option("opm", str, "Fly it, and write its first state and its burns as this CCSDS OPM.")
BUDGET = Option("budget", bool, "Fly trials with errors, for the dv and the propellant to load.")
_MASS = MASS._replace(help="With --drag-area-m2, --budget or --opm: the mass at the start.")


def _new(options: tuple[Option, ...], known: tuple[Option, ...]) -> list[Option]:
    """Where a name stands twice the later option holds, unless one is known already."""
    names = {option.name for option in known}
    return list({option.name: option for option in options if option.name not in names}.values())


def _for_fly(study: Study) -> list[Option]:
    """One that the study declares for itself goes to the study."""
    if study.flying is None:
        return []
    return _new((_MASS, PRESSURE, *PHYSICS, *study.flying), tuple(study.options))


def _of_budget(study: Study) -> tuple[Option, ...]:
    return (*SAMPLING, *(KEEPING if study.stays else (CORRECTIONS,)), *CRAFT)


def _for_budget(study: Study) -> list[Option]:
    if study.flying is None and study.opener:
        return []
    return _new(_of_budget(study), (*study.options, *_for_fly(study)))


def options_of(study: Study) -> tuple[Option, ...]:
    flying = () if study.flying is None else (FLY, OPM, *_for_fly(study))
    budgeting = _for_budget(study)
    return (*flying, *[BUDGET] * bool(budgeting), *budgeting)


def _given(options: list[Option], values: dict[str, Any]) -> list[Option]:
    return [o for o in options if not any(values[o.name] is no for no in (None, False))]


def is_only_for_propellant(values: dict[str, Any]) -> bool:
    """Whether --mass-kg has no part in the forces."""
    is_a_force = any(values.get(name) is not None for name in ("thrust_n", "drag_area_m2"))
    return any(products_of(values)) and not is_a_force


def craft_is_for_the_flight(study: Study, values: dict[str, Any]) -> bool:
    """Whether a study that could use the mass for low thrust is to leave it to the flight."""
    uses = (*products_of(values), values.get("drag_area_m2"))
    return THRUST in study.options and values[THRUST.name] is None and any(uses)


def products_of(values: dict[str, Any]) -> Products:
    """--fly writes an OPM too, if its name ends so."""
    is_opm = bool(values.get("fly")) and flight_format(values["fly"]) == "opm"
    return Products(opm=is_opm or bool(values.get("opm")), budget=bool(values.get("budget")))


def _check_flight(study: Study, values: dict[str, Any]) -> None:
    from perilune.results.fly import check_forces

    products = products_of(values)
    is_electric = values.get(THRUST.name) and (THRUST in study.options or "duty_cycle" in values)
    if is_electric and any(products):
        raise InputError(
            f"{'--budget' if products.budget else 'an OPM'} is of burns, and does not go with low "
            "thrust. --fly OUT.oem writes the path with its mass and its thrust"
        )
    uses_of_mass = (values.get("thrust_n"), values.get("drag_area_m2"), *products)
    is_for_the_flight = any(option.name == MASS.name for option in _for_fly(study))
    if is_for_the_flight and values[MASS.name] is not None and not any(uses_of_mass):
        thrust = "--thrust-n, " * ("thrust_n" in values)
        raise InputError(f"--mass-kg goes with {thrust}--drag-area-m2, --budget or --opm")
    check_forces(values)
    if study.check_flight:
        study.check_flight(values, products)


def check(study: Study, values: dict[str, Any]) -> None:
    """Before a search that may be long."""
    flies = any(values.get(option.name) for option in (FLY, OPM, BUDGET))
    if (wishes := _given(_for_fly(study), values)) and not flies:
        raise InputError(f"{wishes[0].spelling} goes with --fly OUT.oem")
    given = _given(_for_budget(study), values)
    stray = [option for option in given if not (option in CRAFT and products_of(values).opm)]
    if stray and not values["budget"]:
        raise InputError(f"{stray[0].spelling} goes with --budget")
    checked((*wishes, *given), values)
    if values.get("errors"):
        from perilune.operations.budget.request import given_errors

        given_errors(values["errors"])
    if is_flown(study, values):
        _check_flight(study, values)
    elif study.flying is None and study.check_flight:  # Its result is a flight.
        study.check_flight(values, products_of(values))


def budget_of(study: Study, subject: Any, values: dict[str, Any]) -> Any:
    given = {o.name: values[o.name] for o in _given(list(_of_budget(study)), values)}
    return subject.budget(**given, threads=values["threads"])


def _wishes(study: Study, values: dict[str, Any]) -> dict[str, Any]:
    wishes = {option.name: values[option.name] for option in _given(_for_fly(study), values)}
    if craft_is_for_the_flight(study, values) and values[MASS.name] is not None:
        wishes[MASS.name] = values[MASS.name]
    if is_only_for_propellant(values):
        wishes.pop(MASS.name, None)
    return wishes


def is_flown(study: Study, values: dict[str, Any]) -> bool:
    """A budget needs a flight, unless the result is one, or is an orbit to keep in the CR3BP."""
    if study.flying is None:
        return False
    is_own_subject = study.stays and not _wishes(study, values)
    return bool(values["fly"] or values["opm"] or (values["budget"] and not is_own_subject))


def flight_of(study: Study, result: Any, values: dict[str, Any]) -> Any:
    """None, if the search found nothing to fly."""
    wishes = _wishes(study, values)
    if getattr(result, "best", True) is None and "row" not in wishes:
        return None
    from perilune.results.fly import fly

    kernel = None if values["ephemeris"] == "analytic" else values["ephemeris"]
    flight = fly(result, ephemeris=kernel, **wishes)
    craft = {option.name: values[option.name] for option in _given(list(CRAFT), values)}
    flight._given = flight._given._replace(**craft)
    return flight
