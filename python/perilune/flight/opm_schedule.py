"""Flies the manoeuvres of an OPM."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import STANDARD_GRAVITY
from perilune.astro.frames import to_icrf
from perilune.astro.time import utc_text
from perilune.checks import Floats
from perilune.errors import ConvergenceError
from perilune.files.contents import Manoeuvre, OpmFields
from perilune.files.opm import LOCAL_FRAMES, local_axes, manoeuvres_of, mass_of
from perilune.flight.propagator import Propagator
from perilune.plan.firing import Firing, SteadyFiring
from perilune.plan.records import Burn
from perilune.plan.spacecraft import Spacecraft

_SAME_DATE_S = 2e-6  # Dates are good to a microsecond.
_ABUTTING_S = 2e-3  # Two dates that are each rounded to a millisecond may be apart by this.
# Thrust that turns with its frame is flown in pieces, each steered linearly through its true
# directions at the two Gauss points. The error falls as the fourth power of a piece's turn.
_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)
_MOST_TURN = math.radians(3)
_FIRST_PIECE_S = 60.0  # A low orbit turns by about _MOST_TURN in this.
_SHORTEST_PIECE_S = 1e-3
_STEERING_TOLERANCE = 1e-10
_MOST_ITERATIONS = 8
_NO_MASS_SPENT = 1e-15  # The share of its mass that a steady acceleration is taken to spend.


def firing_of(manoeuvre: Manoeuvre, start: float, mass_kg: float | None) -> Firing:
    """Along its vector, with the thrust and the Isp that its dv and its propellant imply."""
    kind: type[Firing] = SteadyFiring
    mass, share = 1.0, _NO_MASS_SPENT
    if mass_kg and manoeuvre.propellant_kg:
        kind, mass, share = Firing, mass_kg, max(share, manoeuvre.propellant_kg / mass_kg)
    dv, seconds = np.asarray(np.linalg.norm(manoeuvre.vector_km_s)), manoeuvre.duration_s
    exhaust = -float(dv) / math.log1p(-share)
    thrust_n, isp_s = 1000 * exhaust * share * mass / seconds, exhaust / STANDARD_GRAVITY
    engine = Spacecraft(mass_kg=mass, thrust_n=thrust_n, isp_s=isp_s)
    middle = np.asarray(start + seconds / 2)
    return kind(engine, np.asarray(mass), dv, middle, manoeuvre.vector_km_s / dv, np.zeros(3))


class _Flown(NamedTuple):
    """As much of a manoeuvre as was flown."""

    number: int  # Its place in the file, from 1.
    start: float
    seconds: float
    dv_km_s: float
    propellant_kg: float | None
    direction: Floats | None = None  # Of an impulse.


def _named(numbers: Sequence[int]) -> str:
    if len(numbers) == 1:
        return f"manoeuvre {numbers[0]}"
    if len(numbers) > 2 and (np.diff(numbers) == 1).all():
        return f"manoeuvres {numbers[0]} to {numbers[-1]}"
    return f"manoeuvres {', '.join(map(str, numbers))}"


class Schedule:
    """The manoeuvres of an OPM about `center`. `notes` says what was assumed or left undone.

    `mass_kg` stands for the file's, and each propellant is scaled with it, which keeps the Isp.
    """

    def __init__(
        self, opm: OpmFields, center: str, craft: Propagator, mass_kg: float | None = None
    ) -> None:
        self._text, self._center, self._craft = opm.text, center, craft
        own_mass = mass_of(opm)
        scale = mass_kg / own_mass if mass_kg and own_mass else 1.0
        self._manoeuvres = {
            number: each._replace(propellant_kg=each.propellant_kg and scale * each.propellant_kg)
            for number, each in enumerate(manoeuvres_of(opm), 1)
        }
        self.first_mass_kg = self.mass_kg = mass_kg or own_mass
        self._flown: list[_Flown] = []
        self._remarks: dict[str, list[int]] = {}

    @property
    def notes(self) -> list[str]:
        return [f"{_named(sorted(which))}: {remark}" for remark, which in self._remarks.items()]

    def _remark(self, number: int, remark: str) -> None:
        self._remarks.setdefault(remark, []).append(number)

    def fly(self, end: float) -> None:
        """Leaves the craft at the end of the last manoeuvre that it flies."""
        craft, first = self._craft, self._craft.time
        for number, manoeuvre in sorted(
            self._manoeuvres.items(), key=lambda item: (item[1].ignition.tdb, item[1].duration_s)
        ):
            ignition = manoeuvre.ignition - craft.model.epoch
            if ignition < first - _SAME_DATE_S:
                self._remark(number, "not flown, since ignition is before the file's epoch")
            elif ignition > end - _SAME_DATE_S:
                self._remark(number, "not flown, since ignition is not within the span flown")
            elif ignition < craft.time - _ABUTTING_S:
                raise self._text.error(
                    None,
                    f"manoeuvre {number} starts {craft.time - ignition:.6g} s before manoeuvre "
                    f"{self._flown[-1].number} ends",
                )
            else:
                craft.fly(max(ignition, craft.time))
                if craft.impact:
                    self._remark(number, f"not flown, since the craft hits {craft.impact} first")
                else:
                    self._burn(number, manoeuvre, end)

    def _burn(self, number: int, manoeuvre: Manoeuvre, end: float) -> None:
        craft, propellant = self._craft, manoeuvre.propellant_kg
        start, dv = craft.time, float(np.linalg.norm(manoeuvre.vector_km_s))
        if self.mass_kg and propellant and propellant >= self.mass_kg:
            raise self._text.error(
                None,
                f"manoeuvre {number} spends {propellant:g} kg, but {self.mass_kg:g} kg of MASS "
                "is left",
            )
        is_foreign = self._center != craft.center and (self._center, craft.center) != (
            "moon",
            "earth",
        )
        if manoeuvre.frame in LOCAL_FRAMES and is_foreign:
            self._remark(
                number,
                f"the axes are taken about the file's centre, {self._center}, though the craft is "
                f"then in the sphere of {craft.center}",
            )
        if not dv:
            self._remark(number, "no thrust, since MAN_DV is 0")
        elif manoeuvre.duration_s < _ABUTTING_S:
            direction = self._directions(manoeuvre, np.array([start]), craft.state[None])[0]
            craft.state = craft.state + np.r_[0, 0, 0, dv * direction]
            self._flown.append(_Flown(number, start, 0.0, dv, propellant, direction))
        else:
            if not (self.mass_kg and propellant):
                self._remark(
                    number, "flown at constant acceleration, for want of MASS or MAN_DELTA_MASS"
                )
            whole = firing_of(manoeuvre, start, self.mass_kg)
            self._fire(number, manoeuvre, whole, min(start + manoeuvre.duration_s, end))
            seconds = craft.time - start
            if seconds < manoeuvre.duration_s - _ABUTTING_S:
                self._remark(number, f"flown for {seconds:.6g} s of {manoeuvre.duration_s:.6g}")
            propellant = propellant and propellant * seconds / manoeuvre.duration_s
            self._flown.append(
                _Flown(number, start, seconds, float(whole.craft.dv(seconds)), propellant)
            )
        if self.mass_kg and propellant:
            self.mass_kg -= propellant

    def _directions(self, manoeuvre: Manoeuvre, times: Floats, states: Floats) -> Floats:
        """In the ICRF, where the craft has `states` about its centre of integration."""
        model, frame = self._craft.model, manoeuvre.frame
        along = manoeuvre.vector_km_s / np.linalg.norm(manoeuvre.vector_km_s)
        if frame not in LOCAL_FRAMES:
            vectors = np.tile(np.r_[along, 0, 0, 0], (len(times), 1))
            return to_icrf(vectors, model.epoch.tdb + times, frame)[:, :3]
        about = states + model.body(self._craft.center, self._center, times)
        with self._text.at(None):
            return np.array([along @ local_axes(frame, state) for state in about])

    def _fire(self, number: int, manoeuvre: Manoeuvre, whole: Firing, end: float) -> None:
        craft, seconds = self._craft, _FIRST_PIECE_S
        if manoeuvre.frame == "icrf":
            craft.fly(end, whole)
        while craft.time < end and not craft.impact:
            pieces = math.ceil((end - craft.time) / seconds)
            stop = end - (end - craft.time) * (pieces - 1) / pieces
            seconds = stop - craft.time
            if piece := self._steered(manoeuvre, whole, seconds):
                craft.fly(stop, piece)
                turned = float(np.linalg.norm(piece.turn)) * seconds
                seconds *= 0.8 * _MOST_TURN / max(turned, 0.4 * _MOST_TURN)  # At most twice.
            elif (seconds := seconds / 2) < _SHORTEST_PIECE_S:
                raise ConvergenceError(
                    f"manoeuvre {number} cannot be steered: its {manoeuvre.frame.upper()} axes "
                    f"flip on {utc_text(craft.model.epoch + craft.time)}"
                )

    def _steered(self, manoeuvre: Manoeuvre, whole: Firing, seconds: float) -> Firing | None:
        """The next `seconds` of a burn, or None if its axes turn too far in them."""
        craft, engine = self._craft, whole.craft
        spent = engine.dv(craft.time - float(whole.start))
        piece = replace(
            whole,
            mass_kg=np.asarray(engine.mass_after(spent)),
            dv=np.asarray(engine.dv(seconds, spent)),
            middle=np.asarray(craft.time + seconds / 2),
            direction=self._directions(manoeuvre, np.array([craft.time]), craft.state[None])[0],
        )
        times = craft.time + seconds * _GAUSS_POINTS
        for _ in range(_MOST_ITERATIONS):
            states = craft.model.states(craft.center, craft.state, craft.time, times, piece.thrust)
            if not np.isfinite(states).all():
                return None
            early, late = self._directions(manoeuvre, times, states)
            middle, turn = (early + late) / 2, (late - early) / (times[1] - times[0])
            if np.linalg.norm(turn) * seconds > _MOST_TURN:
                return None
            change = np.linalg.norm([middle - piece.direction, (turn - piece.turn) * seconds])
            piece = replace(piece, direction=middle, turn=turn)
            if change < _STEERING_TOLERANCE:
                return piece
        return None

    def burns(self) -> list[Burn]:
        """Finite manoeuvres that abut are one burn, which is how a file steers."""
        groups: list[list[_Flown]] = []
        for before, flown in zip([None, *self._flown], self._flown, strict=False):
            is_finite = before and before.seconds and flown.seconds
            if before and is_finite and flown.start - before.start - before.seconds < _ABUTTING_S:
                groups[-1].append(flown)
            else:
                groups.append([flown])
        return [self._record(group) for group in groups]

    def _record(self, group: list[_Flown]) -> Burn:
        first, last, extra = group[0], group[-1], {}
        dv, direction = sum(flown.dv_km_s for flown in group), first.direction
        if direction is None:
            extra["duration_s"] = seconds = last.start + last.seconds - first.start
            middle = first.start + seconds / 2
            # Where two manoeuvres meet at mid-burn, the direction is between theirs.
            total = np.sum(
                [
                    leg.firing.direction + (middle - leg.firing.middle) * leg.firing.turn
                    for leg in self._craft.legs
                    if leg.firing and leg.start - _ABUTTING_S <= middle <= leg.end + _ABUTTING_S
                ],
                axis=0,
            )
            direction = total / (np.linalg.norm(total) or 1.0)
        if all(flown.propellant_kg for flown in group):
            extra["propellant_kg"] = sum(flown.propellant_kg or 0.0 for flown in group)
        return Burn(
            place=_named([flown.number for flown in group]),
            date=self._craft.model.epoch + first.start,
            dv_km_s=dv,
            vector_km_s=dv * direction,
            **extra,
        )
