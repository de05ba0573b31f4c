"""An OPM's covariance, the flying of its manoeuvres, and flights written as one."""

import json
import re
import warnings

import numpy as np
import pytest
from numpy.linalg import norm

import perilune
from exports import scipy_flight
from perilune import FileError, InputError, PeriluneWarning
from perilune.files.opm import COVARIANCE_TERMS
from perilune.files.reading import read_covariance
from perilune.flight.opm_export import save_opm
from perilune.results.flight import trajectory_in
from support import data

EPOCH = perilune.Epoch("2027-03-01T00:00:00 TDB")
STATE = np.array([0.0, 8000, 0, -7.0, 1.0, 3.0])
DV = np.array([0.05, 0.3, -0.1])


def manoeuvre(after_s, seconds=0, frame="RTN", vector=DV, spent=50):
    return [
        ("MAN_EPOCH_IGNITION", (EPOCH + after_s).iso("TDB")),
        ("MAN_DURATION", seconds),
        *([("MAN_DELTA_MASS", -spent)] if spent else []),
        ("MAN_REF_FRAME", frame),
        *((f"MAN_DV_{i}", x) for i, x in enumerate(vector, 1)),
    ]


def terms(matrix, frame=None, form="{:.15e}"):
    found = [(key, form.format(matrix[at])) for key, at in COVARIANCE_TERMS.items()]
    return [("COV_REF_FRAME", frame)] * bool(frame) + found


@pytest.fixture
def opm(tmp_path):
    def write(*blocks, xml=False, center="EARTH", state=STATE):
        pairs = [
            ("CENTER_NAME", center),
            ("REF_FRAME", "ICRF"),
            ("TIME_SYSTEM", "TDB"),
            ("EPOCH", EPOCH.iso("TDB")),
            *zip(("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT"), state, strict=True),
            ("MASS", 400),
            *(pair for block in blocks for pair in block),
        ]
        path = tmp_path / "craft.opm"
        if xml:
            body = "\n".join(f"<{key}>{value}</{key}>" for key, value in pairs)
            path.write_text(f"<opm><body><segment>{body}</segment></body></opm>")
        else:
            path.write_text("CCSDS_OPM_VERS = 2.0\n" + "".join(f"{k} = {v}\n" for k, v in pairs))
        return path

    return write


def in_icrf(frame, vector, y):
    r, v = y[:3] / norm(y[:3]), y[3:] / norm(y[3:])
    w = np.cross(r, v) / norm(np.cross(r, v))
    axes = {"RTN": [r, np.cross(w, r), w], "TNW": [v, np.cross(w, v), w], "EME2000": np.eye(3)}
    return vector @ np.array(axes[frame])


@pytest.mark.parametrize("xml", [False, True])
@pytest.mark.parametrize("frame", [None, "EME2000", "RTN", "RIC", "TNW"])
def test_a_covariance_is_turned_to_the_icrf(opm, frame, xml):
    error = np.array([1, 2, -3, 0.004, 0.005, 0.006])
    found = read_covariance(opm(terms(np.outer(error, error), frame), xml=xml))
    name = {None: "EME2000", "RIC": "RTN"}.get(frame, frame)
    turned = in_icrf(name, error.reshape(2, 3), STATE).ravel()
    np.testing.assert_allclose(found.matrix, np.outer(turned, turned), atol=1e-12)
    assert (found.center, found.date) == ("earth", EPOCH)
    np.testing.assert_array_equal(found.state, STATE)


def test_an_error_at_rest_in_rotating_axes_moves_with_them(opm):
    found = read_covariance(opm(terms(np.diag([1.0, 0, 0, 0, 0, 0]), "RSW_ROTATING")))
    error = np.r_[0, 1, 0, np.array([-7.0, 0, 3.0]) / 8000]
    np.testing.assert_allclose(found.matrix, np.outer(error, error), atol=1e-15)


def test_the_standards_covariances():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fixed, local = (read_covariance(data(f"ccsds/opm_g{n}.kvn")) for n in (3, 4))
    outward = local.state[:3] / norm(local.state[:3])
    assert outward @ local.matrix[:3, :3] @ outward == pytest.approx(3.331349476e-4)
    assert np.trace(fixed.matrix[:3, :3]) == pytest.approx(1.334570315e-3)
    with pytest.raises(FileError, match=r"opm_g5.xml, line 43: .* not positive semi-definite"):
        read_covariance(data("ccsds/opm_g5.xml"))
    with pytest.warns(PeriluneWarning, match="Earth-fixed"):
        assert perilune.read_state(data("ccsds/opm_g5.xml")).center == "earth"


def test_other_sources_have_no_covariance(opm, tmp_path):
    for source in ("gto", "200x35786", {"perigee_km": 200}, None, tmp_path, opm()):
        assert read_covariance(source) is None
    assert read_covariance(data("ccsds/oem_g13.kvn")) is None


