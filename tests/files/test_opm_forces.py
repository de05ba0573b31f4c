"""An OPM's mass, areas and coefficients, and that one we write flies again as its flight did."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.linalg import norm

import perilune
from exports import barycentric, scipy_flight
from perilune import FileError, InputError, PeriluneWarning

CASE = Path(__file__).parents[1] / "cases" / "opm_with_areas.opm"
UNTIL = "2027-03-02"
DRAG = {"drag_area_m2": 1, "drag_coefficient": 2.2, "mass_kg": 25}
SUNLIGHT = {"solar_pressure_m2_kg": 1.3 / 25}
BURN = {
    "MAN_EPOCH_IGNITION": "2027-03-01T05:00:00",
    "MAN_DURATION": 600,
    "MAN_DELTA_MASS": -1,
    "MAN_REF_FRAME": "TNW",
    "MAN_DV_1": 0.1,
    "MAN_DV_2": 0,
    "MAN_DV_3": 0,
}


@pytest.fixture
def changed(tmp_path):
    """The case with other values. None takes a key out."""

    def write(**changes):
        values = dict(line.split(" = ") for line in CASE.read_text().splitlines()) | changes
        path = tmp_path / "changed.opm"
        path.write_text("".join(f"{k} = {v}\n" for k, v in values.items() if v is not None))
        return path

    return write


def miss_km(flight, **options):
    """From the case's bare state, flown with these options."""
    other = perilune.coast(perilune.read_state(CASE), UNTIL, **options)
    return norm(flight.final.position - other.final.position)


def test_the_files_areas_are_used(cli):
    status, output, errors = cli("propagate", CASE, "--until", "2027-03-07", "--json")
    assert (status, errors) == (0, "")
    answer = json.loads(output)
    assert answer["state"][0] == pytest.approx(-16_617.3, abs=0.05)
    assert "F10.7 of 150 (assumed)" in str(answer["notes"])
    assert miss_km(perilune.coast(CASE, UNTIL), **DRAG, **SUNLIGHT) < 1e-6


def test_its_sunlight_agrees_with_scipy(changed):
    state, start = np.array([0, 0, 2e5, 1.2, 0, 0]), perilune.Epoch("2027-03-01").tdb
    path = changed(**dict(zip(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), state, strict=True)))

    def light(t, y):
        away = y[:3] + (barycentric("earth", start + t) - barycentric("sun", start + t))[:3]
        at_one_au = 1361 / 299_792_458 * 1.3 * 1.0 / 25 / 1e3
        return at_one_au * 149_597_870.7**2 * away / norm(away) ** 3

    times = start + np.array([0, 86400.0])
    lit, dark = (scipy_flight("earth", state, times, steering=s)[-1, :3] for s in (light, None))
    assert norm(perilune.coast(path, UNTIL).final.position - lit) < 0.01 * norm(lit - dark)


@pytest.mark.parametrize(
    ("option", "key", "same_as"),
    [
        ({"drag_area_m2": 2}, "DRAG_AREA of 1", DRAG | SUNLIGHT | {"drag_area_m2": 2}),
        ({"drag_area_m2": 0}, "DRAG_AREA of 1", SUNLIGHT),
        ({"drag_coefficient": 3}, "DRAG_COEFF", DRAG | SUNLIGHT | {"drag_coefficient": 3}),
        ({"mass_kg": 50}, "MASS of 25", DRAG | {"mass_kg": 50, "solar_pressure_m2_kg": 1.3 / 50}),
        ({"solar_pressure_m2_kg": 0.2}, "SOLAR_RAD_AREA", DRAG | {"solar_pressure_m2_kg": 0.2}),
    ],
)
def test_an_option_overrides_the_file_and_says_so(option, key, same_as):
    with pytest.warns(PeriluneWarning, match=f"{next(iter(option))} of .* overrides its {key}"):
        flight = perilune.coast(CASE, UNTIL, **option)
    assert miss_km(flight, **same_as) < 1e-6


