"""What a transfer shows."""

import math
from typing import TYPE_CHECKING

from perilune.files.records import Row
from perilune.results.orbit_view import orbit_name
from perilune.results.result import inputs_of, top_rows
from perilune.results.view import (
    ResultView,
)
from perilune.studies.transfer.result import Transfers
from perilune.views import charts, drawing
from perilune.views.cells import DAYS, DV, Digest, of_one_path, trade_table
from perilune.views.charts import CANDIDATES, TradeSpace
from perilune.views.drawing import Offer, draw_scene
from perilune.views.scenes import (
    Scenes,
    three_body,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


TRANSFER = (
    ("route", "route", ""),
    DAYS,
    DV,
    ("after departure km/s", "after_departure_dv_km_s", ".4f"),
)


class TransferView(ResultView[Transfers]):
    def digest(self) -> Digest:
        result = self.result
        if (best := result.best) is None:
            return Digest(
                f"No transfer was found within {inputs_of(result).max_tof_days:g} days.", []
            )
        rows = result.summary()["trade"]
        cheapest = {
            (row["route"], math.ceil(row["tof_days"] / (1 if row["tof_days"] <= 6 else 4))): (
                number,
                row,
            )
            for number, row in enumerate(rows)
        }
        specs = [
            ("burn", "place", ""),
            ("day", "days", ".3f"),
            DV,
            ("rotating vector km/s", "rotating_vector_km_s", "vector"),
        ]
        return Digest(
            f"The {best.route} route reaches the {orbit_name(result.orbit)} in {best.tof_days:.2f} "
            f"days for {best.dv_km_s:.3f} km/s, "
            f"of which {best.after_departure_dv_km_s:.3f} come after departure.",
            [
                of_one_path("Burns", specs, best.burns),
                trade_table("Dv against flight time", TRANSFER, cheapest.values()),
            ],
        )

    def scenes(self, row: Row | None = None) -> Scenes:
        assert row is not None
        result = self.result
        transfers, x = inputs_of(result).inbound(result.orbit).transfer(row)
        t, states = transfers.path(x)
        return three_body(result.orbit, t[::-1], states[::-1], True)

    def draw(self, figure: "Figure", offer: Offer) -> None:
        result = self.result
        drawing.resize(figure, 16, 5.5)
        names = ("dv", "xy", "inertial")
        trade, *panels = offer(dict(zip(names, figure.subplots(1, 3), strict=True)))
        for route, rows in result.table.groupby("route", observed=True):
            trade.plot(rows.tof_days, rows.after_departure_dv_km_s, ".-", label=route)
        trade.set(
            title="Dv against flight time",
            xlabel="flight time (days)",
            ylabel="dv after departure (km/s)",
        )
        trade.grid(alpha=0.25)
        if result.best:
            trade.legend()
            for axes, scene in zip(panels, self.scenes(result.best).values(), strict=True):
                draw_scene(axes, scene)

    def trade_space(self) -> TradeSpace:
        result = self.result
        rows = top_rows(
            result, CANDIDATES + 4, lambda chunk: chunk["route"] * 100 + chunk["tof_days"] // 4
        )
        hover = ("tof_days", "dv_km_s", "flyby_dv_km_s", "insertion_dv_km_s")
        curves = [
            charts.curve(str(route), group, "tof_days", "dv_km_s", hover)
            for route, group in result.table.groupby("route", observed=True)
        ]
        marks = [(i, row.tof_days, row.dv_km_s) for i, row in enumerate(rows)]
        return TradeSpace(
            [
                charts.chart(
                    "Dv against flight time", "flight time (days)", "total dv (km/s)", curves, marks
                )
            ],
            rows,
            charts.listed(TRANSFER, rows),
        )
