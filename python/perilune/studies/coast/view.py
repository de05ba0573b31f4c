"""What a coast shows."""

from perilune.results.flight_view import FlightView, eclipse_tables
from perilune.studies.coast.study import Coast
from perilune.views.cells import Digest, dated_burns, figure_table


class CoastView(FlightView):
    result: Coast

    def digest(self) -> Digest:
        coast = self.result
        final, impact = coast.final, coast.details.impact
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
