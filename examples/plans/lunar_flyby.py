"""GMAT's tutorial: by a lunar flyby to a perigee of 15 Earth radii, and there the least burn."""

import perilune

RADIUS_KM = 6378.137
start = f"altitude_km={6663 - RADIUS_KM},inclination_deg=28.5"
flight = (
    perilune.Plan(start, date=("2016-11-03", "2016-11-07"))
    .burn(direction="prograde", name="TLI", counted=False)
    .coast(days=(4, 7), until="periapsis", about="moon")
    .coast(days=(16, 22), until="periapsis", about="earth")
    .require(radius_km=15 * RADIUS_KM)
    .burn(direction="retrograde")
    .require(apoapsis_km=59 * RADIUS_KM, inclination_deg=10)
    .solve(minimize="dv")
)
print(flight)
