"""What the craft does from one node to the next."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from perilune.astro.bodies import BODIES
from perilune.astro.conics import c3_of, hyperbolic_time
from perilune.astro.orientation import norm
from perilune.checks import Floats
from perilune.plan.firing import Firing
from perilune.plan.guidance import Guidance
from perilune.plan.nodes import Node
from perilune.plan.places.sites import Site
from perilune.plan.storable import Storable
from perilune.solvers.spirals import Records

IGNITION, CUTOFF = "ignition", "cutoff"  # The places at which a powered arc meets its orbit.
_SLOWEST_KM_S = 0.1  # Stands for any less excess speed, in judging the time near a planet.


@dataclass(frozen=True)
class Phase(Storable):
    center: str = "earth"  # What it is integrated about.

    @property
    def is_shot(self) -> bool:
        """Whether it is flown from both its nodes, which the solver moves until the halves meet."""
        return False


@dataclass(frozen=True)
class Coast(Phase, kind="coast"):
    """Near each node it is integrated about that node's centre, for the seconds given."""

    leaving_s: float = 0.0
    arriving_s: float = 0.0

    @property
    def is_shot(self) -> bool:
        return True


@dataclass(frozen=True)
class Drift(Phase, kind="drift"):
    """A coast that goes wherever its first node's state takes it, or its last node's."""

    is_backward: bool = False


@dataclass(frozen=True)
class Stay(Phase, kind="stay"):
    """The craft keeps to the true path that one of its nodes is on."""

    # Whether its orbit is trimmed and measured anew, so that no error of arrival lasts through it.
    is_tended: bool = False


@dataclass(frozen=True, eq=False, kw_only=True)
class FiniteBurn(Phase, kind="burn"):
    """One that is given, and flown as it is. A burn that the solver shapes belongs to a node."""

    place: str
    firing: Firing


@dataclass(frozen=True, eq=False, kw_only=True)
class ThrustArc(Phase, kind="thrust arc"):
    """The least propellant from one node's state to the next's, or the least time."""

    length_km: float | None = None  # Its unit, if that is not to follow from its ends.
    sunlit_km: float = 0.0  # If positive, thrust falls beyond it as the inverse square.
    least_time: bool = False
    revolutions: int | None = None
    has_fixed_end: bool = True  # If not, a least time is no advice to give when it fails.
    # Those of an `Extremal` to start from. Without them it is sought with no guess.
    costates: Mapping[str, Floats | float] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class GuidedArc(Phase, kind="guided arc"):
    """Steered by feedback, under each of its laws in turn. It ends where the last one does."""

    laws: tuple[tuple[Guidance, Floats], ...]  # Each with the numbers of its gains.
    dark_since: float = math.nan  # If it starts in a shadow.
    steps: Records | None = field(default=None, metadata={"stored": False})  # If they are known.


@dataclass(frozen=True, eq=False, kw_only=True)
class GivenThrust(Phase, kind="given thrust"):
    """Steps of thrust that are flown as they are."""

    steps: Floats  # The numbers of each, as a spiral has them.


@dataclass(frozen=True, kw_only=True)
class PoweredArc(Phase, kind="powered arc"):
    """The least propellant between a site and the node beside it, in the time that suits it. It is
    the first phase of a plan or the last. Heights are over the site's level."""

    center: str = "moon"
    site: Site
    is_descent: bool
    vertical_km: float = 0.0  # Next to the ground.
    vertical_km_s: float | None = None  # Steady. By default it is at full thrust.
    hover_s: float = 0.0  # At the top of that stretch.
    floor_km: float = 0.0  # It holds outside the cone of `glide_slope_deg` about the site.
    glide_slope_deg: float = 0.0
    turn_deg_s: float = math.inf

    @property
    def sense(self) -> int:
        """Of time, from the orbit to the ground."""
        return 1 if self.is_descent else -1


def _seconds_near(node: Node) -> float:
    """Within its planet's sphere of influence, on the hyperbola that it leaves or comes in by."""
    if node.body == "sun":
        return 0.0
    planet = BODIES[node.body]
    away = node.before if node.arrives else node.after
    excess = np.sqrt(np.maximum(c3_of(away, node.body), _SLOWEST_KM_S**2))
    return float(
        hyperbolic_time(excess, float(norm(away)), planet.sphere_of_influence_km, planet.gm)
    )


def coast_between(first: Node, last: Node) -> Coast:
    """About the centre that they share, unless the first leaves it for good. Otherwise it is about
    the Sun, and each planet is the centre within its sphere of influence."""
    escapes = first.body != "moon" and c3_of(first.after, first.body) > 0
    is_far_apart = escapes and last.time - first.time > 2 * _seconds_near(first)
    if first.center == last.center and (last.body == "moon" or not is_far_apart):
        return Coast(first.center)
    longest = (last.time - first.time) / 4
    return Coast("sun", min(_seconds_near(first), longest), min(_seconds_near(last), longest))
