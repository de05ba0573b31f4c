"""A flown trajectory: its burns, its events, and its samples for export."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, Self, cast, overload

import numpy as np

from perilune.astro.bodies import BODIES, EARTH
from perilune.astro.frames import State, States, located
from perilune.astro.orientation import norm
from perilune.astro.time import DateLike, Epoch, Epochs, ManyDates
from perilune.checks import FilePath, Floats
from perilune.declaration import documented
from perilune.files.atomic import check_target, replacing
from perilune.files.contents import Samples, Track
from perilune.files.flight_formats import flight_format
from perilune.files.interpolation import segment_indices
from perilune.files.oem_writer import write_oem
from perilune.files.polynomials import interpolate
from perilune.files.records import plain
from perilune.flight.apsides import Apsis, apsides
from perilune.flight.legs import Leg
from perilune.flight.orbits import orbit_on
from perilune.flight.records import Burn, ClosedOrbit, ClosePass, Details, Eclipse
from perilune.flight.sampling import sampled
from perilune.operations.budget.options import OPTIONS, TRIALS
from perilune.operations.eclipses import eclipses
from perilune.plan.model import FlightModel
from perilune.plan.nodes import is_on_a_lunar_path
from perilune.plan.plan import Plan
from perilune.presentable import Presentable

if TYPE_CHECKING:
    import pandas as pd

    from perilune.operations.budget.station_keeping.reference import FlownOrbit
    from perilune.operations.budget.statistics import Budget
    from perilune.views.view import View

_NEAR_EARTH_KM = 1e5  # Other bodies are near within their sphere of influence.
_SHORTEST_LEG_S = 1e-4
_FAR_KM_S, _FAR_SHARE = 0.05, 0.03  # A flight that differs from its row by both is remarked on.


class Given(NamedTuple):
    """What its study knew of the craft."""

    mass_kg: float | None = None
    isp_s: float | None = None
    sources: tuple[Any, ...] = ()  # Where it may have come from, such as an OPM.
    name: str = ""  # Of the one among them.


class Flight(Presentable):
    """A trajectory in the ephemeris model. `save` writes it as a CCSDS OEM.

    Each of `burns` has a place, a date, an ICRF `vector_km_s` and its size `dv_km_s`. `details`
    holds what belongs to one kind of flight, such as the B-plane, the gravity loss, or how long a
    DRO lasts. Every flight joins and keeps its study's limits; `converged` says whether the search
    for its least dv also reached an optimum.
    """

    def __init__(
        self,
        name: str,
        model: FlightModel,
        legs: Sequence[Leg],
        burns: Sequence[Burn] = (),
        plan: Plan | None = None,
        converged: bool = True,
    ) -> None:
        self.name, self.burns, self.converged = name, tuple(burns), converged
        self.screened_dv_km_s = plan.screened_dv_km_s if plan else None
        self.details = Details()
        self._model, self._plan = model, plan
        self._legs = [leg for leg in legs if leg.end - leg.start > _SHORTEST_LEG_S] or [*legs[:1]]
        self._stamp: list[str] = []
        self._given = Given()
        self._visited: tuple[str, ...] = ()  # Planets to draw, beside the centres of its legs.
        self._orbit: FlownOrbit | None = None

    def _described(self, **details: Any) -> Self:
        self.details = Details(**{**self.details, **details})
        return self

    def _view(self) -> "View[Any]":
        from perilune.results.flight_view import FlightView

        return FlightView(self)

    def __repr__(self) -> str:
        return f"<Flight of {self.name}: {len(self.burns)} burns, {self.dv_km_s:.4f} km/s>"

    @property
    def dv_km_s(self) -> float:
        return float(sum(burn["dv_km_s"] for burn in self.burns))

    @property
    def start(self) -> Epoch:
        return self._model.epoch + self._legs[0].start

    @property
    def end(self) -> Epoch:
        return self._model.epoch + self._legs[-1].end

    @property
    def _reached(self) -> Epoch:
        """Where the integration ended."""
        return self.end

    @cached_property
    def _segments(self) -> tuple[Samples, ...]:
        return tuple(sampled(self._model, leg) for leg in self._legs)

    @overload
    def state(self, date: DateLike, center: str | None = None) -> State: ...  # type: ignore[overload-overlap]
    @overload
    def state(self, date: ManyDates, center: str | None = None) -> States: ...
    def state(self, date: Any, center: str | None = None) -> Any:
        """The `State` at a date, or the `States` at many. At a burn, it is the one after.

        It is about `center`. By default that is the centre of the segments that the dates fall in,
        or the Sun if they have several.
        """
        dates, track = Epoch(date), Track(self.name, self._segments)
        tdb = np.ravel(dates.tdb)
        which, vectors = segment_indices(track, tdb) if len(tdb) else tdb, np.empty((len(tdb), 6))
        for index in np.unique(which):
            vectors[which == index] = interpolate(self._segments[int(index)], tdb[which == index])
        return self._about(center, dates, [self._segments[int(i)].center for i in which], vectors)

    def _about(
        self, center: str | None, dates: Any, centers: Sequence[str], vectors: Any
    ) -> State | States:
        center = center or (centers[0] if len(set(centers)) == 1 else "sun")
        tdb, vectors = np.ravel(dates.tdb), np.array(vectors).reshape(-1, 6)
        for own in set(centers) - {center}:
            which = np.equal(centers, own)
            vectors[which] += self._model.body(own, center, tdb[which] - self._model.epoch.tdb)
        return cast(States, located(dates, vectors.reshape(*np.shape(dates.tdb), 6), center))

    @property
    def table(self) -> "pd.DataFrame":
        """The path as a pandas table: the rows of the OEM, with UTC dates, in ICRF axes.

        Each row is about the `center` of its `segment`. A burn ends one segment and starts the
        next, so its date stands twice.
        """
        import pandas as pd

        return pd.concat(
            [
                States(Epochs.from_tdb(samples.tdb), samples.states).table.assign(
                    center=samples.center, segment=number
                )
                for number, samples in enumerate(self._segments)
            ]
            or [States([], np.empty((0, 6))).table],
            ignore_index=True,
        )

    def _relative(self, samples: Samples, body: str, tdb: Floats) -> Floats:
        return interpolate(samples, tdb) - self._model.body(
            body, samples.center, tdb - self._model.epoch.tdb
        )

    @cached_property
    def _journey(self) -> tuple[float, float]:
        """What comes before the first burn and after the last is a parking or a capture orbit."""
        if not self.burns:
            return -np.inf, np.inf
        first, last = (burn.date - self._model.epoch for burn in (self.burns[0], self.burns[-1]))
        end = np.inf if self.details.get("impact") else last + self.burns[-1].get("duration_s", 0)
        return first - 1, end + 1

    @cached_property
    def _periapses(self) -> list[Apsis]:
        bodies = (name for name in self._model.bodies if name != "sun")
        return [apsis for name in bodies for apsis in apsides(self._model, self._legs, name)]

    @cached_property
    def _farthest_km(self) -> float:
        """From the Earth, of a flight that stays about it."""
        ends = [leg.states(self._model, np.array([leg.end]))[0] for leg in self._legs]
        apogees = [apsis.state for apsis in apsides(self._model, self._legs, "earth", -1)]
        return float(norm(np.array([*ends, *apogees])).max())

    @cached_property
    def events(self) -> tuple[ClosePass, ...]:
        """Each close pass of a body, with its date and its height above the surface."""
        return self._close_passes()

    def _close_passes(self) -> tuple[ClosePass, ...]:
        (first, last), found = self._journey, []
        for apsis in self._periapses:
            body = BODIES[apsis.body]
            reach = _NEAR_EARTH_KM if body is EARTH else body.sphere_of_influence_km
            if norm(apsis.state) < reach and first <= apsis.time <= last:
                date = self._model.epoch + apsis.time
                found.append(
                    ClosePass(
                        event="periapsis", body=body.name, date=date, height_km=apsis.height_km
                    )
                )
        if struck := self.details.get("impact"):
            found.append(ClosePass(event="impact", body=struck, date=self._reached, height_km=0.0))
        return tuple(sorted(found, key=lambda event: event.date))

    @cached_property
    def orbits(self) -> tuple[ClosedOrbit, ...]:
        """Each closed orbit that it leaves or reaches: its `body`, `date`, `periapsis_km`,
        `apoapsis_km` and angles, to that body's own equator. A DRO or a halo is not among them."""
        if self._orbit:
            return ()
        ends: list[tuple[str, Leg, float]] = []
        for first, last in self._unbroken():
            # A parking orbit ends at its first burn, and a capture orbit begins after its last.
            is_parked = self._has_burn_at(first.end) and not first.firing
            is_captured = self._has_burn_at(last.start) and not last.firing
            ends.append(("left", first, first.end if is_parked else first.start))
            ends.append(("reached", last, last.start if is_captured else last.end))
        nodes = self._plan.nodes if self._plan else ()
        if nodes and is_on_a_lunar_path(nodes[0]):
            ends.pop(0)
        if (nodes and is_on_a_lunar_path(nodes[-1])) or self.details.get("impact"):
            ends.pop()
        return tuple(filter(None, (orbit_on(self._model, *end) for end in ends)))

    def _unbroken(self) -> list[tuple[Leg, Leg]]:
        """The first and the last leg of each stretch that has no gap."""
        gaps = [pair for pair in pairwise(self._legs) if pair[1].start - pair[0].end > 1]
        firsts = [self._legs[0], *(after for _, after in gaps)]
        return list(zip(firsts, [*(before for before, _ in gaps), self._legs[-1]], strict=True))

    def _has_burn_at(self, time: float) -> bool:
        for burn in self.burns:
            ignition = burn.date - self._model.epoch
            if ignition - 1e-3 <= time <= ignition + burn.get("duration_s", 0) + 1e-3:
                return True
        return False

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know before trusting it."""
        notes = []
        screened = self.screened_dv_km_s
        if screened and abs(self.dv_km_s - screened) > max(_FAR_KM_S, _FAR_SHARE * screened):
            notes.append(
                f"The flight costs {self.dv_km_s - screened:+.3f} km/s beside its row: the study's "
                "model is rough here, so other rows may fly for less. Fly a few of them."
            )
        if not self.converged:
            notes.append(
                "This flight joins up and keeps its limits, so it can be used as it is. The search "
                "for its least dv stopped before an optimum: to look for a cheaper one, fly a "
                "neighbouring row, or run the study with looser limits or another seed."
            )
        return tuple(notes)

    @cached_property
    def eclipses(self) -> tuple[Eclipse, ...]:
        """Each stay in the shadow of the Earth, the Moon or a planet visited, from `start` to
        `end`: its `body`, `entry`, `exit` and `duration_s` with the penumbra, and its `umbra_s`."""
        return eclipses(self._model, self._legs)

    @property
    def longest_eclipse_s(self) -> float:
        """With the penumbra. It is 0 for a flight that is always in sunlight."""
        return max((eclipse.duration_s for eclipse in self.eclipses), default=0.0)

    @documented(*OPTIONS)
    def budget(
        self,
        *,
        trials: int = TRIALS,
        seed: int = 0,
        error_scale: float = 1.0,
        errors: Mapping[str, float] | FilePath | None = None,
        separation_km: float | None = None,
        separation_m_s: float | None = None,
        navigation_km: float | None = None,
        navigation_m_s: float | None = None,
        burn_along_m_s: float | None = None,
        burn_along_percent: float | None = None,
        burn_across_m_s: float | None = None,
        burn_across_mrad: float | None = None,
        corrections: Any = None,
        mass_kg: float | None = None,
        isp_s: float | None = None,
        keep_years: float | None = None,
        dead_band_m_s: float | None = None,
        timing: str | None = None,
        threads: int | None = None,
    ) -> "Budget":
        """How much dv and propellant to load, from trials with errors of separation, navigation
        and execution. Each burn and each correction is retargeted from what the navigator believes.
        For a periodic orbit it is the cost of station-keeping.

        Returns:
            A `Budget`.

        Raises:
            InputError: An argument is not allowed or does not apply, a correction is after
                arrival, or the flight has no burns.
            FileError: The file of errors cannot be read, or its covariance is not positive
                semi-definite.

        Example:
            >>> flight = perilune.fly(perilune.rideshare("gto", "2027-01-20", days=4))
            >>> budget = flight.budget(trials=500)
            >>> budget.failed, budget.planned_km_s < budget.mean_km_s < budget.dv99_km_s
            (0, True)
        """
        from perilune.operations.budget.methods import of_flight

        self._require_burns_alone("a budget")
        return of_flight(self, locals())

    def _require_burns_alone(self, what: str) -> None:
        return

    def _comments(self, leg: Leg, samples: Samples) -> list[str]:
        return [leg.comment]

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write a CCSDS OEM, with a segment for each coast and for each finite burn. A path
        that ends in .opm gets a CCSDS OPM: the first state, and the burns as manoeuvres. One
        that ends in .csv gets `table`. The suffix of any other format is refused."""
        form = flight_format(path)
        if form == "csv":
            with replacing(check_target(path, overwrite=overwrite)) as scratch:
                self.table.to_csv(scratch, index=False)
            return
        if form == "opm":
            self._save_opm(path, overwrite)
            return
        burns = [
            f"Burn at {burn['place']}, {burn['date']} UTC: {burn['dv_km_s']:.6f} km/s, ICRF "
            + " ".join(f"{x:.6f}" for x in burn["vector_km_s"])
            for burn in self.burns
        ]
        comments = [
            *self._model.description(leg.center for leg in self._legs),
            *burns,
            *self._stamp,
        ]
        write_oem(
            check_target(path, overwrite=overwrite),
            self.name,
            comments,
            zip(self._segments, map(self._comments, self._legs, self._segments), strict=True),
        )

    def _save_opm(self, path: FilePath, overwrite: bool) -> None:
        from perilune.flight.opm_export import save_opm

        mass, isp = self._given.mass_kg, self._given.isp_s
        save_opm(self, path, overwrite=overwrite, mass_kg=mass, isp_s=isp)

    def summary(self) -> dict[str, Any]:
        """What a command prints under "flown" with --json."""
        figures = {
            "dv_km_s": self.dv_km_s,
            "screened_dv_km_s": self.screened_dv_km_s,
            "converged": self.converged,
            "start": self.start,
            "end": self.end,
            "longest_eclipse_s": self.longest_eclipse_s,
        }
        lists = {"burns": self.burns, "events": self.events, "eclipses": self.eclipses}
        return dict(
            plain({**figures, **lists, "orbits": self.orbits, "notes": self.notes, **self.details})
        )
