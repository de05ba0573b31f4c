"""The options of `rideshare`."""

from collections.abc import Mapping

from perilune.astro.bodies import MOON
from perilune.checks import NumberRange
from perilune.declaration import Field, choice, number, number_range, option, positive
from perilune.errors import InputError
from perilune.files.records import Json
from perilune.inputs.dates import RANGE
from perilune.inputs.drop_offs import DroppedOff
from perilune.inputs.places import Captured
from perilune.inputs.study import GTO, Kept, Swept
from perilune.inputs.wishes import Products, Wishes
from perilune.plan.spacecraft import Spacecraft

RANKINGS = {"dv": "dv_km_s", "total": "total_dv_km_s"}


class RideshareInputs(Captured, Kept, Swept, DroppedOff):
    days: float = option("How many days to search.", positive, default=29)
    step_days: float = option(
        "Days between a preset's departures.", positive, default=1.0, flag="--step"
    )
    anomaly_deg: Field[NumberRange, list[float]] = option(
        "True anomalies of the burn, MIN..MAX.", number_range(), default="0..360", python=RANGE
    )
    anomaly_step_deg: float = option("Their step.", positive, default=10.0)
    tof_days: Field[NumberRange, list[float]] = option(
        "Flight times in days, MIN..MAX.",
        number_range(1e-3),
        default="0.4..5.8",
        flag="--tof",
        python=RANGE,
    )
    tof_step_days: float = option("Their step, in days.", positive, default=0.3, flag="--tof-step")
    max_dv_km_s: float = option("The largest departure burn (TLI) to keep.", positive, default=4.0)
    max_approach_km: float | None = option(
        "The farthest flyby, from the Moon's centre.",
        positive,
        default=None,
        unset="its sphere of influence",
    )
    overrun_days: float = option(
        "How long to fly on after the planned arrival.", number(0), default=1.0
    )
    isp_s: float = option("Specific impulse.", positive, default=200.0)
    minimize: str = option(
        "dv (departure) or total (with capture).", choice(RANKINGS), default="dv"
    )
    method: str = option(
        "rkn86, dop853, rk8_10 or rosenbrock23.",
        choice(("rkn86", "dop853", "rk8_10", "rosenbrock23")),
        default="rkn86",
        python="The integrator.",
    )

    wishes = ("periapsis_km", "inclination_deg", "impact", "optimize", "thrust_n", "max_burn_s")

    @property
    def craft(self) -> Spacecraft:
        return Spacecraft(isp_s=self.isp_s)

    @property
    def heights(self) -> Mapping[str, str]:
        return {"capture_km": "moon"}

    @property
    def farthest_approach_km(self) -> float:
        return self.max_approach_km or MOON.sphere_of_influence_km

    def stored(self) -> dict[str, Json]:
        return super().stored() | {"max_approach_km": self.farthest_approach_km}

    def check_flight(self, wishes: Wishes, products: Products) -> None:
        if wishes.impact and wishes.given("periapsis_km", "inclination_deg"):
            raise InputError("an impact has no periapsis_km or inclination_deg")
        if wishes.given("thrust_n", "max_burn_s") and None in (wishes.thrust_n, wishes.mass_kg):
            raise InputError("finite burns need both thrust_n and mass_kg")


EXAMPLES = (
    "gto --start 2027-01-20 --days 4",
    "gto --start 2027-01-20 --days 4 --fly out.oem --thrust-n 400 --mass-kg 100 --max-burn-s 300",
    "iss --start 2027-01-01 --days 14 --tof 3..5 --max-approach-km 20000 --keep 50",
    f"{GTO} --start 2028-03-16 --days 5 --capture-apoapsis-km 5000 --fly out.oem "
    "--periapsis-km 300 --inclination-deg 90",
    "state.opm --start 2027-03-01 --days 8 --anomaly-deg -40..40 --fly out.oem --impact",
)
