"""What a route study shows."""

import textwrap
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING

from perilune.astro.time import Epoch
from perilune.files.records import Json, Row
from perilune.inputs.wishes import Wishes
from perilune.plan.records import Burn
from perilune.results.flight_view import journey, orbit_table
from perilune.results.flyable import flown
from perilune.results.result import inputs_of, rows_of
from perilune.results.view import ELEMENTS, ResultView
from perilune.search.settling import mark_of, settling_note
from perilune.studies.route import steps
from perilune.studies.route.options import RouteInputs
from perilune.studies.route.result import Routes
from perilune.views import drawing
from perilune.views.cells import DV, ROW_NUMBER, Digest, Spec, Table, dated_burns, table
from perilune.views.charts import TradeSpace
from perilune.views.drawing import Offer
from perilune.views.scenes import Scenes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OFFER: Spec = ("offer", "offer", "")
_MARKS_DAYS = (7, 15, 30, 60, 90, 120, 180, 270)
_LONGEST_NAME = 22  # In a table, so that the widest fits 100 columns.
_MOST_TRADES, _MOST_BURNS = 4, 14  # In the digest.
_MOST_PATHS, _PATH_POINTS = 48, 1500  # These keep a report under 10 MB.
_UNCHOSEN = (
    "The lunar orbit's node and argument are those that cost least, and some such orbits meet the "
    "surface within weeks. `perilune lifetime` on the OEM of --fly says how long this one lasts."
)


def _short(name: str) -> str:
    end = (_LONGEST_NAME - 2) // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:end]}..{name[-end:]}"


