"""What a porkchop shows."""

from typing import TYPE_CHECKING

import numpy as np

from perilune.astro.bodies import DAY, SUN, titled
from perilune.checks import Floats
from perilune.files.records import Row
from perilune.results.result import inputs_of, rows_of, top_rows
from perilune.results.view import (
    CRUISE,
    ResultView,
    grid_map,
    grid_trade_space,
    mark_best,
    second_axis_label,
)
from perilune.search.date_grid import arcs
from perilune.solvers.kepler import kepler
from perilune.solvers.lambert import BRANCHES
from perilune.studies.porkchop.result import Cells
from perilune.views import drawing
from perilune.views.cells import DV, Digest, cell, of_one_path, table
from perilune.views.charts import CANDIDATES, TradeSpace
from perilune.views.drawing import Offer, draw_map
from perilune.views.scenes import Scenes, heliocentric

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_HOVER = (
    "departure",
    "arrival",
    "tof_days",
    "c3_km2_s2",
    "vinf_arrival_km_s",
    "declination_deg",
    "dv_km_s",
)
_TITLES = {"dv": "Total dv (km/s)", "c3": "C3 (km²/s²)", "vinf": "Arrival speed (km/s)"}


class PorkchopView(ResultView[Cells]):
    def digest(self) -> Digest:
        result = self.result
        origin, target = (
            titled(rows_of(result).header.facts[end]["name"]) for end in ("origin", "target")
        )
        if (best := result.best) is None:
            return Digest(
                f"None of the {result.cases:,} transfers from {origin} to {target} is within the "
                "limits.",
                [],
            )
        burns = [
            {"place": "departure", "date": best.departure, "dv_km_s": best.departure_dv_km_s},
            {"place": "capture", "date": best.arrival, "dv_km_s": best.capture_dv_km_s},
        ]
        notes = [
            f"The asymptote is at right ascension {best.right_ascension_deg:.1f} and declination "
            f"{best.declination_deg:.1f} degrees "
            f"(ICRF); the transfer is of type {best.transfer_type}."
        ]
        if days := inputs_of(result).launch_period_days:
            if period := result.launch_period(days):
                worst, held = list(period.values())[-1], 1 + (period.closes - period.opens) / DAY
                what = {"dv": "dv", "c3": "C3", "vinf": "arrival speed"}[inputs_of(result).minimize]
                notes.append(
                    f"Best launch period: the {held:.0f} days from {cell(period.opens, '10')} to "
                    f"{cell(period.closes, '10')}, with {what} at most {worst:.3f}."
                )
            else:
                notes.append(f"No {days:g} launch days in a row are within the limits.")
        return Digest(
            f"Leave {origin} on {cell(best.departure, '10')} and reach {target} on "
            f"{cell(best.arrival, '10')}, for {best.dv_km_s:.3f} km/s.",
            [
                of_one_path(
                    "Burns", [("burn", "place", ""), ("date UTC", "date", "16"), DV], burns
                ),
                table(f"Best of {result.cases:,}, by {inputs_of(result).minimize}", CRUISE, [best]),
            ],
            tuple(notes),
        )

    def scenes(self, row: Row | None = None) -> Scenes:
        assert row is not None
        result = self.result
        ends = inputs_of(result).ends()
        tdb = np.linspace(row.departure.tdb, row.arrival.tdb, 200)
        # A file may cover only its own end of the flight, so each body is drawn on its conic there.
        start, end = ends[0].states(tdb[:1]), ends[1].states(tdb[-1:])
        arc = arcs(
            start,
            end,
            np.ptp(tdb, keepdims=True),
            1,
            (row.transfer_type - 1) // 2,
            row.branch if row.branch in BRANCHES else BRANCHES[0],
        )
        path = kepler(start + np.append([0, 0, 0], arc.vinf_departure), tdb - tdb[0], SUN.gm)
        return heliocentric(
            path,
            {
                titled(ends[0].name): kepler(start, tdb - tdb[0], SUN.gm),
                titled(ends[1].name): kepler(end, tdb - tdb[-1], SUN.gm),
            },
        )

    def draw(self, figure: "Figure", offer: Offer) -> None:
        from matplotlib.lines import Line2D

        result = self.result
        grid = grid_map(result, 500)
        drawing.resize(figure, 14, 6.5)
        classic, total = offer(dict(zip(("c3", "dv"), figure.subplots(1, 2), strict=True)))
        y_label, dv = (
            second_axis_label(grid),
            np.where(np.isnan(grid.cost), np.nan, grid.cells["dv_km_s"]),
        )
        c3, vinf = grid.cells["c3_km2_s2"], grid.cells["vinf_arrival_km_s"]
        if min(c3.shape) < 3 or np.isnan(c3).all():
            draw_map(classic, grid, c3, "Departure energy", "C3 (km²/s²)", y_label)
        else:

            def levels(values: Floats, factor: float) -> Floats:
                """Round values that crowd about the least."""
                wanted = (np.nanmin(values) + 0.01) * factor ** (
                    np.array([0.04, 0.15, 0.3, 0.5, 0.75, 1])
                )
                unit = 10 ** (np.floor(np.log10(wanted)) - 1)
                return np.unique(np.ceil(wanted / unit) * unit)

            drawing.draw_contours(classic, grid, "c3_km2_s2", "C3", levels(c3, 3), 1.1)
            drawing.draw_contours(classic, grid, "vinf_arrival_km_s", "C0", levels(vinf, 2), 0.8)
            keys = {"C3 (km²/s²)": "C3", "arrival speed (km/s)": "C0"}
            if grid.y.dtype.kind == "M":
                drawing.draw_contours(classic, grid, "tof_days", "0.6", 7, 0.5)
                keys["flight time (days)"] = "0.6"
            classic.legend(
                [Line2D([], [], color=colour) for colour in keys.values()],
                list(keys),
                loc="upper left",
                fontsize=9,
            )
            classic.set(
                title="Departure energy and arrival speed", xlabel="departure (UTC)", ylabel=y_label
            )
            drawing.date_axis(classic.xaxis, grid.x, 8)
            drawing.date_axis(classic.yaxis, grid.y, 8)
        draw_map(
            total,
            grid,
            dv,
            "Total dv, within the limits",
            "km/s",
            y_label,
            vmax=1.6 * np.fmin.reduce(dv, axis=None),
        )
        for axes in (classic, total):
            mark_best(axes, grid, result.best)

    def trade_space(self) -> TradeSpace:
        result = self.result
        weekly = top_rows(result, CANDIDATES, lambda c: c["departure"].astype("datetime64[W]"))
        return grid_trade_space(result, _TITLES[inputs_of(result).minimize], _HOVER, weekly, CRUISE)
