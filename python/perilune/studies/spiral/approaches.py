"""The gains of the ways on from the top of a climb, toward the Moon."""

import numpy as np

from perilune.astro.bodies import DAY
from perilune.astro.orientation import unit
from perilune.solvers.spirals import Records
from perilune.studies.spiral.setting import GATEWAY, Setting


def approaches(setting: Setting, top: Records, rng: np.random.Generator, count: int) -> Records:
    now = float(top["t"][0])
    gains = setting.aimed(GATEWAY, np.full(count, now + 30 * DAY))
    perigee, apogee = rng.uniform(9e4, 1.9e5, count), rng.uniform(2.9e5, 3.8e5, count)
    gains["axis"], gains["eccentricity"] = (
        (apogee + perigee) / 2,
        (apogee - perigee) / (apogee + perigee),
    )
    gains["pole"] = unit(gains["pole"] + rng.normal(0, 0.1, (count, 3)))
    gains["eccentricity_weight"] = np.exp(rng.normal(0, 1, (count, 1)))
    gains["inclination_weight"] = np.exp(rng.normal(-1, 1, (count, 1)))
    gains["threshold"] = np.maximum(rng.uniform(-0.3, 0.9, (count, 1)), 0)
    gains["oberth"], gains["quiet_distance"] = rng.random(count), rng.uniform(7e4, 1.6e5, count)
    gains["wait_until"] = now + np.maximum(rng.uniform(-10, 28, count), 0) * DAY
    pushing = 0.4 * float(top["mass"][0]) / (setting.craft.thrust_n / 1000)
    gains["deadline"] = min(now + 70 * DAY + pushing, setting.horizon)
    return gains
