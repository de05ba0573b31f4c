"""Tafazzol and Taheri's Earth to Mars by low thrust, with three arcs of thrust."""

import perilune

earth = [-140699693, -51614428, 980, 9.774596, -28.07828, 4.337725e-4]
mars = [-172682023, 176959469, 7948912, -16.427384, -14.860506, 0.0921486]
craft = perilune.Spacecraft(mass_kg=1000, thrust_n=0.5, isp_s=2000)
plan = perilune.Plan(earth, craft=craft, dynamics=perilune.TwoBody(132712440018))
for _ in range(2):
    plan = plan.thrust(days=(0, 150)).coast(days=(0, 200))
flight = plan.thrust(days=(0, 150)).require(days=348.795).reach(mars).solve(minimize="propellant")
print(flight.final_mass_kg)
