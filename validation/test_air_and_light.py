"""Drag, shadows and the small forces of a cruise, against Orekit."""

import jpype
import numpy as np
import pytest
from numpy.linalg import norm

import perilune
from pages import VALIDATION, stated
from perilune.astro.bodies import AU, BODIES, DAY, EARTH, SOLAR_PRESSURE, SUN
from perilune.flight.legs import coast_leg
from perilune.forces import Drag, MarsJ2, Relativity, Sunlight, ThirdBody
from perilune.operations.eclipses import eclipses
from perilune.plan.model import FlightModel
from perilune.solvers.dynamics import Tabulated
from test_orekit import EARTH_J2, EARTH_RADIUS_M, orekit  # noqa: F401

DATE = "2027-03-20"


def date_of(epoch):
    from org.orekit.time import AbsoluteDate, TimeScalesFactory

    return AbsoluteDate(perilune.Epoch(epoch).iso().rstrip("Z"), TimeScalesFactory.getUTC())


def body_of(name):
    from org.orekit.bodies import CelestialBodyFactory

    return CelestialBodyFactory.getBody(name.title())


def sphere(name, flattening=0.0):
    from org.orekit.bodies import OneAxisEllipsoid
    from org.orekit.frames import FramesFactory
    from org.orekit.utils import IERSConventions

    earth_fixed = FramesFactory.getGTOD(IERSConventions.IERS_2010, True)
    frame = earth_fixed if name == "earth" else body_of(name).getBodyOrientedFrame()
    return OneAxisEllipsoid(1e3 * BODIES[name].radius_km, flattening, frame)


def craft(state, center="earth", epoch=DATE):
    """Of 1 kg, in ICRF axes."""
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.orekit.files.ccsds.definitions import CelestialBodyFrame, ModifiedFrame
    from org.orekit.frames import FramesFactory
    from org.orekit.orbits import CartesianOrbit
    from org.orekit.propagation import SpacecraftState
    from org.orekit.utils import PVCoordinates

    frame = FramesFactory.getGCRF()
    if center != "earth":
        frame = ModifiedFrame(frame, CelestialBodyFrame.GCRF, body_of(center), center)
    motion = PVCoordinates(*(Vector3D(*half) for half in 1e3 * np.reshape(state, (2, 3))))
    orbit = CartesianOrbit(motion, frame, date_of(epoch), body_of(center).getGM())
    return SpacecraftState(orbit).withMass(1.0)


def propagator(start, *forces):
    from org.hipparchus.ode.nonstiff import DormandPrince853Integrator
    from org.orekit.orbits import OrbitType
    from org.orekit.propagation.numerical import NumericalPropagator

    flown = NumericalPropagator(DormandPrince853Integrator(1e-3, 3600.0, 1e-4, 1e-11))
    flown.setOrbitType(OrbitType.CARTESIAN)
    flown.setInitialState(start)
    for force in forces:
        flown.addForceModel(force)
    return flown


def point_masses_and_j2(center):
    from org.orekit.forces.gravity import J2OnlyPerturbation, ThirdBodyAttraction

    others = [ThirdBodyAttraction(body_of(n)) for n in ("earth", "moon", "sun") if n != center]
    equator = sphere("earth").getBodyFrame()
    j2 = J2OnlyPerturbation(1e9 * EARTH.gm, EARTH_RADIUS_M, EARTH_J2, equator)
    return [*others, j2] if center == "earth" else others


def ours(force, states, center):
    """The force alone: a pull of the centre would hide its last digits."""
    tables = Tabulated(perilune.EphemerisModel(DATE, center, bodies=[], j2=False), (0, 1))
    tables._terms = ()
    return tables.plus(force).forces.rates(0.0, states)[:, 3:]


def theirs(force, states, center):
    found = (force.acceleration(craft(state, center), force.getParameters()) for state in states)
    return np.array([vector.toArray() for vector in found]) / 1e3


def worst_share(our_force, their_force, states, center):
    expected = theirs(their_force, states, center)
    misses = norm(ours(our_force, states, center) - expected, axis=1)
    return misses.max() / norm(expected, axis=1).max()


