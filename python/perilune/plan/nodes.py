"""The points that a plan is anchored to. Each has a state, may have a burn, and names the variables
that the solver may change.

Variables are zero at the node's own values, and are scaled so that a change of 1 is a large one.
Every node has these:

    time                    when it is
    along, across, outward  its burn: the gain of speed, and two turns of the velocity
    steering                how fast a finite burn's direction turns
    spent                   the dv of all earlier burns, which gives the mass. The solver frees it

and each kind adds those that move its state.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from perilune.astro.bodies import BODIES, DAY, SIDEREAL_MONTH
from perilune.astro.conics import c3_of, kicked
from perilune.astro.orientation import cross, norm, orbital_axes, turned_back, unit
from perilune.checks import Floats, Indices
from perilune.plan.model import FlightModel
from perilune.plan.paths import Path
from perilune.plan.storable import Storable
from perilune.solvers.kepler import kepler

Variables = NDArray[np.void]  # A record of the named variables, for each node.

BURN = ("along", "across", "outward")
ORIENTATION = ("tilt", "advance")  # Of a pass: its plane, and its place in that plane.
APSIS = (*ORIENTATION, "radius", "energy", "time")
_STATE_VARIABLES = 6  # The most that a kind may add.
_MOON_RADIAN_S = SIDEREAL_MONTH / math.tau


class Stack(NamedTuple):
    """The numbers of several nodes of one kind, along a first axis."""

    time: Floats
    state: Floats
    burn: Floats
    phase: Floats  # With a last axis of two.
    spent: Floats

    def at(self, which: Indices) -> Self:
        return type(self)(*(values[which] for values in self))


def energy_unit(body: str, c3: Floats) -> Floats:
    """A large change of C3. Near escape it is what reaches the sphere of influence."""
    return abs(c3) + BODIES[body].gm / (BODIES[body].sphere_of_influence_km or math.inf)


@dataclass(frozen=True, kw_only=True, eq=False)
class Node(Storable):
    OWN_VARIABLES: ClassVar[dict[str, int]] = {}  # Their names and lengths.
    # Whether it is far from any body, so that its burn is in fixed axes and it is no periapsis.
    is_far: ClassVar[bool] = False

    place: str = ""  # Its burn's name.
    time: float
    state: Floats  # About `body`, before the burn; or after it, if the node `arrives`.
    body: str = "earth"
    burn: Floats = field(default_factory=lambda: np.zeros(3))  # ICRF, km/s.
    arrives: bool = False
    free: tuple[str, ...] = ()
    path: Path | None = None  # The known path that it leaves or joins, if any.
    phase: float = 0.0  # Which of a family of such paths it is on.
    node_offset: float = 0.0  # Radians by which that path is turned about the z axis.
    steering: float = 0.0

    @property
    def center(self) -> str:
        """What the arcs on either side are integrated about."""
        return "earth" if self.body == "moon" else self.body

    @property
    def family(self) -> tuple[object, ...]:
        """Nodes of one family are evaluated together."""
        return type(self), self.body, self.arrives

    @property
    def dv(self) -> float:
        return math.hypot(*self.burn)

    @property
    def is_pass(self) -> bool:
        """Whether it is near a body, and free of any path."""
        return not self.is_far and self.path is None

    @property
    def before(self) -> Floats:
        return kicked(self.state, -self.burn) if self.arrives else self.state

    @property
    def after(self) -> Floats:
        return self.state if self.arrives else kicked(self.state, self.burn)

    def freeing(self, *names: str) -> Self:
        return replace(self, free=(*self.free, *names))

    def holding(self, *names: str) -> Self:
        return replace(self, free=tuple(name for name in self.free if name not in names))

    def coasting(self) -> Self:
        """With no burn."""
        return replace(self.holding(*BURN, "steering"), burn=np.zeros(3))

    def layout(self, has_mass: bool) -> np.dtype[np.void]:
        return _layout(tuple(self.OWN_VARIABLES.items()), has_mass)

    def freedom(self, has_mass: bool, is_first: bool) -> Floats:
        """1 for each variable that may change, and 0 for the rest."""
        return _freedom(self.layout(has_mass), self.free + ("spent",) * (has_mass and not is_first))

    def time_unit(self, stack: Stack) -> Floats:
        raise NotImplementedError

    def phases(self, stack: Stack, z: Variables) -> Floats:
        return stack.phase + np.zeros((*z.shape, 2))

    def states(self, model: FlightModel, stack: Stack, z: Variables, time: Floats) -> Floats:
        """What `state` becomes."""
        raise NotImplementedError

    def drifted(
        self, model: FlightModel, states: Floats, time: Floats, phases: Floats, seconds: Floats
    ) -> Floats:
        """`states` a little later or earlier, at the end of a finite burn that they stand for."""
        return kepler(states, seconds, BODIES[self.body].gm)


@cache
def _layout(own: tuple[tuple[str, int], ...], has_mass: bool) -> np.dtype[np.void]:
    spare = _STATE_VARIABLES - sum(length for _, length in own)
    lengths = {**dict(own), "unused": spare, "time": 1, **dict.fromkeys(BURN, 1)}
    lengths |= {"steering": 1, "spent": 1} if has_mass else {}
    return np.dtype([(name, "f8", () if n == 1 else (n,)) for name, n in lengths.items()])


@cache
def _freedom(layout: np.dtype[np.void], free: tuple[str, ...]) -> Floats:
    flags = np.zeros(1, layout)
    for name in free:
        if name != "steering" or name in (layout.names or ()):
            flags[name] = 1
    return flags.view(np.float64)


def _turn_of_the_moon(model: FlightModel, first: Floats, last: Floats) -> Floats:
    """A node about the Moon turns with it as time changes: rows are multiplied by this."""
    then, now = (orbital_axes(model.body("moon", "earth", time)) for time in (first, last))
    return np.asarray(then.swapaxes(-1, -2) @ now)


@dataclass(frozen=True, kw_only=True, eq=False)
class Waypoint(Node, kind="waypoint"):
    """A state far from any body, in Cartesian variables."""

    OWN_VARIABLES: ClassVar = {"position": 3, "velocity": 3}
    is_far: ClassVar = True

    def _units(self, stack: Stack) -> tuple[Floats, Floats]:
        distance = norm(stack.state)
        circular = np.sqrt(BODIES[self.body].gm / distance)
        return distance / 2, np.maximum(circular, norm(stack.state[:, 3:])) / 2

    def time_unit(self, stack: Stack) -> Floats:
        length, speed = self._units(stack)
        # Sliding along the path gains little and bends much, so it is made to seem a long way.
        sweep = length / speed / 6
        return np.full(len(sweep), _MOON_RADIAN_S) if self.body == "moon" else sweep

    def states(self, model: FlightModel, stack: Stack, z: Variables, time: Floats) -> Floats:
        length, speed = self._units(stack)
        moves = [length[:, None] * z["position"], speed[:, None] * z["velocity"]]
        states: Floats = stack.state + np.concatenate(moves, axis=-1)
        if self.body == "moon":
            return turned_back(_turn_of_the_moon(model, stack.time, time), states)
        return states


def _rotation(angles: Floats) -> Floats:
    """Rodrigues' formula: the rows are the turned axes."""
    angle = norm(angles)[..., None, None]
    skew = np.zeros((*angles.shape, 3))
    skew[..., 0, 1], skew[..., 1, 2], skew[..., 2, 0] = (angles[..., i] for i in (2, 0, 1))
    skew -= skew.swapaxes(-1, -2)
    half = np.sinc(angle / math.tau)
    return np.asarray(np.eye(3) + np.sinc(angle / math.pi) * skew + half**2 / 2 * (skew @ skew))


