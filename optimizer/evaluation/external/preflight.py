"""Check, before any design is run, that an outside model would get the very values that the user is shown."""

from collections.abc import Set

import numpy as np

from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.definition.introspection import wanted
from drawbar.optimizer.definition.spec import Spec
from drawbar.optimizer.definition.tolerances import SIGMAS
from drawbar.optimizer.definition.variables import Choice, Real, Variable, middle, on_step
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.external.base import OutsideModel
from drawbar.optimizer.evaluation.model import Model

_PROBES = 38  # so that few of them are round numbers
_NOTICEABLE = 0.05  # of a tolerance's scatter, from one standard deviation below to one above


def check_search(spec: Spec, model: Model) -> None:
    """Raise unless every design that a search could try can be sent."""
    if not isinstance(model.function, OutsideModel):
        return
    definition = spec.definition
    _require_sent(spec, model, spec.given)
    size = max([_PROBES, *(len(item.values) for item in definition.variables if isinstance(item, Choice))])
    model.require_sendable({item.name: np.resize(_probe_values(item), size) for item in definition.variables}, {})
    if definition.is_robust:
        check_builds(spec, model, {item.name: np.array([middle(item)]) for item in definition.variables})


def check_designs(spec: Spec, model: Model, designs: Columns) -> None:
    """Raise unless these designs can be sent."""
    _require_sent(spec, model, spec.given)
    model.require_sendable(designs, {})


def check_builds(spec: Spec, model: Model, design: Columns) -> None:
    """Raise unless each build of the design can be sent, closely enough for its tolerances to show."""
    if not isinstance(model.function, OutsideModel):
        return
    definition = spec.definition
    _require_sent(spec, model, {item.name for item in definition.tolerances})
    builds = {name: np.resize(design[name], _PROBES) for name in definition.variable_names}
    precision = {}
    for tolerance in definition.tolerances:
        nominal = builds.get(tolerance.name, model.constants.get(tolerance.name))
        if isinstance(nominal, np.ndarray | int | float):
            builds[tolerance.name] = tolerance.applied(nominal, np.linspace(-SIGMAS, SIGMAS, _PROBES))
            scatter = np.abs(tolerance.applied(nominal, 1.0) - tolerance.applied(nominal, -1.0)).max()
            precision[tolerance.name] = _NOTICEABLE * float(scatter)
    model.require_sendable(builds, precision)


def _require_sent(spec: Spec, model: Model, names: Set[str]) -> None:
    """Raise if a parameter that is set or varied reaches neither the program nor the problem's own functions."""
    for name in getattr(model.function, "unsent", ()):
        if name not in names:
            continue
        is_prepared = any(name in step.arguments for step in spec.prepare_calls)
        parts = [part for role, part in spec.parts.items() if callable(part) and role != "present"]
        if not is_prepared and not any(name in wanted(part, spec.values, "function") for part in parts):
            raise InputError(f"The program never gets {name}, so it has no effect. Put {{{{{name}}}}} in a template.")


def _probe_values(variable: Variable) -> Array:
    if isinstance(variable, Choice):
        return np.array(variable.values)
    if not isinstance(variable, Real):
        return np.linspace(variable.low, variable.high, _PROBES).astype(int)
    spread = np.geomspace if variable.low > 0 else np.linspace
    return np.asarray(on_step(variable, spread(variable.low, variable.high, _PROBES)))
