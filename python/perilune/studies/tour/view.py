"""What a study of tours shows."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from perilune.astro.bodies import AU, DAY, titled
from perilune.astro.orientation import ECLIPTIC, norm, turned
from perilune.checks import Floats
from perilune.files.records import Json, Row
from perilune.results.result import inputs_of, rows_of, top_rows
from perilune.results.view import ResultView
from perilune.search.settling import mark_of, settling_note
from perilune.solvers.kepler import kepler
from perilune.studies.tour import rows
from perilune.studies.tour.result import TourRows, trade_numbers
from perilune.studies.tour.setting import Setting
from perilune.views import charts, drawing
from perilune.views.cells import DV, Digest, cell, of_one_path, table, trade_table
from perilune.views.charts import CANDIDATES, TradeSpace
from perilune.views.drawing import Offer
from perilune.views.scenes import BurnMark, Scene, Scenes

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_SPECS = (
    ("sequence", "name", ""),
    ("departure UTC", "departure", "10"),
    ("years", "years", ".2f"),
    ("C3 km2/s2", "c3_km2_s2", ".2f"),
    ("arrival km/s", "vinf_arrival_km_s", ".3f"),
    DV,
)
_FLYBYS = (
    ("planet", "body", ""),
    ("date UTC", "date", "16"),
    ("height km", "height_km", ",.0f"),
    ("in km/s", "vinf_in_km_s", ".3f"),
    ("out km/s", "vinf_out_km_s", ".3f"),
    ("turn deg", "turn_deg", ".1f"),
)
_TITLE = "Dv against years"
_SHOWN_KM_S = 5e-5


def _name(sequence: Iterable[str]) -> str:
    return "-".join(titled(name) for name in sequence)


def _named(some: Iterable[Row]) -> list[dict[str, Json]]:
    return [{**row, "name": f"{_name(row.sequence)} {mark_of(row)}".strip()} for row in some]


def _drawn(states: Floats) -> Floats:
    return turned(ECLIPTIC, states[..., :3]) / AU


class TourView(ResultView[TourRows]):
    @cached_property
    def _setting(self) -> Setting:
        return Setting(inputs_of(self.result))

    def digest(self) -> Digest:
        result = self.result
        if (best := result.best) is None:
            return Digest("No tour was found within the limits.", [])
        burns = [burn for burn in best.burns if burn.dv_km_s >= _SHOWN_KM_S]
        tables = [
            of_one_path("Burns", [("burn", "place", ""), ("date UTC", "date", "16"), DV], burns)
        ]
        tables += [of_one_path("Flybys", _FLYBYS, best.flybys)] * bool(best.flybys)
        numbered = zip(trade_numbers(rows_of(result)), _named(result.trade), strict=True)
        tables.append(trade_table(_TITLE, _SPECS, numbered))
        if (count := len(result.best_by_sequence)) > 1:
            title = "Each sequence's best" + f": the first {CANDIDATES} of {count}" * (
                count > CANDIDATES
            )
            tables.append(
                table(title, _SPECS, _named(result.best_by_sequence.values())[:CANDIDATES])
            )
        return Digest(
            f"{_name(best.sequence)}: leave on {cell(best.departure, '10')} and arrive on "
            f"{cell(best.arrival, '10')}, after {best.years:.2f} years, for "
            f"{best.dv_km_s:.3f} km/s.",
            tables,
            tuple(settling_note(result.trade, best)),
        )

    def scenes(self, row: Row | None = None) -> Scenes:
        chosen: Row = row or top_rows(self.result, 1)[0]
        itinerary = self._setting.itinerary_of(chosen.sequence)
        (tour, cruises), gm = rows.as_tour(itinerary, chosen), itinerary.sun_gm
        places, path, marks = rows.places(itinerary, tour.dates), [], []
        for cruise, leg in enumerate(itinerary.cruises):
            seconds, share = (
                (tour.dates[leg + 1] - tour.dates[leg]) * DAY,
                np.nan_to_num(tour.shares[cruise]),
            )
            before = places[leg] + np.append(np.zeros(3), tour.leaving[cruise])
            after = cruises.at_burn[cruise] + np.append(np.zeros(3), cruises.burns[cruise])
            for state, part in ((before, share), (after, 1 - share)):
                path.append(kepler(state, seconds * part * np.linspace(0, 1, 250) ** 1.5, gm))
            path.append(np.full((1, 6), np.nan))
            if (dv := float(np.linalg.norm(cruises.burns[cruise]))) > 1e-3:
                marks.append(BurnMark("deep space", dv, _drawn(after)))
        lines, points = {"path": _drawn(np.vstack(path))}, {"Sun": np.zeros(3)}
        size = norm(_drawn(places)).max()
        for number, (stop, place) in enumerate(zip(itinerary.stops, places, strict=True), 1):
            period = min(stop.period_days, 2 * chosen.days) * DAY
            orbit = kepler(place, period * np.linspace(-0.5, 0.5, 200), gm)
            lines.setdefault(f"{titled(stop.name)}'s path", _drawn(orbit))
            # Meetings with one planet that are too close to tell apart share a label.
            spot, name = _drawn(place), titled(stop.name)
            near = [
                key
                for key in points
                if key.startswith(name) and norm(points[key] - spot) < size / 25
            ]
            points[f"{near[0]}, {number}" if near else f"{name} {number}"] = (
                points.pop(near[0]) if near else spot
            )
        scene = Scene("J2000 ecliptic, about the Sun", "au", lines, points, tuple(marks))
        return {"rotating": scene, "inertial": scene}

    def _curves(self) -> list[tuple[str, "pd.DataFrame"]]:
        """Of the sequences that are in the trade, and of the cheapest."""
        result, frame = self.result, self.result.table
        wanted = dict.fromkeys(
            [*(row.sequence for row in result.trade), *[*result.best_by_sequence][:6]]
        )
        return [(_name(names), frame[frame.sequence == " > ".join(names)]) for names in wanted]

    def draw(self, figure: "Figure", offer: Offer) -> None:
        result = self.result
        drawing.resize(figure, 14, 6.5)
        trade, path = offer(dict(zip(("dv", "xy"), figure.subplots(1, 2), strict=True)))
        trade.set(title=_TITLE, xlabel="years", ylabel="dv (km/s)")
        trade.grid(alpha=0.25)
        if (best := result.best) is None:
            return
        for name, own in self._curves():
            trade.plot(own.years, own.dv_km_s, ".-", label=drawing.literal(name))
        trade.plot(best.years, best.dv_km_s, "*", color="w", markeredgecolor="k", markersize=13)
        if spots := [(row.years, row.dv_km_s) for row in result.trade if row.settled is False]:
            trade.plot(*np.transpose(spots), label="not settled", **drawing.UNSETTLED_RING)
        trade.legend(fontsize=8)
        drawing.draw_scene(path, self.scenes()["inertial"])

    def trade_space(self) -> TradeSpace:
        result = self.result
        both = [*[*result.best_by_sequence.values()][:CANDIDATES], *result.trade]
        chosen = [*{(row.sequence, row.days): row for row in both}.values()]
        hover = ("years", "dv_km_s", "c3_km2_s2", "vinf_arrival_km_s")
        curves = [
            charts.curve(name, own, "years", "dv_km_s", hover) for name, own in self._curves()
        ]
        marks = [(i, row.years, row.dv_km_s) for i, row in enumerate(chosen)]
        chart = charts.chart(_TITLE, "years", "dv (km/s)", curves, marks)
        return TradeSpace([chart], chosen, charts.listed(_SPECS, _named(chosen)))
