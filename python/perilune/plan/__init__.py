"""Plain values: the spacecraft, places, phases, quantities, constraints and objectives."""
