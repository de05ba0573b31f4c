"""The sweep of a porkchop with low thrust."""

from perilune.search.thrust_grid import DeliverySweep
from perilune.studies.porkchop.options import PorkchopInputs


class ThrustSweep(DeliverySweep):
    of = PorkchopInputs
