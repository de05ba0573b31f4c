"""What a grid of low-thrust transfers shows."""

from typing import TYPE_CHECKING, Any

import numpy as np

from perilune.astro.bodies import DAY, SUN, titled
from perilune.astro.orientation import norm
from perilune.flight.thrust_problems import answer
from perilune.results.thrust_grid import Delivery
from perilune.results.view import (
    ResultView,
    grid_map,
    grid_trade_space,
    mark_best,
    second_axis_label,
)
from perilune.solvers.kepler import kepler
from perilune.solvers.thrust.control import Control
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


class DeliveryView(ResultView[Delivery]):
    def digest(self) -> Digest:
        result = self.result
        origin, target = (titled(end.name) for end in result._ends())
        origin = origin if "origin" in result.inputs else "the depot"
        if (best := result.best) is None:
            return Digest(
                f"None of the {result.cases:,} transfers from {origin} to {target} can be flown.",
                [],
            )
        tables = [dated_burns(best.burns)] if "burns" in best else []
        notes = []
        if days := result.inputs.get("launch_period_days"):
            period = result.launch_period(days)  # type: ignore[attr-defined]
            notes.append(
                f"Best launch period: {cell(period.opens, '10')} to {cell(period.closes, '10')}, "
                f"with at most {period.propellant_kg:.2f} kg of propellant."
                if period
                else f"No {days:g} launch days in a row can be flown."
            )
        return Digest(
            f"Leave {origin} on {cell(best.departure, '10')} and reach {target} on "
            f"{cell(best.arrival, '10')} with {best.final_mass_kg:.2f} kg.",
            [*tables, table(f"Best of {result.cases:,}, by mass delivered", _SPECS, [best])],
            tuple(notes),
        )

    def _control(self, row: Any) -> Control:
        search = self.result._cruise(row)
        return answer(search, search.problem.length, search.problem.time, False)

    def scenes(self, row: Any = None) -> Scenes:
        control, (origin, target) = self._control(row), self.result._ends()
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
        result, inputs = self.result, self.result.inputs
        drawing.resize(figure, 17, 5.5)
        mass, path, history = offer(
            dict(zip(("mass", "xy", "thrust"), figure.subplots(1, 3), strict=True))
        )
        grid = grid_map(result, 500)
        title = "Mass delivered (blank: none)"
        delivered = inputs["mass_kg"] - grid.cost
        drawing.draw_map(
            mass, grid, delivered, title, "kg", second_axis_label(grid), cmap="viridis"
        )
        mark_best(mass, grid, result.best)
        if result.best:
            drawing.draw_scene(path, self.scenes(result.best)["inertial"])
            control = self._control(result.best)
            times = np.linspace(0, control.problem.duration, _POINTS)
            thrust, masses = norm(control.thrust(times)), control.masses(times)
            days = times * control.problem.time / DAY
            drawing.draw_thrust_history(
                history, days, inputs["thrust_n"] * thrust, inputs["mass_kg"] * masses
            )

    def trade_space(self) -> TradeSpace:
        result = self.result
        weekly = result._top_rows(CANDIDATES, lambda c: c["departure"].astype("datetime64[W]"))
        return grid_trade_space(result, "Propellant (kg)", _HOVER, weekly, _SPECS)
