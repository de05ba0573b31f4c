import numpy as np
import pytest
from matplotlib.figure import Figure

import perilune
from perilune import InputError
from perilune.astro.frames import STATE_COLUMNS
from perilune.studies.rideshare.view import RideshareView
from support import ROOT

SAVED = ROOT / "tests" / "release" / "19f528d" / "results"


@pytest.mark.parametrize(
    ("name", "panel", "title"),
    [
        ("rideshare", "paths", "Best path"),
        ("rideshare", "windows geo", "Windows from geo"),
        ("porkchop", "c3", "Departure energy"),
        ("orbit", "inertial", "Inertial"),
        ("family", "stability", "Stability"),
        ("transfer", "dv", "Dv against"),
        ("depart", "falls", "Falls"),
        ("depot", None, ""),
    ],
)
def test_a_panel_goes_into_the_users_axes(name, panel, title):
    figure = Figure(figsize=(7, 3))
    other, ax = figure.subplots(1, 2)
    assert perilune.load(SAVED / f"{name}.nc").plot(ax=ax, panel=panel) is figure
    assert ax.has_data() and ax.get_title().startswith(title)
    assert not other.has_data() and not figure.get_suptitle()
    assert tuple(figure.get_size_inches()) == (7, 3)


def test_several_panels_do_not_fit_one_axes():
    halo, axes = perilune.orbit("halo", amplitude_km=3000), Figure().subplots(1, 2)
    with pytest.raises(InputError, match="panel=, from xy, xz, yz, inertial"):
        halo.plot(ax=axes[0])
    with pytest.raises(InputError, match="panel must be one of"):
        halo.plot(ax=axes[0], panel="top")
    with pytest.raises(InputError, match="one Matplotlib axes"):
        halo.plot(ax=axes)
    assert not axes[0].has_data()


def test_a_halo_seen_from_the_earth(tmp_path):
    halo = perilune.orbit("halo", amplitude_km=20000)
    (ax,) = halo.plot(tmp_path / "halo.png", panel="yz").axes
    y, z = ax.lines[0].get_data()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("y (1000 km)", "z (1000 km)")
    assert z.max() == pytest.approx(20) and y.max() == pytest.approx(-y.min(), rel=1e-3)


def test_manifolds_are_drawn_to_their_stop():
    loop, ax = perilune.orbit("lyapunov", amplitude_km=8000), Figure().subplots()
    stop = perilune.PlaneCrossing("x", 0.95, terminal=True)
    loop.manifolds(8, count=4, kind="stable", side="toward", events=stop).plot(ax=ax)
    assert [line.get_xdata()[-1] for line in ax.lines[:4]] == pytest.approx([0.95 * 384.4] * 4)


def test_an_unbound_drop_off_is_drawn(monkeypatch):
    state, t = np.array([7000, 0, 0, 0, 11.0, 0]), np.linspace(0, 2e5, 20)
    path = perilune.kepler(state, t, perilune.body("earth").gm)
    monkeypatch.setattr("perilune.studies.rideshare.view.path_of", lambda *_: (8.5e8 + t, path))
    result = perilune.load(SAVED / "rideshare.nc")
    views = RideshareView(result).scenes(dict(zip(STATE_COLUMNS, state, strict=True)))
    distances = np.linalg.norm(views["inertial"].lines["parking orbit"], axis=1)
    assert distances[0] == pytest.approx(7) and (np.diff(distances) > 0).all()


def _extents(line):
    return np.ptp(line.get_xydata(), axis=0)


def test_a_flown_sun_earth_halo_is_a_loop_in_sun_earth_axes(tmp_path):
    halo = perilune.orbit("halo", point="L2", amplitude_km=400_000, system="sun-earth")
    flight = perilune.fly(halo, revolutions=2)
    (flown,), (ideal,) = flight.plot(panel="xy").axes, halo.plot(panel="xy").axes
    assert flown.get_title().startswith("Sun-Earth rotating")
    assert _extents(flown.lines[0]) == pytest.approx(_extents(ideal.lines[0]), rel=0.15)
    assert flown.lines[0].get_xdata().min() > 1000  # Beyond the Earth, throughout.
    flight.report(tmp_path / "halo.html")
    assert '"caption":"Sun-Earth rotating' in (tmp_path / "halo.html").read_text()


def test_a_flown_nrho_fills_its_panels(tmp_path):
    nrho = perilune.orbit("halo", point="L2", branch="south", period_days=6.56)
    flight = perilune.fly(nrho, revolutions=3)
    panels = flight.plot(tmp_path / "nrho.png").axes
    assert len(panels) == 3
    for axes in panels:
        window = np.ptp([axes.get_xlim(), axes.get_ylim()], axis=1)
        assert "about the Moon" in axes.get_title()
        assert (_extents(axes.lines[0]) / window).max() > 0.8
    flight.report(tmp_path / "nrho.html")
    assert (tmp_path / "nrho.html").read_text().count('about the Moon","unit"') == 2


def test_a_flight_says_when_its_optimiser_did_not_converge():
    flight = perilune.fly(perilune.load(SAVED / "porkchop.nc"))
    assert "stopped before an optimum" not in " ".join(str(flight).split())
    flight.converged = False
    assert "stopped before an optimum" in " ".join(str(flight).split())
