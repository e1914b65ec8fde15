"""The time-optimal ratio of a reducer."""

from drawbar.problems.gear_ratio.motors import fastest_moves

__all__ = ["fastest_moves"]
