"""Low Earth orbits in EGM2008 to degree 50, against three peers, at equal achieved error."""

import tempfile
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import brahe
import numpy as np

import perilune
from benchmarks.timing import Comparison, loosest, race
from perilune.astro.bodies import DAY, EARTH, EARTH_SPIN
from perilune.astro.orientation import earth_fixed
from perilune.forces import GravityField

DEGREE, CASES, SPAN = 50, 16, DAY / 4
DATE = perilune.Epoch("2000-01-01T12:00:00")
ERROR_KM = 1e-4

# The end positions of some states, at a tolerance.
Flier = Callable[[np.ndarray, float], np.ndarray]


def _starts() -> np.ndarray:
    rng = np.random.default_rng(50)
    up, ahead = np.linalg.qr(rng.normal(size=(CASES, 3, 3)))[0].transpose(2, 0, 1)[:2]
    radius = EARTH.radius_km + rng.uniform(300, 600, (CASES, 1))
    return np.hstack([radius * up, np.sqrt(EARTH.gm / radius) * ahead])


def _egm2008() -> Any:
    return brahe.GravityModel.from_model_type(brahe.GravityModelType.EGM2008_120)


def _ours() -> Flier:
    known = _egm2008()
    lines = [f"gravity_constant {known.gm}", f"radius {known.radius}", f"max_degree {DEGREE}"]
    lines += ["end_of_head"]
    for n, m in np.transpose(np.tril_indices(DEGREE + 1)).tolist():
        lines += ["gfc {} {} {:.16e} {:.16e}".format(n, m, *known.get(n, m))]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "egm2008.gfc"
        path.write_text("\n".join(lines))
        field = GravityField("earth", DEGREE, file=path)
    model = perilune.EphemerisModel(DATE, bodies=[], forces=field)

    def fly(states: np.ndarray, tolerance: float) -> np.ndarray:
        options = {"rtol": tolerance, "atol": tolerance, "threads": 1}
        return perilune.propagate(model, states, SPAN, **options).state[:, :3]

    return fly


def _brahe(method: Any) -> Flier:
    """At its quickest: the Earth only spins, and no trajectory is kept."""
    brahe.set_global_eop_provider_from_static_provider(brahe.StaticEOPProvider.from_zero())
    epoch = brahe.Epoch.from_datetime(2000, 1, 1, 12, 0, 0.0, 0.0, brahe.TimeSystem.UTC)
    forces = brahe.ForceModelConfig(
        gravity=brahe.GravityConfiguration(DEGREE, DEGREE, parallel=brahe.ParallelMode.Never),
        frame_transform=brahe.FrameTransformationModel.EARTH_ROTATION_ONLY,
    )

    def fly(states: np.ndarray, tolerance: float) -> np.ndarray:
        config = brahe.NumericalPropagationConfig.with_method(method)
        config = config.with_rel_tol(tolerance).with_abs_tol(1e3 * tolerance)
        ends = []
        for state in states:
            flight = brahe.NumericalOrbitPropagator(epoch, 1e3 * state, config, forces, None)
            flight.set_trajectory_mode(brahe.TrajectoryMode.DISABLED)
            flight.propagate_to(epoch + SPAN)
            ends.append(flight.current_state()[:3] / 1e3)
        return np.array(ends)

    return fly


def _heyoka(cases: int) -> Flier:
    """The Earth only spins here too. Compact mode is the only one that compiles in minutes."""
    import heyoka as hy

    width = min(cases, hy.recommended_simd_size())
    x, y, z, *velocity = hy.make_vars("x", "y", "z", "vx", "vy", "vz")
    meridian = earth_fixed(DATE.tdb)[0]
    angle = np.arctan2(meridian[1], meridian[0]) + EARTH_SPIN * hy.time
    cos, sin = hy.cos(angle), hy.sin(angle)
    constants = {"mu": hy.expression(398600.4415), "a": hy.expression(6378.1363)}
    fixed = [cos * x + sin * y, cos * y - sin * x, z]
    ax, ay, az = hy.model.egm2008_acc(fixed, DEGREE, DEGREE, **constants)
    rates = [*velocity, cos * ax - sin * ay, sin * ax + cos * ay, az]
    system = list(zip([x, y, z, *velocity], rates, strict=True))

    @cache
    def integrator(tolerance: float) -> Any:
        return hy.taylor_adaptive_batch(
            system, np.ones((6, width)), tol=tolerance, compact_mode=True
        )

    def fly(states: np.ndarray, tolerance: float) -> np.ndarray:
        taylor, ends = integrator(tolerance), []
        for group in states.reshape(-1, width, 6):
            taylor.set_time(0.0)
            taylor.state[:] = group.T
            taylor.propagate_until(SPAN)
            ends.append(taylor.state[:3].T.copy())
        return np.vstack(ends)

    return fly