@pytest.mark.parametrize("seed", range(5))
def test_rounding_does_not_spoil_a_singular_covariance(opm, seed):
    roots = np.random.default_rng(seed).normal(size=(6, 2)) * np.repeat([1e3, 1e-3], 3)[:, None]
    found = read_covariance(opm(terms(roots @ roots.T, form="{:.4e}"))).matrix
    scale = np.outer(*[norm(roots, axis=1)] * 2)
    assert np.linalg.eigvalsh(found / scale)[0] > -1e-12
    np.testing.assert_allclose(found / scale, roots @ roots.T / scale, atol=3e-4)


def test_a_covariance_in_metres(opm):
    units = [
        (key, f"{x} [m**2{'/s' * (key.count('DOT') > 0)}{'**2' * (key.count('DOT') > 1)}]")
        for key, x in terms(np.eye(6))
    ]
    np.testing.assert_allclose(read_covariance(opm(units)).matrix, np.eye(6) * 1e-6)


CONTRADICTORY = np.eye(6)
CONTRADICTORY[3:, 3:] = 1e-12 * (1.6 * np.eye(3) - 0.6)


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        (terms(CONTRADICTORY), "correlations contradict"),
        (terms(np.diag([1, -1e-9, 1, 1, 1, 1])), "CY_Y is negative"),
        (terms(np.eye(6))[:-1], "lacks CZ_DOT_Z_DOT"),
        (terms(np.eye(6), "BODY"), "COV_REF_FRAME must be"),
        (terms(np.eye(6), form="{} [km]"), r"CX_X must be in km\*\*2"),
    ],
)
def test_a_bad_covariance_is_refused(opm, block, cause):
    with pytest.raises(FileError, match=cause):
        read_covariance(opm(block))


@pytest.mark.parametrize("frame", ["EME2000", "RTN", "TNW"])
@pytest.mark.parametrize("spent", [50, None])
def test_a_finite_manoeuvre_agrees_with_scipy(opm, frame, spent):
    def thrust(t, y):
        size = 50 / 1500 / (400 - 50 * t / 1500) / np.log(400 / 350) if spent else 1 / 1500
        return size * in_icrf(frame, DV, y)

    path = opm(manoeuvre(0, 1500, frame, spent=spent))
    with pytest.warns(PeriluneWarning, match="manoeuvre 1: flown for 1200 s of 1500") as caught:
        flight = perilune.coast(path, EPOCH + 1200)
    assert ("constant acceleration" in str(caught[0].message)) == (not spent)
    truth = scipy_flight("earth", STATE, EPOCH.tdb + np.array([0, 1200.0]), steering=thrust)[-1]
    assert norm(flight.final.position - truth[:3]) < 1e-4
    assert norm(flight.final.velocity - truth[3:]) < 1e-7
    (burn,) = flight.burns
    share = np.log(400 / 360) / np.log(400 / 350) if spent else 0.8
    assert burn.dv_km_s == pytest.approx(share * norm(DV))
    assert burn.get("propellant_kg") == (spent and pytest.approx(40))
    along = in_icrf(frame, DV * share, flight.state(EPOCH + 600).vector)
    np.testing.assert_allclose(burn.vector_km_s, along, atol=1e-4)


@pytest.mark.parametrize("xml", [False, True])
def test_impulses_in_any_order_agree_with_scipy(opm, xml):
    path = opm(manoeuvre(900, frame="TNW"), manoeuvre(300, frame="RSW"), xml=xml)
    flight, y = perilune.coast(path, EPOCH + 2000), STATE
    for span, frame in (((0, 300), "RTN"), ((300, 900), "TNW"), ((900, 2000), None)):
        y = scipy_flight("earth", y, EPOCH.tdb + np.array(span))[-1]
        y[3:] += in_icrf(frame, DV, y) if frame else 0
    assert norm(flight.final.position - y[:3]) < 1e-4
    assert [burn.place for burn in flight.burns] == ["manoeuvre 2", "manoeuvre 1"]
    assert flight.details.final_mass_kg == 300


def test_local_axes_are_about_the_files_centre(opm):
    lunar = np.array([3000.0, 0, 0, 0, 0, 1.3])
    flight = perilune.coast(opm(manoeuvre(0), center="MOON", state=lunar), EPOCH + 60)
    np.testing.assert_allclose(flight.burns[0].vector_km_s, [0.05, 0.1, 0.3], atol=1e-9)


def test_what_is_not_flown_is_named(opm):
    path = opm(manoeuvre(-100), manoeuvre(100), manoeuvre(5000))
    with pytest.warns(PeriluneWarning, match="1: not flown, .* before .* 3: not flown"):
        assert len(perilune.coast(path, EPOCH + 200).burns) == 1
    with pytest.warns(PeriluneWarning, match="1: not flown, .* manoeuvres 2, 3: not flown"):
        back = perilune.coast(path, EPOCH - 200)
    assert not back.burns
    with pytest.warns(PeriluneWarning, match="2: not flown, since the craft hits earth"):
        perilune.coast(opm(manoeuvre(0, vector=[0, -5, 0]), manoeuvre(5000)), EPOCH + 6000)


