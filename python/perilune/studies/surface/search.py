"""The best way between the orbit and the site for each slot of time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from perilune.astro.bodies import MOON
from perilune.checks import Floats, Indices
from perilune.errors import ConvergenceError
from perilune.flight.powered import PoweredFlight, arc_to
from perilune.flight.solve import correct
from perilune.plan.constraints import Constraint, Floors
from perilune.plan.geometry import GroundHeight, Speed
from perilune.plan.model import tolerances_of
from perilune.plan.nodes import Node
from perilune.plan.objectives import WithToll
from perilune.plan.places.sites import Downrange, PoweredDv
from perilune.plan.plan import Plan
from perilune.plan.quantities import Cutoff, Ignition, Time
from perilune.search.selection import best_of_each
from perilune.solvers.shooting import Effort
from perilune.studies.surface.seeds import JUNCTION, Geometry, Seeds
from perilune.studies.surface.setting import Case
from perilune.studies.surface.templates import Template

SPARE_S = 90.0  # Inside a slot, since a powered flight's seconds are not yet known.
_EFFORT = Effort(60, 25, 2e-6, 1e-3, 1e-4, 3, 4, 100.0)
_TOLERANCES = tolerances_of(1e-9, max_steps=1000)
_RIVALRY_KM_S, _TRIES = 0.1, 2  # Of the seeds of one slot.
_FEW = 4  # Slots that are tried, of a case that gives only its best.
_WELL_ABOVE = 0.75  # Of the way from the perilune up to the orbit, for the burn that lowers it.
_UNDER_A_PERILUNE_KM = 5.0  # The Moon's field moves one by about so much in a revolution.


class Way(NamedTuple):
    slot: int
    kind: int
    plan: Plan  # Of the part in orbit.
    powered: PoweredFlight  # Or one like it, at another time.
    ground_time: float

    @property
    def dv_km_s(self) -> float:
        return self.plan.dv + self.powered.dv_km_s


def powered_kg(case: Case, orbit_km_s: float) -> float:
    """The mass at the start of the powered flight."""
    return case.craft.mass_after(orbit_km_s * case.arc.is_descent)


def orbital_plan(case: Case, nodes: tuple[Node, ...], template: Template, slot: int) -> Plan:
    """Its junction is held where a flight like the template reaches the site in the slot."""
    arc, setting, flight, last = case.arc, case.setting, template.flight, len(nodes) - 1
    junction, end = (last, 0) if arc.is_descent else (0, last)
    seconds, angle = arc.sense * flight.seconds, arc.sense * math.degrees(flight.range_angle)
    first, latest = case.slots[slot] - seconds
    spare_s = min(SPARE_S, (latest - first) / 3)
    orbit = setting.orbit
    constraints = (
        Constraint("the site", Downrange(arc.site, seconds), junction, angle, angle),
        Constraint("the time on the ground", Time(), junction, first + spare_s, latest - spare_s),
        Constraint("a perilune", Speed(), junction, math.sqrt(MOON.gm / case.templates.radius_km)),
        Constraint("start", Ignition(), end, low=orbit.first + 1),
        Constraint("the end of the orbit's path", Cutoff(), end, high=orbit.last),
    )
    # Otherwise the burn before would do the lowering too, and the craft would skim on from there.
    inputs = setting.inputs
    spare_km = _WELL_ABOVE * (
        min(orbit.low_km if orbit.is_low else math.inf, inputs.circle_km) - inputs.junction_km
    )
    high_up = [
        Constraint(
            "perilune_km", GroundHeight(), junction - arc.sense, inputs.junction_km + spare_km
        )
    ]
    floor_km = min(setting.inputs.junction_km, orbit.low_km) - _UNDER_A_PERILUNE_KM
    return Plan(
        name="lander",
        model=setting.model,
        nodes=nodes,
        craft=case.craft if arc.is_descent else case.craft.given(flight.orbit_kg),
        constraints=(*constraints * (last > 0), *high_up * (last > 1)),
        time_unit_s=orbit.period_s / math.tau if orbit.is_low else None,
        floors=Floors({"moon": max(floor_km, arc.site.height_km, 0)}),
        objective=WithToll(
            PoweredDv(arc.site, seconds, template.sideways_km_s), JUNCTION[not arc.is_descent]
        ),
    )


def geometry_of(case: Case, template: Template) -> Geometry:
    setting, flight = case.setting, template.flight
    return Geometry(
        setting.model,
        setting.orbit,
        case.arc.site,
        case.arc.sense,
        case.templates.radius_km,
        MOON.radius_km + setting.inputs.circle_km,
        flight.range_angle,
        flight.seconds,
        template.sideways_km_s,
    )


def _slots_of(case: Case, times: Floats) -> Indices:
    """-1 for a time that is in none."""
    slots = np.searchsorted(case.slots[:, 0], times) - 1
    return np.where(times < case.slots[slots, 1], slots, -1)


class _Choice(NamedTuple):
    slot: int
    cost: float
    kind: int
    nodes: tuple[Node, ...]


def _choices(case: Case, geometry: Geometry, only: int | None, is_brief: bool) -> list[_Choice]:
    found: list[tuple[Seeds, int, int]] = []
    for seeds in geometry.seeds():
        slots = _slots_of(case, geometry.ground_times(seeds))
        wanted = np.flatnonzero(
            np.isfinite(seeds.cost) & (slots >= 0 if only is None else slots == only)
        )
        best = (
            wanted[best_of_each(slots[wanted], seeds.cost[wanted], _TRIES)]
            if len(wanted)
            else wanted
        )
        found += [(seeds, index, int(slots[index])) for index in best.tolist()]
    found.sort(key=lambda each: each[0].cost[each[1]])
    least: dict[int, float] = {}
    chosen = []
    for seeds, index, slot in found:
        if is_brief and len(least) == _FEW and slot not in least:
            continue
        if (cost := float(seeds.cost[index])) < least.setdefault(slot, cost) + _RIVALRY_KM_S:
            chosen.append(_Choice(slot, cost, seeds.kind, geometry.nodes(seeds, index)))
    return chosen


def _posed(case: Case, choices: Iterable[_Choice]) -> Iterator[tuple[_Choice, Plan]]:
    for each in choices:
        if template := case.templates.at(powered_kg(case, sum(node.dv for node in each.nodes))):
            yield each, orbital_plan(case, each.nodes, template, each.slot)


def _polished(case: Case, choices: list[_Choice], threads: int) -> list[tuple[_Choice, Plan]]:
    """The powered flight's range depends on the mass, and so on the burns: two rounds settle it."""
    found: list[tuple[_Choice, Plan]] = []
    for _ in range(2):
        if not (posed := list(_posed(case, choices))):
            return []
        answers = correct([plan for _, plan in posed], _EFFORT, _TOLERANCES, threads=threads)
        found = [
            (each._replace(nodes=answer.plan.nodes, cost=answer.outlook_km_s), answer.plan)
            for (each, _), answer in zip(posed, answers, strict=True)
            if answer.joined and len(answer.plan.nodes) == len(each.nodes)
        ]
        choices = [each for each, _ in found]
    return found


