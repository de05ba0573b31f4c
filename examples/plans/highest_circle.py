"""The highest circle in a given time, after Bryson and Ho. GM and the first radius are 1."""

import perilune

exhaust_km_s = 0.1405 / 0.0749
craft = perilune.Spacecraft(mass_kg=1, thrust_n=140.5, isp_s=exhaust_km_s / 9.80665e-3)
flight = (
    perilune.Plan([1, 0, 0, 0, 1, 0], craft=craft, dynamics=perilune.TwoBody(1))
    .thrust(seconds=3.32)
    .require(eccentricity=0)
    .solve(maximize="radius_km")
)
print(flight.final.position)
