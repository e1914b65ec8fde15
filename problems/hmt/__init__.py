"""Hydrostatic-mechanical power-split transmissions."""

from drawbar.problems.hmt.screening import census

__all__ = ["census"]
