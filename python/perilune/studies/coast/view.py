"""What a coast shows."""

from perilune.astro.frames import State
from perilune.flight.trajectory import Trajectory
from perilune.results.flight_view import FlightView, eclipse_tables
from perilune.views.cells import Digest, dated_burns, figure_table


class CoastView(FlightView):
    def __init__(self, flown: Trajectory, final: State) -> None:
        super().__init__(flown)
        self._final = final

    def digest(self) -> Digest:
        coast = self.result
        final, impact = self._final, coast.details.impact
        names = ("x km", "y km", "z km", "vx km/s", "vy km/s", "vz km/s")
        state = figure_table(
            f"ICRF state about {final.center}",
            (
                (n, f"{x:.{9 if '/' in n else 6}f}")
                for n, x in zip(names, final.vector, strict=True)
            ),
        )
        return Digest(
            f"It {f'hits {impact}' if impact else 'has this state'} at {final.epoch} UTC.",
            [state, *[dated_burns(coast.burns)] * bool(coast.burns), *eclipse_tables(coast)],
        )
