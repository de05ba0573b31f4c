"""Budgets of transfers, against the plan, linear covariance and their own invariants."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm

import perilune
from perilune import FileError, InputError
from perilune.astro.orientation import orbital_axes
from perilune.files.opm import COVARIANCE_TERMS
from perilune.operations.budget.errors import Errors
from perilune.operations.budget.guidance import forecast
from perilune.operations.budget.options import BudgetInputs
from perilune.operations.budget.request import request_of
from perilune.operations.budget.stations import itineraries_of
from perilune.operations.budget.transfer import course_of
from perilune.results.flight import trajectory_in

NONE = dict.fromkeys(Errors._fields, 0)
RIDESHARE = ("rideshare", "gto", "--start", "2027-01-20", "--days", "4")


@pytest.fixture(scope="module")
def study():
    return perilune.rideshare("gto", "2027-01-20", days=4)


@pytest.fixture(scope="module")
def direct(study):
    return perilune.fly(study)


@pytest.fixture(scope="module")
def budget(direct):
    return direct.budget(trials=600, mass_kg=150)


def opm_of(state, matrix, path):
    pairs = [
        *(("OBJECT_NAME", "CUBE"), ("CENTER_NAME", "EARTH"), ("REF_FRAME", "ICRF")),
        *(("TIME_SYSTEM", "TDB"), ("EPOCH", state.epoch.iso("TDB"))),
        *zip(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), state.vector, strict=True),
        *((key, matrix[at]) for key, at in COVARIANCE_TERMS.items()),
    ]
    path.write_text("CCSDS_OPM_VERS = 2.0\n" + "".join(f"{k} = {v}\n" for k, v in pairs))
    return path


@pytest.mark.parametrize("errors", [{"error_scale": 0}, NONE])
def test_with_no_errors_it_is_the_plan(direct, errors):
    budget = direct.budget(trials=4, **errors)
    figures = [budget.planned_km_s, budget.mean_km_s, budget.dv99_km_s]
    np.testing.assert_allclose(figures, direct.dv_km_s, atol=1e-9)
    np.testing.assert_allclose(list(budget.scatter.values()), 0, atol=1e-6)


def test_an_uncorrected_impact_scatters_as_the_transition_matrix_says(study):
    flight = perilune.fly(study, impact=True)
    (burn,), along, across = flight.burns, 1e-6, 3e-6
    errors = NONE | {"burn_along_m_s": 1e3 * along, "burn_across_m_s": 1e3 * across}
    found = flight.budget(trials=4000, corrections="none", errors=errors).scatter
    model, span = perilune.EphemerisModel(burn.date), flight.end - burn.date
    by_burn = perilune.propagate(model, flight.state(burn.date).vector, span, stm=True).stm[:3, 3:]
    heading = np.outer(burn.vector_km_s, burn.vector_km_s) / burn.dv_km_s**2
    shifts = by_burn @ (along * heading + across * (np.eye(3) - heading))
    end = flight.state(flight.end, "moon").vector
    delays = -end[:3] @ shifts / (end[:3] @ end[3:])
    on_surface = orbital_axes(end) @ (shifts + np.outer(end[3:], delays))
    np.testing.assert_allclose(
        [found.along_km, found.normal_km, found.time_s],
        [*norm(on_surface[1:], axis=1), norm(delays)],
        rtol=0.05,
    )


def test_small_errors_follow_the_laws_linear_covariance_and_double(direct):
    small, double = (direct.budget(trials=2000, error_scale=scale) for scale in (0.01, 0.02))
    for name in ("mean_km_s", "dv99_km_s"):
        margins = [getattr(each, name) - direct.dv_km_s for each in (small, double)]
        assert margins[1] == pytest.approx(2 * margins[0], rel=0.01)
    request, _ = request_of(
        BudgetInputs(trials=2, error_scale=0.01), flown := trajectory_in(direct)
    )
    course, factor = course_of(*itineraries_of(flown), request, None), request.separation.factor
    linear = forecast(course.partials, course.gains, request.errors, factor @ factor.T).covariance
    axes = orbital_axes(course.stretches[-1].station.state)
    radial, _, normal = np.sqrt(abs(np.diag(axes @ linear[1:4, 1:4] @ axes.T)))
    found = [small.scatter[name] for name in ("radial_km", "normal_km", "time_s")]
    np.testing.assert_allclose(found, [radial, normal, linear[0, 0] ** 0.5], rtol=0.05)


@given(st.floats(1e-4, 3), st.lists(st.floats(0.1, 1), min_size=3, max_size=3))
def test_burn_errors_follow_gates(dv, way):
    heading, errors = np.array(way) / norm(way), Errors(burn_along_m_s=0.3, burn_across_mrad=20)
    normals = np.random.default_rng(0).normal(size=(20_000, 3))
    slips = errors.executed(np.tile(dv * heading, (20_000, 1)), normals) - dv * heading
    assert (slips @ heading).std() == pytest.approx(np.hypot(3e-4, 0.005 * dv), rel=0.03)
    across = np.sqrt((np.cross(slips, heading) ** 2).sum(axis=1).mean() / 2)
    assert across == pytest.approx(np.hypot(1e-6, 0.02 * dv), rel=0.03)


def test_its_figures_are_those_of_its_trials(direct, budget):
    spent = np.sort(budget.table["dv_km_s"])
    assert (budget.failed, len(spent)) == (0, 600)
    assert (budget.mean_km_s, budget.dv99_km_s) == pytest.approx((spent.mean(), spent[593]))
    assert 0 < budget.dv99_error_km_s < 0.2 * (budget.dv99_km_s - budget.planned_km_s)
    assert sum(burn.share for burn in budget.burns) == pytest.approx(1)
    fraction = perilune.propellant_fraction(budget.dv99_km_s, 200)
    assert budget.propellant_kg == pytest.approx(150 * fraction)
    assert (budget.launcher_km_s, budget.craft_dv99_km_s) == (0, budget.dv99_km_s)


def test_an_injection_error_grows_while_it_waits(direct, budget):
    # LADEE's team: on a direct transfer it costs 5 to 10 times its size. Teams wait about a day.
    late = direct.budget(trials=300, corrections=[direct.burns[0].date + 86400, 3])
    size = 0.8 * 0.005 * direct.burns[0].dv_km_s
    assert 5 < late.burns[1].mean_km_s / size < 10
    assert size < budget.burns[1].mean_km_s < late.burns[1].mean_km_s


def test_threads_change_nothing_and_the_seed_does(direct, budget):
    assert direct.budget(trials=600, mass_kg=150, threads=1).summary() == budget.summary()
    assert direct.budget(trials=600, seed=1).mean_km_s != budget.mean_km_s


def test_failures_are_counted_and_rank_dearest(direct):
    budget = direct.budget(trials=300, corrections=[])
    assert budget.outcomes["crashed"] > 3
    assert budget.failed == (budget.table["outcome"] != "arrived").sum()
    assert budget.dv99_km_s is None
    assert "crashed" in str(budget)
    json.dumps(budget.summary(), allow_nan=False)
    assert len(budget.plot().axes) == 2


def test_corrections_go_where_they_are_asked(direct):
    second = direct.burns[-1].date - 86400
    budget = direct.budget(trials=300, corrections=[0.5, second.datetime64()])
    dates = [burn.date - direct.start for burn in budget.burns if not burn.planned_km_s]
    np.testing.assert_allclose(dates, [43200, second - direct.start], atol=1e-3)
    assert budget.failed == 0


def test_finite_burns_and_a_cruise(study):
    finite = perilune.fly(study, thrust_n=200, mass_kg=150)
    cruise = perilune.fly(perilune.porkchop("earth", "mars", "2035-06-27", tof_days=200))
    for flight in (cruise, finite):
        budget = flight.budget(trials=300)
        assert budget.failed == 0
        assert flight.dv_km_s < budget.dv99_km_s < 1.1 * flight.dv_km_s
    assert budget.propellant_kg > finite.details.propellant_kg
    with pytest.raises(InputError, match="flown with 150"):
        finite.budget(mass_kg=100)


@pytest.mark.parametrize("engine", [{}, {"thrust_n": 400, "mass_kg": 150}])
def test_an_opms_manoeuvres_have_the_flights_budget(study, engine, tmp_path):
    flight = perilune.fly(study, **engine)
    flight.save(tmp_path / "f.opm")
    own, again = (
        each.budget(trials=300) for each in (flight, perilune.coast(tmp_path / "f.opm", flight.end))
    )
    margins = [each.mean_km_s - each.planned_km_s for each in (own, again)]
    assert (again.failed, margins[1]) == (0, pytest.approx(margins[0], rel=0.1))


def test_an_opm_that_ends_at_the_surface_is_aimed_there(study, tmp_path):
    flight = perilune.fly(study, impact=True)
    flight.save(tmp_path / "f.opm")
    budget = perilune.coast(tmp_path / "f.opm", flight.end - 0.1).budget(trials=50)
    assert budget.failed == 0


def test_errors_come_from_a_table_or_a_covariance(direct, tmp_path):
    sigmas = {"separation_km": 5, "separation_m_s": 20}
    (tmp_path / "e.toml").write_text("[errors]\nseparation-km = 5\nSEPARATION_M_S = 20\n")
    alone, table = (
        direct.budget(trials=300, **e) for e in (sigmas, {"errors": tmp_path / "e.toml"})
    )
    assert table.summary() == alone.summary()
    matrix = np.diag(np.repeat([5, 0.02], 3) ** 2)
    path = opm_of(direct.state(direct.start), matrix, tmp_path / "c.opm")
    read = direct.budget(trials=300, errors=path)
    margins = [each.mean_km_s - each.planned_km_s for each in (alone, read)]
    assert margins[1] == pytest.approx(margins[0], rel=0.15)
    other = opm_of(perilune.State("2020-01-01", [7000, 0, 0, 0, 8, 0]), matrix, path)
    assert "carried to the flight's start" in str(direct.budget(trials=2, errors=other).notes)


def test_a_drop_offs_own_covariance_is_used(direct, tmp_path):
    state = perilune.coast(direct.state(direct.start), direct.start - 86400).final
    path = opm_of(state, np.diag([1, 1, 1, 1e-6, 1e-6, 1e-6]), tmp_path / "c.opm")
    flight = perilune.fly(perilune.rideshare(path, state.epoch, days=2))
    budget = flight.budget(trials=100)
    assert f"Trials start on {state.epoch.iso()[:16]}" in str(budget.notes)
    assert "the OPM's covariance" in str(budget.notes)
    assert "covariance is not used" in str(flight.budget(trials=2, separation_km=2).notes)


def test_a_covariance_must_be_positive_semi_definite(direct, tmp_path):
    matrix = np.eye(6)
    matrix[0, 1] = matrix[1, 0] = 2
    with pytest.raises(FileError, match="positive semi-definite"):
        direct.budget(errors=opm_of(direct.state(direct.start), matrix, tmp_path / "c.opm"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"corrections": "2027-03-01"}, "after arrival"),
        ({"corrections": 30}, "after arrival"),
        ({"corrections": -1}, "not after the start"),
        ({"corrections": "soon"}, "corrections"),
        ({"corrections": "2027-01-01"}, "not after the start"),
        ({"corrections": "1,1"}, "twice"),
        ({"errors": {"navigation": 1}}, "did you mean 'navigation_km'"),
        ({"errors": 3}, "mapping of sigmas or a file"),
        ({"navigation_km": -1}, "navigation_km must be"),
        ({"keep_years": 2}, "periodic orbit"),
        ({"trials": 0}, "trials must be"),
    ],
)
def test_bad_arguments(direct, arguments, cause):
    with pytest.raises(InputError, match=cause):
        direct.budget(**arguments)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--corrections", "banana"), "corrections are days, dates or none"),
        (("--corrections", "1,-2"), "not after the start"),
        (("--corrections", "1e9"), "after any arrival"),
        (("--corrections", "2027-01-23,2027-01-23"), "twice"),
        (("--errors", "c.opm", "--separation-km", "2"), "not both"),
    ],
)
def test_a_mistake_is_refused_before_the_search(cli, tmp_path, words, cause):
    opm_of(perilune.State("2020-01-01", [7000, 0, 0, 0, 8, 0]), np.eye(6), tmp_path / "c.opm")
    # The search would refuse this orbit, had it begun.
    status, printed, errors = cli("rideshare", "none.opm", *RIDESHARE[2:], "--budget", *words)
    assert (status, printed) == (2, "")
    assert cause in errors


def test_the_command(cli, tmp_path, budget):
    files = ("--fly", "f.oem", "--opm", "f.opm", "--plot", "f.png", "--report", "f.html")
    status, printed, errors = cli(
        *RIDESHARE, *files, "--budget", "--trials", 600, "--mass-kg", 150, "--json"
    )
    assert (status, errors) == (0, "")
    assert json.loads(printed)["budget"] == budget.summary()
    assert "Scatter on arrival" in (tmp_path / "f.html").read_text()
    assert "MASS = 1.50" in " ".join((tmp_path / "f.opm").read_text().split())
    assert cli(*RIDESHARE, "--trials", 5)[2] == "error: --trials goes with --budget\n"


def test_a_study_file(cli, tmp_path):
    study = 'command = "rideshare"\norbits = "gto"\nstart = 2027-01-20\ndays = 4\nbudget = true\n'
    study += "trials = 10\ncorrections = [1, 3]\n[errors]\nnavigation_km = 2\n"
    (tmp_path / "s.toml").write_text(study)
    found = json.loads(cli("run", "s.toml", "--json")[1])["budget"]
    assert (found["errors"]["navigation_km"], len(found["burns"])) == (2, 4)
    (tmp_path / "s.toml").write_text(study + "seed = 3\n")
    assert "line 10: a key of errors must be" in cli("run", "s.toml")[2]
