"""Round the Moon and back to an entry, with one burn."""

import perilune

flight = (
    perilune.Plan("altitude_km=185,inclination_deg=28.5", date="2028-03-01")
    .burn(direction="prograde", name="TLI")
    .coast(days=(2, 6), until="periapsis", about="moon")
    .require(height_km=7000, about="moon")
    .coast(days=(2, 7))
    .reach("earth", entry_angle_deg=-6)
    .solve(minimize="dv")
)
print(flight)
