"""Checking, before any design is run, that an outside model would get the very values that the user is shown."""

import numpy as np

from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.tolerances import SIGMAS
from drawbar.optimizer.definition.variables import Choice, Real, Variable, on_step
from drawbar.optimizer.evaluation.model import Model

_PROBES = 38  # so that few of them are round numbers
_NOTICEABLE = 0.05  # of a tolerance's scatter, from one standard deviation below to one above


def check_ranges(model: Model, definition: Definition) -> None:
    """Raise unless every design that a search could try can be sent."""
    size = max([_PROBES, *(len(item.values) for item in definition.variables if isinstance(item, Choice))])
    model.require_sendable({item.name: np.resize(_across(item), size) for item in definition.variables}, {})


def check_tolerances(model: Model, definition: Definition, design: Columns) -> None:
    """Raise unless each build of the design can be sent, closely enough for its tolerances to show."""
    builds = {name: np.resize(design[name], _PROBES) for name in definition.variable_names}
    precision = {}
    for tolerance in definition.tolerances:
        nominal = builds.get(tolerance.name, model.constants.get(tolerance.name))
        if isinstance(nominal, np.ndarray | int | float):
            builds[tolerance.name] = tolerance.applied(nominal, np.linspace(-SIGMAS, SIGMAS, _PROBES))
            scatter = np.abs(tolerance.applied(nominal, 1.0) - tolerance.applied(nominal, -1.0)).max()
            precision[tolerance.name] = _NOTICEABLE * float(scatter)
    model.require_sendable(builds, precision)


def _across(variable: Variable) -> Array:
    if isinstance(variable, Choice):
        return np.array(variable.values)
    if not isinstance(variable, Real):
        return np.linspace(variable.low, variable.high, _PROBES).astype(int)
    spread = np.geomspace if variable.low > 0 else np.linspace
    return np.asarray(on_step(variable, spread(variable.low, variable.high, _PROBES)))
