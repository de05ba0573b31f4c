"""The ways from a depot about the Moon onto an escape hyperbola."""
