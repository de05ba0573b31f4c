"""`orbit` and `family`: periodic orbits, asked for with no guess."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from perilune import checks
from perilune.checks import FilePath, NumberRange
from perilune.declaration import Study, checked, documented
from perilune.errors import FileError, InputError
from perilune.files.contents import CatalogOrbit
from perilune.files.reading import read_objects
from perilune.files.records import plain
from perilune.files.rows import Column, Header, Rows, label_column
from perilune.files.sources import split_source
from perilune.results.periodic_orbit import (
    STATE,
    STATE_COLUMNS,
    PeriodicOrbit,
    orbit_from_rows,
    system_facts,
    system_from,
)
from perilune.results.result import Result, row_of
from perilune.studies.orbit.options import (
    FAMILY_EXAMPLES,
    FAMILY_OPTIONS,
    FLYING,
    GUESS_OPTIONS,
    ORBIT_EXAMPLES,
    ORBIT_OPTIONS,
    check_flight,
)
from perilune.threebody import families, selection, stability
from perilune.threebody.guess import correct_guess
from perilune.threebody.periodic import closest_approaches
from perilune.threebody.system import System
from perilune.threebody.system import system as system_of

if TYPE_CHECKING:
    from perilune.views.view import View


_BIFURCATIONS = ("none", "tangent", "period-doubling", "secondary-hopf")


def _selector(values: tuple[Any, ...], needed: bool) -> tuple[str, Any] | None:
    given = [
        (name, value)
        for name, value in zip(selection.SELECTORS, values, strict=True)
        if value is not None
    ]
    if len(given) > 1 or (needed and not given):
        raise InputError(
            f"give {'exactly' if needed else 'at most'} one of {', '.join(selection.SELECTORS)}"
        )
    return given[0] if given else None


def is_file(name: FilePath) -> bool:
    return any(mark in os.fspath(name) for mark in "./\\#") or (
        os.fspath(name).lower() not in families.POINTS and split_source(name)[0].is_file()
    )


@documented(*GUESS_OPTIONS)
def correct_orbit(
    guess: ArrayLike,
    period: float | None = None,
    *,
    hold: str | None = None,
    system: str | System | None = None,
    mu: float | None = None,
) -> PeriodicOrbit:
    """The periodic orbit near a normalised state.

    A guess that crosses the x-z plane or the x axis at right angles needs no period: it is closed
    at the crossing that needs the least change. Any other guess does.

    Returns:
        A `PeriodicOrbit`, whose `change` is its state less the guess.

    Raises:
        InputError: An argument is not allowed, or the guess needs its period.
        ConvergenceError: No orbit closes near the guess.

    Example:
        >>> round(perilune.correct_orbit([1.2, 0, 0, 0, -0.5, 0]).period, 3)
        3.575
    """
    return PeriodicOrbit._of(correct_guess(guess, period, hold=hold, system=system, mu=mu))


def _from_file(source: FilePath) -> PeriodicOrbit:
    (row,) = read_objects(source)
    if not isinstance(row, CatalogOrbit):
        raise FileError(f"{source} is not an export of the periodic orbit catalog")
    found = correct_orbit(row.state, row.period, mu=row.mu)
    if max(abs(found.state - row.state).max(), abs(found.period - row.period)) > 1e-3:
        raise FileError(f"{source}: that row is not a periodic orbit of mass ratio {row.mu:g}")
    return replace(found, guess=None)


@documented(*ORBIT_OPTIONS)
def orbit(
    family: FilePath,
    *,
    x0: float | None = None,
    amplitude_km: float | None = None,
    jacobi: float | None = None,
    period: float | None = None,
    period_days: float | None = None,
    point: str | None = None,
    branch: str | None = None,
    member: int = 1,
    guess: ArrayLike | None = None,
    system: str | System | None = None,
    mu: float | None = None,
) -> PeriodicOrbit:
    """The member of a family with a given x0, amplitude, Jacobi constant or period.

    Give exactly one of those. A row of JPL's catalog needs none, and "guess" takes only `period`.

    Returns:
        A `PeriodicOrbit`. Its `others` are the other members that fit.

    Raises:
        InputError: An argument is not allowed, or no member fits; the message gives the range.
        FileError: The catalog cannot be read, or has no such row.
        ConvergenceError: No orbit closes near the guess.

    Example:
        >>> nrho = perilune.orbit("halo", point="L2", branch="south", period_days=6.56)
        >>> round(nrho.stability_index, 1)
        1.3
    """
    values = (x0, amplitude_km, jacobi, period, period_days)
    if is_file(family):
        others = (*values, point, branch, guess, system, mu)
        if member != 1 or any(value is not None for value in others):
            raise InputError(
                f"a file gives the whole orbit: pick its row as '{family}#ID', and nothing else"
            )
        return _from_file(family)
    pair = system_of(system, mu=mu)
    if (guess is not None) != (family == "guess"):
        raise InputError(
            "a state to correct goes with the family 'guess', and that family needs one"
        )
    if guess is not None:
        if member != 1 or any(
            value is not None for value in (x0, amplitude_km, jacobi, period_days, point, branch)
        ):
            raise InputError(
                "a guess takes its normalised period, and no other way to pick an orbit"
            )
        return correct_orbit(guess, period, system=pair)
    kind = families.kind_of(str(family), point, branch)
    selector, value = _selector(values, needed=True) or ("", None)
    found = selection.find(pair, kind, selector, checks.number(selector, value), member)
    return PeriodicOrbit._of(found)


class Family(Result):
    """Members of a family, from its small end. `family[i]` is a PeriodicOrbit."""

    def _view(self) -> "View[Any]":
        from perilune.studies.orbit.view import FamilyView

        return FamilyView(self)

    @property
    def inputs(self) -> dict[str, Any]:
        """The arguments that make this result again."""
        inputs, system = super().inputs, system_facts(self.system)
        if system_facts(system_of(inputs.get("system"), mu=inputs["mu"])) != system:
            inputs |= {"system": system, "mu": None}  # It was given whole, and has no name.
        return inputs

    @property
    def system(self) -> System:
        return system_from(self._header.facts["system"])

    @property
    def _kind(self) -> families.Kind:
        return families.Kind(*(self._header.inputs[key] for key in ("name", "point", "branch")))

    def __getitem__(self, index: int) -> PeriodicOrbit:
        values = self._rows.whole()
        return PeriodicOrbit(
            self.system,
            np.array([values[name][index] for name in STATE]),
            values["period"][index],
            *self._kind,
        )

    @property
    def bifurcations(self) -> list[tuple[str, PeriodicOrbit]]:
        """The kind of each bifurcation, and the member at which it lies."""
        codes = self._rows.whole()["bifurcation"]
        return [(_BIFURCATIONS[codes[i]], self[int(i)]) for i in np.flatnonzero(codes)]

    def summary(self) -> dict[str, Any]:
        """What the command prints with --json."""
        values = self._rows.whole()
        members = [plain(row_of(self._header, values, i)) for i in range(len(self))]
        return {**dict(self._kind._asdict()), "mu": self.system.mu, "members": members}


@documented(*FAMILY_OPTIONS)
def family(
    name: str,
    *,
    count: int = 200,
    x0: NumberRange | None = None,
    amplitude_km: NumberRange | None = None,
    jacobi: NumberRange | None = None,
    period: NumberRange | None = None,
    period_days: NumberRange | None = None,
    point: str | None = None,
    branch: str | None = None,
    system: str | System | None = None,
    mu: float | None = None,
) -> Family:
    """`count` members along a whole family, or along its first stretch within one range.

    A range is "MIN..MAX" or a pair. The member nearest each bifurcation is moved onto it.

    Returns:
        A `Family`, with a row for each member from the small end. `family[i]` is a
        `PeriodicOrbit`.

    Raises:
        InputError: An argument is not allowed, or no member lies in the range.

    Example:
        >>> dros = perilune.family("dro", count=5, x0=(1.1, 1.2))
        >>> len(dros), dros[0].stable
        (5, True)
    """
    given = system_from(system) if isinstance(system, Mapping) else system  # As `inputs` has it.
    pair, kind = system_of(given, mu=mu), families.kind_of(name, point, branch)
    inputs: dict[str, Any] = {
        "name": kind.family,
        "point": kind.point,
        "branch": kind.branch,
        **checked(FAMILY_OPTIONS, locals()),
    }
    inputs |= {"mu": pair.mu} | ({"system": system} if isinstance(system, str) else {})
    curve = families.curve(pair, kind.family, kind.point)
    ends = (0.0, float(curve.last))
    if limit := _selector((x0, amplitude_km, jacobi, period, period_days), needed=False):
        inputs[limit[0]] = list(checks.number_range(*limit))
        ends = selection.stretch(pair, kind, limit[0], *inputs[limit[0]])

    # Members are evenly spaced in where they cross, so that a picture of them is evenly filled.
    crossing = np.hstack(
        [
            curve.nodes.start[:, :3],
            curve.nodes.end[:, :3],
            curve.nodes.time[:, None] * pair.hill_radius / 3,
        ]
    )
    nodes = np.arange(curve.last + 1)
    distance = np.append(0, np.linalg.norm(np.diff(crossing, axis=0), axis=1).cumsum())
    first, last = np.interp(ends, nodes, distance)
    places = np.interp(np.linspace(first, last, int(inputs["count"])), distance, nodes)
    codes = np.zeros(len(places), np.int32)
    for place, bifurcation in families.bifurcations(curve):
        if ends[0] < place < ends[1] and len(unused := np.flatnonzero(codes[1:-1] == 0) + 1):
            nearest = unused[np.argmin(abs(places[unused] - place))]
            places[nearest], codes[nearest] = place, _BIFURCATIONS.index(bifurcation)
    order = np.argsort(places)
    arcs = curve.at(places[order])
    periods = curve.symmetry.arcs * arcs.time
    closest = closest_approaches(pair, arcs.start, periods) * pair.length_km
    values = {
        **dict(zip(STATE, selection.crossings(kind, curve, arcs).T, strict=True)),
        "period": periods,
        "period_days": periods * pair.time_days,
        "jacobi": pair.jacobi(arcs.start),
        "stability_index": stability.stability_index(
            stability.monodromy(pair, arcs.start, periods)
        ),
        "amplitude_km": selection.measure_of("amplitude_km", pair, kind)(arcs),
        "closest_primary_km": closest[:, 0],
        "closest_secondary_km": closest[:, 1],
        "bifurcation": codes[order],
    }
    columns = (
        *STATE_COLUMNS,
        Column("period", "normalised"),
        Column("period_days", "days"),
        Column("jacobi"),
        Column("stability_index"),
        Column("amplitude_km", "km"),
        Column("closest_primary_km", "km"),
        Column("closest_secondary_km", "km"),
        label_column("bifurcation", _BIFURCATIONS),
    )
    return Family(
        Rows.of(Header("family", inputs, columns, {"system": system_facts(pair)}), [values])
    )


ORBIT = Study(
    orbit,
    "One periodic orbit, with its stability.",
    ORBIT_OPTIONS,
    orbit_from_rows,
    FLYING,
    stays=True,
    check_flight=check_flight,
    examples=ORBIT_EXAMPLES,
)
FAMILY = Study(
    family,
    "A family of periodic orbits, with its stability and bifurcations.",
    FAMILY_OPTIONS,
    Family,
    examples=FAMILY_EXAMPLES,
)
