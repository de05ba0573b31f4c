"""What a user asks of a budget, as a `Request` and the words for what was assumed."""

from collections.abc import Iterable

import numpy as np

from perilune.astro.bodies import DAY
from perilune.astro.orientation import norm, orbital_axes
from perilune.astro.time import utc_text
from perilune.checks import Floats
from perilune.files.contents import Covariance
from perilune.files.reading import read_covariance, read_opm
from perilune.flight.trajectory import Trajectory
from perilune.operations.budget.errors import OF_SEPARATION, Errors, Separation
from perilune.operations.budget.options import BudgetInputs
from perilune.operations.budget.trials import Request
from perilune.solvers.runtime import thread_count

_SAME_PLACE = 0.01  # Of the distance from the centre. A covariance any farther is another craft's.
_LONGEST_LOOK_BACK_S = 400 * DAY
# A craft that aims at a perilune of 15 km is tracked better than one on its way to the Moon.
_LANDER_NAVIGATION_KM = 0.1


def _own_covariance(flight: Trajectory) -> Covariance | None:
    """That of the OPM which the flight came from."""
    sources, name = flight.sources, flight.offer
    for source in sources:
        if (track := read_opm(source)) and (len(sources) == 1 or track.name == name):
            return read_covariance(source)
    return None


def _is_of(flight: Trajectory, covariance: Covariance) -> bool:
    model, leg = flight.model, flight.legs[0]
    latest = flight.burns[0].date if flight.burns else flight.end
    earliest = flight.start - (1.0 if flight.orbit else _LONGEST_LOOK_BACK_S)
    if covariance.date - earliest < 0 or covariance.date - latest > 1e-3:
        return False
    time = covariance.date - model.epoch
    leg = next((each for each in flight.legs if time < each.end), leg)
    own = leg.states(model, np.array([time]))[0] + model.body(leg.center, covariance.center, time)
    return bool(norm(own - covariance.state) < _SAME_PLACE * norm(covariance.state))


def _separation(covariance: Covariance, flight: Trajectory | None) -> tuple[Separation, str]:
    variances, axes = np.linalg.eigh(covariance.matrix)
    factor: Floats = axes * np.sqrt(np.maximum(variances, 0))
    words = f"The separation error is the OPM's covariance of {utc_text(covariance.date)}"
    if flight is None or _is_of(flight, covariance):
        return Separation(factor, covariance.date), f"{words}."
    (first,) = flight.legs[0].states(flight.model, np.array([flight.legs[0].start]))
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
    assumed = set(Errors._fields) - set(given) - set(OF_SEPARATION * has_covariance)
    defaults = " Those not given are defaults." if given or has_covariance else " All are defaults."
    return f"Errors, one sigma on each axis{scaled}: {'; '.join(parts)}.{defaults * bool(assumed)}"


def request_of(inputs: BudgetInputs, flight: Trajectory | None) -> tuple[Request, list[str]]:
    """A sigma that is given alone overrides one in a table."""
    source, notes = inputs.errors or {}, []
    covariance = source if isinstance(source, Covariance) else None
    sigmas = {} if isinstance(source, Covariance) else source
    alone = {name: getattr(inputs, name) for name in inputs.given(*Errors._fields)}
    notes += [
        f"The table's {name} is not used: it is also given alone."
        for name in sigmas
        if name in alone
    ]
    sigmas = sigmas | alone
    has_sigma = any(name in sigmas for name in OF_SEPARATION)
    if not covariance and flight is not None:
        own = _own_covariance(flight)
        if own and has_sigma:
            notes.append("The OPM's covariance is not used: a separation error is given.")
        covariance = None if has_sigma else own
    scale = inputs.error_scale
    usual = {"navigation_km": _LANDER_NAVIGATION_KM} if flight and flight.powered else {}
    errors = Errors(**usual | sigmas)
    separation = Separation(np.diag(errors.separation))
    notes.append(_words(errors.scaled(scale), sigmas, scale, bool(covariance)))
    if covariance:
        separation, words = _separation(covariance, flight)
        notes.append(words)
    request = Request(
        inputs.trials,
        inputs.seed,
        thread_count(inputs.threads),
        errors.scaled(scale),
        separation._replace(factor=scale * separation.factor),
        (errors, separation),
        has_sigma or bool(covariance),
    )
    return request, notes
