"""What a departure shows."""

from typing import TYPE_CHECKING

import numpy as np

from perilune.astro.bodies import titled
from perilune.files.records import Row
from perilune.results.orbit_view import orbit_name
from perilune.results.result import inputs_of, rows_of
from perilune.results.view import (
    CRUISE,
    ResultView,
    grid_map,
    grid_trade_space,
    mark_best,
    second_axis_label,
)
from perilune.search.depot.problem import problem_of
from perilune.studies.departure.result import Departures
from perilune.views import drawing
from perilune.views.cells import Digest, cell, dated_burns, table
from perilune.views.charts import TradeSpace
from perilune.views.drawing import Offer, draw_map, draw_scene
from perilune.views.scenes import Scenes, three_body

if TYPE_CHECKING:
    from matplotlib.figure import Figure


DEPART = (("route", "route", ""), *CRUISE)
_HOVER = (
    "departure",
    "arrival",
    "c3_km2_s2",
    "alpha_deg",
    "delta_deg",
    "departure_dv_km_s",
    "dv_km_s",
)


class DepartureView(ResultView[Departures]):
    def digest(self) -> Digest:
        result = self.result
        compared = table(
            "Opportunities",
            DEPART,
            [*result.optima, *([{**result.direct, "route": "from LEO"}] if result.direct else [])],
        )
        if (best := result.best) is None or result.direct is None:
            return Digest("The depot has no departure on these dates.", [compared])
        notes = [
            f"The depot must be {best.leave_phase:.3f} of a period past the orbit's start (a DRO's "
            "far crossing) at the first burn."
        ]
        if best.route == "planar":
            notes.append(
                f"Days with a departure: {len(result.feasible_days)}. This route's formula "
                "understates the perigee burn."
            )
        return Digest(
            f"Leave the {orbit_name(result.orbit)} on {cell(best.burns[0].date, '10')} by the "
            f"{best.route} route and reach "
            f"{titled(rows_of(result).header.facts['target']['name'])} on "
            f"{cell(best.arrival, '10')}, for "
            f"{best.dv_km_s:.3f} km/s; "
            f"direct from LEO it takes {result.direct.dv_km_s:.3f}.",
            [dated_burns(best.burns), compared],
            tuple(notes),
        )

    def scenes(self, row: Row | None = None) -> Scenes:
        assert row is not None
        result = self.result
        t, states = problem_of(rows_of(result).header).way_out(row)
        return three_body(result.orbit, t, states, True)

    def draw(self, figure: "Figure", offer: Offer) -> None:
        result = self.result
        grid = grid_map(result, 500)
        drawing.resize(figure, 16, 9.5)
        names = ("alpha", "delta", "falls", "departure", "dv", "xy")
        alpha, delta, transfers, leaving, total, path = offer(
            dict(zip(names, figure.subplots(2, 3).flat, strict=True))
        )
        y_label = second_axis_label(grid)
        draw_map(
            alpha,
            grid,
            grid.cells["alpha_deg"],
            r"Asymptote's right ascension in the rotating frame",
            "alpha (deg)",
            y_label,
            cmap="twilight",
            vmin=0,
            vmax=360,
        )
        draw_map(
            delta,
            grid,
            grid.cells["delta_deg"],
            "Asymptote's declination",
            "delta (deg)",
            y_label,
            cmap="coolwarm",
            vmin=-60,
            vmax=60,
        )
        for axes, name, title in (
            (leaving, "departure_dv_km_s", "Departure dv"),
            (total, "dv_km_s", "Total dv"),
        ):
            values = grid.cells[name]
            draw_map(
                axes,
                grid,
                values,
                f"{title} (blank: no departure)",
                "km/s",
                y_label,
                vmax=np.fmin.reduce(values, axis=None) + 2.5,
            )
            mark_best(axes, grid, result.best)
        table = result.falls(
            result.best.route if result.best else inputs_of(result).route.replace("best", "spatial")
        )
        table = table.sort_values("dv_km_s", ascending=False)
        dots = transfers.scatter(
            table.perigee_angle_deg, table.dv_km_s, c=table.fall_days, s=4, rasterized=True
        )
        transfers.set(
            title="Falls to perigee",
            xlabel="perigee angle (deg)",
            ylabel="dv before perigee (km/s)",
        )
        transfers.figure.colorbar(dots, ax=transfers, label="days")
        if result.best:
            draw_scene(path, self.scenes(result.best)["rotating"])
            path.set_title("To the sphere of influence (rotating)")

    def trade_space(self) -> TradeSpace:
        return grid_trade_space(self.result, "Total dv (km/s)", _HOVER, self.result.optima, DEPART)
