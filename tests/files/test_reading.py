import codecs
import json
import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sgp4 import omm
from sgp4.api import Satrec

import perilune
from perilune import FileError, PeriluneError, PeriluneWarning, read_state
from perilune.files.reading import read_contents
from support import data


def with_checksum(line):
    return line + str(sum(int(c) if c.isdigit() else c == "-" for c in line) % 10)


TLE = "\n".join(
    [
        "0 Cubé 1",
        with_checksum("1 A0001U 27001A   27001.50000000  .00000000  00000-0  10000-3 0  999"),
        with_checksum("2 A0001  27.0000  40.0000 7200000 170.0000  10.0000  2.30000000    1"),
        "",
    ]
)
OPM = """CCSDS_OPM_VERS = 2.0
COMMENT made for tests
OBJECT_NAME = Cubé 1
CENTER_NAME = EARTH
REF_FRAME = EME2000
TIME_SYSTEM = UTC
EPOCH = 2027-001T12:00:00
X = 7000.5 [km]
Y = 100 [km]
Z = -200.25 [km]
X_DOT = 0.1 [km/s]
Y_DOT = 9.5 [km/s]
Z_DOT = 2 [km/s]
"""
OFFERS = (
    "name,epoch,perigee_km,apogee_km,inclination_deg,raan,argp,nu\n"
    "Cubé 1,2027-01-01,250.5,35786,27.5,9,178,0\n"
)
OMM_CSV = (
    "OBJECT_NAME,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,"
    "MEAN_ANOMALY,NORAD_CAT_ID,BSTAR\n"
    "Cubé 1,2027-01-01T12:00:00,2.3,.72,27,40,170,10,100001,1e-4\n"
)
OMM_JSON = json.dumps(
    [dict(zip(*(line.split(",") for line in OMM_CSV.splitlines()), strict=True))],
    indent=1,
    ensure_ascii=False,
)
OPM_XML = "<opm><body><segment>\n{}</segment></body></opm>".format(
    "".join(
        f"<{key}>{value.split(' [')[0]}</{key}>\n"
        for key, value in (line.split(" = ") for line in OPM.splitlines()[2:])
    )
)


def horizons(frame="icrf", csv=True):
    x = perilune.State("2027-01-01 TDB", [7000, 100, -200, 0.1, 9.5, 2]).to(frame).vector
    rows = (
        "JDTDB, Calendar Date (TDB), X, Y, Z, VX, VY, VZ,\n$$SOE\n2461406.5, A.D. 2027-Jan-01 "
        f"00:00:00.0000, {', '.join(map(str, x))},"
        if csv
        else (
            "JDTDB\n X Y Z\n VX VY VZ\n$$SOE\n2461406.5 = A.D. 2027-Jan-01 00:00:00.0000 TDB\n X "
            "={} Y ={} Z ={}\n VX={} VY={} VZ={}"
        ).format(*x)
    )
    return (
        "Target body name: Cubé 1 {source: test}\nCenter body name: Earth (399)\nCenter-site "
        "name: BODY CENTER\nOutput units : KM-S\n"
        "Output type : GEOMETRIC cartesian states\nReference frame : "
        f"{'ICRF' if frame == 'icrf' else 'Ecliptic of J2000.0'}\n{rows}\n$$EOE\n"
    )


SAMPLES = {
    "tle": TLE,
    "opm": OPM,
    "offers": OFFERS,
    "omm": OMM_CSV,
    "json": OMM_JSON,
    "xml": OPM_XML,
    "horizons": horizons(),
}
SAVINGS = {
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank and trailing": lambda text: text.replace("\n", " \t\n\n").encode(),
    "non-breaking": lambda text: text.replace(" ", "\xa0").encode(),
    "decomposed": lambda text: text.replace("é", "e\u0301").encode(),
    "lower case": lambda text: text.lower().encode(),
}