def _orekit() -> Flier:
    """Its Earth stands still, which spares it all work on frames."""
    import orekit_jpype

    orekit_jpype.initVM()
    from jpype import JDouble
    from org.hipparchus.geometry.euclidean.threed import Vector3D
    from org.hipparchus.ode.nonstiff import DormandPrince853Integrator
    from org.orekit.forces.gravity import HolmesFeatherstoneAttractionModel
    from org.orekit.forces.gravity.potential import GravityFieldFactory, TideSystem
    from org.orekit.frames import FramesFactory
    from org.orekit.orbits import CartesianOrbit, OrbitType
    from org.orekit.propagation import SpacecraftState
    from org.orekit.propagation.numerical import NumericalPropagator
    from org.orekit.time import AbsoluteDate
    from org.orekit.utils import PVCoordinates

    known, frame, date = _egm2008(), FramesFactory.getGCRF(), AbsoluteDate.ARBITRARY_EPOCH
    terms = (
        JDouble[:, :]([[known.get(n, m)[part] for m in range(n + 1)] for n in range(DEGREE + 1)])
        for part in (0, 1)
    )
    field = GravityFieldFactory.getNormalizedProvider(
        known.radius, known.gm, TideSystem.TIDE_FREE, *terms
    )

    def fly(states: np.ndarray, tolerance: float) -> np.ndarray:
        flight = NumericalPropagator(DormandPrince853Integrator(1e-6, 900, tolerance, tolerance))
        flight.setOrbitType(OrbitType.CARTESIAN)
        flight.addForceModel(HolmesFeatherstoneAttractionModel(frame, field))
        ends = []
        for state in 1e3 * states:
            start = PVCoordinates(Vector3D(*state[:3]), Vector3D(*state[3:]))
            flight.setInitialState(SpacecraftState(CartesianOrbit(start, frame, date, known.gm)))
            ends.append(list(flight.propagate(date.shiftedBy(SPAN)).getPosition().toArray()))
        return np.array(ends) / 1e3

    return fly


def _error(fly: Flier, states: np.ndarray) -> Callable[[float], float]:
    """The median miss. Each flier is its own truth, because their Earths turn differently."""
    truth = fly(states, 1e-15)
    return cache(lambda tol: float(np.median(np.linalg.norm(fly(states, tol) - truth, axis=1))))


def _rows(name: str, peer_for: Callable[[int], Flier]) -> Iterator[Comparison]:
    ours = _ours()
    for cases, work, goal in ((CASES, f"{CASES} orbits", 4), (1, "One orbit", 1)):
        states, peer = _starts()[:cases], peer_for(cases)
        our_error, error, theirs = _error(ours, states), _error(peer, states), 1e-7
        while error(theirs) > ERROR_KM:
            theirs /= 10  # In decades, as heyoka compiles for each.
        own = loosest(our_error, error(theirs), 1e-7)
        runs = partial(ours, states, own), partial(peer, states, theirs)
        gap = np.median(np.linalg.norm(runs[0]() - runs[1](), axis=1))
        yield Comparison(
            work,
            name,
            *race(*runs, rounds=5),
            goal,
            note=f"errors {our_error(own):.1e} and {error(theirs):.1e} km; {gap:.2g} km apart",
        )


def against_brahe() -> Iterator[Comparison]:
    """RKN1210 is its quickest method here."""
    return _rows("brahe", lambda _: _brahe(brahe.IntegrationMethod.RKN1210))


def against_orekit() -> Iterator[Comparison]:
    return _rows("Orekit", lambda _: _orekit())


def against_heyoka() -> Iterator[Comparison]:
    """The batch alone, as each integrator takes long to compile."""
    return islice(_rows("heyoka", _heyoka), 1)