@dataclass(frozen=True, kw_only=True, eq=False)
class Pass(Node, kind="pass"):
    """A state near a body, in variables that leave its energy alone, since the rest of the path is
    most sensitive to that. With its `path_angle` held at zero it is an apsis.

    With `radius` and `energy` held too it is a parking or a capture orbit of any orientation.
    """

    OWN_VARIABLES: ClassVar = {"tilt": 2, "advance": 1, "radius": 1, "energy": 1, "path_angle": 1}

    def time_unit(self, stack: Stack) -> Floats:
        seconds = _MOON_RADIAN_S if self.center == "earth" else 20 * DAY
        return np.full(len(stack.time), seconds)

    def states(self, model: FlightModel, stack: Stack, z: Variables, time: Floats) -> Floats:
        axes = orbital_axes(stack.state)
        path_angle = (
            np.arcsin(np.vecdot(axes[:, 0], unit(stack.state[:, 3:]))) + z["path_angle"] / 2
        )
        if self.body == "moon":
            axes = axes @ _turn_of_the_moon(model, stack.time, time)
        radius = norm(stack.state) * np.exp(z["radius"])
        c3 = c3_of(stack.state, self.body)
        c3 = c3 + z["energy"] * energy_unit(self.body, c3)
        speed = np.sqrt(c3 + 2 * BODIES[self.body].gm / radius)
        turn = np.concatenate([z["tilt"], z["advance"][..., None]], axis=-1)
        outward, ahead, _ = np.moveaxis(_rotation(turn) @ axes, -2, 0)
        heading = np.sin(path_angle)[..., None] * outward + np.cos(path_angle)[..., None] * ahead
        return np.concatenate([radius[..., None] * outward, speed[..., None] * heading], axis=-1)


