"""What a route study shows."""

import textwrap
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from perilune.files.records import Json, Row
from perilune.inputs.wishes import Wishes
from perilune.plan.records import Burn
from perilune.results.flight_view import close_up, entry_table, journey, launch_table, orbit_table
from perilune.results.flyable import flown
from perilune.results.result import inputs_of, rows_of
from perilune.results.view import ResultView
from perilune.search.settling import mark_of, settling_note
from perilune.studies.route import setting_view, steps
from perilune.studies.route.result import Routes
from perilune.studies.route.setting_view import OFFER, short
from perilune.views import drawing
from perilune.views.cells import DV, ROW_NUMBER, Digest, Spec, Table, dated_burns, table
from perilune.views.charts import TradeSpace
from perilune.views.drawing import Offer
from perilune.views.scenes import Scene, Scenes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MARKS_DAYS = (7, 15, 30, 60, 90, 120, 180, 270)
_MOST_TRADES, _MOST_BURNS = 4, 14  # In the digest.
_MOST_PATHS, _PATH_POINTS = 48, 1500  # These keep a report under 10 MB.
_OUT_OF_PLANE = 0.15  # Of a path's extent: a side view then shows what the plan view hides.


def _burns(burns: Sequence[Burn]) -> Table:
    """A weak engine's many passes are summed."""
    if len(burns) <= _MOST_BURNS:
        return dated_burns(burns)
    lines: list[Mapping[str, Json]] = []
    for place, group in groupby(burns, lambda burn: burn.place.rstrip(" 0123456789")):
        first, *others = run = list(group)
        summed = [key for key in ("dv_km_s", "duration_s", "propellant_kg") if key in first]
        totals = {key: sum(burn[key] for burn in run) for key in summed}
        lines.append(
            {"place": f"{place} x {len(run)}", "date": first.date, **totals} if others else first
        )
    return dated_burns(lines)._replace(title="Burns, with runs summed (--json has each)")


