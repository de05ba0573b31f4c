"""What a rideshare study shows."""

from typing import TYPE_CHECKING, Any

import numpy as np

from perilune.astro.bodies import DAY, EARTH
from perilune.astro.conics import period_of_state
from perilune.astro.frames import STATE_COLUMNS
from perilune.astro.scales import duration
from perilune.astro.time import Epoch
from perilune.files.records import Row
from perilune.files.rows import Chunk
from perilune.results.result import cost_of, inputs_of, rows_of, top_rows
from perilune.results.view import ELEMENTS, ResultView
from perilune.solvers.kepler import kepler
from perilune.studies.rideshare.result import Cases, elements_of
from perilune.studies.rideshare.sweep import path_of
from perilune.views import charts, drawing
from perilune.views.cells import CAPTURE, DV, Digest, cell, dated_burns, table
from perilune.views.charts import CANDIDATES, TradeSpace
from perilune.views.drawing import Offer, draw_map, literal
from perilune.views.reduction import Map, best_in_bins
from perilune.views.scenes import Scenes, geocentric

if TYPE_CHECKING:
    from matplotlib.figure import Figure


RIDESHARE = (
    ("orbit", "orbit", ""),
    ("departure UTC", "departure", "19"),
    ("anomaly", "anomaly_deg", ".0f"),
    ("planned days", "tof_days", ".2f"),
    DV,
    CAPTURE,
    ("outcome", "outcome", ""),
)
_HOVER = ("departure", "anomaly_deg", "tof_days", "dv_km_s", "capture_dv_km_s")


def window_maps(result: Cases, most_orbits: int) -> dict[str, Map]:
    """A rideshare's departures by day and anomaly, for its best few orbits."""
    inputs, names = inputs_of(result), rows_of(result).header.columns[0].labels
    ranked = sorted(
        names, key=lambda name: row["dv_km_s"] if (row := result.best_by_orbit[name]) else np.inf
    )
    shown = [name for name in names if name in ranked[:most_orbits]]
    slot = np.array([shown.index(name) if name in shown else len(shown) for name in names])
    day = inputs.step_days * np.ceil(inputs.days / inputs.step_days / 120)
    low, span = inputs.anomaly_deg[0], min(np.ptp(inputs.anomaly_deg), 360 - 1e-6)
    angle = inputs.anomaly_step_deg * max(np.ceil(span / inputs.anomaly_step_deg / 72), 1)
    start = Epoch(inputs.start).datetime64()
    shape = (
        len(shown) + 1,
        int(np.ceil(inputs.days / day - 1e-9)),
        int(span / angle + 1e-9) + 1,
    )

    def bins(chunk: Chunk, _: int) -> tuple[Any, ...]:
        days = (chunk["departure"] - start) / np.timedelta64(1, "D")
        return (
            slot[chunk["orbit"]],
            (days / day + 1e-9).astype(int),
            ((chunk["anomaly_deg"] - low) / angle + 1e-9).astype(int),
        )

    cells, cost = best_in_bins(rows_of(result), cost_of(result), shape, bins)
    x, y = start + duration(86400 * day * np.arange(shape[1])), low + angle * np.arange(shape[2])
    return {
        name: Map(x, y, {key: values[i] for key, values in cells.items()}, cost[i])
        for i, name in enumerate(shown)
    }


