"""Earth orbits that move in time by a theory: J2's secular drift, or SGP4.

Their fields are plain data, so that a result file can carry them.
"""

import math
import warnings
from dataclasses import astuple, dataclass
from typing import Self

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from perilune.astro import conics
from perilune.astro.bodies import DAY, EARTH, J2000_JD
from perilune.astro.elements import Elements
from perilune.astro.formulas import j2_drift
from perilune.astro.frames import to_icrf
from perilune.astro.time import Epoch, dates_of_tdb
from perilune.checks import Floats
from perilune.errors import InputError, PeriluneWarning

_SGP4_ORIGIN_JD = 2433281.5


@dataclass(frozen=True)
class DriftingOrbit:
    """Mean elements whose node, perigee and anomaly move at J2's secular rates."""

    name: str
    epoch: float
    elements: list[float]  # In the order of Elements.

    @classmethod
    def of(cls, name: str, elements: Elements, epoch: Epoch) -> Self:
        return cls(name, epoch.tdb, list(astuple(elements)))

    def states(self, tdb: Floats) -> Floats:
        a, e, inclination_deg = self.elements[:3]
        inclination, node, perigee, anomaly = np.radians(self.elements[2:])
        turned = np.radians(j2_drift(a, e, inclination_deg))[:, None] * (tdb - self.epoch) / DAY
        anomaly = conics.true_anomaly(conics.mean_anomaly(anomaly, e) + turned[2], e)
        return conics.state_of_elements(
            a, e, inclination, node + turned[0], perigee + turned[1], anomaly, EARTH.gm
        )


@dataclass(frozen=True)
class Sgp4Orbit:
    name: str
    epoch: float
    elements: list[float]  # Mean motion, e, inclination, node, perigee, mean anomaly, B*

    def states(self, tdb: Floats) -> Floats:
        motion, e, *angles, drag = self.elements
        inclination, node, perigee, anomaly = map(math.radians, angles)
        # A record remembers its last deep-space step, so each call has a new one.
        record = Satrec()
        days = Epoch.from_tdb(self.epoch).seconds("UTC") / DAY + (J2000_JD - _SGP4_ORIGIN_JD)
        record.sgp4init(
            WGS72,
            "i",
            0,
            days,
            drag,
            0.0,
            0.0,
            e,
            perigee,
            inclination,
            anomaly,
            motion * math.tau / 1440,
            node,
        )
        errors, r, v = record.sgp4_array(
            np.full(len(tdb), record.jdsatepoch), record.jdsatepochF + (tdb - self.epoch) / DAY
        )
        if errors.any():
            first = int(np.argmax(errors != 0))
            raise InputError(
                f"SGP4 cannot place {self.name} on {str(dates_of_tdb(tdb[first]))[:10]} "
                f"({SGP4_ERRORS[errors[first]]}): its elements are of "
                f"{Epoch.from_tdb(self.epoch).iso()[:10]}"
            )
        return to_icrf(np.hstack([r, v]), tdb, "teme")

    def warn_if_stale(self, first: float, last: float) -> None:
        near, far = sorted(abs(t - self.epoch) / DAY for t in (first, last))
        if near > 14 or far > 45:
            warnings.warn(
                f"the elements of {self.name} are of {Epoch.from_tdb(self.epoch).iso()[:10]}, and "
                "are used "
                f"{far:,.0f} days from then: SGP4 may be far off, so get newer ones",
                PeriluneWarning,
                stacklevel=3,
            )
