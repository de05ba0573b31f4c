"""The cheapest burns from a list of departures to a moving body."""

import numpy as np

from perilune import _core
from perilune.astro.bodies import BODIES
from perilune.checks import Floats, Indices
from perilune.solvers.dynamics import Tabulated

_INTERCEPT = np.dtype([("cell", "i8"), ("burn", "f8", (3,))])


def intercepts(
    tables: Tabulated,
    target: str,
    states: Floats,
    times: Floats,
    flight_times: Floats,
    max_dv: float,
    threads: int,
) -> tuple[Indices, Indices, Floats]:
    """Lambert arcs about the model's centre, by the cheaper of the short and the long way.

    Returns the index of the departure, the index of the flight time and the burn, for the cases
    within `max_dv`. Each axis of the burns is contiguous.
    """
    mu = BODIES[tables.model.center].gm
    found = _core.intercepts(
        states, times, flight_times, tables.view(target), mu, max_dv, threads
    ).view(_INTERCEPT)
    cell = found["cell"].copy()
    departure = cell // len(flight_times)  # Several times quicker than divmod.
    return departure, cell - departure * len(flight_times), found["burn"].T.copy().T
