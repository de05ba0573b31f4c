"""`fly`: any candidate, corrected into a trajectory in the real solar system."""

from perilune.astro.ephemeris import EphemerisLike
from perilune.declaration import Field, option, taking
from perilune.errors import InputError
from perilune.inputs.study import checked_ephemeris
from perilune.inputs.wishes import Wishes
from perilune.results.flight import Flight
from perilune.results.flyable import Flyable, flown


class FlyInputs(Wishes):
    result: object = option("What a study gave, or a `PeriodicOrbit`.", kw_only=False)
    row: object = option(
        "The number of a row of `table`, or a row of `table` or `top()`.",
        default=None,
        kw_only=False,
        unset="the best",
    )
    ephemeris: Field[EphemerisLike | None, str | None] = option(
        "de440, or a .bsp file.",
        checked_ephemeris,
        default=None,
        unset="the study's kernel, or de440",
    )


@taking(FlyInputs)
def fly(inputs: FlyInputs) -> Flight:
    """Correct a candidate into a trajectory in the real solar system, within its study's limits.

    An argument that does not apply to the result is refused.

    Returns:
        A `Flight`, with its `burns`, `events` and `details`. `save` writes it as a CCSDS OEM.

    Raises:
        InputError: An argument is not allowed or does not apply, or there is nothing to fly.
        ConvergenceError: No trajectory near the candidate joins up and keeps the limits. The
            message gives the miss.

    Example:
        >>> cell = perilune.porkchop("earth", "mars", "2035-06-27", tof_days=200)
        >>> flight = perilune.fly(cell)
        >>> len(flight.burns), round(flight.dv_km_s, 1)
        (2, 5.8)
    """
    if not isinstance(inputs.result, Flyable):
        raise InputError(
            f"what flies is the result of a study or an orbit, not {inputs.result!r:.80}"
        )
    return Flight(flown(inputs.result, inputs.row, inputs, inputs.ephemeris))
