"""The built-in problems, and finding a problem by its name, study file or script."""

from drawbar.problems.catalogue import names
from drawbar.problems.finding import get

__all__ = ["get", "names"]
