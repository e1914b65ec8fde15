"""A tractor over its year's work."""

from drawbar.problems.powertrain.log.conversion import LoggedDuty, duty_from_log

__all__ = ["LoggedDuty", "duty_from_log"]
