"""The way from an approach to the Earth onto a depot.

It is a departure run backward: the CR3BP is its own mirror image in y when time is reversed, so the
falls from the mirror image of the depot's orbit serve as climbs to it.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from perilune.astro.bodies import DAY
from perilune.astro.frames import earth_moon_axes
from perilune.astro.orientation import turned, turned_back
from perilune.checks import Floats
from perilune.files.records import Json, Row
from perilune.files.rows import Chunk
from perilune.plan.constraints import Constraint
from perilune.plan.plan import Plan
from perilune.plan.pulsating import Pulsating
from perilune.plan.quantities import Height, Time
from perilune.search.date_grid import Arcs
from perilune.search.depot import cells
from perilune.search.depot.problem import Problem
from perilune.search.perigee_transfers.plan import orbit_node, periapsis_node
from perilune.threebody.periodic import Orbit

_MIRROR = np.array([1.0, -1, 1, -1, 1, -1])
_NAMES = {"perigee": "perigee capture", "perilune": "perilune", "depot": "depot insertion"}


class Homeward:
    def __init__(self, falls: Problem) -> None:
        self.orbit: Orbit = falls.orbit
        is_symmetric = np.allclose(self.orbit.state, _MIRROR * self.orbit.state, atol=1e-9)
        mirrored = replace(self.orbit, state=_MIRROR * self.orbit.state)
        self._falls = falls if is_symmetric else Problem(falls.inputs, mirrored)

    def _mirrored(self, tdb: Floats | float, vinf: Floats) -> Floats:
        axes = earth_moon_axes(tdb, self._falls.ephemeris)
        return turned_back(axes, _MIRROR[3:] * turned(axes, vinf))

    def cells(self, tdb: Floats, days: Floats, vinf: Floats) -> Chunk:
        """As those of a departure, for arrivals at perigee with these excess velocities."""
        arcs = Arcs(self._mirrored(tdb, vinf), np.zeros_like(vinf), np.zeros(len(vinf), bool))
        return cells.cells(self._falls, tdb, days, arcs, 1.0)

    def burns(self, cell: Mapping[str, Json], vinf: Floats) -> tuple[Row, ...]:
        """From the perigee on."""
        perigee, found = cell["perigee"], []
        for burn in self._falls.leaving_burns(cell, self._mirrored(perigee.tdb, vinf))[::-1]:
            change = burn.rotating_vector_km_s / self.orbit.system.speed_km_s
            before = burn.rotating_state_after - np.append(np.zeros(3), change)
            mirrored = {
                "place": burn.place,
                "date": perigee + (perigee - burn.date),
                "dv_km_s": burn.dv_km_s,
                "rotating_vector_km_s": -_MIRROR[3:] * burn.rotating_vector_km_s,
                "rotating_state_after": _MIRROR * before,
            }
            found.append(Row(mirrored))
        return tuple(found)

    def listed_burns(self, cell: Mapping[str, Json], vinf: Floats) -> list[Row]:
        return [
            Row({"place": _NAMES[burn.place], "date": burn.date, "dv_km_s": burn.dv_km_s})
            for burn in self.burns(cell, vinf)
        ]

    def reaching(self, plan: Plan, cell: Mapping[str, Json], vinf: Floats) -> Plan:
        """The plan, on to the depot's orbit in the CR3BP. Its perigee is the first new node."""
        model = plan.model
        *passes, last = self.burns(cell, vinf)
        ideal, first, inputs = Pulsating.of(self.orbit), len(plan.nodes), self._falls.inputs
        for burn in passes:
            node = periapsis_node(model, self.orbit.system, burn, burn.date - model.epoch, True)
            plan = plan.coasting_to(replace(node, place=_NAMES[burn.place]))
        depot = orbit_node(
            model, ideal, last, last.date - model.epoch, -cell["leave_phase"] % 1, True
        )
        plan = plan.freeing(first, "outward").coasting_to(replace(depot, place=_NAMES["depot"]))
        return replace(plan, lead_out_s=ideal.period_s).requiring(
            Constraint("the least height over earth", Height(), first, inputs.earth_floor_km),
            Constraint(
                "the days to the depot",
                Time(),
                len(plan.nodes) - 1,
                high=inputs.max_fall_days * DAY,
                since=first,
            ),
        )
