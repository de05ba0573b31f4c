"""Orekit reads our OEMs, interpolates them its own way, and flies them with its own forces."""

from itertools import pairwise

import jpype
import numpy as np
import orekit_jpype
import pytest

import perilune
from orekit_data import write_de440, write_leap_seconds
from pages import VALIDATION, stated
from perilune.flight.opm_export import save_opm
from perilune.results.flight import trajectory_in

BODIES = ("Sun", "Earth", "Moon", "Venus", "Mars", "Jupiter", "Saturn")
EARTH_RADIUS_M, EARTH_J2 = 6378137.0, 1.08262668e-3
FLIGHTS = {
    "gto to the Moon": lambda: perilune.rideshare("gto", "2027-01-01"),
    "iss to the Moon": lambda: perilune.rideshare("iss", "2029-06-10"),
    "leo to the dro": lambda: perilune.transfer(route="direct"),
    "nrho": lambda: perilune.orbit("halo", point="L2", branch="south", period_days=6.562),
    "Mars in 2026": lambda: perilune.porkchop("earth", "mars", "2026-10-31", tof_days=311),
    "Mars in 2033": lambda: perilune.porkchop("earth", "mars", "2033-04-17", tof_days=200),
    "dro to Mars": lambda: perilune.depart(
        "dro", "mars", "2035-06-25..2035-07-15", tof_days="180..220"
    ),
    "Venus": lambda: perilune.porkchop("earth", "venus", "2028-03-25", tof_days=170),
}


@pytest.fixture(scope="module", autouse=True)
def orekit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("orekit-data")
    write_leap_seconds(folder)
    write_de440(folder, *perilune.Epochs(["2026-01-01", "2037-01-01"]).jd())
    orekit_jpype.initVM()
    from java.io import File
    from org.orekit.data import DataContext, DirectoryCrawler

    providers = DataContext.getDefault().getDataProvidersManager()
    providers.addProvider(DirectoryCrawler(File(str(folder))))


@pytest.fixture(scope="module", params=FLIGHTS)
def segments(request, tmp_path_factory):
    from org.orekit.data import DataSource
    from org.orekit.files.ccsds.ndm import ParserBuilder

    path = tmp_path_factory.mktemp("flight") / "flight.oem"
    perilune.fly(FLIGHTS[request.param](), gravity_degree=0).save(path)
    return list(ParserBuilder().buildOemParser().parseMessage(DataSource(str(path))).getSegments())


def tdb_lead(date):
    """Orekit integrates in seconds of TT, but DE440's equations of motion hold in TDB. So its
    flights run on dates that are later by this, whose TT reading is the TDB."""
    from org.orekit.time import TimeScalesFactory

    tdb, tt = TimeScalesFactory.getTDB(), TimeScalesFactory.getTT()
    return tdb.offsetFromTAI(date).subtract(tt.offsetFromTAI(date)).toDouble()


def attraction(body):
    from org.orekit.forces.gravity import ThirdBodyAttraction
    from org.orekit.utils import ExtendedPositionProvider

    def position(date, frame):
        return body.getPosition(date.shiftedBy(-tdb_lead(date)), frame)

    place = jpype.JProxy(ExtendedPositionProvider, dict={"getPosition": position})
    return ThirdBodyAttraction(place, body.getName(), body.getGM())


