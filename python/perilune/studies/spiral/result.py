"""What a search for spirals found."""

from functools import cached_property

from perilune.checks import Floats
from perilune.files.records import Json, Row, plain
from perilune.files.rows import Chunk
from perilune.flight.trajectory import Trajectory
from perilune.results.flyable import Brief
from perilune.results.result import Ranked
from perilune.studies.spiral.options import SpiralInputs
from perilune.studies.spiral.plan import flight_of


class Spirals(Ranked[SpiralInputs]):
    _INPUTS = SpiralInputs

    def _cost(self, chunk: Chunk) -> Floats:
        return chunk["days" if self._inputs.minimize == "time" else "propellant_kg"]

    @cached_property
    def trade(self) -> tuple[Row, ...]:
        """Every row: offer by offer, from the quickest spiral to the most frugal."""
        return tuple(self.row(number) for number in range(len(self)))

    def _fly(self, row: Row | None, brief: Brief) -> Trajectory:
        return flight_of(self._header, self._or_best(row), brief.model)

    def summary(self) -> dict[str, Json]:
        """What the command prints with --json."""
        return {**super().summary(), "trade": plain(self.trade)}
