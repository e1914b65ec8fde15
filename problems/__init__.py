"""The built-in problems, and finding a problem by its name, study file or script."""

from drawbar.problems.finding import get, names

__all__ = ["get", "names"]
