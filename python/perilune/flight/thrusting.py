"""A flight with low thrust."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from perilune.astro.orientation import norm
from perilune.astro.scales import dates_of_tdb
from perilune.checks import FilePath, Floats
from perilune.errors import InputError
from perilune.files.contents import Samples
from perilune.flight.legs import Leg
from perilune.flight.records import Burn, ClosePass
from perilune.flight.steered import Push, Steered
from perilune.flight.trajectory import Flight
from perilune.plan.model import FlightModel

if TYPE_CHECKING:
    import pandas as pd

    from perilune.views.view import View

THRUST_COLUMNS = ("thrust_x_n", "thrust_y_n", "thrust_z_n")


class ThrustFlight(Flight):
    """Its `table` has the mass and the thrust too, and its `dv_km_s` counts the thrust."""

    def __init__(
        self, name: str, model: FlightModel, legs: Sequence[Leg], burns: Sequence[Burn] = ()
    ) -> None:
        super().__init__(name, model, legs, burns)
        self._steered = [leg for leg in self._legs if isinstance(leg, Steered)]
        engine = self._steered[0].engine
        final = float(self._push(np.array([self._legs[-1].end])).mass_kg[0])
        self._described(
            propellant_kg=engine.mass_kg - final,
            final_mass_kg=final,
            thrust_dv_km_s=float(engine.exhaust_km_s * np.log(engine.mass_kg / final)),
            thrust_days=float(sum(np.diff(leg.arcs).sum() for leg in self._steered)) / 86400,
        )

    def __repr__(self) -> str:
        return f"<Flight of {self.name}: {self.details.propellant_kg:.3f} kg by low thrust>"

    def _view(self) -> "View[Any]":
        from perilune.results.thrust_view import ThrustFlightView

        return ThrustFlightView(self)

    @property
    def dv_km_s(self) -> float:
        return super().dv_km_s + float(self.details.thrust_dv_km_s)

    def _push(self, times: Floats) -> Push:
        found = Push(
            np.full(len(times), self._steered[0].engine.mass_kg), np.zeros((len(times), 3))
        )
        for leg in self._steered:
            later = times >= leg.start - 1e-5
            mass, thrust = leg.push(np.clip(times[later], leg.start, leg.end))
            found.mass_kg[later] = mass
            found.thrust_n[later] = thrust * (times[later] <= leg.end + 1e-5)[:, None]
        return found

    @cached_property
    def _journey(self) -> tuple[float, float]:
        return -np.inf, np.inf

    @cached_property
    def events(self) -> tuple[ClosePass, ...]:
        """The lowest pass of each body."""
        passes = sorted(self._close_passes(), key=lambda event: -event.height_km)
        return tuple(sorted({event.body: event for event in passes}.values(), key=lambda e: e.date))

    @property
    def table(self) -> "pd.DataFrame":
        """The path as for any flight, with `mass_kg` and the thrust in N on ICRF axes."""
        tdb = np.concatenate([samples.tdb for samples in self._segments])
        mass, thrust = self._push(tdb - self._model.epoch.tdb)
        return super().table.assign(
            mass_kg=mass, **dict(zip(THRUST_COLUMNS, thrust.T, strict=True))
        )

    def _comments(self, leg: Leg, samples: Samples) -> list[str]:
        """An OEM has no columns for them."""
        if not isinstance(leg, Steered):
            return super()._comments(leg, samples)
        # Just within each arc and just outside it, so that the rows can be interpolated.
        edges = (leg.arcs.reshape(-1, 1) + np.array([-1e-3, 1e-3])).ravel()
        times = np.union1d(samples.tdb - self._model.epoch.tdb, edges).clip(leg.start, leg.end)
        mass, thrust = leg.push(times)
        is_on = np.pad(norm(thrust) > 0, 1, constant_values=True)
        kept = is_on[:-2] | is_on[1:-1] | is_on[2:]
        dates = dates_of_tdb(self._model.epoch.tdb + times[kept], "TDB").astype(str)
        rows = zip(dates, mass[kept].tolist(), thrust[kept].tolist(), strict=True)
        return [
            leg.comment,
            "Each THRUST line has a TDB date, the mass in kg, and the ICRF thrust in N.",
            *(f"THRUST {date} {kg:.6f} {x:.6e} {y:.6e} {z:.6e}" for date, kg, (x, y, z) in rows),
        ]

    def _require_burns_alone(self, what: str) -> None:
        raise InputError(f"{what} is of burns, and this flight has low thrust: leave it out")

    def _save_opm(self, path: FilePath, overwrite: bool) -> None:
        self._require_burns_alone("an OPM")

    def summary(self) -> dict[str, Any]:
        return {**super().summary(), "thrust_arcs": sum(len(leg.arcs) for leg in self._steered)}
