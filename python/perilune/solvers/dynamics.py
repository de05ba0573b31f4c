"""The built-in dynamics."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from perilune import _core, checks
from perilune.astro.bodies import BODIES
from perilune.astro.ephemeris import Ephemeris, EphemerisLike, Span, open_ephemeris
from perilune.astro.time import DateLike, Epoch, one_epoch
from perilune.errors import InputError
from perilune.forces import (
    CentralBody,
    Curve,
    Drag,
    EarthJ2,
    Force,
    ForceModel,
    GravityField,
    MarsJ2,
    Sunlight,
    ThirdBody,
)
from perilune.forces.gravity import on_date
from perilune.forces.point_masses import GivenMass
from perilune.solvers.force_data import core_data
from perilune.solvers.tables import table

FULL_MODEL = ("earth", "moon", "sun", "venus", "mars", "jupiter", "saturn")


class Terms(NamedTuple):
    """The most in a table, for each four days."""

    moon: int = 13  # As in DE440.
    planet: int = 9
    curve: int = 16


EXACT_TERMS = Terms()


@dataclass(frozen=True)
class TwoBody:
    """Dynamics for `propagate`: one point mass at the origin.

    `mu` is its gravitational parameter, in km^3/s^2 or in any units that suit the states. Raises
    `InputError` unless it is positive.

    >>> end = perilune.propagate(perilune.TwoBody(398600.4), [7000, 0, 0, 0, 7.5, 0], 600)
    >>> end.status.name
    'OK'
    """

    mu: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mu", checks.positive("mu", self.mu, "km3/s2"))


@dataclass(frozen=True)
class CR3BP:
    """Dynamics for `propagate`: the circular restricted three-body problem.

    `mu` is the smaller body's share of the mass. States are normalised, rotating and barycentric,
    with the larger body at x = -mu. Raises `InputError` unless 0 < `mu` <= 0.5.

    >>> dro = [1.2, 0, 0, 0, -0.5172250743892, 0]
    >>> end = perilune.propagate(perilune.CR3BP(0.01215058427), dro, 3.575328949096)
    >>> print(end.state[0].round(6))
    1.2
    """

    mu: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mu", checks.number("mu", checks.positive("mu", self.mu), 0, 0.5))


@dataclass(frozen=True, init=False)
class EphemerisModel:
    """Dynamics for `propagate`: point masses from an ephemeris, the Earth's J2, and sunlight.

    States are in km and km/s, in ICRF axes about the body `center`. Time is in seconds from the
    date `epoch`. An arc stops at the surface of any body in the model.

    `bodies` names those that pull, beside the centre. `ephemeris` places them: "de440", "analytic"
    or the path of a .bsp. `j2` adds the Earth's flattening about its pole of date, if the Earth is
    in the model. `solar_pressure_m2_kg` is the reflectivity coefficient times the area over the
    mass; shadows are left out. `forces` adds values from `perilune.forces`, such as drag, or
    sunlight with shadows. Raises `InputError` for an unknown body, a force given twice, or a force
    without its body.

    >>> model = perilune.EphemerisModel("2027-01-01", bodies=["moon", "sun"])
    >>> perilune.propagate(model, [7000, 0, 0, 0, 3, 0], 3600).status.name
    'IMPACT'
    """

    epoch: Epoch
    center: str
    bodies: tuple[str, ...]  # Without the centre.
    j2: bool
    solar_pressure_m2_kg: float
    _ephemeris: Ephemeris = field(repr=False)
    forces: tuple[Force, ...] = ()

    def __init__(
        self,
        epoch: DateLike,
        center: str = "earth",
        *,
        bodies: Iterable[str] = FULL_MODEL,
        j2: bool = True,
        solar_pressure_m2_kg: float = 0.0,
        ephemeris: EphemerisLike = "de440",
        forces: Force | Iterable[Force] = (),
    ) -> None:
        center = checks.choice("center", center, BODIES)
        names = [
            checks.choice("a body", name, BODIES)
            for name in ([bodies] if isinstance(bodies, str) else bodies)
        ]
        pressure = checks.number("solar_pressure_m2_kg", solar_pressure_m2_kg, 0)
        if pressure and "sun" not in (center, *names):
            raise InputError("solar pressure needs the sun among the bodies")
        object.__setattr__(self, "epoch", one_epoch("epoch", epoch))
        object.__setattr__(self, "center", center)
        object.__setattr__(
            self, "bodies", tuple(name for name in dict.fromkeys(names) if name != center)
        )
        object.__setattr__(self, "j2", bool(j2) and "earth" in (center, *names))
        object.__setattr__(self, "solar_pressure_m2_kg", pressure)
        object.__setattr__(self, "_ephemeris", open_ephemeris(ephemeris))
        more = tuple(forces) if isinstance(forces, Iterable) else (forces,)
        if not all(isinstance(force, Force) for force in more):
            raise InputError(f"forces must be values from perilune.forces, not {forces!r}")
        object.__setattr__(self, "forces", tuple(on_date(force, self.epoch) for force in more))
        if more:
            self._refuse_repeats()
            self._require_bodies()

    def _refuse_repeats(self) -> None:
        every = self.force_model.forces
        for force in self.forces:
            if every.count(force) > 1:
                raise InputError(f"the model would have {force!r} twice")
            if isinstance(force, CentralBody | ThirdBody):
                raise InputError(f"point masses are given by center and bodies, not as {force!r}")
            if isinstance(force, Drag) or (isinstance(force, Sunlight) and force.shadows):
                alike = [other for other in every if other.kind == force.kind]
                if len(alike) > 1:
                    raise InputError(f"the model would have {force.kind} twice: {alike}")
        fields = [force.body for force in every if isinstance(force, GravityField)]
        for body in fields:
            if body not in (self.center, *self.bodies):
                raise InputError(f"the gravity field of the {body} needs it among the bodies")
            if fields.count(body) > 1 or (body == "earth" and EarthJ2() in every):
                raise InputError(f"the model would have the gravity field of the {body} twice")

    def _require_bodies(self) -> None:
        for force in self.forces:
            if isinstance(force, Drag | MarsJ2):
                body = force.tables()[0]
                if body not in (self.center, *self.bodies):
                    raise InputError(f"{force!r} needs {body} among the bodies")

    @property
    def force_model(self) -> ForceModel:
        """Every force of the model."""
        forces: list[Force] = [CentralBody(self.center), *map(ThirdBody, self.bodies)]
        has_field = any(isinstance(f, GravityField) and f.body == "earth" for f in self.forces)
        if self.j2 and not has_field:
            forces.append(EarthJ2())
        if self.solar_pressure_m2_kg:
            forces.append(Sunlight(self.solar_pressure_m2_kg))
        return ForceModel(self.center, (*forces, *self.forces))


class LoneMass(EphemerisModel):
    """`TwoBody`, in a form to which a thrust can be added."""

    gm: float

    def __init__(self, epoch: DateLike, center: str, gm: float) -> None:
        super().__init__(epoch, center, bodies=(), j2=False)
        object.__setattr__(self, "gm", gm)

    @property
    def force_model(self) -> ForceModel:
        return ForceModel(self.center, (GivenMass(self.center, self.gm),))


def table_view(
    model: EphemerisModel, body: str | Curve, tdb: Span, most: Terms = EXACT_TERMS
) -> _core.TableView:
    """A body from the model's centre, or a curve, in the model's time."""
    if isinstance(body, Curve):
        terms = min(body.terms, most.curve)
    else:
        terms = most.moon if "moon" in (body, model.center) else most.planet
    return table(model._ephemeris, body, model.center, terms, tdb).view(model.epoch.tdb)


class Tabulated:
    """An ephemeris model made ready for the core, over a span of seconds from its epoch."""

    def __init__(self, model: EphemerisModel, span: Span, terms: Terms = EXACT_TERMS) -> None:
        self.model = model
        self._tdb = (model.epoch.tdb + float(span[0]), model.epoch.tdb + float(span[1]))
        self._most_terms = terms
        self._views: dict[str | Curve, _core.TableView] = {}
        self.converted_events: dict[object, _core.Event] = {}
        self.surfaces: list[_core.Event] | None = None
        self.needs_velocity = False
        self.cases: set[int] = set()  # The sizes of batch that its forces have parameters for.
        self._terms: tuple[_core.Force, ...] = ()
        self._add(model.force_model.forces)

    def plus(self, *forces: Force) -> "Tabulated":
        """With more forces, on the same tables."""
        both = object.__new__(Tabulated)  # Several times quicker than copy.copy.
        vars(both).update(vars(self))
        both._add(forces)
        return both

    def _add(self, forces: Iterable[Force]) -> None:
        center = self.model.center
        for force in forces:
            parameters = np.asarray(force.parameters(center), float)
            if parameters.ndim == 2 and len(parameters) != 1:
                self.cases = self.cases | {len(parameters)}
            tables = tuple(None if name == center else self.view(name) for name in force.tables())
            self._terms += (_core.Force(force.kind, parameters, core_data(force, center), tables),)
            self.needs_velocity |= force.needs_velocity
        self.forces = _core.Forces(self._terms)

    def view(self, body: str | Curve) -> _core.TableView:
        if body not in self._views:
            self._views[body] = table_view(self.model, body, self._tdb, self._most_terms)
        return self._views[body]


def needs_velocity(dynamics: object) -> bool:
    """A function may, for all that is known of it."""
    if isinstance(dynamics, EphemerisModel):
        return any(force.needs_velocity for force in dynamics.forces)
    if isinstance(dynamics, Tabulated):
        return dynamics.needs_velocity
    return not isinstance(dynamics, TwoBody)


def is_dimensional(dynamics: object) -> bool:
    """In km and seconds. The CR3BP is normalised, and a function's units are its own."""
    return isinstance(dynamics, (TwoBody, EphemerisModel, Tabulated))


def ephemeris_of(model: EphemerisModel) -> Ephemeris:
    return model._ephemeris
