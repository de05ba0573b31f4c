"""Poses plans to the optimiser, as multiple shooting.

From each node the craft is flown forward and backward, to meet its neighbours midway. Both halves
start at a periapsis or a burn, where the motion is most sensitive, so the defect is almost linear.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from perilune.astro.orientation import norm
from perilune.checks import Flags, Floats, Indices
from perilune.flight.bounds import bounds, objective_weights
from perilune.flight.passage import Impulses, Passage, impulses, passage, point_of
from perilune.plan.nodes import Node, Stack, Variables
from perilune.plan.phases import Coast
from perilune.plan.plan import SLIGHT_BURN_KM_S, Plan
from perilune.plan.quantities import Height, Time
from perilune.solvers.integration import Tolerances
from perilune.solvers.shooting.problem import Chains, Linearisation, applied

_NUDGE = (
    3e-7  # Of a variable, for its partials: rounding and curvature then spoil them about alike.
)
_DEFECT_KM, _CRUISE_DEFECT_KM, _DEFECT_KM_S = 1e-4, 1e-3, 1e-9
_FARTHEST_VARIABLE = 40  # No sound step goes beyond, and one that did could ask for any date.
_SPENT_ROUNDING = 1e-7  # km/s


class _Ends(NamedTuple):
    """One side of every node. Each array has a first axis of the value and then its partials."""

    time: Floats
    state: Floats
    spent: Floats


class Shooting:
    """Plans that share a model and a craft."""

    def __init__(
        self,
        plans: Sequence[Plan],
        tolerances: Tolerances,
        looseness: float = 1,
        exact: bool = True,
    ) -> None:
        """Unless it is `exact`, it leaves out the model's slight forces."""
        self.plans, self.craft = plans, plans[0].craft
        self.model = plans[0].model if exact else plans[0].model.smooth
        asked = [each.quantity for plan in plans for each in plan.constraints]
        asked += [term.quantity for plan in plans for term in plan.objective.terms(plan.nodes)]
        self.quantities = list(dict.fromkeys((Time(), Height(), *asked)))
        # Then the dv spent so far, which gives the mass, is a seventh state that must join.
        self._has_mass = self.craft.has_finite_burns or any(q.needs_mass for q in self.quantities)
        self._tolerances = tolerances
        self.nodes = nodes = [node for plan in plans for node in plan.nodes]
        sizes = np.array([len(plan.nodes) for plan in plans])
        self._firsts = np.cumsum(sizes) - sizes
        burns = np.array([node.burn for node in nodes])
        self._stack = Stack(
            np.array([node.time for node in nodes]),
            np.array([node.state for node in nodes]),
            burns,
            np.array([(node.phase, node.node_offset) for node in nodes]),
            np.concatenate([np.cumsum(dv) - dv for dv in np.split(norm(burns), self._firsts[1:])]),
        )
        self._steering = np.array([node.steering for node in nodes])
        self._free = np.array(
            [
                node.freedom(self._has_mass, is_first=number == 0)
                for plan in plans
                for number, node in enumerate(plan.nodes)
            ]
        )
        families = defaultdict(list)
        for index, node in enumerate(nodes):
            families[node.family].append(index)
        self._families = [np.array(members) for members in families.values()]

        phases = [phase for plan in plans for phase in (*plan.phases, None)]
        self._linked = np.array([phase is not None for phase in phases])
        self._coasts = np.array([phase is not None and phase.is_shot for phase in phases])
        coasts = [phase if isinstance(phase, Coast) else Coast() for phase in phases]
        self._dv_weights = np.repeat([plan.objective.dv_weight for plan in plans], sizes)
        self._node_centers = np.array([node.center for node in nodes])
        self._arc_centers = np.array([coast.center for coast in coasts])
        self._leaving_s = np.array([coast.leaving_s for coast in coasts])
        self._arriving_s = np.array([coast.arriving_s for coast in coasts])
        tolerance = np.full((len(nodes), 6 + self._has_mass), _DEFECT_KM_S)
        tolerance[:, :3] = np.where(self._arc_centers == "sun", _CRUISE_DEFECT_KM, _DEFECT_KM)[
            :, None
        ]

        self.chains = Chains(
            self._linearise,
            sizes,
            self._free.shape[1],
            looseness * tolerance,
            *bounds(plans, self.quantities),
            objective_weights(plans, self.quantities),
        )

    def _named(self, node: Node, variables: Floats) -> Variables:
        return variables.view(node.layout(self._has_mass))[..., 0]

    def _through(self, members: Indices, variables: Floats) -> tuple[Impulses, Passage]:
        node, stack = self.nodes[members[0]], self._stack.at(members)
        z = self._named(node, variables)
        here = impulses(self.model, node, stack, z)
        spent, steering = stack.spent + np.zeros(z.shape), np.zeros(z.shape)
        if self._has_mass:
            spent, steering = stack.spent + z["spent"], self._steering[members] + z["steering"]
        return here, passage(self.model, node, here, self.craft, spent, steering)

    def _linearise(self, variables: Floats, wanted: Flags) -> Linearisation:
        count, width = variables.shape
        wanted = wanted & (abs(variables).max(axis=1) < _FARTHEST_VARIABLE)

        def blank(*shape: int) -> Floats:
            values = np.zeros((1 + width, count, *shape))
            values[0] = np.nan
            return values

        arriving, leaving = (_Ends(blank(), blank(6), blank()) for _ in range(2))
        burns, quantities = blank(3), blank(len(self.quantities))
        for family in self._families:
            if not len(members := family[wanted[family]]):
                continue
            moved = np.flatnonzero(self._free[members].any(axis=0))
            nudges = np.vstack([np.zeros(width), _NUDGE * np.eye(width)[moved]])
            here, through = self._through(members, variables[members] + nudges[:, None])
            point, spent = (
                point_of(self.plans[0], self.nodes[members[0]], here, through),
                through.spent,
            )
            values = [quantity.at(point) / quantity.scale for quantity in self.quantities]
            weights = self._free[members].T[moved] / _NUDGE
            rows = np.ix_(np.append(0, 1 + moved), members)
            for store, found in (
                (arriving.time, through.time_in),
                (arriving.state, through.state_in),
                (arriving.spent, spent),
                (leaving.time, through.time_out),
                (leaving.state, through.state_out),
                (leaving.spent, spent + np.hypot(norm(here.local_burn), _SPENT_ROUNDING)),
                (burns, here.local_burn),
                (quantities, np.stack(values, axis=-1)),
            ):
                partials = (found[1:] - found[0]) * weights.reshape(
                    *weights.shape, *[1] * (found.ndim - 2)
                )
                store[rows] = np.concatenate([found[:1], partials])
        defect, by_own, by_next = self._defects(leaving, arriving, norm(burns[0]), wanted)
        burns *= self._dv_weights[:, None]
        return Linearisation(
            burns[0],
            np.ascontiguousarray(burns[1:].transpose(1, 2, 0)),
            defect,
            by_own,
            by_next,
            quantities[0],
            np.ascontiguousarray(quantities[1:].transpose(1, 2, 0)),
        )

    def _out_of_turn(self, leaving: _Ends, arriving: _Ends, burns: Floats) -> Flags:
        """Burns that come before the one that they should follow. Other nodes may pass each other,
        since a coast can be flown backward."""
        real = np.flatnonzero(burns > SLIGHT_BURN_KM_S)
        earlier, later, owner = real[:-1], real[1:], self.chains.owner
        overtaken = (owner[earlier] == owner[later]) & (
            arriving.time[0, later] <= leaving.time[0, earlier]
        )
        return np.isin(np.arange(len(burns)), earlier[overtaken])

    def _defects(
        self, leaving: _Ends, arriving: _Ends, burns: Floats, wanted: Flags
    ) -> tuple[Floats, Floats, Floats]:
        count, width = self._free.shape
        rows = self.chains.defect_tolerance.shape[1]
        defect, by_own, by_next = np.zeros((count, rows)), *np.zeros((2, count, rows, width))
        if self._has_mass:
            links = np.flatnonzero(self._linked & wanted)
            defect[links, 6] = leaving.spent[0, links] - arriving.spent[0, links + 1]
            by_own[links, 6] = leaving.spent[1:, links].T
            by_next[links, 6] = -arriving.spent[1:, links + 1].T
        known = np.isfinite(leaving.time[0] + np.roll(arriving.time[0], -1))
        defect[(self._linked & ~known) | self._out_of_turn(leaving, arriving, burns)] = np.nan
        links = np.flatnonzero(self._coasts & known)
        if not len(links):
            return defect, by_own, by_next
        times = np.concatenate([leaving.time[:, links], arriving.time[:, links + 1]], axis=1)
        states = np.concatenate([leaving.state[:, links], arriving.state[:, links + 1]], axis=1)
        ahead, behind = slice(len(links)), slice(len(links), None)
        middles = np.tile((times[0, ahead] + times[0, behind]) / 2, 2)
        near = np.append(self._node_centers[links], self._node_centers[links + 1])
        far = np.tile(self._arc_centers[links], 2)
        handovers = times[0] + np.append(self._leaving_s[links], -self._arriving_s[links])
        ends, matrices, first_rates, last_rates = self._halves(
            states[0], times[0], handovers, middles, near, far
        )
        time_partials = times[1:].T[:, None, :]
        partials = matrices @ states[1:].transpose(1, 2, 0)
        partials -= applied(matrices, first_rates)[..., None] * time_partials
        drift = (last_rates[ahead] - last_rates[behind])[..., None] / 2
        defect[links, :6] = ends[ahead] - ends[behind]
        by_own[links, :6] = drift * time_partials[ahead] + partials[ahead]
        by_next[links, :6] = drift * time_partials[behind] - partials[behind]
        return defect, by_own, by_next

    def _halves(
        self, states: Floats, t0: Floats, handovers: Floats, t1: Floats, near: Floats, far: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """The states at `t1`, their transition matrices, and the rates at both ends."""
        model = self.model.for_partials  # A matrix and a rate of unlike forces would not cancel.
        ends, first_rates, last_rates = np.empty((3, *states.shape))
        matrices = np.empty((len(states), 6, 6))
        for start, center in set(zip(near.tolist(), far.tolist(), strict=True)):
            which = np.flatnonzero((near == start) & (far == center))
            state, time, earlier = states[which], t0[which], None
            first_rates[which] = model.rates(start, time, state)
            if start != center:
                time = handovers[which]
                state, earlier = self._flown(start, state, t0[which], time)
                state = state + model.body(start, center, time)
            ends[which], later = self._flown(center, state, time, t1[which])
            matrices[which] = later if earlier is None else later @ earlier
            last_rates[which] = model.rates(center, t1[which], ends[which])
        return ends, matrices, first_rates, last_rates

    def _flown(self, center: str, states: Floats, t0: Floats, t1: Floats) -> tuple[Floats, Floats]:
        """The final states, and transition matrices that leave out the slight forces."""
        model, tolerances = self.model, self._tolerances
        smooth = model.for_partials.run(center, states, t0, t1, stm=True, tolerances=tolerances)
        is_all = model == model.smooth
        whole = smooth if is_all else model.run(center, states, t0, t1, tolerances=tolerances)
        return whole.states, np.asarray(smooth.stms)

    def moved(self, variables: Floats) -> list[Plan]:
        """The plans with their nodes at these variables."""
        nodes = list(self.nodes)
        for members in self._families:
            node = self.nodes[members[0]]
            z = self._named(node, variables[None, members])
            here = impulses(self.model, node, self._stack.at(members), z)
            own = (here.after if node.arrives else here.before)[0]
            burns = (here.after - here.before)[0, :, 3:]
            steering = self._steering[members] + (z["steering"][0] if self._has_mass else 0)
            for i, index in enumerate(members):
                old = nodes[index]
                may_burn = old.burn.any() or "along" in old.free
                nodes[index] = replace(
                    old,
                    time=float(here.time[0, i]),
                    state=own[i],
                    burn=burns[i] if may_burn else old.burn,
                    phase=float(here.phase[0, i, 0]),
                    node_offset=float(here.phase[0, i, 1]),
                    steering=float(steering[i]),
                )
        return [
            replace(plan, nodes=tuple(nodes[first : first + len(plan.nodes)]))
            for plan, first in zip(self.plans, self._firsts, strict=True)
        ]

    def passages(self) -> list[tuple[Impulses, Passage]]:
        """Of each node as it stands, one by one."""
        found = {}
        for members in self._families:
            here, through = self._through(members, np.zeros((1, len(members), self._free.shape[1])))
            for i, index in enumerate(members):
                firing = through.firing and through.firing.at((0, i))
                times = through.time_in[0, i], through.time_out[0, i]
                found[index] = (
                    Impulses(*(values[0, i] for values in here)),
                    Passage(
                        times[0],
                        through.state_in[0, i],
                        times[1],
                        through.state_out[0, i],
                        firing,
                        through.spent[0, i],
                    ),
                )
        return [found[index] for index in range(len(self.nodes))]
