"""The least propellant between the ground and an orbit, about a point mass.

Every flight here runs outward from the ground: a descent is followed backward, so that it is an
ascent whose mass grows. Units are km, s and kg, and a thrust is in kg km/s^2.
"""