@pytest.mark.parametrize(
    ("changes", "options", "note", "same_as"),
    [
        ({"DRAG_AREA": None}, {"drag_area_m2": 1}, "and 25 kg", DRAG | SUNLIGHT),
        ({"MASS": None}, {"mass_kg": 25}, "and 25 kg", DRAG | SUNLIGHT),
        ({"DRAG_AREA": "1e4 [cm**2]"}, {}, "on 1 m2", DRAG | SUNLIGHT),
        ({"DRAG_COEFF": None}, {}, "2.2 (assumed)", DRAG | SUNLIGHT),
        ({"SOLAR_RAD_COEFF": None}, {}, "of 1 (assumed)", DRAG | {"solar_pressure_m2_kg": 0.04}),
        ({"DRAG_COEFF": 0}, {}, "DRAG_AREA is not used", SUNLIGHT),
        ({"SOLAR_RAD_COEFF": 0}, {}, "SOLAR_RAD_AREA is not used", DRAG),
        ({"GM": 4e5, "USER_DEFINED_A": "b"}, {}, "path: GM, USER_DEFINED_A", DRAG | SUNLIGHT),
    ],
)
def test_what_is_assumed_or_has_no_part_is_noted(changed, changes, options, note, same_as):
    flight = perilune.coast(changed(**changes), UNTIL, **options)
    assert note in " ".join(flight.notes) and miss_km(flight, **same_as) < 1e-6


@pytest.mark.parametrize(
    ("changes", "warning", "same_as"),
    [
        ({"MASS": None}, "DRAG_AREA is not used.*SOLAR_RAD_AREA is not used", {}),
        ({"SOLAR_RAD_AREA": None}, "SOLAR_RAD_COEFF is not used", DRAG),
        ({"DRAG_AREA": None, "DRAG_ARAE": 1}, "DRAG_COEFF is not used.*: DRAG_ARAE", SUNLIGHT),
        ({"USER_DEFINED_PERILUNE_MOON_GRAVITY": "a.tab"}, "had 'a.tab'", DRAG | SUNLIGHT),
    ],
)
def test_a_key_that_cannot_be_used_is_warned_of(changed, changes, warning, same_as):
    with pytest.warns(PeriluneWarning, match=warning):
        assert miss_km(perilune.coast(changed(**changes), UNTIL), **same_as) < 1e-6


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"DRAG_AREA": -1}, "line 19: DRAG_AREA must not be negative"),
        ({"SOLAR_RAD_AREA": "1 [ft**2]"}, r"SOLAR_RAD_AREA must be in m\*\*2"),
        ({"DRAG_COEFF": "high"}, "DRAG_COEFF must be a number"),
        ({"USER_DEFINED_PERILUNE_SOLAR_FLUX": 5}, "line 21: solar_flux"),
        ({"USER_DEFINED_PERILUNE_PLANETS": "vulcan"}, "'vulcan' is no planet"),
    ],
)
def test_a_bad_parameter_is_refused(changed, changes, cause):
    with pytest.raises(FileError, match=cause):
        perilune.coast(changed(**changes), UNTIL)


def test_another_mass_keeps_the_isp(changed):
    with pytest.warns(PeriluneWarning, match="overrides its MASS"):
        flight = perilune.coast(changed(**BURN), UNTIL, mass_kg=50)
    assert flight.details.final_mass_kg == pytest.approx(48)


def test_a_coast_writes_its_areas_again(changed, tmp_path):
    perilune.coast(changed(**BURN), UNTIL).save(tmp_path / "again.opm")
    written = dict(re.findall(r"^(\w+) = (\S+)", (tmp_path / "again.opm").read_text(), re.M))
    keys = ("MASS", "SOLAR_RAD_AREA", "SOLAR_RAD_COEFF", "DRAG_AREA", "DRAG_COEFF")
    assert [float(written[key]) for key in keys] == pytest.approx([25, 1, 1.3, 1, 2.2])


def gto(**options):
    return perilune.fly(perilune.rideshare("gto", "2027-01-01", days=4), **options)


