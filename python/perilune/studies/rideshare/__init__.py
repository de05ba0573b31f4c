"""From a rideshare's drop-off orbit to the Moon."""

from perilune.studies.rideshare.study import Rideshare, rideshare

__all__ = ["Rideshare", "rideshare"]
