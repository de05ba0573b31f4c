"""From a DRO to Mars, or to any other body, by way of a burn at a low perigee."""

from perilune.studies.departure.study import Departure, depart

__all__ = ["Departure", "depart"]