def scattered(distance, speed):
    directions = np.random.default_rng(0).normal(size=(20, 2, 3))
    directions /= norm(directions, axis=-1, keepdims=True)
    return (directions * [[distance], [speed]]).reshape(-1, 6)


@pytest.mark.parametrize("name", ["mercury", "uranus", "neptune"])
def test_third_bodies(name):
    from org.orekit.forces.gravity import ThirdBodyAttraction

    pull = ThirdBodyAttraction(body_of(name))
    miss = worst_share(ThirdBody(name), pull, scattered(1.3 * AU, 25), "sun")
    assert miss < stated(VALIDATION, "as third bodies | {} |")


def test_relativity():
    from org.orekit.forces import gravity

    miss = worst_share(Relativity(), gravity.Relativity(1e9 * SUN.gm), scattered(AU, 30), "sun")
    assert miss < stated(VALIDATION, "relativistic term | {} |")


def test_mars_j2():
    from org.orekit.forces.gravity import J2OnlyPerturbation

    equator = body_of("mars").getBodyOrientedFrame()
    j2 = J2OnlyPerturbation(body_of("mars").getGM(), 3396e3, 1.9566089e-3, equator)
    miss = worst_share(MarsJ2(), j2, scattered(3800, 3), "mars")
    assert miss < stated(VALIDATION, "own pole of Mars | {} |")


@pytest.mark.parametrize(("body", "behind"), [("earth", 3e3), ("earth", 4e4), ("moon", 5e4)])
def test_sunlight_across_a_penumbra(body, behind):
    from org.orekit.forces.radiation import (
        IsotropicRadiationSingleCoefficient,
        SolarRadiationPressure,
    )

    model, radius = FlightModel.near(perilune.Epoch(DATE), "de440"), BODIES[body].radius_km
    sun, place = (model.body(*pair, 0.0)[:3] for pair in (("sun", body), (body, "earth")))
    side = np.cross(sun, [0, 0, 1]) / np.hypot(*sun[:2])
    asides = radius + 0.006 * behind * np.linspace(-1, 1, 41)
    positions = place + np.outer(asides, side) - behind * sun / norm(sun)
    states = np.c_[positions, np.ones_like(positions)]
    ball = IsotropicRadiationSingleCoefficient(0.02, 1.0)
    light = SolarRadiationPressure(1e3 * AU, SOLAR_PRESSURE, body_of("sun"), sphere("earth"), ball)
    light.addOccultingBody(sphere("moon"))
    miss = worst_share(Sunlight(0.02, shadows=True), light, states, "earth")
    assert miss < stated(VALIDATION, "as a share of full sunlight | {} |")


def gto(perigee_km, turn_deg, inclination_deg):
    low, high = EARTH.radius_km + perigee_km, 42164.0
    turn, tilt = np.radians([turn_deg, inclination_deg])
    out, ahead = np.array([[np.cos(turn), np.sin(turn), 0], [-np.sin(turn), np.cos(turn), 0]])
    heading = np.cos(tilt) * ahead + [0, 0, np.sin(tilt)]
    return np.r_[low * out, np.sqrt(2 * EARTH.gm * high / (low * (low + high))) * heading]