def _destination(inputs: RouteInputs) -> str:
    if isinstance(to := inputs.to, Mapping):
        return f"the given {to['family'] or 'periodic'} orbit"
    if to != "moon":
        return {"nrho": "the 9:2 NRHO", "dro": "the DRO"}[to]
    low, high, tilt = (
        inputs.lunar_orbit.periapsis_km,
        inputs.capture_apoapsis_km,
        inputs.inclination_deg,
    )
    size = f"{low:,.0f}" if high in (None, low) else f"{low:,.0f} x {high:,.0f}"
    return f"lunar orbit at {size} km" + ("" if tilt is None else f" and {tilt:g} degrees")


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
            listed = Row(
                {**row, "number": number, "offer": _short(row.orbit), "mark": mark_of(row)}
            )
            trades.setdefault(row.orbit, []).append(listed)
        return trades

    def _columns(self) -> list[Spec]:
        inputs = inputs_of(self.result)
        return [
            ROW_NUMBER,
            ("days", "days", ".1f"),
            DV,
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
            return f"No route to {_destination(inputs)} was found within {days:g} days."
        offer = f"From {best.orbit}, reach" if len(self._offers) > 1 else "Reach"
        sentence = f"{offer} {_destination(inputs)} in {best.days:.1f} days"
        sentence += f" for {best.dv_km_s:.3f} km/s"
        if inputs.mass_kg:
            sentence += f", which burns {best.propellant_kg:.2f} of the {inputs.mass_kg:g} kg"
        sentence += f": {best.kind}."
        if inputs.any_node:
            sentence += f" Ask the launch for a node (RAAN) of {best.raan_deg:.2f} degrees."
        return sentence

    def _side_by_side(self) -> list[Table]:
        last = inputs_of(self.result).within_days
        marks = [*(day for day in _MARKS_DAYS if day < last), last]
        leaders, costs = [], []
        for name in self._offers:
            rows, offer = self._trades.get(name, []), {"offer": _short(name)}
            leaders.append(dict(rows[-1]) if rows else {**offer, "kind": "no route"})
            by_day = {f"{d:g}": r.dv_km_s for d in marks for r in rows if r.days <= d or d == last}
            costs.append(offer | by_day)
        columns = [(f"{day:g} d", f"{day:g}", ".3f") for day in marks]
        return [
            table("Best from each offer", [_OFFER, *self._columns()], leaders),
            table("Least dv in km/s, to arrive within", [_OFFER, *columns], costs),
        ]

    def _trade_tables(self, best: Row) -> list[Table]:
        names = list(self._trades) if len(self._trades) <= _MOST_TRADES else [best.orbit]
        hint = "--row picks one to fly" if len(names) == len(self._trades) else "--out has the rest"
        return [
            table(
                f"Trade{f' from {_short(name)}' * (len(self._offers) > 1)} ({hint})",
                self._columns(),
                self._trades[name],
            )
            for name in names
        ]

    def _elements(self) -> Table:
        free = "; each route has its own node" * inputs_of(self.result).any_node
        unused = {"raan_deg": None} if free else {}
        return table(
            f"Elements used (about the Earth, osculating, ICRF; km and degrees{free})",
            [_OFFER, *(spec for spec in ELEMENTS if spec[1] not in ("orbit", "motion"))],
            (
                {**used, **unused, "offer": _short(name), "epoch": Epoch(used["epoch"])}
                for name, offer in self._offers.items()
                for used in [offer["elements"]]
            ),
        )

    def _assumed(self) -> str:
        def floor(key: str) -> str:
            heights = sorted(offer[key] for offer in self._offers.values())
            ends = dict.fromkeys(f"{height:,.0f}" for height in (heights[0], heights[-1]))
            return f"{' to '.join(ends)} km{' (assumed)' * (not inputs_of(self.result).given(key))}"

        thrust = inputs_of(self.result).thrust_n
        return (
            f"The least height is {floor('earth_floor_km')} over the Earth and "
            f"{floor('moon_floor_km')} over the Moon. Burns are "
            f"{f'at {thrust:g} N' if thrust else 'impulses'}, with no margin for navigation."
        )

    def digest(self) -> Digest:
        tables = []
        if (best := self.result.best) is not None:
            compared = self._side_by_side() if len(self._offers) > 1 else []
            reached = orbit_table(filter(None, [best.lunar_orbit]))
            tables = [_burns(best.burns), *reached, *compared, *self._trade_tables(best)]
        notes = [self._assumed(), *[_UNCHOSEN] * bool(best and best.lunar_orbit)]
        notes += settling_note(self.result.trade, best) if best else []
        return Digest(self.title(), [*tables, self._elements()], tuple(notes))

    def scenes(self, row: Row | None = None) -> Scenes:
        return journey(flown(self.result, row, Wishes()), "sun", _PATH_POINTS)

    def draw(self, figure: "Figure", offer: Offer) -> None:
        last_day = inputs_of(self.result).within_days
        if self.result.best is None:
            drawing.resize(figure, 8, 5)
            (trade,) = offer({"dv": figure.subplots()})
            steps.draw_steps(trade, self._trades, last_day)
            causes = drawing.literal("\n".join(textwrap.fill(note) for note in self.notes()[:6]))
            trade.text(0.5, 0.5, causes, transform=trade.transAxes, ha="center", va="center")
            return
        drawing.resize(figure, 15, 5.4)
        panels = figure.subplots(1, 3, squeeze=False, width_ratios=(1.2, 1, 1))[0]
        trade, inertial, turning = offer(dict(zip(("dv", "inertial", "xy"), panels, strict=True)))
        steps.draw_steps(trade, self._trades, last_day)
        views = self.scenes()
        drawing.draw_scene(inertial, views["inertial"])
        drawing.draw_scene(turning, views["rotating"])

    def trade_space(self) -> TradeSpace:
        if not self._trades:
            return TradeSpace([], [])
        # If not all fit, each offer's cheapest come first.
        ranked = sorted(
            (rank, row.dv_km_s, row.number, row)
            for rows in self._trades.values()
            for rank, row in enumerate(reversed(rows))
        )
        rows = sorted((row for *_, row in ranked[:_MOST_PATHS]), key=lambda row: row.dv_km_s)
        columns = [_OFFER] * (len(self._offers) > 1) + self._columns()
        return TradeSpace(
            [steps.steps_chart(self._trades, inputs_of(self.result).within_days, rows)],
            rows,
            table("Click a route to see its path", columns, rows),
            [f"Row {row.number}" for row in rows],
        )