def flown_by_orekit(segment):
    """The position at any date, from the segment's first state and no other row."""
    from org.hipparchus.ode.nonstiff import DormandPrince853Integrator
    from org.orekit.bodies import CelestialBodyFactory
    from org.orekit.forces.gravity import J2OnlyPerturbation
    from org.orekit.frames import FramesFactory
    from org.orekit.orbits import CartesianOrbit, OrbitType
    from org.orekit.propagation import SpacecraftState
    from org.orekit.propagation.numerical import NumericalPropagator
    from org.orekit.utils import IERSConventions, PVCoordinates

    def in_tdb(date):
        return date.shiftedBy(tdb_lead(date))

    center, frame = segment.getMetadata().getCenter().getBody(), segment.getFrame()
    first = segment.getCoordinates()[0]
    motion = PVCoordinates(first.getPosition(), first.getVelocity())
    start = CartesianOrbit(motion, frame, in_tdb(first.getDate()), center.getGM())
    propagator = NumericalPropagator(DormandPrince853Integrator(1e-3, 86400.0, 1e-9, 1e-14))
    propagator.setOrbitType(OrbitType.CARTESIAN)
    propagator.setInitialState(SpacecraftState(start))
    for name in BODIES:
        if name != center.getName():
            propagator.addForceModel(attraction(CelestialBodyFactory.getBody(name)))
    equator = FramesFactory.getTOD(IERSConventions.IERS_2010, True)
    earth_gm = CelestialBodyFactory.getEarth().getGM()
    propagator.addForceModel(J2OnlyPerturbation(earth_gm, EARTH_RADIUS_M, EARTH_J2, equator))
    generator = propagator.getEphemerisGenerator()
    propagator.propagate(in_tdb(segment.getStop()))
    path = generator.getGeneratedEphemeris()
    return lambda date: path.getPosition(in_tdb(date), frame)


def misses_m(segment):
    """Between Orekit's interpolation of the rows and its own flight, in every interval."""
    read, flown, frame = segment.getPropagator(), flown_by_orekit(segment), segment.getFrame()
    dates = [row.getDate() for row in segment.getCoordinates()]
    probes = [
        before.shiftedBy(share * after.durationFrom(before))
        for before, after in pairwise(dates)
        for share in (0.001, 0.15, 0.3, 0.5, 0.7, 0.85, 0.999)
    ]
    return np.array([read.getPosition(date, frame).distance(flown(date)) for date in probes])


def test_orekit_follows_every_segment(segments):
    worst = {
        f"{number} {segment.getMetadata().getCenter().getName()}": misses_m(segment).max()
        for number, segment in enumerate(segments)
    }
    assert max(worst.values()) < stated(VALIDATION, "agree to {} m"), worst


def test_segments_join_where_orekit_puts_their_centres(segments):
    from org.orekit.frames import FramesFactory

    earth = FramesFactory.getGCRF()
    for before, after in pairwise(segments):
        end = before.getPropagator().getPosition(before.getStop(), earth)
        start = after.getPropagator().getPosition(after.getStart(), earth)
        assert end.distance(start) < stated(VALIDATION, "agree to {} m")


@pytest.mark.parametrize("engine", [{}, {"thrust_n": 200, "mass_kg": 300}])
def test_orekit_reads_our_opm(engine, tmp_path):
    from org.orekit.data import DataSource
    from org.orekit.files.ccsds.ndm import ParserBuilder

    flight, path = perilune.fly(FLIGHTS["gto to the Moon"](), **engine), tmp_path / "flight.opm"
    save_opm(trajectory_in(flight), path, covariance=np.diag([4.0, 4, 4, 1e-6, 1e-6, 1e-6]))
    message = ParserBuilder().buildOpmParser().parseMessage(DataSource(str(path)))
    position = message.getPVCoordinates().getPosition().toArray()
    np.testing.assert_allclose(position, 1000 * flight.state(flight.start).position, atol=0.1)
    manoeuvres = list(message.getManeuvers())
    dv = sum(manoeuvre.getDV().getNorm() for manoeuvre in manoeuvres)
    assert dv == pytest.approx(1000 * flight.dv_km_s, rel=1e-4)
    assert all(manoeuvre.getDeltaMass() < 0 for manoeuvre in manoeuvres)
    assert message.getData().getMass() == pytest.approx(engine.get("mass_kg", 1000))
    assert message.getData().getCovarianceBlock().getCovarianceMatrix().getEntry(0, 0) == 4e6