@dataclass(frozen=True, kw_only=True, eq=False)
class OnPath(Node, kind="on path"):
    """Leaves a known path, or joins it. `phase` picks one of a family of paths."""

    OWN_VARIABLES: ClassVar = {"phase": 1, "node_offset": 1}

    path: Path = field()

    @classmethod
    def at(
        cls, model: FlightModel, path: Path, time: float, phase: float = 0.0, **rest: Any
    ) -> Self:
        (state,) = path.states(model, np.array([time]), np.array([phase]))
        return cls(path=path, time=time, phase=phase, state=state, body=path.body, **rest)

    @property
    def family(self) -> tuple[object, ...]:
        return *super().family, id(self.path)

    def time_unit(self, stack: Stack) -> Floats:
        return self.path.units(stack.state).time

    def phases(self, stack: Stack, z: Variables) -> Floats:
        along = z["phase"] * self.path.units(stack.state).phase
        return np.asarray(stack.phase + np.stack([along, z["node_offset"]], axis=-1))

    def states(self, model: FlightModel, stack: Stack, z: Variables, time: Floats) -> Floats:
        return self.drifted(model, stack.state, time, self.phases(stack, z), np.zeros(1))

    def drifted(
        self, model: FlightModel, states: Floats, time: Floats, phases: Floats, seconds: Floats
    ) -> Floats:
        along, node_offsets = phases.reshape(-1, 2).T
        found = self.path.states(model, (time + seconds).ravel(), along)
        if node_offsets.any():
            found = with_node_offset(found, node_offsets)
        return found.reshape(*time.shape, 6)


def is_on_a_lunar_path(node: Node) -> bool:
    """Such as a DRO or a halo."""
    return node.path is not None and node.body == "moon"


def with_node_offset(states: Floats, angles: Floats | float) -> Floats:
    """Turned about the z axis."""
    return turned_back(_rotation(np.multiply.outer(angles, (0, 0, 1.0))), states)


def hyperbola_periapsis(
    body: str, radius: ArrayLike, vinf: Floats, pole: Floats, leaving: bool
) -> Floats:
    """The state at periapsis of the hyperbola with this asymptote whose pole is nearest `pole`."""
    gm, excess, along = BODIES[body].gm, norm(vinf)[..., None], unit(vinf)
    radius = np.asarray(radius)[..., None]
    normal = unit(pole - np.vecdot(pole, along)[..., None] * along)
    e = 1 + radius * excess**2 / gm
    outward = (-along if leaving else along) / e + np.sqrt(1 - e**-2) * cross(along, normal)
    speed = np.sqrt(excess**2 + 2 * gm / radius)
    return np.concatenate([radius * outward, speed * cross(normal, outward)], axis=-1)
