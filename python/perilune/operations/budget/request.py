"""What a user asks of a budget, as a `Request` and the words for what was assumed."""

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from perilune import checks
from perilune.astro.bodies import DAY
from perilune.astro.orientation import norm, orbital_axes
from perilune.astro.time import utc_text
from perilune.checks import Floats
from perilune.errors import InputError
from perilune.files.contents import Covariance
from perilune.files.reading import read_covariance, read_opm
from perilune.files.text import read_text
from perilune.files.toml import table_of
from perilune.operations.budget.errors import Errors, Separation
from perilune.operations.budget.options import SIGMAS
from perilune.operations.budget.trials import Request
from perilune.solvers.runtime import thread_count

if TYPE_CHECKING:
    from perilune.flight.trajectory import Flight

_OF_SEPARATION = ("separation_km", "separation_m_s")
_SAME_PLACE = 0.01  # Of the distance from the centre. A covariance any farther is another craft's.
_LONGEST_LOOK_BACK_S = 400 * DAY


def sigmas_of(table: Mapping[str, Any]) -> dict[str, float]:
    found = {}
    for key, value in table.items():
        name = checks.choice("a key of errors", str(key).replace("-", "_"), Errors._fields)
        if name in found:
            raise InputError(f"errors gives {name} twice")
        if isinstance(value, bool):
            raise InputError(f"{name} must be a number, not {value}")
        (option,) = (option for option in SIGMAS if option.name == name)
        assert option.check is not None
        found[name] = option.check(name, value, table)
    return found


def _from_file(path: Any) -> dict[str, float] | Covariance:
    if read_opm(path):
        if covariance := read_covariance(path):
            return covariance
        raise InputError(f"errors names {os.fspath(path)}, which has no covariance")
    text = read_text(path)
    whole = table_of(text)
    table = next((value for key, value in whole.items() if key.lower() == "errors"), whole)
    with text.at(None):
        if table is not whole and len(whole) > 1 and "command" not in whole:
            stray = next(key for key in whole if key.lower() != "errors")
            raise InputError(f"{stray!r:.80} stands outside the [errors] table")
        if not isinstance(table, dict) or not table:
            raise InputError("it has no table of errors, as in navigation_km = 2")
        return sigmas_of(table)


def given_errors(errors: Any) -> dict[str, float] | Covariance:
    if errors is None:
        return {}
    if isinstance(errors, Mapping):
        return sigmas_of(errors)
    if not isinstance(errors, str | os.PathLike):
        raise InputError(f"errors must be a mapping of sigmas or a file, not {errors!r:.80}")
    return _from_file(errors)


def check_errors(errors: Any, arguments: Mapping[str, Any]) -> None:
    has_sigma = any(arguments.get(name) is not None for name in _OF_SEPARATION)
    if isinstance(given_errors(errors), Covariance) and has_sigma:
        raise InputError("give an OPM's covariance, or separation_km and separation_m_s, not both")


def _own_covariance(flight: "Flight") -> Covariance | None:
    """That of the OPM which the flight came from."""
    sources, name = flight._given.sources, flight._given.name
    for source in sources:
        if (track := read_opm(source)) and (len(sources) == 1 or track.name == name):
            return read_covariance(source)
    return None


def _is_of(flight: "Flight", covariance: Covariance) -> bool:
    model, leg = flight._model, flight._legs[0]
    latest = flight.burns[0].date if flight.burns else flight.end
    earliest = flight.start - (1.0 if flight._orbit else _LONGEST_LOOK_BACK_S)
    if covariance.date - earliest < 0 or covariance.date - latest > 1e-3:
        return False
    time = covariance.date - model.epoch
    leg = next((each for each in flight._legs if time < each.end), leg)
    own = leg.states(model, np.array([time]))[0] + model.body(leg.center, covariance.center, time)
    return bool(norm(own - covariance.state) < _SAME_PLACE * norm(covariance.state))


def _separation(covariance: Covariance, flight: "Flight | None") -> tuple[Separation, str]:
    variances, axes = np.linalg.eigh(covariance.matrix)
    factor: Floats = axes * np.sqrt(np.maximum(variances, 0))
    words = f"The separation error is the OPM's covariance of {utc_text(covariance.date)}"
    if flight is None or _is_of(flight, covariance):
        return Separation(factor, covariance.date), f"{words}."
    (first,) = flight._legs[0].states(flight._model, np.array([flight._legs[0].start]))
    turn = orbital_axes(first).T @ orbital_axes(covariance.state)
    return Separation(np.kron(np.eye(2), turn) @ factor), (
        f"{words}. Its state is not on this flight, so it is carried to the flight's start in "
        "radial, along-track and normal axes."
    )


def _words(errors: Errors, given: Iterable[str], scale: float, has_covariance: bool) -> str:
    e = errors
    parts = [
        f"separation {e.separation_km:g} km and {e.separation_m_s:g} m/s",
        f"navigation {e.navigation_km:g} km and {e.navigation_m_s:g} m/s",
        f"a burn {e.burn_along_m_s:g} m/s and {e.burn_along_percent:g}% along, "
        f"{e.burn_across_m_s:g} m/s and {e.burn_across_mrad:g} mrad across",
    ][has_covariance:]
    scaled = f", after a scale of {scale:g}" * (scale != 1)
    assumed = set(Errors._fields) - set(given) - set(_OF_SEPARATION * has_covariance)
    defaults = " Those not given are defaults." if given or has_covariance else " All are defaults."
    return f"Errors, one sigma on each axis{scaled}: {'; '.join(parts)}.{defaults * bool(assumed)}"


def request_of(values: Mapping[str, Any], flight: "Flight | None") -> tuple[Request, list[str]]:
    """`values` are the checked options. A sigma that is given alone overrides one in a table."""
    source, notes = given_errors(values["errors"]), []
    covariance = source if isinstance(source, Covariance) else None
    sigmas = {} if isinstance(source, Covariance) else source
    alone = {name: values[name] for name in Errors._fields if values[name] is not None}
    notes += [
        f"The table's {name} is not used: it is also given alone."
        for name in sigmas
        if name in alone
    ]
    sigmas = sigmas | alone
    has_sigma = any(name in sigmas for name in _OF_SEPARATION)
    if not covariance and flight is not None:
        own = _own_covariance(flight)
        if own and has_sigma:
            notes.append("The OPM's covariance is not used: a separation error is given.")
        covariance = None if has_sigma else own
    scale = values["error_scale"]
    errors = Errors(**sigmas)
    separation = Separation(np.diag(errors.separation))
    notes.append(_words(errors.scaled(scale), sigmas, scale, bool(covariance)))
    if covariance:
        separation, words = _separation(covariance, flight)
        notes.append(words)
    request = Request(
        values["trials"],
        values["seed"],
        thread_count(values["threads"]),
        errors.scaled(scale),
        separation._replace(factor=scale * separation.factor),
        (errors, separation),
        has_sigma or bool(covariance),
    )
    return request, notes
