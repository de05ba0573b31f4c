"""How the craft goes through nodes: when and in what state it reaches them and leaves them."""

from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import BODIES
from perilune.astro.conics import c3_of
from perilune.astro.orientation import cross, norm, unit
from perilune.checks import Floats
from perilune.plan.firing import Firing
from perilune.plan.model import FlightModel
from perilune.plan.nodes import BURN, Node, Stack, Variables, energy_unit
from perilune.plan.plan import Plan
from perilune.plan.quantities import Point
from perilune.plan.spacecraft import Spacecraft

# Where the escape speed is over this, in km/s, a burn is counted by the energy that it adds.
_DEEP_IN_A_WELL = 1.0
_BURN_UNIT = 0.3  # km/s: elsewhere.
_TURN_UNIT = 0.5  # Radians, of the velocity by a burn.
_STEERING_UNIT = 3.0  # Times the rate at which the velocity turns.


class Impulses(NamedTuple):
    """Nodes as if their burns took no time. States are about the nodes' body."""

    time: Floats
    phase: Floats
    before: Floats
    after: Floats
    local_burn: Floats  # In axes that turn with the state, where its partials are the simplest.


class Passage(NamedTuple):
    """States are about the nodes' centre."""

    time_in: Floats
    state_in: Floats
    time_out: Floats
    state_out: Floats
    firing: Firing | None
    spent: Floats  # The dv of all earlier burns.


def _velocity_axes(states: Floats) -> Floats:
    """Rows: along the velocity, across the plane, and outward."""
    along = unit(states[..., 3:])
    across = unit(cross(states[..., :3], states[..., 3:]))
    return np.stack([along, across, cross(along, across)], axis=-2)


def _far_side_change(node: Node, stack: Stack, z: Variables, states: Floats) -> Floats:
    """The velocity on the other side of the burn less that of `states`, in their velocity axes."""
    first = np.einsum("nij,nj->ni", _velocity_axes(stack.state), stack.burn)
    first *= -1 if node.arrives else 1
    plain = first + _BURN_UNIT * np.stack([z[name] for name in BURN], axis=-1)
    escape_squared = 2 * BODIES[node.body].gm / norm(stack.state)
    deep = (escape_squared > _DEEP_IN_A_WELL**2) & (node.body != "sun")
    if not deep.any():
        return np.asarray(plain)
    ahead = np.array([1.0, 0, 0])
    other = norm(stack.state[:, 3:])[:, None] * ahead + first
    other_c3 = norm(other) ** 2 - escape_squared
    gain = other_c3 - c3_of(stack.state, node.body) + z["along"] * energy_unit(node.body, other_c3)
    heading = unit(other)
    outward = unit(cross(heading, [0, 1.0, 0]))
    turn = z["across"][..., None] * cross(outward, heading) + z["outward"][..., None] * outward
    speed = norm(states[..., 3:])[..., None]
    turned = np.sqrt(speed**2 + gain[..., None]) * unit(heading + _TURN_UNIT * turn)
    return np.asarray(np.where(deep[:, None], turned - speed * ahead, plain))


def impulses(model: FlightModel, node: Node, stack: Stack, z: Variables) -> Impulses:
    """For nodes of the family of `node`. `z` has a first axis of trials, and then one of nodes."""
    time = stack.time + z["time"] * node.time_unit(stack)
    states = node.states(model, stack, z, time)
    if node.is_far:
        first = -stack.burn if node.arrives else stack.burn
        local = change = first + _BURN_UNIT * np.stack([z[name] for name in BURN], axis=-1)
    else:
        local = _far_side_change(node, stack, z, states)
        change = np.einsum("...i,...ij->...j", local, _velocity_axes(states))
    other = states.copy()
    other[..., 3:] += change
    before, after = (other, states) if node.arrives else (states, other)
    return Impulses(time, node.phases(stack, z), before, after, local)


def _firings(
    node: Node, craft: Spacecraft, here: Impulses, spent: Floats, steering: Floats
) -> Firing:
    change = (here.after - here.before)[..., 3:]
    dv = norm(change)
    direction = np.where(dv[..., None] > 0, change, unit(here.before[..., 3:]))
    direction = unit(direction)
    midway = (here.before + here.after) / 2
    position, velocity = midway[..., :3], midway[..., 3:]
    rate = BODIES[node.body].gm / (norm(position) ** 3 * norm(velocity) ** 2)
    rate *= (1 + _STEERING_UNIT * steering) * (not node.is_far)
    turn = cross(rate[..., None] * cross(position, velocity), direction)
    return Firing(craft, craft.mass_after(spent), dv, here.time, direction, turn)


def passage(
    model: FlightModel,
    node: Node,
    here: Impulses,
    craft: Spacecraft,
    spent: Floats,
    steering: Floats,
) -> Passage:
    """A finite burn is centred on its node's time. It starts on the path that the craft would have
    without it; or, at a node that `arrives`, ends on the one that it is to have."""
    if not craft.has_finite_burns:
        origin = model.body(node.body, node.center, here.time)
        return Passage(here.time, origin + here.before, here.time, origin + here.after, None, spent)
    firing = _firings(node, craft, here, spent, steering)
    given, near, far = (
        (here.after, firing.end, firing.start)
        if node.arrives
        else (here.before, firing.start, firing.end)
    )
    known = node.drifted(model, given, here.time, here.phase, near - here.time)
    known = known + model.body(node.body, node.center, near)
    flown = model.run(
        node.center, known.reshape(-1, 6), near.ravel(), far.ravel(), thrust=firing.thrust
    ).states.reshape(known.shape)
    state_in, state_out = (flown, known) if node.arrives else (known, flown)
    return Passage(firing.start, state_in, firing.end, state_out, firing, spent)


def point_of(plan: Plan, node: Node, here: Impulses, through: Passage) -> Point:
    return Point(
        model=plan.model,
        body=node.body,
        time=here.time,
        before=here.before,
        after=here.after,
        burn=here.local_burn,
        ignition=through.time_in,
        cutoff=through.time_out,
        craft=plan.craft,
        spent=through.spent,
        arrives=node.arrives,
    )
