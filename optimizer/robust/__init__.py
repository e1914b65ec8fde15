"""Designs under tolerances: their builds, and the share of those that meet every limit."""
