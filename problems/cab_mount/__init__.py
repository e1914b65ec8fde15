"""Quasi-zero-stiffness cab mounts."""

from drawbar.problems.cab_mount.ride_model import read_machine

__all__ = ["read_machine"]