@pytest.mark.parametrize(
    ("center", "state"),
    [
        ("earth", [0, 6778, 0, -4.76, 0, 6.01]),
        ("earth", [0, 42164, 0, -3.0747, 0, 0]),
        ("earth", gto(250, 10, 6)),
        ("moon", [0, 0, 1840, 1.6, 0.3, 0]),
    ],
)
def test_shadow_times(center, state):
    from org.orekit.propagation.events import EclipseDetector, EventsLogger
    from org.orekit.propagation.events.handlers import ContinueOnEvent

    model = FlightModel(perilune.Epoch(DATE), "de440", ("earth", "moon", "sun"))
    found = eclipses(model, [coast_leg(center, np.array(state, float), 0, DAY)])
    flown = propagator(craft(state, center), *point_masses_and_j2(center))
    detector = EclipseDetector(body_of("sun"), 1e3 * SUN.radius_km, sphere(center))
    detector = detector.withHandler(ContinueOnEvent()).withMaxCheck(60.0)
    logs = EventsLogger(), EventsLogger()
    for log, cone in zip(logs, (detector.withPenumbra(), detector.withUmbra()), strict=True):
        flown.addEventDetector(log.monitorDetector(cone))
    flown.propagate(date_of(DATE).shiftedBy(DAY))
    penumbra, umbra = (
        np.array([event.getDate().durationFrom(date_of(DATE)) for event in log.getLoggedEvents()])
        for log in logs
    )
    whole = [one for one in found if one.exit - model.epoch < DAY - 1]
    edges = np.array([[one.entry - model.epoch, one.exit - model.epoch] for one in whole]).ravel()
    assert len(whole) == len(penumbra) // 2 > 0
    within = stated(VALIDATION, "times in umbra agree to {} s")
    assert edges == pytest.approx(penumbra[: len(edges)], abs=within)
    umbras = np.diff(umbra[: len(edges)])[::2]
    assert [one.umbra_s for one in whole] == pytest.approx(umbras, abs=within)


def steady_air(f107, ap):
    from org.orekit.models.earth.atmosphere import NRLMSISE00, NRLMSISE00InputParameters
    from org.orekit.time import AbsoluteDate

    indices = {
        "getMinDate": lambda: AbsoluteDate.PAST_INFINITY,
        "getMaxDate": lambda: AbsoluteDate.FUTURE_INFINITY,
        "getDailyFlux": lambda date: f107,
        "getAverageFlux": lambda date: f107,
        "getAp": lambda date: jpype.JDouble[:]([ap] * 7),
    }
    activity = jpype.JProxy(NRLMSISE00InputParameters, dict=indices)
    return NRLMSISE00(activity, body_of("sun"), sphere("earth", 1 / 298.257223563))


@pytest.mark.parametrize(
    ("date", "state", "f107", "ap"),
    [
        ("2027-03-20", gto(200, 30, 27), 150.0, 15.0),
        ("2027-07-01", gto(250, 330, 6), 70.0, 4.0),
        ("2028-10-10", gto(300, 230, 51), 230.0, 30.0),
    ],
)
def test_a_gtos_loss_of_apogee_in_30_days(date, state, f107, ap):
    from org.orekit.forces.drag import DragForce, IsotropicDrag

    # Both start at apogee, and the loss is measured from the same flight in a vacuum.
    axis = 1 / (2 / norm(state[:3]) - state[3:] @ state[3:] / EARTH.gm)
    state = perilune.kepler(state, np.pi * np.sqrt(axis**3 / EARTH.gm), EARTH.gm)

    def our_apogee(*forces):
        model = perilune.EphemerisModel(date, bodies=["moon", "sun"], forces=forces)
        end = perilune.propagate(model, state, 30 * DAY).state
        top = perilune.Periapsis(direction=-1, terminal=True)
        return norm(perilune.propagate(model, end, (30 * DAY, 31 * DAY), events=top).state[:3])

    def their_apogee(*forces):
        from org.orekit.propagation.events import ApsideDetector
        from org.orekit.propagation.events.handlers import StopOnDecreasing

        flown = propagator(craft(state, epoch=date), *point_masses_and_j2("earth"), *forces)
        end = flown.propagate(date_of(date).shiftedBy(30 * DAY))
        flown.addEventDetector(ApsideDetector(end.getOrbit()).withHandler(StopOnDecreasing()))
        return flown.propagate(end.getDate().shiftedBy(DAY)).getPosition().getNorm() / 1e3

    drag = DragForce(steady_air(f107, ap), IsotropicDrag(0.01, 2.2))
    expected = their_apogee() - their_apogee(drag)
    loss = our_apogee() - our_apogee(Drag(0.022, f107=f107, ap=ap))
    assert loss == pytest.approx(expected, rel=stated(VALIDATION, "losses agree to {}%") / 100)
