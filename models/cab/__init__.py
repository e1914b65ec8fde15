"""Quasi-zero-stiffness cab mounts, and the planar machine that they sit in."""
