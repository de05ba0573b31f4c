"""What an orbit, its manifolds and a family show."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from perilune.results.periodic_orbit import Manifolds, PeriodicOrbit
from perilune.results.view import ResultView
from perilune.studies.orbit.study import Family
from perilune.threebody.families import Kind
from perilune.threebody.periodic import STABLE_BELOW, Orbit
from perilune.views import charts, drawing
from perilune.views.cells import Digest, figure_table, table
from perilune.views.charts import CANDIDATES, TradeSpace
from perilune.views.drawing import PLANES, Offer
from perilune.views.scenes import (
    Scenes,
    landmarks,
    three_body,
)
from perilune.views.view import View

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_TUBE_COLOURS = {
    ("unstable", "toward"): "C3",
    ("unstable", "away"): "C1",
    ("stable", "toward"): "C0",
    ("stable", "away"): "C2",
}


def orbit_name(orbit: Orbit) -> str:
    name = str(Kind(orbit.family or "periodic", orbit.point, orbit.branch))
    return name if orbit.family == "dro" else f"{name} orbit"


class OrbitView(View[PeriodicOrbit]):
    def digest(self) -> Digest:
        orbit = self.result
        days = f" ({orbit.period_days:.5f} days)" if math.isfinite(orbit.period_days) else ""
        units = f", in units of {orbit.system.length_km:,.0f} km" if days else ""
        figures = [
            *(
                (name, f"{value + 0.0:.13f}")
                for name, value in zip(("x", "y", "z", "vx", "vy", "vz"), orbit.state, strict=True)
            ),
            ("period", f"{orbit.period:.12f}"),
            ("Jacobi constant", f"{orbit.jacobi:.12f}"),
            ("stability index", f"{orbit.stability_index:.6f}"),
            *(
                (f"closest to {name}, km", f"{km:,.0f}")
                for name, km in orbit.closest_approach_km.items()
                if math.isfinite(km)
            ),
        ]
        notes = [
            f"It passes under the surface of {name}."
            for (name, km), radius in zip(
                orbit.closest_approach_km.items(), orbit.system.radii_km, strict=True
            )
            if km < radius
        ]
        if orbit.change is not None:
            i = int(abs(orbit.change).argmax())
            name = ("x", "y", "z", "vx", "vy", "vz")[i]
            notes.append(f"The largest change to the guess is {orbit.change[i]:+.2g}, in {name}.")
        if orbit.others:
            periods = ", ".join(f"{other.period:.6f}" for other in orbit.others)
            notes.append(
                f"Other members fit too, of period {periods}: choose one with --member (member=)."
            )
        return Digest(
            f"This {orbit_name(orbit)} has a period of {orbit.period:.6f}{days} and is "
            f"{'stable' if orbit.stable else 'unstable'}.",
            [figure_table(f"Normalised, at mu = {orbit.system.mu!r}{units}", figures)],
            tuple(notes),
        )

    def scenes(self, row: Any = None) -> Scenes:
        orbit = self.result
        # Enough revolutions for the pair to turn once, with samples crowded into the close pass.
        turns = min(math.ceil(math.tau / orbit.period), 12)
        phase = np.linspace(0, turns, 400 * turns + 1)
        t = orbit.period * (phase + 0.9 * np.sin(math.tau * phase) / math.tau)
        return three_body(orbit, t, orbit.states(t), False)

    def draw(self, figure: "Figure", offer: Offer) -> None:
        views = self.scenes()
        spatial = views["rotating"].lines["path"][:, 2].any()
        drawing.draw_views(figure, offer, views, list(PLANES) if spatial else ["xy"])

    def python(self) -> str:
        orbit = self.result
        arguments = f"{orbit.state.tolist()}, {orbit.period!r}, mu={orbit.system.mu!r}"
        return f"import perilune\nperilune.correct_orbit({arguments})"


class ManifoldsView(View[Manifolds]):
    def title(self) -> str:
        return f"Manifolds. {OrbitView(self.result.orbit).title()}"

    def draw(self, figure: "Figure", offer: Offer) -> None:
        arcs = self.result
        orbit = arcs.orbit
        scale, unit, points = landmarks(orbit.system)
        loop = scale * orbit.states(np.linspace(0, orbit.period, 400))[:, :3]
        # Samples beyond a stop are NaN, so each arc is drawn on to its end.
        samples = np.asarray(arcs.samples)
        paths = scale * np.where(np.isnan(samples), arcs.state[:, None], samples)[..., :3]
        large, small = list(points)[:2]
        if np.nanmax(abs(paths - points[small])) < 0.6 * scale:
            del points[large]
        names = ["xy", "xz"] if loop[:, 2].any() else ["xy"]
        for axes, name in zip(drawing.lay_out(figure, offer, names), names, strict=True):
            across, up = plane = PLANES[name]
            for (kind, side), colour in _TUBE_COLOURS.items():
                if len(tube := paths[(arcs.kind == kind) & (arcs.side == side)]):
                    lines = axes.plot(tube[..., across].T, tube[..., up].T, colour, linewidth=0.4)
                    lines[0].set_label(f"{kind}, {side}")
            axes.plot(*loop[:, plane].T, "k", linewidth=1.2, label="orbit")
            drawing.mark_points(axes, points, plane)
            drawing.frame_axes(axes, "Rotating, barycentric", unit, plane)
            axes.legend(fontsize=8, loc="upper left")


class FamilyView(ResultView[Family]):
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
        return Digest(
            f"Of {len(members):,} members of the {family._kind} family, {stable:,} are stable.",
            tables,
        )

    def scenes(self, row: Any = None) -> Scenes:
        return OrbitView(row).scenes()

    def draw(self, figure: "Figure", offer: Offer) -> None:
        from matplotlib import colormaps, colors

        family = self.result
        table, (scale, unit, points) = family._rows.whole(), landmarks(family.system)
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
                    label=family._header.columns[-1].labels[code],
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
