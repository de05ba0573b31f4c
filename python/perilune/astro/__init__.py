"""Time, frames, bodies, elements and ephemerides."""
