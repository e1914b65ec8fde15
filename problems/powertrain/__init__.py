"""A tractor over its year's work."""
