"""The times at which a site's limits on the Sun and the Earth are kept."""

import numpy as np

from perilune.astro.bodies import DAY
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.time import Epoch, utc_text
from perilune.checks import Floats
from perilune.operations.sky import Heavens, Horizon, Sky, seconds_left, spans_of
from perilune.plan.places.sites import Site
from perilune.studies.surface.options import SurfaceInputs

AHEAD_DAYS = 370.0  # Beyond the window: a year holds every season.
_STEP_S, _STEP_AHEAD_S = 900.0, 3600.0
LIMITS = ("sun_elevation_deg", "sunlit", "morning", "earth_in_view")


def heavens_of(inputs: SurfaceInputs) -> Heavens:
    first, source = Epoch(inputs.start).tdb, open_ephemeris(inputs.ephemeris)
    last = first + inputs.within_days * DAY
    end = min(last + AHEAD_DAYS * DAY, source.span("sun", "moon")[1] - 1)
    tdb = np.r_[np.arange(first, last, _STEP_S), last, np.arange(last, end, _STEP_AHEAD_S)[1:]]
    return Heavens.at(inputs.ephemeris, tdb)


def horizon_of(inputs: SurfaceInputs) -> Horizon:
    return Horizon(tuple((azimuth, elevation) for azimuth, elevation in inputs.horizon or ()))


def margins_deg(inputs: SurfaceInputs, sky: Sky) -> Floats:
    """By how much the nearest limit is kept."""
    horizon, sun, found = horizon_of(inputs), sky.sun, [np.full(len(sky.tdb), 90.0)]
    if elevations := inputs.sun_elevation_deg:
        found += [sun.elevation_deg - elevations[0], elevations[1] - sun.elevation_deg]
    # With no mask, a negative elevation that is asked for is taken to be seen.
    if inputs.sunlit or (inputs.horizon if elevations else inputs.morning):
        found.append(sun.over(horizon))
    if inputs.morning:
        found.append(
            90 * np.sin(np.radians(sun.azimuth_deg)) * np.cos(np.radians(sun.elevation_deg))
        )
    if inputs.earth_in_view:
        found.append(sky.earth.over(horizon))
    return np.asarray(np.min(found, axis=0))


class Light:
    """At one site."""

    def __init__(self, inputs: SurfaceInputs, site: Site, heavens: Heavens) -> None:
        self._inputs, self._site, self.sky = inputs, site, Sky.of(site, heavens)
        self._spans = spans_of(heavens.tdb, margins_deg(inputs, self.sky))
        self._last = Epoch(inputs.start).tdb + inputs.within_days * DAY

    @property
    def allowed(self) -> Floats:
        """Spans of TDB, within the window."""
        return np.minimum(self._spans[self._spans[:, 0] < self._last], self._last)

    def why_never(self) -> str:
        limits = " and ".join(self._inputs.given(*LIMITS))
        if len(later := self._spans[self._spans[:, 1] > self._last]):
            first = Epoch.from_tdb(max(later[0, 0], self._last))
            return f"The next date that keeps {limits} is {utc_text(first)}."
        sun, earth = self.sky.sun.elevation_deg, self.sky.earth.elevation_deg
        return (
            f"No date in the year after keeps {limits} either: there the Sun's elevation is from "
            f"{sun.min():.1f} to {sun.max():.1f} degrees, and the Earth's from {earth.min():.1f} "
            f"to {earth.max():.1f}."
        )

    def figures(self, tdb: Floats) -> tuple[dict[str, Floats], Floats]:
        """At these dates, and the margins there."""
        then = Sky.of(self._site, Heavens.at(self._inputs.ephemeris, tdb))
        found: dict[str, Floats] = {}
        for name in ("sun", "earth"):
            look, over = getattr(then, name), getattr(self.sky, name).over(horizon_of(self._inputs))
            days = seconds_left(spans_of(self.sky.tdb, over), tdb) / DAY
            found |= {
                f"{name}_elevation_deg": look.elevation_deg,
                f"{name}_azimuth_deg": look.azimuth_deg,
                f"{name}_up_days": np.minimum(days, 365),
            }
        return found, margins_deg(self._inputs, then)
