"""The optimal low-thrust arc that users hold."""

from perilune.astro.time import Epoch
from perilune.checks import FilePath
from perilune.errors import InputError
from perilune.files.atomic import check_target, replacing
from perilune.files.records import Row
from perilune.flight.trajectory import Trajectory
from perilune.inputs.study import StudyInputs
from perilune.inputs.wishes import Wishes
from perilune.presentable import Presentable
from perilune.results.arc_figures import ArcFigures
from perilune.results.arc_view import LowThrustView
from perilune.results.flyable import Brief, Flyable
from perilune.search.arc_plan import flight_of_arc


class ArcFlights(StudyInputs):
    wishes = ("date",)


class LowThrust(ArcFigures, Flyable, Presentable):
    """An optimal low-thrust arc. Its times and states are in the units of its dynamics.

    It ends at the time `t`, with `final_mass_kg`. The thrust goes off or on at `switch_times`.
    """

    _VIEW = LowThrustView

    def __repr__(self) -> str:
        return f"<LowThrust of {self.days:.6g} days and {self.propellant_kg:.6g} kg>"

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write `table` as a .csv file. For an OEM, `fly` it first."""
        with replacing(check_target(path, (".csv",), overwrite=overwrite)) as scratch:
            self.table.to_csv(scratch, index=False)

    def _asked(self) -> StudyInputs:
        return ArcFlights()

    def _start(self, row: Row | None, wishes: Wishes) -> Epoch:
        if (own := self._arc.date) and wishes.date:
            raise InputError(f"date does not apply: this LowThrust starts on {own}")
        return own or wishes.start

    def _fly(self, row: Row | None, brief: Brief) -> Trajectory:
        return flight_of_arc(self._arc, brief.model, brief.start_s)