@pytest.fixture
def state_of(tmp_path):
    def read(content, pick="", date=None):
        (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_state(f"{tmp_path / 'file'}{pick}", date).vector

    return read


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize("saving", SAVINGS)
def test_files_as_people_save_them(state_of, kind, saving):
    assert_array_equal(state_of(SAVINGS[saving](SAMPLES[kind]), "#cubé"), state_of(SAMPLES[kind]))


@pytest.mark.parametrize("table", [OFFERS, OMM_CSV])
def test_titles_semicolons_and_decimal_commas(state_of, table):
    assert_array_equal(
        state_of("Launch offers;;\n\n" + table.replace(",", ";").replace(".", ",") + ";;;\n"),
        state_of(table),
    )


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("units", ["", ",UTC,rev/day,-,deg,deg,deg,[deg],,1/ER\n"])
def test_an_omm_with_a_row_of_units_or_its_keys_down_the_side(state_of, turned, units):
    rows = [line.split(",") for line in OMM_CSV.replace("\n", f"\n{units}", 1).splitlines()]
    table = "\n".join(map(";".join, zip(*rows, strict=True) if turned else rows))
    assert_array_equal(state_of(table.replace(".", ",")), state_of(OMM_CSV))
    if units:
        with pytest.raises(FileError, match="MEAN_ANOMALY must be in deg, not rad"):
            state_of(table.replace("[deg]", "[rad]"))


def test_xml_in_the_encoding_that_it_declares(state_of):
    xml = '<?xml version="1.0" encoding="GBK"?>' + OPM_XML.replace("Cubé 1", "嫦娥")
    assert_array_equal(state_of(xml.encode("gbk"), "#嫦娥"), state_of(OPM))


def test_formats_agree(state_of):
    assert_allclose(state_of(TLE, "#100001"), state_of(OMM_CSV, "#A0001"), atol=1e-6)
    assert_array_equal(state_of(OPM), state_of(OPM_XML))
    assert_array_equal(state_of(OPM.replace("7000.5 [km]", "7000500 [m]")), state_of(OPM))
    assert_allclose(state_of(horizons("ecliptic", csv=False)), state_of(horizons()), rtol=1e-13)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TLE.replace("27.0000", "28.0000"), "line 3: the checksum"),
        (TLE.replace("  40.", " 40."), "line 3: .*69 columns"),
        (TLE.rpartition("\n2 ")[0], "line 2: .*line 1 and then its line 2"),
        (OPM.replace("EME2000", "LVLH"), "line 5: REF_FRAME"),
        (OPM.replace("UTC", "MET"), "line 6: TIME_SYSTEM"),
        (OPM.replace("2027-001T12:00:00", "01/02/2027"), "line 7: .*write the year first"),
        (OPM.replace("9.5 [km/s]", "9500"), "line 8: .*metres"),
        (OPM.replace("[km]", "[ft]"), "line 8: X must be in km"),
        (OPM.replace("7000.5", "7,000.5"), "line 8: X must be a number"),
        (OPM.replace("Z_DOT", "COMMENT"), "lacks Z_DOT"),
        (OPM + "X = 1\n", "line 14: X stands twice"),
        (OFFERS.replace("35786", '"35,786"'), "line 2: .*one decimal mark"),
        (OFFERS.replace("250.5,35786", "250500,35786000"), "line 2: .*metres"),
        (OFFERS.replace("raan", "rann"), "line 2: unknown element 'rann'"),
        (OFFERS.replace("perigee_km", "perigee [kg]"), "line 2: .*must be in .*km"),
        ("perigee_km;apogee_km;i\n1.200;35.786;20\n", "line 2: .*thousands"),
        (OFFERS + "Total,2027-01-01,500,70000,50,9,0,0\n", "line 3: a row of totals"),
        (OFFERS + "short,2027-01-01\n", "line 3: 2 values"),
        (OMM_JSON.replace('"2.3"', '"fast"'), "line 5: MEAN_MOTION"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><opm>&b;</opm>', "entities are not expanded"),
        ("<a>" * 100_000, "nested"),
        ("[" * 100_000, "nested"),
        ("", "empty"),
        (b"\x89PNG\0\0\0\0\0\xd8", "not a"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_give_the_file_the_line_and_the_cause(state_of, content, message):
    with pytest.raises(FileError, match=f"file.*{message}"):
        state_of(content)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(2**33)
    with pytest.raises(FileError, match="limit of 128 MiB"):
        read_state(tmp_path / "huge")


@settings(max_examples=600, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(list(SAMPLES.values())), st.data())
def test_damaged_files_raise_only_our_errors(state_of, text, draw):
    for _ in range(draw.draw(st.integers(1, 3))):
        at = draw.draw(st.integers(0, len(text)))
        noise = draw.draw(
            st.text(max_size=3)
            | st.sampled_from(["\n", "9e99", "-", ",", '"', "=", "[", "nan", "0", "9" * 30, "²"])
        )
        text = text[:at] + noise + text[at + draw.draw(st.integers(0, 12)) :]
    with suppress(PeriluneError, PeriluneWarning):
        assert np.isfinite(state_of(text)).all()


def test_every_public_sample():
    for folder in ("ccsds", "elements", "catalog", "flown"):
        for path in data(folder).iterdir():
            if folder == "catalog":
                assert perilune.orbit(f"{path}#300").period == pytest.approx(
                    next(c.period for c in read_contents(path) if c.name == "300"), abs=1e-8
                )
            else:
                with warnings.catch_warnings(action="ignore", category=PeriluneWarning):
                    assert (
                        2900
                        < np.linalg.norm(
                            read_state(f"{path}#{read_contents(path)[0].name}").position
                        )
                        < 50000
                    ), path


def test_element_sets_go_through_sgp4():
    assert_allclose(
        read_state(data("elements/falcon9_gto.tle"), "2024-09-21").position,
        [15224.3, -2008.4, -2352.8],
        atol=0.1,
    )
    record = Satrec()
    with data("elements/sample_omm.csv").open() as file:
        omm.initialize(record, next(omm.parse_csv(file)))
    ours = read_state(data("elements/sample_omm.xml"), "2020-10-16").to("teme")
    assert_allclose(ours.position, record.sgp4(2459138.5, 0)[1], atol=0.002)


def test_choosing_among_objects():
    path = data("elements/four_satellites.3le")
    assert_array_equal(read_state(f"{path}#25544").vector, read_state(f"{path}#iss").vector)
    with pytest.raises(FileError, match="4 objects: choose one .* LANDSAT 8"):
        read_state(path)


def test_earth_fixed_and_planned_burns_are_warned_of():
    with pytest.warns(PeriluneWarning, match="Earth-fixed"):
        state = read_state(data("ccsds/opm_g1.kvn"))
    assert_allclose(
        state.to("itrf").vector,
        [6503.514, 1239.647, -717.49, -0.87316, 8.74042, -4.191076],
        atol=1e-6,
    )
    with pytest.warns(PeriluneWarning, match="manoeuvres"):
        read_state(data("ccsds/opm_g2.kvn"))
    assert read_state(data("ccsds/oem_g11.kvn")).center == "mars"
    with pytest.raises(PeriluneError, match="too far apart"):
        read_state(data("ccsds/oem_g13.kvn"), "2019-12-29")
