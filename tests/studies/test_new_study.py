"""A whole study in one file. With one line in the registry it is a command, and it draws, saves and
flies. docs/architecture.md points here."""

import json
import math
import re

import numpy as np
import pytest

import perilune
from perilune import checks
from perilune.astro.bodies import DAY, EARTH
from perilune.declaration import Field, number_range, option, positive, taking
from perilune.files.rows import Column, Header, Rows
from perilune.flight.solve import solve
from perilune.inputs.places import Parked
from perilune.inputs.study import Study
from perilune.plan.nodes import BURN, ORIENTATION, Pass
from perilune.plan.plan import Plan
from perilune.registry import STUDIES
from perilune.results.result import Ranked, inputs_of, top_rows
from perilune.results.view import ResultView
from perilune.views import charts, drawing
from perilune.views.cells import DAYS, DV, Digest, table
from perilune.views.scenes import geocentric


class ClimbInputs(Parked):
    height_km: Field[str, list[float]] = option(
        "Heights to reach, MIN..MAX.", number_range(1000), kw_only=False, flag="HEIGHTS"
    )
    step_km: float = option("Their step.", positive, default=1000.0, flag="--step")
    parking_km: float = option(Parked.options["parking_km"], default=200.0)


COLUMNS = (Column("height_km", "km"), Column("tof_days", "days"), Column("dv_km_s", "km/s"))
SPECS = (("height km", "height_km", ",.0f"), DAYS, DV)


def speed(radius, other_apsis):
    return np.sqrt(2 * EARTH.gm * other_apsis / (radius * (radius + other_apsis)))


def nodes_of(inputs, row):
    low, high = EARTH.radius_km + np.array([inputs.parking_km, row.height_km])
    leave = Pass(
        place="departure",
        time=0.0,
        state=np.array([low, 0, 0, 0, speed(low, low), 0]),
        burn=np.array([0, speed(low, high) - speed(low, low), 0]),
        free=("along",),
    )
    arrive = Pass(
        place="arrival",
        time=row.tof_days * DAY,
        state=np.array([-high, 0, 0, 0, -speed(high, high), 0]),
        burn=np.array([0, speed(high, low) - speed(high, high), 0]),
        arrives=True,
        free=(*ORIENTATION, *BURN, "time"),
    )
    return leave, arrive


class ClimbView(ResultView):
    def digest(self):
        best = self.result.best
        sentence = f"Climb to {best.height_km:,.0f} km for {best.dv_km_s:.3f} km/s."
        return Digest(sentence, [table("Best", SPECS, [best])])

    def scenes(self, row=None):
        leave, arrive = nodes_of(inputs_of(self.result), row or self.result.best)
        t = np.linspace(0, arrive.time, 100)
        path = perilune.kepler(leave.state + np.append([0, 0, 0], leave.burn), t, EARTH.gm)
        return geocentric(perilune.Epoch("2027-01-01").tdb + t, path, "de440", turning_with="sun")

    def draw(self, figure, offer):
        trade, path = drawing.lay_out(figure, offer, ["dv", "path"])
        trade.plot("height_km", "dv_km_s", data=self.result.table)
        drawing.draw_scene(path, self.scenes()["inertial"])

    def trade_space(self):
        rows = top_rows(self.result, 3)
        curve = charts.curve("dv", self.result.table, "height_km", "dv_km_s", ("tof_days",))
        marks = [(i, row.height_km, row.dv_km_s) for i, row in enumerate(rows)]
        chart = charts.chart("Dv against height", "height (km)", "dv (km/s)", [curve], marks)
        return charts.TradeSpace([chart], rows, charts.listed(SPECS, rows))


class Climb(Ranked):
    _INPUTS, _VIEW = ClimbInputs, ClimbView

    def _cost(self, chunk):
        return chunk["dv_km_s"]

    def _fly(self, row, brief):
        row = self._or_best(row)
        nodes = nodes_of(self._inputs, row)
        return solve(
            Plan(name="climb", model=brief.model, nodes=nodes, screened_dv_km_s=row.dv_km_s)
        )


