"""Direct transfers between two bodies, for every pair of dates."""

from typing import TYPE_CHECKING, Any

from perilune.declaration import taking
from perilune.errors import InputError
from perilune.files.records import Row
from perilune.files.rows import Header, Rows
from perilune.inputs.study import Study
from perilune.results.flyable import Brief
from perilune.results.thrust_grid import Delivery
from perilune.studies.porkchop.options import EXAMPLES, PorkchopInputs
from perilune.studies.porkchop.result import Cells
from perilune.studies.porkchop.sweep import COLUMNS, KeptCells, PorkchopSweep
from perilune.studies.porkchop.view import PorkchopView
from perilune.views.cells import cell
from perilune.views.view import View

if TYPE_CHECKING:
    from perilune.flight.trajectory import Trajectory


class Porkchop(Cells):
    """A grid of transfers. Cells beyond a limit keep their figures, but are not `feasible`."""

    _VIEW = PorkchopView


class ThrustPorkchop(Delivery[PorkchopInputs], Porkchop):
    """A grid of low-thrust transfers."""

    def _view(self) -> "View[Any]":
        from perilune.results.thrust_grid_view import DeliveryView

        if not (days := self._inputs.launch_period_days):
            return DeliveryView(self)
        remark = f"No {days:g} launch days in a row can be flown."
        if period := self.launch_period(days):
            remark = (
                f"Best launch period: {cell(period.opens, '10')} to {cell(period.closes, '10')}, "
                f"with at most {period.propellant_kg:.2f} kg of propellant."
            )
        return DeliveryView(self, (remark,))

    def _fly(self, row: Row | None, brief: Brief) -> "Trajectory":
        from perilune.search.thrust_cruise import launched

        return launched(self._inputs, self._flyable(row), brief.model)

    def _ranking(self) -> str:
        return "propellant_kg"


def _opened(rows: Rows) -> Porkchop:
    return (ThrustPorkchop if "thrust_n" in rows.header.inputs else Porkchop)(rows)


@taking(PorkchopInputs)
def porkchop(inputs: PorkchopInputs) -> Porkchop:
    """When to leave one body for another, by prograde Lambert arcs about the Sun.

    For a moon, the dv takes in leaving or reaching its planet. With `thrust_n`, each cell is
    the low-thrust rendezvous that delivers the most mass, in any number of revolutions unless told.

    Returns:
        A `Porkchop`, with a row for each cell of the grid. Its `best` is the best within the
        limits, or None. `fly` makes any row a trajectory.

    Raises:
        InputError: An argument is not allowed, or a date is outside the ephemeris.
        FileError: A file cannot be read, or `out` holds another result.

    Example:
        >>> found = perilune.porkchop("earth", "mars", "2035-06-01..2035-08-01", tof_days=200)
        >>> round(found.best.dv_km_s, 1)
        5.8
    """
    inputs.require_a_grid()
    if inputs.keep and (whole := inputs.given("launch_period_days", "thrust_n")):
        raise InputError(f"keep does not go with {whole[0]}, which needs every cell")
    origin, target = inputs.ends()
    header = Header(
        "porkchop", inputs.stored(), COLUMNS, {"origin": origin.facts(), "target": target.facts()}
    )
    if not inputs.thrust_n:
        return Porkchop(inputs.rows_of((KeptCells if inputs.keep else PorkchopSweep)(header)))
    from perilune.studies.porkchop.thrust import ThrustSweep

    return ThrustPorkchop(inputs.rows_of(ThrustSweep(header)))


PORKCHOP = Study(porkchop, PorkchopInputs, "When to leave one body for another.", _opened, EXAMPLES)
