"""What an orbit, its manifolds and a family show."""

from typing import TYPE_CHECKING

import numpy as np

from perilune.declaration import Raw
from perilune.results.orbit_view import OrbitView
from perilune.results.result import inputs_of, rows_of
from perilune.results.view import ResultView
from perilune.studies.orbit.result import Members
from perilune.threebody.families import Kind
from perilune.threebody.periodic import STABLE_BELOW
from perilune.views import charts, drawing
from perilune.views.cells import Digest, table
from perilune.views.charts import CANDIDATES, TradeSpace
from perilune.views.drawing import PLANES, Offer
from perilune.views.scenes import (
    Scenes,
    landmarks,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FamilyView(ResultView[Members]):
    def digest(self) -> Digest:
        family = self.result
        members = [{"member": i, **row} for i, row in enumerate(family.summary()["members"])]
        specs = [
            ("member", "member", ""),
            ("x", "x", ".6f"),
            ("z", "z", ".6f"),
            ("period", "period", ".5f"),
            ("days", "period_days", ".3f"),
            ("Jacobi", "jacobi", ".6f"),
            ("stability", "stability_index", ".4f"),
        ]
        tables = [
            table(
                "Some members",
                specs,
                (
                    members[i]
                    for i in sorted({round(k * (len(members) - 1) / 9) for k in range(10)})
                ),
            )
        ]
        if forks := [row for row in members if row["bifurcation"] != "none"]:
            tables.append(table("Bifurcations", [*specs, ("kind", "bifurcation", "")], forks))
        stable = sum(row["stability_index"] < STABLE_BELOW for row in members)
        inputs = inputs_of(family)
        return Digest(
            f"Of {len(members):,} members of the "
            f"{Kind(inputs.name, inputs.point, inputs.branch)} family, {stable:,} are stable.",
            tables,
        )

    def scenes(self, row: Raw = None) -> Scenes:
        return OrbitView(row).scenes()

    def draw(self, figure: "Figure", offer: Offer) -> None:
        from matplotlib import colormaps, colors

        family = self.result
        table, (scale, unit, points) = rows_of(family).whole(), landmarks(family.system)
        members = [family[int(i)] for i in np.unique(np.linspace(0, len(family) - 1, 40).round())]
        lines = [self.scenes(member)["rotating"].lines["path"][:401] for member in members]
        large, small = list(points)[:2]
        if max(abs(line - points[small]).max() for line in lines) < 0.6 * scale:
            del points[large]
        names = list(PLANES) if table["z"].any() or table["vz"].any() else ["xy"]
        planes = [PLANES[name] for name in names]
        *panels, stability = drawing.lay_out(figure, offer, [*names, "stability"])
        shade = colors.Normalize(table["jacobi"].min(), table["jacobi"].max())
        for axes, plane in zip(panels, planes, strict=True):
            for member, line in zip(members, lines, strict=True):
                axes.plot(
                    *line[:, plane].T,
                    color=colormaps["viridis"](shade(member.jacobi)),
                    linewidth=0.7,
                )
            drawing.mark_points(axes, points, plane)
            drawing.frame_axes(axes, "Rotating, barycentric", unit, plane)
        period, label = (
            (table["period"], "period")
            if np.isnan(table["period_days"]).all()
            else (table["period_days"], "period (days)")
        )
        dots = stability.scatter(
            period, table["stability_index"], c=table["jacobi"], s=10, norm=shade
        )
        for code, marker in enumerate("os^", 1):
            if (forks := table["bifurcation"] == code).any():
                stability.plot(
                    period[forks],
                    table["stability_index"][forks],
                    marker,
                    color="C3",
                    fillstyle="none",
                    label=rows_of(family).header.columns[-1].labels[code],
                )
        stability.set(
            title="Stability (1 is stable)",
            xlabel=label,
            ylabel="stability index",
            yscale="log" if table["stability_index"].max() > 20 else "linear",
        )
        stability.ticklabel_format(axis="x", useOffset=False)
        if stability.lines:
            stability.legend(fontsize=8, title="bifurcations")
        stability.figure.colorbar(dots, ax=stability, label="Jacobi constant")

    def trade_space(self) -> TradeSpace:
        result = self.result
        members = [
            result[int(i)] for i in np.unique(np.linspace(0, len(result) - 1, CANDIDATES).round())
        ]
        curve = charts.curve(
            "family",
            result.table[:: 1 + len(result) // 3000],
            "period",
            "stability_index",
            ("x", "period", "jacobi", "stability_index"),
        )
        chart = charts.chart(
            "Stability along the family",
            "period",
            "stability index",
            [curve],
            [(i, m.period, m.stability_index) for i, m in enumerate(members)],
            log=True,
        )
        columns = (
            ("period", "period", ".5f"),
            ("days", "period_days", ".3f"),
            ("Jacobi", "jacobi", ".6f"),
            ("stability", "stability_index", ".4f"),
        )
        return TradeSpace(
            [chart], members, charts.listed(columns, (member.summary() for member in members))
        )
