"""Dymos' finite-burn orbit raising: from a circle of radius 1 to one of 3, with a GM of 1."""

import perilune

craft = perilune.Spacecraft(mass_kg=1, thrust_n=100, isp_s=1.5 / 9.80665e-3)
flight = (
    perilune.Plan([1, 0, 0, 0, 1, 0], craft=craft, dynamics=perilune.TwoBody(1))
    .thrust(seconds=(0.5, 4))
    .coast(seconds=(0.5, 12))
    .thrust(seconds=(0.5, 4))
    .require(sma_km=3, eccentricity=0)
    .solve(minimize="propellant")
)
print(flight.dv_km_s)
