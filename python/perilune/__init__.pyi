# The only list of the public names. Each is imported when it is first used.

from .astro.bodies import Body as Body
from .astro.bodies import body as body
from .astro.elements import Elements as Elements
from .astro.formulas import capture_dv_km_s as capture_dv_km_s
from .astro.formulas import hohmann as hohmann
from .astro.formulas import j2_drift as j2_drift
from .astro.formulas import propellant_fraction as propellant_fraction
from .astro.formulas import (
    sun_synchronous_inclination_deg as sun_synchronous_inclination_deg,
)
from .astro.frames import State as State
from .astro.frames import States as States
from .astro.frames import body_state as body_state
from .astro.time import Epoch as Epoch
from .astro.time import Epochs as Epochs
from .errors import ConvergenceError as ConvergenceError
from .errors import FileError as FileError
from .errors import InputError as InputError
from .errors import PeriluneError as PeriluneError
from .errors import PeriluneWarning as PeriluneWarning
from .files.reading import read_state as read_state
from .mission.depot.study import Depot as Depot
from .mission.depot.study import depot as depot
from .results.budget import Budget as Budget
from .results.flight import Flight as Flight
from .results.fly import fly as fly
from .results.low_thrust import LowThrust as LowThrust
from .results.periodic_orbit import Manifolds as Manifolds
from .results.periodic_orbit import PeriodicOrbit as PeriodicOrbit
from .solvers.dynamics import CR3BP as CR3BP
from .solvers.dynamics import EphemerisModel as EphemerisModel
from .solvers.dynamics import TwoBody as TwoBody
from .solvers.events import Periapsis as Periapsis
from .solvers.events import PlaneCrossing as PlaneCrossing
from .solvers.events import Surface as Surface
from .solvers.integration import PropagationStatus as PropagationStatus
from .solvers.kepler import kepler as kepler
from .solvers.lambert import LambertArc as LambertArc
from .solvers.lambert import LambertStatus as LambertStatus
from .solvers.lambert import lambert as lambert
from .solvers.lambert import max_revolutions as max_revolutions
from .solvers.propagate import Propagation as Propagation
from .solvers.propagate import propagate as propagate
from .solvers.runtime import simd_level as simd_level
from .storage import load as load
from .studies.coast.study import Coast as Coast
from .studies.coast.study import coast as coast
from .studies.departure.study import Departure as Departure
from .studies.departure.study import depart as depart
from .studies.lifetime.study import Lifetime as Lifetime
from .studies.lifetime.study import lifetime as lifetime
from .studies.low_thrust.study import low_thrust as low_thrust
from .studies.orbit.study import Family as Family
from .studies.orbit.study import correct_orbit as correct_orbit
from .studies.orbit.study import family as family
from .studies.orbit.study import orbit as orbit
from .studies.porkchop.study import Porkchop as Porkchop
from .studies.porkchop.study import porkchop as porkchop
from .studies.rideshare.study import Rideshare as Rideshare
from .studies.rideshare.study import rideshare as rideshare
from .studies.route.study import Route as Route
from .studies.route.study import route as route
from .studies.spiral.study import Spiral as Spiral
from .studies.spiral.study import spiral as spiral
from .studies.surface.study import Ascent as Ascent
from .studies.surface.study import Landing as Landing
from .studies.surface.study import ascend as ascend
from .studies.surface.study import land as land
from .studies.tour.study import Tour as Tour
from .studies.tour.study import tour as tour
from .studies.transfer.study import Transfer as Transfer
from .studies.transfer.study import transfer as transfer
from .threebody.system import System as System
from .threebody.system import system as system

__version__: str
