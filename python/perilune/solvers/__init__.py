"""Typed NumPy fronts for the C++ core."""
