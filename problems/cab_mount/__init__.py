"""Quasi-zero-stiffness cab mounts."""

from drawbar.problems.cab_mount.machine_file import read_machine

__all__ = ["read_machine"]
