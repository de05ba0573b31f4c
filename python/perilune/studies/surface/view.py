"""What a study of landings or ascents shows."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from perilune.astro.bodies import DAY
from perilune.astro.scales import dates_of_tdb
from perilune.astro.time import Epoch
from perilune.files.records import Row
from perilune.flight.trajectory import Trajectory
from perilune.inputs.wishes import Wishes
from perilune.operations.sky import Heavens, Sky, spans_of
from perilune.plan.places.sites import Site
from perilune.results.flight_view import journey
from perilune.results.flyable import flown
from perilune.results.powered_view import PANELS, draw_powered, line, powered_charts
from perilune.results.result import inputs_of, rows_of
from perilune.results.view import ResultView
from perilune.studies.surface.light import LIMITS, horizon_of, margins_deg
from perilune.studies.surface.options import SurfaceInputs
from perilune.studies.surface.remarks import assumptions
from perilune.studies.surface.result import SurfaceTrips
from perilune.studies.surface.seeds import KINDS, LEAVING, TURNING
from perilune.studies.surface.setting import USUAL_STEP_DEG, Grid
from perilune.studies.surface.sweep import BURNS, SAME_DIGITS
from perilune.views import charts, drawing
from perilune.views.cells import DV, Digest, Spec, Table, cell, of_one_path, trade_table
from perilune.views.scenes import Scenes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHOWN_ROWS, _PATH_POINTS, _SKY_POINTS = 12, 3000, 1000
_PROPELLANT = "propellant (kg)"
_SPECS: tuple[Spec, ...] = (
    ("date UTC", "date", "16"),
    ("propellant kg", "propellant_kg", ",.2f"),
    DV,
    ("burn s", "burn_s", ".1f"),
    ("Sun", "sun_elevation_deg", ".1f"),
    ("Earth", "earth_elevation_deg", ".1f"),
)
_SITE: tuple[Spec, ...] = (("latitude", "latitude_deg", "g"), ("longitude", "longitude_deg", "g"))


def _up_for(days: float) -> str:
    return "down" if not days else "over a year" if days >= 365 else f"{days:.1f} days more"


class SurfaceView(ResultView[SurfaceTrips]):
    @property
    def _inputs(self) -> SurfaceInputs:
        return inputs_of(self.result)

    @cached_property
    def _grid(self) -> Grid:
        return Grid.of(self._inputs)

    @property
    def _is_a_map(self) -> bool:
        return self._grid.size > len(self._grid.thrusts)

    @property
    def _across(self) -> tuple[str, str, str]:
        """Of the trade: its title, its column and its label."""
        if len(self._grid.thrusts) > 1:
            return "Propellant against thrust", "thrust_n", "thrust (N)"
        event = "touchdown" if self._inputs.is_descent else "lift-off"
        return "Propellant against the date", "date", f"{event} (UTC)"

    @cached_property
    def _flight(self) -> Trajectory:
        return flown(self.result, None, Wishes())

    def title(self) -> str:
        inputs, best = self._inputs, self.result.best
        if best is None:
            return f"No {'landing' if inputs.is_descent else 'ascent'} was found within the limits."
        record = rows_of(self.result).header.facts.get("orbit")
        orbit = record["name"] if record else f"a {inputs.height_km:g} km orbit"
        site = f"{best.latitude_deg:g}, {best.longitude_deg:g} on {cell(best.date, '16')} UTC"
        what = (
            f"From {orbit}, land at {site}"
            if inputs.is_descent
            else f"Lift off from {site} to {orbit}"
        )
        engine = f" with {best.thrust_n:,g} N" * (len(self._grid.thrusts) > 1)
        return f"{what}{engine}, for {best.propellant_kg:,.2f} kg and {best.dv_km_s:.3f} km/s."

    def _burns(self, best: Row) -> Table:
        is_ascent = not self._inputs.is_descent
        first = LEAVING if best.kind == KINDS[-1] else TURNING
        names = (first, *(places[0] for places in list(BURNS.values())[1:]))
        rows = [
            {"place": name[is_ascent], "dv_km_s": best[column]}
            for name, column in zip(names, BURNS, strict=True)
            if best[column]
        ]
        word = "ascent" if is_ascent else "descent"
        rows.append({**best, "place": f"powered {word}", "dv_km_s": best.powered_dv_km_s})
        specs = [
            ("burn", "place", ""),
            DV,
            ("seconds", "burn_s", ".1f"),
            ("range km", "range_km", ",.1f"),
            ("aside km", "cross_range_km", ".1f"),
        ]
        return of_one_path("Burns", specs, rows[:: -1 if is_ascent else 1])

    def _of_the_best(self, best: Row) -> list[Table]:
        is_descent = self._inputs.is_descent
        sky = [
            [
                name.title(),
                f"{best[f'{name}_elevation_deg']:.2f}",
                f"{best[f'{name}_azimuth_deg']:.2f}",
                _up_for(best[f"{name}_up_days"]),
            ]
            for name in ("sun", "earth")
        ]
        event = "touchdown" if is_descent else "lift-off"
        tables = [
            self._burns(best),
            Table(f"The sky at {event} (degrees)", ["", "elevation", "azimuth", "up for"], sky),
        ]
        if self._inputs.height_km:
            specs = [
                ("on UTC", "departure" if is_descent else "arrival", "19"),
                ("height km", "height_km", "g"),
                ("inclination", "inclination_deg", ".2f"),
                ("node", "node_deg", ".2f"),
            ]
            title = f"The orbit {'to arrive in' if is_descent else 'reached'}"
            title += " (the node is an east longitude)"
            tables.append(
                of_one_path(title, specs, [{**best, "height_km": self._inputs.height_km}])
            )
        return tables

    def _trade(self) -> Table:
        result, specs = self.result, [*_SPECS, ("kind", "kind", "")]
        title, count = self._across[0], len(result)
        if self._is_a_map:
            numbers, title = result.top(_SHOWN_ROWS).index.tolist(), "The cheapest sites"
            specs = [*_SITE, *_SPECS]
        else:
            parts = np.array_split(
                np.arange(count),
                min(count, 2 * _SHOWN_ROWS if self._grid.size > 1 else _SHOWN_ROWS),
            )
            costs = result.table.dv_km_s.round(SAME_DIGITS).fillna(np.inf).to_numpy()
            numbers = [int(part[costs[part].argmin()]) for part in parts]
        if len(self._grid.thrusts) > 1:
            specs = [("thrust N", "thrust_n", ",g"), *_SPECS, ("outcome", "outcome", "")]
        title += f": {len(numbers)} of {count:,}" * (len(numbers) < count)
        return trade_table(title, specs, ((number, result.row(number)) for number in numbers))

    def digest(self) -> Digest:
        result, notes = self.result, list[str]()
        if self._grid.size > 1:
            counts = result.table.outcome.value_counts()
            notes.append(
                f"Of {len(result):,} cases: "
                f"{', '.join(f'{n:,} {name}' for name, n in counts.items() if n)}."
            )
        if (best := result.best) is None:
            return Digest(self.title(), [], tuple(notes))
        notes += assumptions(self._inputs, rows_of(result).header.facts.get("orbit"), best)
        return Digest(self.title(), [*self._of_the_best(best), self._trade()], tuple(notes))

    def scenes(self, row: Row | None = None) -> Scenes:
        return journey(self._flight, _PATH_POINTS)

    def _sky(self) -> Sky:
        """At the best site, over the days."""
        inputs, best, grid = self._inputs, self.result.best, self._grid
        place = (best.latitude_deg, best.longitude_deg) if best else grid.cell(0)[:2]
        tdb = Epoch(inputs.start).tdb + np.linspace(0, inputs.within_days * DAY, _SKY_POINTS)
        return Sky.of(
            Site(place[0], place[1], inputs.site_height_km), Heavens.at(inputs.ephemeris, tdb)
        )

    def _draw_calendar(self, axes: "Axes") -> None:
        inputs, sky = self._inputs, self._sky()
        dates, horizon = dates_of_tdb(sky.tdb), horizon_of(inputs)
        for name, look, colour in (("Sun", sky.sun, "#e8a400"), ("Earth", sky.earth, "#1f6fb4")):
            axes.plot(dates, look.elevation_deg, color=colour, label=name)
            if inputs.horizon:
                axes.plot(
                    dates,
                    horizon.at(look.azimuth_deg),
                    ":",
                    color=colour,
                    label="the mask under it",
                )
        if not inputs.horizon:
            axes.axhline(0, color="k", linewidth=0.6)
        allowed = (
            spans_of(sky.tdb, margins_deg(inputs, sky))
            if inputs.given(*LIMITS)
            else np.empty((0, 2))
        )
        for number, span in enumerate(allowed):
            axes.axvspan(
                *dates_of_tdb(span), color="C2", alpha=0.15, label=None if number else "allowed"
            )
        if best := self.result.best:
            axes.axvline(
                best.date.datetime64(), color="C3", linestyle="--", linewidth=1, label="best"
            )
        axes.set(
            title="The Sun and the Earth at the site", xlabel="UTC", ylabel="elevation (degrees)"
        )
        drawing.date_axis(axes.xaxis, dates, 5)
        axes.grid(alpha=0.25)
        axes.legend(fontsize=8)

    def _draw_trade(self, axes: "Axes", best: Row) -> None:
        rows, (title, column, label) = self.result.table, self._across
        axes.plot(rows[column], rows.propellant_kg, ".-" if column == "thrust_n" else ".")
        spot = best.date.datetime64() if column == "date" else best[column]
        axes.plot(spot, best.propellant_kg, "*", color="w", markeredgecolor="k", markersize=13)
        axes.set(title=title, xlabel=label, ylabel=_PROPELLANT)
        if rows.propellant_kg.max() < 1.001 * best.propellant_kg:
            axes.set_ylim(0.99 * best.propellant_kg, 1.01 * best.propellant_kg)
        drawing.date_axis(axes.xaxis, rows[column].to_numpy(), 5)
        axes.grid(alpha=0.25)

    def _maps(self) -> dict[str, np.ndarray]:
        rows, shape = self.result.table, (len(self._grid.latitudes), -1)
        days = (rows.date - Epoch(self._inputs.start).datetime64()) / np.timedelta64(1, "D")
        figures = {_PROPELLANT: rows.propellant_kg, "days from the start": days}
        return {name: each.to_numpy().reshape(shape) for name, each in figures.items()}

    def _draw_map(self, axes: "Axes", name: str) -> None:
        grid, half = self._grid, (self._inputs.step_deg or USUAL_STEP_DEG) / 2
        edges = (
            np.append(each, each[-1] + 2 * half) - half
            for each in (grid.longitudes, grid.latitudes)
        )
        mesh = axes.pcolormesh(*edges, self._maps()[name], cmap="viridis_r")
        axes.figure.colorbar(mesh, ax=axes, label=name)
        axes.set(title="The best for each site", xlabel="east longitude", ylabel="latitude")

    def draw(self, figure: "Figure", offer: drawing.Offer) -> None:
        if (best := self.result.best) is None:
            self._draw_calendar(*drawing.lay_out(figure, offer, ["calendar"]))
            return
        names = ["trade", "calendar", "dates" if self._is_a_map else "inertial", *PANELS]
        drawing.resize(figure, 15, 9)
        trade, calendar, third, *powered = offer(
            dict(zip(names, figure.subplots(2, 3).flat, strict=True))
        )
        if self._is_a_map:
            for axes, name in zip((trade, third), self._maps(), strict=True):
                self._draw_map(axes, name)
        else:
            self._draw_trade(trade, best)
            drawing.draw_scene(third, self.scenes()["inertial"])
        self._draw_calendar(calendar)
        draw_powered(*powered, self._flight)  # type: ignore[call-arg]

    def trade_space(self) -> charts.TradeSpace:
        sky, best, (title, column, label) = self._sky(), self.result.best, self._across
        dates = dates_of_tdb(sky.tdb)[::4]
        looks = [
            line(name, dates, look.elevation_deg[::4])
            for name, look in (("Sun", sky.sun), ("Earth", sky.earth))
        ]
        calendar = charts.chart(
            "The Sun and the Earth at the site", "UTC", "elevation (degrees)", looks, []
        )
        if best is None:
            return charts.TradeSpace([calendar], [])
        if self._is_a_map:
            cells = {
                "type": "heatmap",
                "x": self._grid.longitudes.tolist(),
                "y": self._grid.latitudes.tolist(),
                "z": charts.compact(self._maps()[_PROPELLANT]),
                "colorscale": "Viridis",
                "reversescale": True,
            }
            marks = [(0, best.longitude_deg, best.latitude_deg)]
            trade = charts.chart(
                f"The least {_PROPELLANT}", "east longitude", "latitude", [cells], marks
            )
        else:
            curve = charts.curve(
                "rows", self.result.table, column, "propellant_kg", ("dv_km_s", "sun_elevation_deg")
            )
            marks = [
                (
                    0,
                    best.date.datetime64() if column == "date" else best[column],
                    best.propellant_kg,
                )
            ]
            trade = charts.chart(title, label, _PROPELLANT, [curve | {"mode": "markers"}], marks)
        return charts.TradeSpace([trade, calendar, *powered_charts(self._flight)], [best])
