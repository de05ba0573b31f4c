"""Drag against NRLMSISE-00 itself and the decay of a circular orbit; and Mars' J2."""

import erfa
import numpy as np
import pymsis
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal

from perilune import ConvergenceError, EphemerisModel, Epoch, InputError, State, coast, propagate
from perilune.astro.bodies import BODIES, DAY, EARTH, EARTH_SPIN
from perilune.astro.ephemeris import open_ephemeris
from perilune.astro.orientation import earth_fixed, turned_back
from perilune.forces import Drag, MarsJ2, atmosphere
from perilune.solvers.dynamics import Tabulated

DATE = "2027-01-01"
LOW = np.array([6578.0, 0, 0, 0, 6.5, 4.6])


def alone(*forces, center="earth"):
    return EphemerisModel(DATE, center, bodies=["earth"], j2=False, forces=forces)


def acceleration(force, times, states, center="earth"):
    with_it, without = (
        Tabulated(model, (0, np.max(times) + 1)).forces.rates(times, states)[:, 3:]
        for model in (alone(force, center=center), alone(center=center))
    )
    return with_it - without


@pytest.mark.parametrize(("f107", "ap"), [(70, 4), (150, 15), (250, 50), (350, 15)])
@pytest.mark.parametrize(
    ("height", "scatter"), [(120, 0.08), (200, 0.08), (400, 0.15), (700, 0.25)]
)
def test_the_density_is_nrlmsise_00s(height, scatter, f107, ap):
    rng, count = np.random.default_rng(1), 500
    times, longitude = rng.uniform(0, 365 * DAY, count), rng.uniform(0, 2 * np.pi, count)
    latitude = np.arcsin(rng.uniform(-1, 1, count))
    axes = earth_fixed(Epoch(DATE).tdb + times)
    r = turned_back(axes, erfa.gd2gc(1, longitude, latitude, 1e3 * height) / 1e3)
    through_air = np.array([0, 6.0, 8.0])
    v = through_air + EARTH_SPIN * np.cross(axes[:, 2], r)
    found = acceleration(Drag(1.0, f107=f107, ap=ap), times, np.c_[r, v])
    assert_allclose(found / norm(found, axis=1)[:, None] + through_air / 10, 0, atol=1e-5)
    theirs = pymsis.calculate(
        np.datetime64(DATE) + times.astype("timedelta64[s]"),
        *np.degrees([longitude, latitude]),
        np.full(count, height),
        *np.full((2, count), f107),
        np.full((count, 7), ap),
        version=0,
    )[:, 0]
    ours = norm(found, axis=1) / (0.5 * 1e3 * 10**2)
    assert ours.mean() == pytest.approx(theirs.mean(), rel=0.03, abs=0)
    assert np.log(ours / theirs).std() < scatter


@pytest.mark.parametrize(("f107", "ap"), [(50, 0), (50, 200), (400, 0), (400, 200)])
def test_the_air_thins_with_height_at_any_activity(f107, ap):
    heights = np.arange(0.0, 1090, 0.7)
    states = np.zeros((len(heights), 6))
    states[:, 0], states[:, 5] = EARTH.radius_km + heights, 8
    drag = -acceleration(Drag(1.0, f107=f107, ap=ap), 0.0, states)[:, 2]
    assert drag[0] / (0.5 * 1e3 * 8**2) == pytest.approx(1.2, rel=0.1)
    assert (np.diff(drag) < 0).all()


def test_above_the_air_nothing_changes():
    high = [EARTH.radius_km + atmosphere.TOP_KM + 1, 0, 0, 0, 8, 1]
    ends = [propagate(m, high, DAY, method="dop853").state for m in (alone(Drag(50)), alone())]
    assert_array_equal(*ends)


def test_each_case_has_its_own_area_and_ignores_its_neighbours():
    areas = np.linspace(0, 0.05, 37)
    starts = LOW * np.c_[np.linspace(1, 1.25, 37), np.ones((37, 5))]
    ends = propagate(alone(Drag(areas)), starts, 6000).state
    for area, start, end in zip(areas, starts, ends, strict=True):
        assert_array_equal(end, propagate(alone(Drag(area)), start, 6000).state)


