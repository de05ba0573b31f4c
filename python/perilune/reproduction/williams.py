"""Williams' note on distant retrograde orbits."""

from collections.abc import Iterator
from functools import partial

from perilune.plan.places.periodic import DEFAULT_DRO_X0
from perilune.reproduction.comparison import Comparison, Figures
from perilune.studies.orbit.study import family, orbit


def compare(figures: Figures, _: int | None) -> Iterator[Comparison]:
    row = partial(Comparison, "Distant retrograde orbits")
    figures["dro-family"], figures["dro"] = family("dro", x0=(1.02, 1.69)), orbit("dro", x0=1.2)
    for x0, vy, period in (
        (1.2, -0.5172250743892, 3.575328949096),
        (1.69, -1.270751151869, 6.221542262756),
    ):
        found = orbit("dro", x0=x0)
        yield row(f"x0 {x0}: vy0", found.state[4], None, vy, 1e-10, 12)
        yield row(f"x0 {x0}: period", found.period, None, period, 1e-10, 12)
    for name, found, vy, days in (
        ("61,500 km from the Moon", orbit("dro", amplitude_km=61500), -0.4740202944105, 11.40578),
        ("61,500 km from x = 1", orbit("dro", x0=DEFAULT_DRO_X0), -0.4821125972863, 12.40385),
    ):
        yield row(f"{name}: vy0", found.state[4], None, vy, 1e-10, 12)
        yield row(f"{name}: days", found.period_days, None, days, 1e-5, 5)
