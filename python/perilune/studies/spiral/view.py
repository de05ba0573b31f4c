"""What a study of spirals shows."""

from typing import TYPE_CHECKING

import numpy as np

from perilune.astro.bodies import BODIES, DAY
from perilune.astro.conics import elements_of_state
from perilune.files.records import Row
from perilune.flight.steered import Optimal
from perilune.flight.trajectory import Trajectory
from perilune.results.result import inputs_of, rows_of, top_rows
from perilune.results.thrust_view import thrust_views
from perilune.results.view import ResultView
from perilune.studies.spiral.goals import goal_of
from perilune.studies.spiral.plan import flight_of
from perilune.studies.spiral.result import Spirals
from perilune.views import charts, drawing
from perilune.views.cells import DV, Digest, cell, trade_table
from perilune.views.charts import TradeSpace
from perilune.views.drawing import Offer
from perilune.views.scenes import Scenes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SPECS = (
    ("orbit", "orbit", ""),
    ("days", "days", ".1f"),
    ("propellant kg", "propellant_kg", ".2f"),
    DV,
    ("thrust days", "thrust_days", ".1f"),
    ("belt days", "belt_days", ".1f"),
    ("longest eclipse s", "longest_eclipse_s", ",.0f"),
    ("lowest km", "lowest_perigee_km", ",.0f"),
)
_TITLE = "Propellant against days"
_PATHS = 4


def _draw_apsides(axes: "Axes", flight: Trajectory) -> None:
    for leg, colour in zip(flight.steered, ("C0", "0.4"), strict=False):
        label = "optimal arc" if isinstance(leg, Optimal) else leg.center.title()
        body = BODIES[leg.center]
        a, e, *_ = elements_of_state(leg.anchors, body.gm)
        days = (leg.times - flight.legs[0].start) / DAY
        low, high = (
            np.where(e < 1, a * (1 + side * e), np.nan) - body.radius_km for side in (-1, 1)
        )
        high = np.minimum(high, 5e5)
        axes.fill_between(days, low, high, color=colour, alpha=0.5, label=label)
    axes.set(title="From periapsis to apoapsis", xlabel="days", ylabel="height (km)", yscale="log")
    axes.grid(alpha=0.25)
    axes.legend(fontsize=8)


class SpiralView(ResultView[Spirals]):
    def digest(self) -> Digest:
        result = self.result
        goal = goal_of(inputs_of(result)).name
        if (best := result.best) is None:
            return Digest(f"No spiral to {goal} was found within the limits.", [])
        sentence = (
            f"From {best.orbit} it reaches {goal} on {cell(best.arrival, '10')}, in "
            f"{best.days:.1f} days and {best.revolutions:,.0f} revolutions, for "
            f"{best.propellant_kg:.2f} kg."
        )
        return Digest(sentence, [trade_table(_TITLE, _SPECS, enumerate(result.trade))])

    def scenes(self, row: Row | None = None) -> Scenes:
        return thrust_views(
            flight_of(rows_of(self.result).header, row or top_rows(self.result, 1)[0], None),
            "earth",
        )

    def draw(self, figure: "Figure", offer: Offer) -> None:
        result = self.result
        last = "moon" if goal_of(inputs_of(result)).body == "moon" else "xz"
        trade, heights, climb, close = drawing.lay_out(
            figure, offer, ["trade", "heights", "xy", last]
        )
        for name, rows in result.table.groupby("orbit", observed=True):
            trade.plot(rows.days, rows.propellant_kg, ".-", label=drawing.literal(str(name)))
        trade.set(title=_TITLE, xlabel="days", ylabel="propellant (kg)")
        trade.grid(alpha=0.25)
        if (best := result.best) is None:
            return
        trade.plot(
            best.days, best.propellant_kg, "*", color="w", markeredgecolor="k", markersize=13
        )
        trade.legend(fontsize=8)
        flight = flight_of(rows_of(result).header, best, None)
        _draw_apsides(heights, flight)
        scene = thrust_views(flight, "earth")["inertial"]
        drawing.draw_scene(
            climb, scene._replace(caption=f"{scene.caption}: some of the revolutions")
        )
        if last == "moon":
            scene = thrust_views(flight, "moon")["inertial"]
        drawing.draw_scene(close, scene, drawing.PLANES["xz"])

    def trade_space(self) -> TradeSpace:
        result = self.result
        ranked = top_rows(result, max(len(result), 1))
        rows = ranked[:: -(-len(ranked) // _PATHS) or 1]
        hover = ("days", "propellant_kg", "dv_km_s", "belt_days")
        curves = [
            charts.curve(str(name), group, "days", "propellant_kg", hover)
            for name, group in result.table.groupby("orbit", observed=True)
        ]
        marks = [(i, row.days, row.propellant_kg) for i, row in enumerate(rows)]
        chart = charts.chart(_TITLE, "days", "propellant (kg)", curves, marks)
        return TradeSpace([chart], rows, charts.listed(_SPECS, rows))
