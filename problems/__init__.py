"""The built-in problems, and finding a problem by its name, study file or script."""

from drawbar.problems.loading.catalogue import names
from drawbar.problems.loading.sources import get

__all__ = ["get", "names"]
