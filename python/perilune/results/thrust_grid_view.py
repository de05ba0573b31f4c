"""What a grid of low-thrust transfers shows."""

from typing import TYPE_CHECKING

import numpy as np

from perilune.astro.bodies import DAY, SUN, titled
from perilune.astro.orientation import norm
from perilune.files.records import Row
from perilune.inputs.grid import GridInputs
from perilune.results.result import OnAGrid, inputs_of, top_rows
from perilune.results.thrust_grid import Delivery
from perilune.results.view import (
    ResultView,
    grid_map,
    grid_trade_space,
    mark_best,
    second_axis_label,
)
from perilune.search.thrust_grid import row_control
from perilune.solvers.kepler import kepler
from perilune.views import drawing
from perilune.views.cells import DV, Digest, cell, dated_burns, table
from perilune.views.charts import CANDIDATES, TradeSpace
from perilune.views.drawing import Offer
from perilune.views.scenes import Scenes, heliocentric, with_thrust

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SPECS = (
    ("departure UTC", "departure", "16"),
    ("arrival UTC", "arrival", "16"),
    ("days", "tof_days", ".1f"),
    ("C3 km2/s2", "c3_km2_s2", ".3f"),
    ("delivered kg", "final_mass_kg", ".2f"),
    ("propellant kg", "propellant_kg", ".2f"),
    DV,
)
_HOVER = ("departure", "arrival", "tof_days", "c3_km2_s2", "final_mass_kg", "propellant_kg")
_POINTS = 600


class DeliveryView(ResultView[Delivery[OnAGrid]]):
    def __init__(self, result: Delivery[OnAGrid], remarks: tuple[str, ...] = ()) -> None:
        super().__init__(result)
        self._inputs: GridInputs = inputs_of(result)
        self._remarks = remarks

    def digest(self) -> Digest:
        result = self.result
        origin, target = (titled(end.name) for end in self._inputs.ends())
        origin = origin if "origin" in result.inputs else "the depot"
        if (best := result.best) is None:
            return Digest(
                f"None of the {result.cases:,} transfers from {origin} to {target} can be flown.",
                [],
            )
        tables = [dated_burns(best.burns)] if "burns" in best else []
        return Digest(
            f"Leave {origin} on {cell(best.departure, '10')} and reach {target} on "
            f"{cell(best.arrival, '10')} with {best.final_mass_kg:.2f} kg.",
            [*tables, table(f"Best of {result.cases:,}, by mass delivered", _SPECS, [best])],
            self._remarks,
        )

    def scenes(self, row: Row | None = None) -> Scenes:
        assert row is not None
        control, (origin, target) = row_control(self._inputs, row), self._inputs.ends()
        problem = control.problem
        times = np.linspace(0, problem.duration, _POINTS)
        start, end = (state * problem.units for state in problem.ends(control.extremal.freedoms))
        bodies = {
            titled(origin.name): kepler(start, times * problem.time, SUN.gm),
            titled(target.name): kepler(end, (times - times[-1]) * problem.time, SUN.gm),
        }
        views = heliocentric(control.states(times) * problem.units, bodies)
        return with_thrust(views, norm(control.thrust(times)) > 1e-2)

    def draw(self, figure: "Figure", offer: Offer) -> None:
        result, inputs = self.result, inputs_of(self.result)
        drawing.resize(figure, 17, 5.5)
        mass, path, history = offer(
            dict(zip(("mass", "xy", "thrust"), figure.subplots(1, 3), strict=True))
        )
        grid = grid_map(result, 500)
        title = "Mass delivered (blank: none)"
        delivered = inputs.craft.mass_kg - grid.cost
        drawing.draw_map(
            mass, grid, delivered, title, "kg", second_axis_label(grid), cmap="viridis"
        )
        mark_best(mass, grid, result.best)
        if result.best:
            drawing.draw_scene(path, self.scenes(result.best)["inertial"])
            control = row_control(self._inputs, result.best)
            times = np.linspace(0, control.problem.duration, _POINTS)
            thrust, masses = norm(control.thrust(times)), control.masses(times)
            days = times * control.problem.time / DAY
            drawing.draw_thrust_history(
                history, days, inputs.craft.thrust_n * thrust, inputs.craft.mass_kg * masses
            )

    def trade_space(self) -> TradeSpace:
        result = self.result
        weekly = top_rows(result, CANDIDATES, lambda c: c["departure"].astype("datetime64[W]"))
        return grid_trade_space(result, "Propellant (kg)", _HOVER, weekly, _SPECS)
