"""What a landing or an ascent says that it assumed."""

from perilune.files.records import Json, Row
from perilune.plan.places.sites import Site
from perilune.studies.surface.light import LIMITS
from perilune.studies.surface.options import SurfaceInputs
from perilune.studies.surface.seeds import KINDS

_WIDE_TURN_KM_S = 0.5


def _marked(inputs: SurfaceInputs, name: str) -> str:
    return "" if inputs.given(name) else " (assumed)"


def _of_the_lander(inputs: SurfaceInputs) -> str:
    arc, (least, most) = inputs.arc_at(Site(0, 0)), inputs.throttle
    parts = [
        f"The throttle is {least:g} to {most:g}"
        if least < most
        else f"The thrust is steady{' (assumed)' * (most == 1)}",
        f"{inputs.vertical_m:g} m are vertical"
        if arc.vertical_km
        else "no stretch is vertical (assumed)",
        f"the path keeps {arc.floor_km:g} km up{_marked(inputs, 'least_height_km')}, outside a "
        f"glide slope of {arc.glide_slope_deg:g} degrees{_marked(inputs, 'glide_slope_deg')}"
        if arc.floor_km
        else "the path may skim the ground (assumed)",
    ]
    return f"{', '.join(parts[:-1])}, and {parts[-1]}."


def assumptions(inputs: SurfaceInputs, orbit: Json, best: Row) -> list[str]:
    notes = [
        _of_the_lander(inputs),
        f"There is no terrain: the ground is a sphere through the site, {inputs.site_height_km:g} "
        f"km over the mean radius{_marked(inputs, 'site_height_km')}. The Sun's and the Earth's "
        f"centres are seen over {'the mask' if inputs.horizon else 'a level horizon (assumed)'}.",
    ]
    if best.perilune_dv_km_s:
        circle = f", from a parking orbit at {inputs.circle_km:g} km{_marked(inputs, 'parking_km')}"
        notes.append(
            f"The perilune is at {inputs.junction_km:g} km{_marked(inputs, 'perilune_km')}"
            f"{circle * (best.kind == KINDS[-1])}."
        )
    elif unused := inputs.given("perilune_km") * bool(orbit):
        notes.append(f"The best needs no burn in orbit, so it does not use {unused[0]}.")
    if inputs.parking_km and best.kind != KINDS[-1]:
        notes.append("The best needs no parking orbit, so it does not use parking_km.")
    if orbit and "periodic" in orbit and inputs.phase is None:
        notes.append("Each row takes the phase of the orbit that suits it. --phase gives one.")
    if best.kind == KINDS[2] and best.transfer_dv_km_s > _WIDE_TURN_KM_S:
        notes.append(
            "The plane is turned far, in one burn. More within_days may bring the site under the "
            "orbit, and route turns a plane for less from a high loop."
        )
    if not best.sun_up_days and not inputs.given(*LIMITS[:3]):
        notes.append("The Sun is down then. --sunlit or --sun-elevation-deg asks for light.")
    if inputs.two_body:
        notes.append("The Moon is a point mass that does not turn. A flight has the true one.")
    return notes