class RouteView(ResultView[Routes]):
    @cached_property
    def _offers(self) -> dict[str, Json]:
        return dict(rows_of(self.result).header.facts["offers"])

    @cached_property
    def _trades(self) -> dict[str, list[Row]]:
        """Of the offers that have a route. Each ends with its cheapest."""
        trades: dict[str, list[Row]] = {}
        for number, row in enumerate(self.result.trade):
            listed = Row({**row, "number": number, "offer": short(row.orbit), "mark": mark_of(row)})
            trades.setdefault(row.orbit, []).append(listed)
        return trades

    def _columns(self) -> list[Spec]:
        inputs = inputs_of(self.result)
        return [
            ROW_NUMBER,
            ("days", "days", ".1f"),
            DV,
            *[("launcher", "launcher_dv_km_s", ".4f")]
            * any("launch" in row for row in self.result.trade),
            *[("kg", "propellant_kg", ".2f")] * bool(inputs.mass_kg),
            *[("node", "raan_deg", ".1f")] * inputs.any_node,
            ("burns", "burn_count", "d"),
            *[("", "mark", "")] * any(row.settled is False for row in self.result.trade),
            ("kind", "kind", ""),
        ]

    def title(self) -> str:
        inputs, best = inputs_of(self.result), self.result.best
        if best is None:
            days = inputs.within_days
            return f"No route to {setting_view.destination(inputs)} was found within {days:g} days."
        offer = f"From {best.orbit}, reach" if len(self._offers) > 1 else "Reach"
        sentence = f"{offer} {setting_view.destination(inputs)} in {best.days:.1f} days"
        sentence += f" for {best.dv_km_s:.3f} km/s"
        if inputs.mass_kg:
            sentence += f", which burns {best.propellant_kg:.2f} of the {inputs.mass_kg:g} kg"
        if launch := best.get("launch"):
            sentence += f", after the launcher's {launch.dv_km_s:.3f}"
        sentence += f": {best.kind}."
        if inputs.any_node:
            sentence += f" Ask the launch for a node (RAAN) of {best.raan_deg:.2f} degrees."
        return sentence

    def _side_by_side(self) -> list[Table]:
        last = inputs_of(self.result).within_days
        marks = [*(day for day in _MARKS_DAYS if day < last), last]
        leaders, costs = [], []
        for name in self._offers:
            rows, offer = self._trades.get(name, []), {"offer": short(name)}
            leaders.append(dict(rows[-1]) if rows else {**offer, "kind": "no route"})
            by_day = {f"{d:g}": r.dv_km_s for d in marks for r in rows if r.days <= d or d == last}
            costs.append(offer | by_day)
        columns = [(f"{day:g} d", f"{day:g}", ".3f") for day in marks]
        return [
            table("Best from each offer", [OFFER, *self._columns()], leaders),
            table("Least dv in km/s, to arrive within", [OFFER, *columns], costs),
        ]

    def _trade_tables(self, best: Row) -> list[Table]:
        names = list(self._trades) if len(self._trades) <= _MOST_TRADES else [best.orbit]
        hint = "--row picks one to fly" if len(names) == len(self._trades) else "--out has the rest"
        return [
            table(
                f"Trade{f' from {short(name)}' * (len(self._offers) > 1)} ({hint})",
                self._columns(),
                self._trades[name],
            )
            for name in names
        ]

    def digest(self) -> Digest:
        result, inputs, tables = self.result, inputs_of(self.result), []
        if (best := result.best) is not None:
            compared = self._side_by_side() if len(self._offers) > 1 else []
            tables = [
                *launch_table(best.get("launch")),
                *[_burns(best.burns)] * bool(best.burns),
                *entry_table(best.get("entry") or best.get("impact")),
                *orbit_table(filter(None, [best.lunar_orbit, best.get("earth_orbit")])),
                *compared,
                *self._trade_tables(best),
                *setting_view.window_tables(result.launch_windows),
            ]
        notes = setting_view.assumed(inputs, self._offers)
        notes += [setting_view.lifetime_note(result.lifetime)] if result.lifetime else []
        notes += settling_note(result.trade, best) if best else []
        starts = setting_view.start_tables(inputs, self._offers)
        return Digest(self.title(), [*tables, *starts], tuple(notes))

    def scenes(self, row: Row | None = None) -> Scenes:
        return journey(flown(self.result, row, Wishes()), _PATH_POINTS)

    def _panels(self) -> dict[str, tuple[Scene, str]]:
        """Of the best route, each with its plane."""
        flight = flown(self.result, None, Wishes())
        views = journey(flight, _PATH_POINTS)
        panels = {"inertial": (views["inertial"], "xy"), "xy": (views["rotating"], "xy")}
        near = views["rotating"] if views["rotating"].radius else close_up(flight, _PATH_POINTS)
        if near and not views["rotating"].radius:
            panels["moon"] = near, "xy"
        scene = near or views["inertial"]
        extents = np.nanmax(abs(scene.lines["path"]), axis=0)
        if extents[2] > _OUT_OF_PLANE * extents.max():
            plane = "xz" if extents[0] > extents[1] else "yz"
            panels["side"] = scene._replace(caption=f"{scene.caption}, side view"), plane
        return panels

    def draw(self, figure: "Figure", offer: Offer) -> None:
        last_day = inputs_of(self.result).within_days
        if self.result.best is None:
            drawing.resize(figure, 8, 5)
            (trade,) = offer({"dv": figure.subplots()})
            steps.draw_steps(trade, self._trades, last_day)
            causes = drawing.literal("\n".join(textwrap.fill(note) for note in self.notes()[:6]))
            trade.text(0.5, 0.5, causes, transform=trade.transAxes, ha="center", va="center")
            return
        panels = self._panels()
        top, below = list(panels)[:2], list(panels)[2:]
        lines: list[Any] = [
            ["dv", *top],
            *[["dv", *below, *["."] * (2 - len(below))]] * bool(below),
        ]
        drawing.resize(figure, 15, 0.6 + 4.8 * len(lines))
        trade, *others = offer(figure.subplot_mosaic(lines, width_ratios=(1.2, 1, 1)))
        steps.draw_steps(trade, self._trades, last_day)
        for axes, (scene, plane) in zip(others, panels.values(), strict=True):
            drawing.draw_scene(axes, scene, drawing.PLANES[plane])

    def trade_space(self) -> TradeSpace:
        if not self._trades:
            return TradeSpace([], [])
        # If not all fit, each offer's cheapest come first.
        ranked = sorted(
            (rank, steps.total_km_s(row), row.number, row)
            for rows in self._trades.values()
            for rank, row in enumerate(reversed(rows))
        )
        rows = sorted((row for *_, row in ranked[:_MOST_PATHS]), key=steps.total_km_s)
        columns = [OFFER] * (len(self._offers) > 1) + self._columns()
        return TradeSpace(
            [steps.steps_chart(self._trades, inputs_of(self.result).within_days, rows)],
            rows,
            table("Click a route to see its path", columns, rows),
            [f"Row {row.number}" for row in rows],
        )