class RideshareView(ResultView[Cases]):
    def digest(self) -> Digest:
        result = self.result
        orbits = result.summary()["orbits"]
        counts = table(
            f"{result.cases:,} cases, {result.kept:,} within {inputs_of(result).max_dv_km_s:g} "
            "km/s",
            [
                ("orbit", "orbit", ""),
                ("kept", "kept", ","),
                *((name.replace("_", " "), name, ",") for name in result.outcomes),
            ],
            (
                {"orbit": name, "kept": entry["kept"], **entry["outcomes"]}
                for name, entry in orbits.items()
            ),
        )
        given = [
            {"orbit": name, **elements}
            for name, elements in elements_of(rows_of(result).header).items()
        ]
        used = [table("Elements used (ICRF; km and degrees)", ELEMENTS, given)] if given else []
        if (best := result.best) is None:
            return Digest(
                f"Nothing reaches the Moon for under {inputs_of(result).max_dv_km_s:g} km/s.",
                [*used, counts],
            )
        burns = [
            {
                "place": "departure",
                "date": best.departure,
                "dv_km_s": best.dv_km_s,
                "vector_km_s": [best[f"burn_{axis}_km_s"] for axis in "xyz"],
            },
            {
                "place": "capture",
                "date": best.departure + best.closest_approach_days * 86400,
                "dv_km_s": best.capture_dv_km_s,
            },
        ]
        leaders = (
            {**row, "orbit": f"{name} {row.variant}".strip()} if row else {"orbit": name}
            for name, row in result.best_by_orbit.items()
        )
        return Digest(
            f"Leave {best.orbit} on {cell(best.departure, '19')} UTC with "
            f"{best.dv_km_s:.3f} km/s, to reach the Moon in "
            f"{best.closest_approach_days:.1f} days; capture takes "
            f"{cell(best.capture_dv_km_s, '.3f')} km/s more.",
            [dated_burns(burns), table("Best from each orbit", RIDESHARE, leaders), *used, counts],
            (
                f"At Isp {inputs_of(result).isp_s:g} s, departure spends "
                f"{best.propellant_fraction:.0%} of the mass, and with capture "
                f"{cell(best.total_propellant_fraction, '.0%')}. Screening aims at the Moon's "
                "centre; flying the case gives the burns to use.",
            ),
        )

    def scenes(self, row: Row | None = None) -> Scenes:
        assert row is not None
        result = self.result
        tdb, states = path_of(inputs_of(result), row)
        before = np.array([row[name] for name in STATE_COLUMNS])
        period = period_of_state(before, EARTH.gm)
        # An orbit that is open, or far larger than the Moon's, is drawn for its next days only.
        shown = period if period < 30 * DAY else 3 * DAY
        parking = kepler(before, shown * np.linspace(0, 1, 300), EARTH.gm)[:, :3]
        return geocentric(
            tdb, states, inputs_of(result).ephemeris, {"parking orbit": parking / 1e3}
        )

    def draw(self, figure: "Figure", offer: Offer) -> None:
        result = self.result
        maps = window_maps(result, 6)
        drawing.resize(figure, 13, 8.5)
        top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=(3, 2))[:, 0]
        names = ["windows"] if len(maps) == 1 else [f"windows {name}" for name in maps]
        panels = [*top.subplots(1, 2), *bottom.subplots(1, len(maps), squeeze=False)[0]]
        by_day, paths, *windows = offer(dict(zip(["dv", "paths", *names], panels, strict=True)))
        has_paths = False
        what = "departure" if inputs_of(result).minimize == "dv" else "departure + capture"
        for i, (axes, (name, grid)) in enumerate(zip(windows, maps.items(), strict=True)):
            draw_map(
                axes, grid, grid.cost, f"Windows from {name}", f"{what} dv (km/s)", "anomaly (deg)"
            )
            by_day.plot(
                grid.x, np.fmin.reduce(grid.cost, axis=1), ".-", color=f"C{i}", label=literal(name)
            )
            if row := result.best_by_orbit[name]:
                scene = self.scenes(row)["inertial"]
                if not has_paths:
                    has_paths = True
                    paths.plot(
                        *scene.lines["Moon's path"][:, :2].T,
                        "--",
                        color="C7",
                        linewidth=0.8,
                        label="Moon's path",
                    )
                    drawing.mark_points(paths, {"Earth": scene.points["Earth"]})
                paths.plot(*scene.lines["parking orbit"][:, :2].T, color=f"C{i}", linewidth=0.5)
                paths.plot(*scene.lines["path"][:, :2].T, color=f"C{i}", label=literal(name))
                drawing.mark_points(paths, {"Moon": scene.points["Moon"]}, labelled=False)
        by_day.set(title="Least dv by day", xlabel="departure (UTC)", ylabel=f"{what} dv (km/s)")
        drawing.date_axis(by_day.xaxis, grid.x, 8)
        by_day.grid(alpha=0.25)
        by_day.legend()
        drawing.frame_axes(paths, "Best path from each orbit (ICRF)", "1000 km")
        if has_paths:
            paths.legend(fontsize=8)

    def trade_space(self) -> TradeSpace:
        result = self.result
        leaders = [row for row in result.best_by_orbit.values() if row]
        others = top_rows(
            result,
            CANDIDATES,
            lambda chunk: (
                chunk["departure"].astype("datetime64[D]").astype(np.int64) * 1000 + chunk["orbit"]
            ),
        )
        rows = list(
            {
                (row.orbit, row.departure): row
                for row in others[: max(CANDIDATES - len(leaders), 1)] + leaders[:20]
            }.values()
        )
        maps = [
            charts.heatmap(
                grid,
                _HOVER,
                f"{name}: least dv (km/s)",
                "anomaly (deg)",
                [
                    (i, r.departure.datetime64(), r.anomaly_deg)
                    for i, r in enumerate(rows)
                    if r.orbit == name
                ],
            )
            for name, grid in window_maps(result, 4).items()
        ]
        return TradeSpace(maps, rows, charts.listed(RIDESHARE, rows))
