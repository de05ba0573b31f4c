"""What a periodic orbit and its manifolds show."""

import math
from typing import TYPE_CHECKING

import numpy as np

from perilune.files.records import Row
from perilune.threebody.families import Kind
from perilune.threebody.manifolds import Tubes
from perilune.threebody.periodic import Orbit
from perilune.views import drawing
from perilune.views.cells import Digest, figure_table
from perilune.views.drawing import PLANES, Offer
from perilune.views.scenes import Scenes, landmarks, three_body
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


class OrbitView(View[Orbit]):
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

    def scenes(self, row: Row | None = None) -> Scenes:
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


class ManifoldsView(View[tuple[Orbit, Tubes]]):
    def title(self) -> str:
        return f"Manifolds. {OrbitView(self.result[0]).title()}"

    def draw(self, figure: "Figure", offer: Offer) -> None:
        orbit, (arcs, kinds, sides) = self.result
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
                if len(tube := paths[(kinds == kind) & (sides == side)]):
                    lines = axes.plot(tube[..., across].T, tube[..., up].T, colour, linewidth=0.4)
                    lines[0].set_label(f"{kind}, {side}")
            axes.plot(*loop[:, plane].T, "k", linewidth=1.2, label="orbit")
            drawing.mark_points(axes, points, plane)
            drawing.frame_axes(axes, "Rotating, barycentric", unit, plane)
            axes.legend(fontsize=8, loc="upper left")