@taking(ClimbInputs)
def climb(inputs):
    """Hohmann transfers between circular orbits.

    Returns:
        A `Climb`, with a row for each height.
    """

    heights = checks.steps("height_km", inputs.height_km, inputs.step_km)
    low, high = EARTH.radius_km + inputs.parking_km, EARTH.radius_km + heights
    values = {
        "height_km": heights,
        "tof_days": math.pi * np.sqrt(((low + high) / 2) ** 3 / EARTH.gm) / DAY,
        "dv_km_s": speed(low, high) - speed(low, low) + speed(high, high) - speed(high, low),
    }
    return Climb(
        Rows.of(Header("climb", inputs.stored(), COLUMNS, {"cases": len(heights)}), [values])
    )


CLIMB = Study(climb, ClimbInputs, "From a parking orbit to a higher circle.", Climb)


@pytest.fixture(autouse=True)
def _the_line_in_the_registry(monkeypatch):
    monkeypatch.setitem(STUDIES, "climb", f"{__name__}:CLIMB")


def test_it_gets_a_command_and_every_output(cli, tmp_path):
    files = ["--out", "c.nc", "--plot", "c.png", "--report", "c.html", "--fly", "c.oem"]
    status, printed, errors = cli("climb", "35786..40000", *files, "--json")
    assert (status, errors) == (0, "")
    answer = json.loads(printed)
    # The textbook's 3.935 km/s is from 191 km; from 200 km it is 3.932.
    assert answer["best"]["dv_km_s"] == pytest.approx(3.932, abs=5e-4)
    assert answer["flown"]["dv_km_s"] == pytest.approx(3.932, abs=0.01)
    assert (tmp_path / "c.png").read_bytes().startswith(b"\x89PNG")
    page = (tmp_path / "c.html").read_text()
    assert "Climb to 35,786 km" in page and "Dv against height" in page and "Flown" in page
    arrival = perilune.read_state(tmp_path / "c.oem", answer["flown"]["burns"][-1]["date"])
    assert np.linalg.norm(arrival.position) == pytest.approx(EARTH.radius_km + 35786, abs=0.1)
    loaded = perilune.load(tmp_path / "c.nc")
    assert isinstance(loaded, Climb) and loaded.summary()["best"] == answer["best"]
    assert perilune.fly(loaded, 4).dv_km_s == pytest.approx(loaded.row(4).dv_km_s, abs=0.01)


def test_one_declaration_gives_the_flag_the_key_the_check_and_the_help(cli, tmp_path):
    assert "From a parking orbit" in cli("--help")[1]
    assert re.search(r"--step X +Their step.", cli("climb", "--help")[1])
    assert "step_km: Their step." in climb.__doc__
    assert cli("climb", "2000", "--step", "0")[2] == "error: --step must be positive, not 0\n"
    (tmp_path / "c.toml").write_text('command = "climb"\nheights = "2000..3000"\nstep = 250\n')
    assert json.loads(cli("run", "c.toml", "--json")[1])["cases"] == 5


def test_a_study_may_own_an_option_that_elsewhere_goes_with_fly(cli, monkeypatch):
    class Engined(ClimbInputs):
        solar_pressure_m2_kg: float = option("", default=0.0)
        thrust_n: float | None = option("", default=None)

    @taking(Engined)
    def engined(inputs):
        given.update(thrust_n=inputs.thrust_n, pressure=inputs.solar_pressure_m2_kg)
        return climb(inputs.height_km)

    given, study = {}, CLIMB._replace(function=engined, inputs=Engined)
    monkeypatch.setitem(globals(), "CLIMB", study)
    assert cli("climb", "2000", "--thrust-n", "22", "--solar-pressure-m2-kg", "0.01")[0] == 0
    assert given == {"thrust_n": 22, "pressure": 0.01}
