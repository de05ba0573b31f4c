"""Two burns from a low circle to GEO, which share a turn of 28.5 degrees."""

import perilune

start = perilune.Elements(6678.137, 0, inclination_deg=28.5)
flight = (
    perilune.Plan(start, dynamics=perilune.TwoBody(398600.4418))
    .coast(days=(0, 0.07))
    .burn()
    .coast(days=(0.1, 0.5))
    .burn()
    .require(sma_km=42164.137, eccentricity=0, inclination_deg=0)
    .solve(minimize="dv")
)
print(flight)
