"""What an optimal low-thrust arc shows."""

from typing import TYPE_CHECKING

import numpy as np

from perilune.astro.bodies import AU, DAY
from perilune.astro.orientation import norm
from perilune.files.records import Row
from perilune.flight.thrust_problems import body_of
from perilune.results.arc_figures import ArcFigures, solution_of
from perilune.solvers.dynamics import TwoBody
from perilune.threebody.periodic import Orbit
from perilune.threebody.system import System
from perilune.views import drawing
from perilune.views.cells import Digest, Table, table
from perilune.views.drawing import Offer
from perilune.views.scenes import Scene, Scenes, three_body, with_thrust
from perilune.views.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ARCS_SHOWN = 12


def arcs_table(arc: ArcFigures) -> Table:
    control = solution_of(arc).control
    days = (control.arcs - control.times[0]) * solution_of(arc).time_s / DAY
    masses = solution_of(arc).craft.mass_kg * control.masses(control.arcs.ravel()).reshape(-1, 2)
    rows = [
        {"on": on, "off": off, "kg": before - after}
        for (on, off), (before, after) in zip(days, masses, strict=True)
    ]
    title = "Thrust arcs" + f": the first {_ARCS_SHOWN} of {len(rows)}" * (len(rows) > _ARCS_SHOWN)
    specs = [("from day", "on", ".3f"), ("to day", "off", ".3f"), ("propellant kg", "kg", ".3f")]
    return table(title, specs, rows[:_ARCS_SHOWN])


def arc_views(arc: ArcFigures) -> Scenes:
    t, dynamics = solution_of(arc).fine_times, solution_of(arc).dynamics
    states = arc.state(t)
    if isinstance(dynamics, System):
        views = three_body(Orbit(dynamics, states[0], 1.0), t, states, False)
        lines = dict(views["rotating"].lines)
        for name, orbit in zip(("first orbit", "last orbit"), solution_of(arc).orbits, strict=True):
            if orbit:
                loop = orbit.states(np.linspace(0, orbit.period, 600))
                lines[name] = loop[:, :3] * dynamics.length_km / 1e3
        views["rotating"] = views["rotating"]._replace(lines=lines)
    else:
        center = (
            (body_of(dynamics) or "centre") if isinstance(dynamics, TwoBody) else dynamics.center
        )
        length, unit = (AU, "au") if center == "sun" else (1e3, "1000 km")
        path = states[:, :3] / length
        points = {center.title(): np.zeros(3), "start": path[0], "end": path[-1]}
        scene = Scene("On the states' axes", unit, {"path": path}, points)
        views = {"rotating": scene, "inertial": scene}
    return with_thrust(views, norm(arc.thrust(t)) > 1e-2 * solution_of(arc).craft.thrust_n)


def draw_history(axes: "Axes", arc: ArcFigures) -> None:
    t = solution_of(arc).fine_times
    days = (t - t[0]) / (t[-1] - t[0]) * arc.days
    drawing.draw_thrust_history(axes, days, norm(arc.thrust(t)), arc.mass_kg(t))


class LowThrustView(View[ArcFigures]):
    def digest(self) -> Digest:
        arc = self.result
        sentence = (
            f"It arrives in {arc.days:.6g} days with {arc.final_mass_kg:.3f} kg, for "
            f"{arc.propellant_kg:.3f} kg of propellant and {arc.dv_km_s:.4f} km/s."
        )
        return Digest(sentence, [arcs_table(arc)])

    def notes(self) -> tuple[str, ...]:
        return self.result.notes

    def scenes(self, row: Row | None = None) -> Scenes:
        return arc_views(self.result)

    def draw(self, figure: "Figure", offer: Offer) -> None:
        flat, side, history = drawing.lay_out(figure, offer, ["xy", "xz", "thrust"])
        scene = self.scenes()["rotating"]
        drawing.draw_scene(flat, scene)
        drawing.draw_scene(side, scene, drawing.PLANES["xz"])
        draw_history(history, self.result)

    def python(self) -> str:
        return "arc"  # It keeps no inputs.
