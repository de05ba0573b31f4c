"""The options of a budget."""

from collections.abc import Mapping
from typing import Any

from perilune.declaration import Option, choice, number, optional, positive, whole
from perilune.operations.budget.corrections import asked_corrections
from perilune.operations.budget.errors import Errors

TRIALS = 2000
_SIGMAS = {
    "separation_km": "the position at separation",
    "separation_m_s": "the velocity at separation",
    "navigation_km": "the known position",
    "navigation_m_s": "the known velocity",
    "burn_along_m_s": "a burn's size, fixed",
    "burn_along_percent": "a burn's size, in proportion",
    "burn_across_m_s": "a burn's aim, fixed",
    "burn_across_mrad": "a burn's aim, as an angle",
}
SIGMAS = tuple(
    Option(
        name,
        float,
        f"One sigma of {_SIGMAS[name]}.",
        optional(number(0, 1e4)),
        unset=f"{sigma:g}",
    )
    for name, sigma in Errors()._asdict().items()
)


def _errors(_: str, value: Any, arguments: Mapping[str, Any]) -> Any:
    from perilune.operations.budget.request import check_errors

    check_errors(value, arguments)
    return value


ERRORS = Option(
    "errors",
    str,
    "A TOML file with a table of the sigmas below, or an OPM with the covariance at separation.",
    optional(_errors),
    python="Or a mapping of the sigmas.",
    unset="the covariance of the study's own OPM, if it has one",
)
SAMPLING = (
    Option("trials", int, "How many trials.", whole(2, 1_000_000), unset=str(TRIALS)),
    Option("seed", int, "Of the trials' draws.", whole(0, 2**31 - 1), unset="0"),
    Option("error_scale", float, "Multiplies every error.", number(0, 1e4), unset="1"),
    ERRORS,
    *SIGMAS,
)
CORRECTIONS = Option(
    "corrections",
    str,
    "When to correct: dates, or days from the start of the trials, with commas; or none.",
    optional(lambda _, value, __: asked_corrections(value)),
    python="Or a list of those.",
    unset="where they save most",
    listed=True,
)
CRAFT = (
    Option(
        "mass_kg",
        float,
        "The craft's mass at the start, or after a launcher's burn.",
        optional(positive),
        unset="the study's",
    ),
    Option("isp_s", float, "Specific impulse.", optional(positive), unset="the study's, or 300"),
)
KEEPING = (
    Option("keep_years", float, "How long to keep an orbit.", optional(positive), unset="1"),
    Option(
        "dead_band_m_s",
        float,
        "Of an orbit's law: a smaller miss gets no burn.",
        optional(number(0)),
        unset="0.45 of vx for crossing control, or 0.01 of the burn",
    ),
    Option(
        "timing",
        str,
        "held or free: whether an orbit must keep to its dates.",
        optional(choice(("held", "free"))),
        unset="held in the ephemeris, free in the CR3BP",
    ),
)
THREADS = Option("threads", int, "How many threads to use.", unset="all")
OPTIONS = (*SAMPLING, CORRECTIONS, *CRAFT, *KEEPING, THREADS)
