"""Whether a depot in a DRO pays, on the way to Mars."""

from perilune.mission.depot.study import Depot, depot

__all__ = ["Depot", "depot"]
