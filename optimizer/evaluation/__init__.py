"""Calling a model, here or on workers, and judging what it returns."""