def _way(case: Case, choice: _Choice, plan: Plan) -> Way | None:
    arc, orbit, mass_kg = case.arc, case.setting.orbit, powered_kg(case, plan.dv)
    node, (first, last) = plan.nodes[-int(arc.is_descent)], case.slots[choice.slot]
    if not (template := case.templates.at(mass_kg)):
        return None
    try:
        flight = arc_to(arc, case.craft, plan.model, node, mass_kg, 0.0, template.flight, False)
    except ConvergenceError:
        return None
    time, state, *_ = flight.junction
    if not (first < flight.ground_time < last and orbit.first < time < orbit.last):
        return None
    plan = plan.replacing(0, replace(node, time=time, state=state)) if node.path else plan
    return Way(choice.slot, choice.kind, plan, flight, flight.ground_time)


def ways_by_an_orbit(
    case: Case, template: Template, threads: int, only: int | None = None, is_brief: bool = False
) -> list[Way]:
    """In the order of their slots, and within one from the cheapest. Unless there is `only` one
    slot, each has just the best with burns in orbit, and the best with none."""
    choices = _choices(case, geometry_of(case, template), only, is_brief)
    plans = _polished(case, [each for each in choices if each.kind], threads)
    plans += _posed(case, (each for each in choices if not each.kind))
    found: dict[object, Way] = {}
    for number, (choice, plan) in enumerate(sorted(plans, key=lambda pair: pair[0].cost)):
        key = (choice.slot, bool(choice.kind)) if only is None else number
        if key not in found and (way := _way(case, choice, plan)):
            found[key] = way
    return sorted(found.values(), key=lambda way: (way.slot, way.dv_km_s))
