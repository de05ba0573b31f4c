"""The budget that users hold."""

from perilune.presentable import Reportable
from perilune.results.budget_figures import BudgetFigures
from perilune.results.budget_view import BudgetView


class Budget(BudgetFigures, Reportable):
    """What a flight or an orbit costs once errors are counted. All dv is in km/s.

    `dv99_km_s` is the dv that is enough for 99% of the `trials`, and `dv99_error_km_s` is its
    sampling error, at one sigma. Trials that `failed` rank as the dearest, so it is None if over
    1% do. `mean_km_s`, `burns` and `scatter` are of the trials that arrived, and have no figures
    if most failed. For an orbit, `per_year_km_s` is the mean cost of a year.

    Those count every burn. One that leaves a parking orbit about the Earth is a launcher's,
    `launcher_km_s`, and `craft_planned_km_s`, `craft_mean_km_s` and `craft_dv99_km_s` leave it
    out. `propellant_fraction` and `propellant_kg` are those of `craft_dv99_km_s`. `notes` says
    what was assumed.
    """

    def _view(self) -> BudgetView:
        return BudgetView(self, self._tally)
