"""What the trials of a budget add up to."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from perilune.astro.bodies import STANDARD_GRAVITY
from perilune.astro.time import Epoch
from perilune.checks import Floats
from perilune.files.records import Record, Row, plain
from perilune.operations.budget.trials import MISS, Campaign, Fate, Request
from perilune.presentable import Reportable

if TYPE_CHECKING:
    import pandas as pd

    from perilune.views.view import View

_SHARE = 0.99
_FEW_TRIALS = 300  # Fewer leave under three trials beyond the 99th percentile.
_NO_MARGIN_KM_S = 1e-9


class Tank(NamedTuple):
    mass_kg: float | None
    isp_s: float


class Load(NamedTuple):
    """A dv as it is planned, and as the trials spend it, in km/s."""

    planned: float
    mean: float | None
    dv99: float | None
    dv99_error: float | None


class BurnBudget(Record):
    place: str
    date: Epoch | None
    planned_km_s: float
    mean_km_s: float
    dv99_km_s: float
    share: float  # Of the mean margin.


def _mean(values: Floats) -> Floats:
    """Over trials. It is NaN if there are none."""
    return values.mean(axis=0) if len(values) else np.full(values.shape[1:], np.nan)


def _percentile(values: Floats, share: float = _SHARE) -> Floats:
    """The least value that so large a share of the trials do not pass."""
    if not len(values):
        return _mean(values)
    return np.asarray(np.quantile(values, min(share, 1), axis=0, method="inverted_cdf"))


def _finite(value: Any) -> float | None:
    return float(value) if math.isfinite(value) else None


def _load(planned: float, spent: Floats, trials: int) -> Load:
    """`spent` is by the trials that arrived. The others rank as the dearest."""
    ranked = np.append(spent, np.full(trials - len(spent), np.inf))
    # The share of the trials under any one dv is binomial.
    sigma = math.sqrt(_SHARE * (1 - _SHARE) / trials)
    low, high = (float(_percentile(ranked, _SHARE + side * sigma)) for side in (-1, 1))
    return Load(planned, *map(_finite, (_mean(spent), _percentile(ranked), (high - low) / 2)))


class Budget(Reportable):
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

    def __init__(
        self, campaign: Campaign, request: Request, tank: Tank, notes: Iterable[str]
    ) -> None:
        self._campaign, self._request, self._tank = campaign, request, tank
        self._fates, sizes, misses = campaign.trials
        arrived = self._fates == Fate.ARRIVED
        self.trials, self.failed = len(self._fates), int((~arrived).sum())
        # Where most fail, the rest are those of least error, whose figures would flatter.
        counted = arrived & (2 * self.failed <= self.trials)
        self._sizes, self._misses = sizes[counted], misses[counted]
        planned = np.array([slot.planned_km_s for slot in campaign.slots])
        is_own = np.array([index != campaign.launcher for index in range(len(planned))], bool)
        self._craft_totals = self._sizes[:, is_own].sum(axis=1)
        whole = _load(float(planned.sum()), self._sizes.sum(axis=1), self.trials)
        self._craft = _load(float(planned[is_own].sum()), self._craft_totals, self.trials)
        self.planned_km_s, self.mean_km_s = whole.planned, whole.mean
        self.dv99_km_s, self.dv99_error_km_s = whole.dv99, whole.dv99_error
        self.craft_planned_km_s, self.craft_mean_km_s = self._craft.planned, self._craft.mean
        self.craft_dv99_km_s = self._craft.dv99
        self.launcher_km_s = float(planned[~is_own].sum())
        self.notes = (*self._cautions(), *campaign.notes, *self._of_the_launcher(), *notes)

    def _cautions(self) -> list[str]:
        notes = []
        if self.mean_km_s is None:
            remedy = "more corrections" if self._campaign.years is None else "a smaller dead band"
            notes.append(
                f"Most of the trials fail, so no figure is given. Try smaller errors, or {remedy}."
            )
        elif self.dv99_km_s is None:
            notes.append(
                "Over 1% of the trials fail, so no load is enough for 99%. Of those that do not, "
                f"99% take up to {_percentile(self._craft_totals):.4f} km/s of the craft."
            )
        if self.trials < _FEW_TRIALS:
            notes.append(f"With only {self.trials} trials the 99th percentile is rough.")
        return notes

    def _of_the_launcher(self) -> list[str]:
        if not self.launcher_km_s:
            return []
        return [
            "The burn from the parking orbit is taken as a launcher's, with the same errors as any "
            "other, which the craft corrects. The craft's mass is that after it. Its propellant is "
            "what the craft's own engine would need on top of that mass, with no stage to carry."
        ]

    def __repr__(self) -> str:
        return f"<Budget of {self.trials:,} trials, {self.failed:,} failed>"

    def _view(self) -> "View[Any]":
        from perilune.results.budget_view import BudgetView

        return BudgetView(self)

    @property
    def per_year_km_s(self) -> float | None:
        years = self._campaign.years
        return None if years is None or self.mean_km_s is None else self.mean_km_s / years

    def _fraction(self, dv_km_s: float) -> float:
        return -math.expm1(-dv_km_s / (self._tank.isp_s * STANDARD_GRAVITY))

    @property
    def propellant_fraction(self) -> float | None:
        return None if self.craft_dv99_km_s is None else self._fraction(self.craft_dv99_km_s)

    @property
    def propellant_kg(self) -> float | None:
        """What the craft loads. None, unless its mass is known."""
        mass, fraction = self._tank.mass_kg, self.propellant_fraction
        return None if mass is None or fraction is None else mass * fraction

    @property
    def launcher_propellant_kg(self) -> float | None:
        """What `launcher_km_s` would take on top of the craft's mass, at the craft's Isp. None,
        unless that mass is known."""
        mass, exhaust_km_s = self._tank.mass_kg, self._tank.isp_s * STANDARD_GRAVITY
        return None if mass is None else mass * math.expm1(self.launcher_km_s / exhaust_km_s)

    @property
    def outcomes(self) -> dict[str, int]:
        """How many trials arrived, crashed and escaped."""
        return {fate.name.lower(): int((self._fates == fate).sum()) for fate in Fate}

    @cached_property
    def burns(self) -> tuple[BurnBudget, ...]:
        """Each planned burn and each correction: its `place`, `date`, `planned_km_s`,
        `mean_km_s`, `dv99_km_s`, and its `share` of the mean margin."""
        margin = 0.0 if self.mean_km_s is None else self.mean_km_s - self.planned_km_s
        has_margin = abs(margin) > _NO_MARGIN_KM_S
        figures = _mean(self._sizes).tolist(), _percentile(self._sizes).tolist()
        return tuple(
            BurnBudget(
                **slot._asdict(),
                mean_km_s=mean,
                dv99_km_s=most,
                share=(mean - slot.planned_km_s) / margin if has_margin else 0.0,
            )
            for slot, mean, most in zip(self._campaign.slots, *figures, strict=True)
        )

    @property
    def scatter(self) -> Row:
        """The root mean square of the misses at the end: `radial_km`, `along_km`, `normal_km`,
        `time_s` and `speed_m_s`."""
        return Row(dict(zip(MISS, np.sqrt(_mean(self._misses**2)).tolist(), strict=True)))

    @property
    def table(self) -> "pd.DataFrame":
        """Every trial: its `outcome`, the `dv_km_s` that it spent, and its misses."""
        import pandas as pd

        fates, sizes, misses = self._campaign.trials
        names = pd.Index([fate.name.lower() for fate in Fate])
        return pd.DataFrame(
            {
                "outcome": pd.Categorical.from_codes(fates.tolist(), names),
                "dv_km_s": np.nansum(sizes, axis=1),
                **dict(zip(MISS, misses.T, strict=True)),
            }
        )

    def summary(self) -> dict[str, Any]:
        """What a command prints under "budget" with --json."""
        names = (
            *("planned_km_s", "mean_km_s", "dv99_km_s", "dv99_error_km_s"),
            *["per_year_km_s"] * (self._campaign.years is not None),
            *("craft_planned_km_s", "craft_mean_km_s", "craft_dv99_km_s"),
            *("propellant_fraction", "propellant_kg", "launcher_km_s", "launcher_propellant_kg"),
            *("trials", "failed", "outcomes"),
            *("burns", "scatter", "notes"),
        )
        used = {"isp_s": self._tank.isp_s, "errors": self._request.errors._asdict()}
        return dict(plain({name: getattr(self, name) for name in names} | used))