@pytest.mark.parametrize("center", ["moon", "sun"])
def test_drag_is_the_same_about_any_centre(center):
    shift = open_ephemeris("de440").vectors("earth", center, np.array([Epoch(DATE).tdb + 500]))
    about_earth = acceleration(Drag(1.0), 500.0, LOW[None])
    assert_allclose(acceleration(Drag(1.0), 500.0, LOW + shift, center), about_earth, 1e-6, 1e-14)


@pytest.mark.parametrize("method", ["dop853", "rosenbrock23"])
def test_the_transition_matrix_has_the_drag(method):
    model, nudges = alone(Drag(0.5)), np.diag([1e-2] * 3 + [1e-5] * 3)
    up, down = (propagate(model, LOW + s * nudges, 1500, rtol=1e-13).state for s in (1, -1))
    expected = (up - down).T / (2 * np.diag(nudges))
    rtol = 1e-12 if method == "dop853" else 1e-9
    found = propagate(model, LOW, 1500, stm=True, method=method, rtol=rtol).stm
    in_vacuum = propagate(alone(), LOW, 1500, stm=True).stm
    assert norm(found - expected) < 1e-3 * norm(in_vacuum - expected)


def test_a_low_orbit_comes_down():
    end = propagate(alone(Drag(0.02)), [6548, 0, 0, 0, 7.8022, 0], 5 * DAY)
    assert end.status.name == "IMPACT"


def test_every_solar_flux_that_the_option_allows_is_flown():
    start, energies = State(DATE, LOW), []
    for flux in (50, 150, 350, 400):
        final = coast(start, start.epoch + DAY, drag_area_m2=1, mass_kg=100, solar_flux=flux).final
        energies.append(final.velocity @ final.velocity / 2 - EARTH.gm / norm(final.position))
    assert (np.diff(energies) < 0).all()
    with pytest.raises(InputError, match="solar_flux .*400"):
        coast(start, start.epoch + DAY, drag_area_m2=1, mass_kg=100, solar_flux=401)


def test_a_coast_back_through_the_air_returns_to_its_start():
    start, craft = State(DATE, LOW), {"drag_area_m2": 1, "mass_kg": 25}
    later = coast(start, start.epoch + DAY / 2, **craft).final
    assert norm(coast(later, start.epoch, **craft).final.position - start.position) < 0.01


def test_a_coast_back_into_dense_air_names_the_cause():
    climbing = State(DATE, [6440, 0, 0, 1, 10, 0])
    with pytest.raises(ConvergenceError, match="going back in time, drag speeds the craft up"):
        coast(climbing, climbing.epoch - DAY, drag_area_m2=1, mass_kg=25)


def test_mars_j2_turns_the_node_at_the_textbook_rate():
    """About the IAU's pole of 2009. The mean orbit is 9 km lower, which adds 0.8%."""
    mars, a, tilt = BODIES["mars"], 3775.0, np.radians(92.9)
    pole = erfa.s2c(*np.radians([317.68143 - 0.1061 * 0.27, 52.8865 - 0.0609 * 0.27]))
    node = np.cross([0, 0, 1], pole) / np.hypot(*pole[:2])
    east = np.cross(pole, node)
    start = np.r_[a * node, np.sqrt(mars.gm / a) * (np.cos(tilt) * east + np.sin(tilt) * pole)]
    end = propagate(EphemerisModel(DATE, "mars", bodies=[], forces=MarsJ2()), start, 20 * DAY).state
    turned = np.cross(pole, np.cross(end[:3], end[3:]))
    rate = -1.5 * np.sqrt(mars.gm / a**3) * 1.9566e-3 * (3396 / a) ** 2 * np.cos(tilt)
    angle = np.arctan2(turned @ east, turned @ node)
    assert angle == pytest.approx(1.008 * rate * 20 * DAY, rel=0.003)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Drag(-1), "m2_kg"),
        (lambda: Drag([]), "m2_kg is empty"),
        (lambda: Drag([0.1, [0.2, 0.3]]), "m2_kg"),
        (lambda: Drag(0.01, f107=1500), "f107"),
        (lambda: Drag(0.01, ap=np.nan), "ap"),
        (lambda: alone(Drag(0.01), Drag(0.02)), "drag twice"),
        (lambda: alone(MarsJ2()), "needs mars"),
        (lambda: EphemerisModel(DATE, "sun", bodies=[], forces=Drag(0.01)), "needs earth"),
        (lambda: propagate(alone(Drag(0.01)), LOW, 10, method="rkn86"), "velocity"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
