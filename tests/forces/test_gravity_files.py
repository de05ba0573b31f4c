"""The three formats of gravity fields, whole and damaged."""

import pickle
from itertools import islice

import numpy as np
import pytest
import spiceypy
from numpy.testing import assert_allclose, assert_array_equal

import harmonics
from perilune import EphemerisModel, Epoch, FileError, InputError, PeriluneWarning, propagate
from perilune.forces import GravityField
from perilune.forces.gravity import on_date
from support import CASES, data

BODY = {".tab": "moon", ".gfc": "earth", ".cof": "earth"}


def sample(suffix):
    if suffix != ".tab":
        name = {".gfc": "egm2008_to70.gfc", ".cof": "JGM3.cof"}[suffix]
        return data(f"gravity/{name}").read_text()
    with harmonics.GRAIL.open() as stream:
        return "".join(islice(stream, 71 * 72 // 2)).replace(" 1200, 1200,", "   70,   70,")


@pytest.fixture
def read(tmp_path):
    def field_of(suffix, text, degree=None):
        path = tmp_path / f"field{suffix}"
        path.write_text(text)
        return GravityField(BODY[suffix], degree, file=path)

    return field_of


@pytest.mark.parametrize("suffix", [".tab", ".gfc"])
def test_a_file_gives_its_own_numbers(read, suffix):
    found, known = read(suffix, sample(suffix)).coefficients, harmonics.field(BODY[suffix], 70)
    assert (found.gm, found.radius_km) == pytest.approx((known.gm, known.radius), rel=1e-15)
    assert_array_equal(found.cosines - 1j * found.sines, known.terms[np.tril_indices(71)])


def test_the_earths_built_in_terms_are_egm2008s(read):
    assert (
        GravityField("earth").coefficients.pairs
        == read(".gfc", sample(".gfc"), 8).coefficients.pairs
    )


def test_jgm3_is_near_egm2008(read):
    jgm3, egm = (read(suffix, sample(suffix)).coefficients for suffix in (".cof", ".gfc"))
    assert (jgm3.cosines[5], jgm3.sines[5]) == (2.43926074865630e-06, -1.40026639758800e-06)
    assert (jgm3.degree, jgm3.sines[-1]) == (70, -1.86195961771390e-10)
    assert_allclose(np.frombuffer(jgm3.pairs), np.frombuffer(egm.pairs), atol=2e-8, rtol=0)


def test_gmats_columns_touch_from_degree_100(read):
    known = harmonics.field("earth", 2).terms[2, 0].real
    lines = ["POTFIELD101101  1 3.986004415e+14 6.3781363e+06 1.0e+00"]
    for n, m in zip(*np.tril_indices(102), strict=True):
        cosine = known if (n, m) == (2, 0) else -1e-12 * n
        lines += [f"RECOEF  {n:3}{m:3}   {cosine:21.14e}{-1e-12 * m:21.14e}"] * int(n > 1)
    found = read(".cof", "\n".join([*lines, "END"]), 101).coefficients
    assert (found.cosines[-2], found.sines[-2]) == pytest.approx((-101e-12, -100e-12), abs=1e-24)


def test_terms_may_come_in_any_order_and_spelling(read):
    head, terms = sample(".gfc").split("end_of_head\n")
    lines = terms.replace("e", "D").splitlines()
    np.random.default_rng(1).shuffle(lines)
    text = "\ufeff" + head + "end_of_head ====\n" + "\r\n".join(lines)
    assert read(".gfc", text, 9).coefficients == read(".gfc", sample(".gfc"), 9).coefficients


@pytest.mark.parametrize("suffix", BODY)
@pytest.mark.parametrize("saved", [{"encoding": "utf-16"}, {"newline": "\r"}])
def test_a_file_may_be_saved_in_other_ways(read, tmp_path, suffix, saved):
    known = read(suffix, sample(suffix), 5)
    (tmp_path / f"field{suffix}").write_text(sample(suffix), **saved)
    assert GravityField(known.body, 5, file=known.file) == known


def test_a_pds_table_may_be_in_metres(read):
    text = sample(".tab").replace("0e+03, 4.9028001224453001e+03", "0e+06, 4.9028001224453001e+12")
    found = read(".tab", text, 2).coefficients
    assert (found.gm, found.radius_km) == pytest.approx((4902.8001224453, 1738), rel=1e-14)


def test_terms_that_change_with_time_are_named_as_not_used(read):
    text = sample(".gfc").replace("gfc 3 0", "trnd 2 2 1e-11 1e-11\ngfct 3 0")
    with pytest.warns(PeriluneWarning, match="trends"):
        assert read(".gfc", text, 3).coefficients.cosines[6] == 0.957161207093473e-06


def test_the_value_outlives_its_file_and_follows_a_change_to_it(read, tmp_path):
    field = read(".gfc", sample(".gfc"), 4)
    assert field != read(".gfc", sample(".gfc").replace("0.9571", "0.9572"), 4)
    (tmp_path / "field.gfc").unlink()
    assert {field: 1}[copy := pickle.loads(pickle.dumps(field))] == 1
    assert "field.gfc to degree and order 4" in copy.description()


@pytest.mark.parametrize("suffix", BODY)
@pytest.mark.parametrize("degree", [4, None])
def test_a_truncated_file_is_refused_wherever_it_is_cut(read, suffix, degree):
    text = sample(suffix).removesuffix("END \n").rstrip()
    for end in (600, 5000, text.index("\n", 9000) + 1, -300, -45, -9, -3, -1):
        with pytest.raises(FileError, match="truncated"):
            read(suffix, text[:end], degree)


@pytest.mark.parametrize(
    ("suffix", "old", "new", "cause"),
    [
        (".gfc", "norm fully_normalized", "norm unnormalized", "fully normalised"),
        (".gfc", "-0.484165143790815e-03", "-1.0826e-03", "unnormalised"),
        (".tab", "70,    1,", "70,    0,", "fully normalised"),
        (".tab", "-9.0884339347424299e-05", "-2.0322e-04", "unnormalised"),
        (".tab", "-9.0884339347424299e-05", "nan", "line 4: 'nan' is not a number"),
        (".tab", "    2,    1,", "    2,    0,", "line 5: .* twice"),
        (".cof", "e+06 1.0", "e+06 0.0", "fully normalised"),
        (".gfc", "gfc 3 1 ", "gfc 3 2 ", "line 17: .* twice"),
        (".gfc", "gfc 3 1 ", "gfc 3 4 ", "no term of degree 3, order 4"),
        (".gfc", "0.203046201047864e-05", "nan", "line 16: 'nan' is not a number"),
        (".gfc", "0.203046201047864e-05", "0.2", "too large"),
        (".gfc", "radius 0", "range 0", "no radius"),
        (".gfc", "0.3986004415E+15", "4.9028E+12", "not a field of the Earth"),
    ],
)
def test_a_damaged_file_is_refused(read, suffix, old, new, cause):
    with pytest.raises(FileError, match=cause):
        read(suffix, sample(suffix).replace(old, new, 1))


@pytest.mark.parametrize("suffix", BODY)
def test_a_degree_that_the_file_lacks_is_refused(read, suffix):
    with pytest.raises(InputError, match="goes to degree 70, not to 71"):
        read(suffix, sample(suffix), 71)


@pytest.mark.parametrize(("name", "cause"), [("none.gfc", "cannot be read"), ("a.txt", "PDS .tab")])
def test_a_wrong_path_is_refused(tmp_path, name, cause):
    with pytest.raises(FileError, match=cause):
        GravityField("earth", file=tmp_path / name)


SPANS = (CASES / "icgem_version_2.gfc").read_text()


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("date", "c20"),
    [
        ("1999-01-01", -4.841652e-4),
        ("2003-01-01 00:01", -4.841653e-4),
        ("2027-01-01", -4.841653e-4),
    ],
)
def test_icgem_2_gives_the_span_that_holds_the_date(read, order, date, c20):
    head, terms = SPANS.split("end_of_head\n")
    field = read(".gfc", "\n".join([f"{head}end_of_head", *terms.splitlines()[::order]]))
    assert field.coefficients.cosines[3] == -4.841653e-4
    dated = on_date(on_date(field, Epoch("1960-01-01")), Epoch(date)).coefficients
    assert dated.cosines[3:].tolist() == [c20, 0, 2.4393e-06]


def test_icgem_2_with_errors_trends_comments_and_a_date_beyond_it(read):
    text = SPANS.replace("E+00 19500101", "E+00 1e-11 0e0 19500101").replace("1.0000", "1.0060")
    text += "trnd 2 0 1e-11 0.0 19500101.0000 20030101.0000\nThe end, as of 2 May\n"
    with pytest.warns(PeriluneWarning, match="trends"):
        field = read(".gfc", text)
    with pytest.warns(PeriluneWarning, match="no span that holds 1940-01-01"):
        assert on_date(field, Epoch("1940-01-01")).coefficients.cosines[3] == -4.841652e-4
    with pytest.raises(FileError, match="line 8: .* twice"):
        read(".gfc", SPANS.replace("20030101.0000 2050", "20020101.0000 2050"))


@pytest.mark.parametrize(
    ("ending", "sine"),
    [
        ("-1.4003E-06", -1.4003e-6),
        ("-1.4003E-6", -1.4003e-6),
        ("-0.0000014003", -1.4003e-6),
        ("-1.4003E-06 0.0 0.0", -1.4003e-6),
        ("-1.4003E-06 0 0", -1.4003e-6),
        ("0.0", 0),
        ("0", 0),
    ],
)
@pytest.mark.parametrize("errors", ["", " 1.0E-12 1.0E-12"])
def test_a_file_needs_no_last_line_end(read, ending, sine, errors):
    text = SPANS.replace("-1.4003E-06\n", ending).replace("E+00\n", f"E+00{errors}\n")
    assert read(".gfc", text).coefficients.sines[-1] == sine


@pytest.mark.parametrize("suffix", BODY)
def test_nor_does_a_published_one(read, suffix):
    whole = read(suffix, sample(suffix))
    assert read(suffix, sample(suffix).rstrip()) == whole


def lunar_table(turn):
    """GRAIL's terms of degree 2, from its quadrupole in axes that are turned from its own."""
    terms = harmonics.field("moon", 2).terms[2].real
    zonal, sectoral = 5**0.5 * terms[0], 15**0.5 / 2 * terms[2]
    q = turn @ np.diag([sectoral - zonal / 2, -sectoral - zonal / 2, zonal]) @ turn.T
    pairs = np.array([[q[2, 2] * 3**0.5 / 2, 0], q[2, :2], [(q[0, 0] - q[1, 1]) / 2, q[0, 1]]])
    rows = (f"2, {m}, {c:.16e}, {s:.16e}\n" for m, (c, s) in enumerate(pairs * 2 / 15**0.5))
    return f"1738.0, 4902.8, 0, 2, 2, 1\n{''.join(rows)}"


def test_a_lunar_field_in_mean_earth_axes_pulls_as_in_principal_ones(read):
    arcsec = np.radians(1 / 3600)  # The angles are those of NAIF's moon_080317.tf.
    to_mean_earth = spiceypy.eul2m(-0.30 * arcsec, -78.56 * arcsec, -67.92 * arcsec, 1, 2, 3)
    principal = read(".tab", lunar_table(np.eye(3)), 2)
    with pytest.warns(PeriluneWarning, match="C21 of -7.*mean-Earth axes, so it is taken in those"):
        mean_earth = read(".tab", lunar_table(to_mean_earth), 2)
    assert "in mean-Earth axes" in mean_earth.description()
    ends = [
        propagate(
            EphemerisModel("2027-01-01", "moon", bodies=[], forces=field),
            [1800, 0, 0, 0, 1, 1.32],
            86400,
        ).state
        for field in (principal, mean_earth)
    ]
    assert_allclose(*ends, atol=1e-5, rtol=0)


def test_lunar_axes_that_are_not_known_are_said_to_be_assumed(read):
    with pytest.warns(PeriluneWarning, match="principal axes are assumed"):
        read(".tab", lunar_table(spiceypy.rotate(0.01, 1)))


def test_a_model_takes_the_span_of_its_epoch(read):
    (field,) = EphemerisModel("1999-01-01", forces=read(".gfc", SPANS)).forces
    assert field.coefficients.cosines[3] == -4.841652e-4
