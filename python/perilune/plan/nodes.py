"""The points that a plan is anchored to. Each has a state, may have a burn, and names the variables
that the solver may change. Every node has these:

    time                    when it is
    along, across, outward  its burn: the gain of speed, and two turns of the velocity
    steering                how fast a finite burn's direction turns

and each kind adds those that move its state. <perilune/optimise/nodes.hpp> has their equations.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from perilune.astro.bodies import BODIES
from perilune.astro.conics import kicked
from perilune.astro.orientation import cross, norm, unit
from perilune.checks import Floats
from perilune.plan.model import FlightModel
from perilune.plan.paths import Ballistic, Path
from perilune.plan.storable import Storable
from perilune.solvers.shooting import Kind

BURN = ("along", "across", "outward")
ORIENTATION = ("tilt", "advance")  # Of a pass: its plane, and its place in that plane.
APSIS = (*ORIENTATION, "radius", "energy", "time")


@dataclass(frozen=True, kw_only=True, eq=False)
class Node(Storable):
    kind: ClassVar[Kind]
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
    def dv(self) -> float:
        return math.hypot(*self.burn)

    @property
    def is_pass(self) -> bool:
        """Whether it is near a body, and free of any path."""
        return not self.is_far and self.path is None

    @property
    def is_flown_through(self) -> bool:
        """Whether it is an end with no burn, such as an entry."""
        return self.arrives and not self.dv and "along" not in self.free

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


@dataclass(frozen=True, kw_only=True, eq=False)
class Waypoint(Node, kind="waypoint"):
    """A state far from any body. Its own variables are `position` and `velocity`."""

    kind: ClassVar = Kind.WAYPOINT
    is_far: ClassVar = True


@dataclass(frozen=True, kw_only=True, eq=False)
class Pass(Node, kind="pass"):
    """A state near a body. Its own variables are `tilt`, `advance`, `radius`, `energy` and
    `path_angle`, since the rest of the path is most sensitive to the energy. With its `path_angle`
    held at zero it is an apsis.

    With `radius` and `energy` held too it is a parking or a capture orbit of any orientation.
    """

    kind: ClassVar = Kind.PASS


@dataclass(frozen=True, kw_only=True, eq=False)
class OnPath(Node, kind="on path"):
    """Leaves a known path, or joins it. Its own variables are `phase`, which picks one of a family
    of paths, and `node_offset`."""

    kind: ClassVar = Kind.ON_PATH

    path: Path = field()

    @classmethod
    def at(
        cls, model: FlightModel, path: Path, time: float, phase: float = 0.0, **rest: Any
    ) -> Self:
        (state,) = path.states(model, np.array([time]), np.array([phase]))
        return cls(path=path, time=time, phase=phase, state=state, body=path.body, **rest)


def is_on_a_lunar_path(node: Node) -> bool:
    """Such as a DRO or a halo."""
    return node.body == "moon" and not isinstance(node.path, Ballistic | None)


def with_node_offset(states: Floats, angles: Floats | float) -> Floats:
    """Turned about the z axis."""
    cosine, sine = (function(angles)[..., None] for function in (np.cos, np.sin))
    x, y, turned = states[..., 0::3], states[..., 1::3], states + 0 * cosine
    turned[..., 0::3], turned[..., 1::3] = cosine * x - sine * y, sine * x + cosine * y
    return np.asarray(turned)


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
