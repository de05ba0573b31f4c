"""Why a landing or an ascent has no row."""

from perilune.astro.time import utc_text
from perilune.files.records import Json
from perilune.studies.surface.free_plane import is_under
from perilune.studies.surface.setting import Case
from perilune.studies.surface.templates import MOST_SPENT


def _of_the_engine(case: Case, mass_kg: float, best: dict[str, Json] | None) -> tuple[str, str]:
    """`mass_kg` is about that at the start of the powered flight. `best` breaks dry_kg."""
    inputs, templates = case.setting.inputs, case.templates
    rest_km_s = templates.lowering_km_s * (not inputs.is_descent)
    if best:
        orbit_km_s = best["dv_km_s"] - best["powered_dv_km_s"]
        mass_kg = case.craft.mass_after(orbit_km_s * inputs.is_descent)
        rest_km_s = orbit_km_s * (not inputs.is_descent)
    verb = "land" if inputs.is_descent else "reach orbit"
    if least := templates.least_thrust_n(mass_kg, rest_km_s):
        within = (
            "on the propellant that it has"
            if inputs.dry_kg
            else f"for under {MOST_SPENT:g} times the speed in orbit; give dry_kg for another limit"
        )
        return "too weak", (
            f"The engine is too weak: it takes about {least:,g} N or more to {verb} {within}."
        )
    if best:
        return "no way", (
            f"It needs {best['propellant_kg']:,.1f} kg of propellant, and dry_kg leaves "
            f"{inputs.mass_kg - (inputs.dry_kg or 0):,.1f}. More thrust would not be enough."
        )
    complaint = templates.complaint(mass_kg)
    limits = inputs.given("least_height_km", "glide_slope_deg", "max_turn_deg_s", "vertical_m")
    named = f": {', '.join(limits)}" * bool(limits and complaint.endswith("limits"))
    return "no way", f"{complaint[:1].upper()}{complaint[1:]}{named}."


def why_none(case: Case, rows: list[dict[str, Json]], is_brief: bool) -> tuple[str, str]:
    """The outcome, and the cause in words."""
    setting, templates = case.setting, case.templates
    if not len(case.slots):
        return (
            "no date suits",
            f"The site's sky never suits within the days. {case.light.why_never()}",
        )
    if not is_under(case.arc.site, setting.inputs.inclination_deg):
        return "no way", "An orbit of that inclination_deg never passes over the site's latitude."
    mass_kg = (
        templates.captured_kg if setting.record and not setting.orbit.is_low else templates.usual_kg
    )
    if rows or not templates.at(mass_kg):
        if is_brief:  # The least thrust takes seconds to find.
            return "too weak" if not rows and templates.is_weak else "no way", ""
        return _of_the_engine(
            case, mass_kg, min(rows, key=lambda row: row["dv_km_s"], default=None)
        )
    if setting.record and setting.orbit.sinks:
        date = utc_text(setting.model.epoch + setting.orbit.last)
        return "no way", f"Left to coast, the orbit meets the ground on {date}, before any chance."
    return "no way", "No way was found in the time that is allowed: give more within_days."
