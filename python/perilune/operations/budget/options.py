"""The options of a budget."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from perilune.checks import FilePath
from perilune.declaration import (
    Arguments,
    Field,
    Inputs,
    Raw,
    choice,
    number,
    option,
    positive,
    whole,
)
from perilune.errors import InputError
from perilune.inputs.study import Threaded
from perilune.inputs.wishes import AnyFlight
from perilune.operations.budget.corrections import Asked, asked_corrections
from perilune.operations.budget.errors import LARGEST_SIGMA, OF_SEPARATION, Errors

if TYPE_CHECKING:
    from perilune.files.contents import Covariance

_SIGMA, _USUAL = number(0, LARGEST_SIGMA), Errors()


class Sigmas(Inputs):
    separation_km: float | None = option(
        "One sigma of the position at separation.",
        _SIGMA,
        default=None,
        unset=f"{_USUAL.separation_km:g}",
    )
    separation_m_s: float | None = option(
        "One sigma of the velocity at separation.",
        _SIGMA,
        default=None,
        unset=f"{_USUAL.separation_m_s:g}",
    )
    navigation_km: float | None = option(
        "One sigma of the known position.",
        _SIGMA,
        default=None,
        unset=f"{_USUAL.navigation_km:g}, or for a lander 0.1",
    )
    navigation_m_s: float | None = option(
        "One sigma of the known velocity.", _SIGMA, default=None, unset=f"{_USUAL.navigation_m_s:g}"
    )
    burn_along_m_s: float | None = option(
        "One sigma of a burn's size, fixed.",
        _SIGMA,
        default=None,
        unset=f"{_USUAL.burn_along_m_s:g}",
    )
    burn_along_percent: float | None = option(
        "One sigma of a burn's size, in proportion.",
        _SIGMA,
        default=None,
        unset=f"{_USUAL.burn_along_percent:g}",
    )
    burn_across_m_s: float | None = option(
        "One sigma of a burn's aim, fixed.",
        _SIGMA,
        default=None,
        unset=f"{_USUAL.burn_across_m_s:g}",
    )
    burn_across_mrad: float | None = option(
        "One sigma of a burn's aim, as an angle.",
        _SIGMA,
        default=None,
        unset=f"{_USUAL.burn_across_mrad:g}",
    )


def _errors(_: str, value: Raw, arguments: Arguments) -> "dict[str, float] | Covariance":
    from perilune.operations.budget.given_errors import given_errors

    has_sigma = any(arguments.get(name) is not None for name in OF_SEPARATION)
    if not isinstance(found := given_errors(value), dict) and has_sigma:
        raise InputError("give an OPM's covariance, or separation_km and separation_m_s, not both")
    return found


class Keeping(Inputs):
    keep_years: float | None = option(
        "How long to keep an orbit.", positive, default=None, unset="1"
    )
    dead_band_m_s: float | None = option(
        "Of an orbit's law: a smaller miss gets no burn.",
        number(0),
        default=None,
        unset="0.45 of vx for crossing control, or 0.01 of the burn",
    )
    timing: str | None = option(
        "held or free: whether an orbit must keep to its dates.",
        choice(("held", "free")),
        default=None,
        unset="held in the ephemeris, free in the CR3BP",
    )


class BudgetInputs(Sigmas, Keeping, Threaded):
    trials: int = option("How many trials.", whole(2, 1_000_000), default=2000)
    seed: int = option("Of the trials' draws.", whole(0, 2**31 - 1), default=0)
    error_scale: float = option("Multiplies every error.", number(0, 1e4), default=1.0)
    errors: Field[Mapping[str, float] | FilePath | None, "dict[str, float] | Covariance | None"] = (
        option(
            "A TOML file with a table of the sigmas below, or an OPM with the covariance at "
            "separation.",
            _errors,
            default=None,
            python="Or a mapping of the sigmas.",
            unset="the covariance of the study's own OPM, if it has one",
        )
    )
    corrections: Field[object, Asked | None] = option(
        "When to make corrections (TCMs): dates, or days from the start of the trials, with "
        "commas; or none.",
        lambda _, value, __: asked_corrections(value),
        default=None,
        python="Or a list of those.",
        unset="where they save most",
        listed=True,
    )
    mass_kg: float | None = option(AnyFlight.options["mass_kg"], default=None)
    isp_s: float | None = option(
        "Specific impulse.", positive, default=None, unset="the study's, or 300"
    )