def tour(*ends, **options):
    return perilune.fly(perilune.tour(*ends, **options))


FLIGHTS = {
    "in air and light": lambda: gto(
        drag_area_m2=3, mass_kg=20, drag_coefficient=2.5, solar_flux=350, solar_pressure_m2_kg=0.1
    ),
    "in light, with no mass": lambda: gto(solar_pressure_m2_kg=0.1),
    "with no fields": lambda: gto(gravity_degree=0),
    "in many passes": lambda: gto(thrust_n=22, mass_kg=180, max_burn_s=900),
    "to an impact": lambda: gto(impact=True),
    "an NRHO": lambda: perilune.fly(
        perilune.orbit("halo", point="L2", branch="south", period_days=6.562), revolutions=12
    ),
    "a free return": lambda: tour(
        "earth", "earth", "2018-01-03..2018-01-07", via="mars", max_days=502, free_return=True
    ),
    "to Mercury": lambda: tour(
        "earth", "mercury", "2029-01-01..2029-06-01", via="venus", max_days=500
    ),
}


@pytest.mark.filterwarnings("ignore:the model has no drag", "ignore:the first pass")
@pytest.mark.parametrize("kind", FLIGHTS)
def test_an_opm_flown_again_with_no_options_ends_on_the_oem(kind, tmp_path):
    flight, opm, oem = FLIGHTS[kind](), tmp_path / "f.opm", tmp_path / "f.oem"
    flight.save(opm)
    flight.save(oem)
    again = perilune.coast(opm, flight.end - 1)
    truth = perilune.read_state(oem, flight.end - 1).to(center=again.final.center)
    is_cruise = "CENTER_NAME = SUN" in oem.read_text()
    assert norm(again.final.position - truth.position) < (1 if is_cruise else 0.1)
    assert again.dv_km_s == pytest.approx(flight.dv_km_s, rel=1e-4)


def test_a_nominal_mass_is_not_taken_for_drag(tmp_path):
    (flight := gto()).save(tmp_path / "f.opm")
    with pytest.raises(InputError, match="MASS is nominal"):
        perilune.coast(tmp_path / "f.opm", flight.end, drag_area_m2=1)


def test_forces_that_only_its_comments_tell_of_are_warned_of(tmp_path):
    (flight := FLIGHTS["in air and light"]()).save(path := tmp_path / "f.opm")
    path.write_text(re.sub(r"^(DRAG|SOLAR_RAD|USER)_.*\n", "", path.read_text(), flags=re.M))
    with pytest.warns(PeriluneWarning, match="had drag: give .* had sunlight: give"):
        perilune.coast(path, flight.start + 60)


def test_a_sensitive_flight_is_held_on_by_corrections_and_says_so(tmp_path):
    """This halo multiplies an error by about 1,000 in each revolution."""
    flight = perilune.fly(perilune.orbit("halo", point="L2", amplitude_km=15_000), revolutions=8)
    with pytest.warns(perilune.PeriluneWarning, match=r"rounding alone .* must retarget"):
        flight.save(tmp_path / "f.opm")
    again = perilune.coast(tmp_path / "f.opm", flight.end)
    assert np.linalg.norm(again.final.position - flight.state(flight.end).position) < 0.1
    assert 0 < again.dv_km_s < 1e-5


def test_a_round_trip_ends_on_its_flight_after_its_stay(tmp_path):
    dates, options = "2033-04-10..2033-04-20", {"max_days": 600, "stay_days": "20..40"}
    flight = tour("earth", "mars", dates, max_flybys=0, capture_apoapsis_km=33_000, **options)
    with warnings.catch_warnings(action="ignore"):  # Of rounding, and that it has no drag.
        flight.save(tmp_path / "f.opm")
        again = perilune.coast(tmp_path / "f.opm", flight.end)
    assert np.linalg.norm(again.final.position - flight.state(flight.end).position) < 1
    assert again.dv_km_s == pytest.approx(flight.dv_km_s, abs=1e-3)
