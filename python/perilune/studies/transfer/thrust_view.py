"""What a low-thrust transfer between periodic orbits shows."""

from typing import TYPE_CHECKING

from perilune.files.periodic_orbits import orbit_from
from perilune.files.records import Row
from perilune.results.arc_view import arc_views, arcs_table, draw_history
from perilune.results.orbit_view import orbit_name
from perilune.results.result import inputs_of, rows_of, top_rows
from perilune.results.view import ResultView
from perilune.studies.transfer.thrust import ThrustTransfers
from perilune.views import charts, drawing
from perilune.views.cells import DAYS, DV, Digest, trade_table
from perilune.views.charts import TradeSpace
from perilune.views.drawing import Offer
from perilune.views.scenes import Scenes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SPECS = (
    DAYS,
    ("propellant kg", "propellant_kg", ".3f"),
    DV,
    ("leave at phase", "leave_phase", ".3f"),
    ("join at phase", "insertion_phase", ".3f"),
)
_TITLE = "Propellant against flight time"


class ThrustTransferView(ResultView[ThrustTransfers]):
    def digest(self) -> Digest:
        result = self.result
        if (best := result.best) is None:
            return Digest(
                f"No transfer was found within {inputs_of(result).max_tof_days:g} days.", []
            )
        origin = orbit_name(orbit_from(rows_of(result).header.facts["origin"]))
        return Digest(
            f"From the {origin} it reaches the {orbit_name(result.orbit)} in {best.tof_days:.2f} "
            f"days, for {best.propellant_kg:.3f} kg.",
            [
                arcs_table(result.arc()),
                trade_table(_TITLE, _SPECS, enumerate(result.summary()["trade"])),
            ],
        )

    def scenes(self, row: Row | None = None) -> Scenes:
        return arc_views(self.result.arc(row))

    def draw(self, figure: "Figure", offer: Offer) -> None:
        result = self.result
        trade, history, flat, side = drawing.lay_out(figure, offer, ["trade", "thrust", "xy", "xz"])
        trade.plot("tof_days", "propellant_kg", "o-", data=result.table)
        trade.set(title=_TITLE, xlabel="flight time (days)", ylabel="propellant (kg)")
        trade.grid(alpha=0.25)
        if result.best:
            draw_history(history, result.arc())
            scene = self.scenes()["rotating"]
            drawing.draw_scene(flat, scene)
            drawing.draw_scene(side, scene, drawing.PLANES["xz"])

    def trade_space(self) -> TradeSpace:
        rows = top_rows(self.result, charts.CANDIDATES)
        curve = charts.curve(
            "propellant", self.result.table, "tof_days", "propellant_kg", ("dv_km_s",)
        )
        marks = [(i, row.tof_days, row.propellant_kg) for i, row in enumerate(rows)]
        chart = charts.chart(_TITLE, "flight time (days)", "propellant (kg)", [curve], marks)
        return TradeSpace([chart], rows, charts.listed(_SPECS, rows))
