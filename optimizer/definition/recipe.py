"""A problem as it was declared, and the changes that its user has made since."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from drawbar.optimizer.definition.amendments import routed
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.limits import Limit, require_one_per_side
from drawbar.optimizer.definition.load_cases import LoadCases
from drawbar.optimizer.definition.parameters import AnyParameter, Parameter
from drawbar.optimizer.definition.settings import with_dotted_names, with_settings

log = logging.getLogger("drawbar")


@dataclass(frozen=True)
class Declaration:
    """The arguments of `Problem`. From `variables` on, each may be a function of the parameters."""

    name: str
    about: str
    is_built_in: bool
    parameters: tuple[AnyParameter, ...]
    prepare: tuple[Callable[..., Mapping[str, Any]], ...]
    variables: Any
    outputs: Any
    objectives: Any
    constraints: Any
    baseline: Any
    tolerances: Any
    as_built: Any
    cases: LoadCases | None


@dataclass(frozen=True)
class Recipe:
    """Changes are kept as they were given, so that what was left alone goes on following the parameters."""

    declaration: Declaration
    parameters: tuple[AnyParameter, ...]
    given: frozenset[str] = frozenset()
    """The plain parameters that the user has set, even to the value that they had."""
    narrowings: Mapping[str, Any] = field(default_factory=dict)
    limits: tuple[Limit, ...] = ()
    keeps_own_limits: bool = True
    objectives: tuple[Any, ...] | None = None
    """In place of the declared ones, as is the baseline."""
    baseline: Mapping[str, Any] | None = None
    tolerances: Mapping[str, Any] = field(default_factory=dict)
    keeps_own_tolerances: bool = True
    held: Mapping[str, Any] = field(default_factory=dict)
    """Prepared values of a machine that is already built."""

    @property
    def changed_parameters(self) -> list[AnyParameter]:
        declared = {item.name: item for item in self.declaration.parameters}
        return [
            item
            for item in self.parameters
            if item.name in self.given or (item is not declared[item.name] and item != declared[item.name])
        ]

    def with_values(self, values: Mapping[str, Any]) -> "Recipe":
        values = with_dotted_names(values)
        parameters, others = with_settings(self.parameters, values)
        narrowings = {name: values[name] for name in others}
        given = self.given | {item.name for item in parameters if isinstance(item, Parameter) and item.name in values}
        return replace(self, parameters=tuple(parameters), given=given, narrowings={**self.narrowings, **narrowings})

    def with_tolerances(self, tolerances: Mapping[str, Any], defaults: bool) -> "Recipe":
        kept = self.tolerances if defaults else {}
        return replace(
            self, tolerances={**kept, **tolerances}, keeps_own_tolerances=self.keeps_own_tolerances and defaults
        )

    def with_limits(self, limits: Sequence[Limit], present: Definition, defaults: bool) -> "Recipe":
        require_one_per_side(limits)
        values, added = routed(present, limits)
        for item in self.changed_parameters:
            if item.name in values and values[item.name] != item.value:
                log.warning(f"A limit sets {item.name} to {values[item.name]:g}, in place of {item.value:g}.")
        kept = self.limits if defaults else ()
        return replace(
            self.with_values(values), limits=kept + added, keeps_own_limits=self.keeps_own_limits and defaults
        )
