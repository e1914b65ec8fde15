"""Wheel slip of a 4×2 tractor."""
