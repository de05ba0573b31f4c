"""The options of `route`."""

from collections.abc import Mapping

from perilune.declaration import Arguments, Field, Raw, number, option, positive, whole
from perilune.errors import InputError
from perilune.files.periodic_orbits import orbit_facts
from perilune.files.records import Json
from perilune.inputs.drop_offs import DroppedOff
from perilune.inputs.lunar import ToLunarOrbit
from perilune.inputs.physics import Physics
from perilune.inputs.study import GTO, Searched, Swept
from perilune.plan.places.periodic import NAMED, PeriodicLike, named_orbit
from perilune.plan.spacecraft import Spacecraft


def _destination(name: str, value: Raw, _: Arguments) -> Json:
    """A name, or the facts of a periodic orbit."""
    word = value.strip().lower() if isinstance(value, str) else None
    return (
        word
        if word in ("moon", *NAMED)
        else orbit_facts(named_orbit("the destination", value, "moon"))
    )


class RouteInputs(ToLunarOrbit, Physics, Searched, Swept, DroppedOff):
    within_days: float = option("The latest arrival.", number(1, 400), default=180.0)
    to: Field[PeriodicLike, Json] = option(
        "moon, nrho (the 9:2), dro (that of x0 = 1.16), or a file from `perilune orbit --out`.",
        _destination,
        default="moon",
        python="Or a `PeriodicOrbit`.",
    )
    earth_floor_km: float | None = option(
        "The least height of every perigee.",
        number(0, 100_000),
        default=None,
        unset="200, or the drop-off's own if that is lower and clears the air",
    )
    moon_floor_km: float | None = option(
        "The least height over the Moon.",
        number(0, 20_000),
        default=None,
        unset="100, or 10 under --capture-km if lower",
    )
    checkout_days: float = option("Days from separation with no burn.", number(0), default=0.0)
    max_distance_km: float | None = option(
        "The greatest distance from the Earth.", positive, default=None, unset="any"
    )
    max_burns: int | None = option(
        "The most burns, with capture.", whole(2, 1000), default=None, unset="any"
    )
    max_dv_km_s: float | None = option(
        "The dearest route to show.", positive, default=None, unset="1.5 more than the best"
    )
    max_eclipse_s: float | None = option(
        "The longest time in a shadow.", positive, default=None, unset="any"
    )
    any_node: bool = option(
        "Let the launch pick the node, and say which to ask for.", default=False
    )
    thrust_n: float | None = option(
        "Finite burns of this thrust.", positive, default=None, unset="impulses"
    )
    mass_kg: float | None = option("The mass at separation.", positive, default=None)
    isp_s: float | None = option(
        "Specific impulse. With --mass-kg, the answer is in kg too.", positive, default=None
    )
    max_burn_s: float | None = option(
        "With --thrust-n: the longest burn.", positive, default=None, unset="any"
    )
    seed: int = option(
        "Of the search. Another may find other routes.", whole(0, 2**31 - 1), default=0
    )

    @property
    def craft(self) -> Spacecraft:
        is_for_drag = self.drag_area_m2 and not self.thrust_n and self.isp_s is None
        if (self.mass_kg is None) != (self.isp_s is None) and not is_for_drag:
            raise InputError("mass_kg and isp_s go together: give both, or neither")
        if self.max_burn_s and not self.thrust_n:
            raise InputError("max_burn_s is of finite burns: give thrust_n too")
        if self.thrust_n and not self.mass_kg:
            raise InputError("finite burns need thrust_n, mass_kg and isp_s")
        return Spacecraft().given(self.mass_kg, self.thrust_n, self.isp_s)

    @property
    def heights(self) -> Mapping[str, str]:
        return {"capture_km": "moon", "moon_floor_km": "moon", "earth_floor_km": "earth"}


EXAMPLES = (
    f"{GTO} --start 2028-03-18 --within-days 6",
    f"{GTO} --start 2028-03-16 --within-days 10 --capture-km 300 --capture-apoapsis-km 5000 "
    "--inclination-deg 60 --thrust-n 200 --mass-kg 100 --isp-s 300 --max-burn-s 240",
    f"{GTO} --start 2028-03-16 --within-days 12 --to nrho --checkout-days 1 --earth-floor-km 300",
    "state.opm --start 2027-03-10 --within-days 20 --to dro --moon-floor-km 500 --max-burns 4",
    "iss --start 2027-01-01 --within-days 8 --any-node --to halo.nc --max-dv-km-s 4",
    "geo --start 2027-01-01 --within-days 8 --max-distance-km 450000 --max-eclipse-s 4000",
)