@pytest.mark.parametrize(
    ("blocks", "cause"),
    [
        ([manoeuvre(0, 100), manoeuvre(60)], "2 starts 40 s before manoeuvre 1 ends"),
        ([manoeuvre(0, spent=300), manoeuvre(60, spent=100)], "100 kg of MASS is left"),
        ([manoeuvre(0, spent=-5)], "MAN_DELTA_MASS must be negative"),
        ([manoeuvre(0, -1)], "MAN_DURATION must not be negative"),
        ([manoeuvre(0)[:-1], manoeuvre(60)], "lacks MAN_DV_3"),
        ([manoeuvre(0, frame="SC_BODY_1")], "MAN_REF_FRAME must be"),
        ([manoeuvre(0, vector=[300, 0, 0])], "are these m/s"),
    ],
)
def test_a_bad_manoeuvre_stops_only_its_flight(opm, blocks, cause):
    with pytest.raises(FileError, match=cause):
        perilune.coast(opm(*blocks), EPOCH + 500)
    with pytest.warns(PeriluneWarning, match="not applied"):
        perilune.read_state(opm(*blocks))


def test_the_command_shows_the_burns(cli):
    command = "propagate", data("ccsds/opm_g2.kvn"), "--until", "2021-06-06"
    status, output, errors = cli(*command)
    assert (status, errors) == (0, "")
    assert re.search(r"manoeuvre 1 +2021-06-03 09:00:34 .* 132.6 +18.42", output)
    first, second = json.loads(cli(*command, "--json")[1])["burns"]
    assert first["vector_km_s"] == pytest.approx([-0.023257, 0.0168316, -0.00893444])
    assert second["dv_km_s"] == pytest.approx(np.hypot(0.001015, 0.001873))


FLIGHTS = {
    "impulses": lambda: perilune.fly(perilune.rideshare("gto", "2027-01-01")),
    "finite": lambda: perilune.fly(
        perilune.rideshare("gto", "2027-01-01"), thrust_n=200, mass_kg=300
    ),
    "mars": lambda: perilune.fly(perilune.porkchop("earth", "mars", "2026-10-31", tof_days=311)),
}


@pytest.mark.filterwarnings("ignore:the model has no drag")
@pytest.mark.parametrize(("kind", "km"), [("impulses", 0.01), ("finite", 0.01), ("mars", 1)])
def test_a_saved_flight_flies_again(kind, km, tmp_path):
    flight, path = FLIGHTS[kind](), tmp_path / "flight.opm"
    flight.save(path)
    again = perilune.coast(path, flight.end)
    for date in (flight.burns[-1].date - 1, flight.end - 1):
        assert norm(again.state(date, "earth").position - flight.state(date, "earth").position) < km
    for ours, theirs in zip(flight.burns, again.burns, strict=True):
        assert theirs.dv_km_s == pytest.approx(ours.dv_km_s, rel=1e-4)
        assert theirs.vector_km_s == pytest.approx(ours.vector_km_s, abs=1e-3)
    assert ("MASS is nominal" in path.read_text()) == (kind != "finite")
    if kind == "finite":
        assert again.details.final_mass_kg == pytest.approx(flight.details.final_mass_kg)
        with pytest.raises(InputError, match="flown with 300"):
            flight.budget(mass_kg=200)


@pytest.mark.filterwarnings("ignore:.*constant acceleration")
def test_a_flown_opm_is_saved_again(opm, tmp_path):
    path = opm(manoeuvre(0), manoeuvre(100, 300, "TNW"), manoeuvre(500, 200, spent=None))
    flight, matrix = perilune.coast(path, EPOCH + 1000), np.diag([1, 2, 3, 1e-6, 2e-6, 3e-6])
    with pytest.raises(FileError, match="exists"):
        flight.save(path)
    save_opm(trajectory_in(flight), path, covariance=matrix)
    assert norm(perilune.coast(path, EPOCH + 1000).final.position - flight.final.position) < 1e-4
    np.testing.assert_allclose(read_covariance(path).state, STATE, atol=1e-9)
    np.testing.assert_allclose(read_covariance(path).matrix, matrix)
    flight.save(tmp_path / "flight.oem")
    assert (tmp_path / "flight.oem").read_text().count("COMMENT Burn at manoeuvre") == 3
    for date in (EPOCH + 250, EPOCH + 900):
        read = perilune.read_state(tmp_path / "flight.oem", date)
        assert norm(read.position - flight.state(date).position) < 0.01
