"""The baseline: checking its values, and naming it as the yardstick of gains."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from drawbar.optimizer.definition.conditions import Idle
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.overrides import one_value
from drawbar.optimizer.definition.variables import (
    Value,
    Variable,
    Vector,
    by_element,
    is_blank,
    middle,
    require_possible,
)
from drawbar.optimizer.errors import InputError, Notice, Setting, Weight, blaming, join_names, unknown
from drawbar.optimizer.units import format_value

BASELINE, ILLUSTRATIVE_BASELINE = "the baseline", "the illustrative baseline"
NO_YARDSTICK = (
    "No gain is claimed in the objectives, as your present machine is not described for this problem. "
    "If it is of this kind, describe it under [present] in a machine file, or with --set baseline.NAME=VALUE."
)


def stand_ins_of(definition: Definition, given: Collection[str]) -> tuple[str, ...]:
    """Return the variables that the baseline uses, and that the user has not given."""
    return tuple(name for name in definition.present_design if name not in given)


def stand_in_notices(definition: Definition, stand_ins: Sequence[str]) -> list[Notice]:
    """Return a notice of the illustrative values that fill in for what the user has not said of the present machine."""
    missing = [f"{name} {format_value(definition.baseline[name], definition.units[name])}" for name in stand_ins]
    text = f"The baseline has illustrative values for what you have not given: {join_names(missing)}. Give your own."
    return [Notice(text, Weight.CHANGES)] if missing else []


def checked_baseline(
    given: Mapping[str, Any] | None, variables: Mapping[str, Variable], vectors: Sequence[Vector], conditions: Idle
) -> dict[str, Value]:
    """Check the baseline and return a value for every variable. Those that it does not have get their middle value."""
    if not given:
        return {}
    design = {}
    for name, value in by_element(vectors, given, is_design=True).items():
        with blaming(Setting("baseline", name)):
            if name not in variables:
                raise unknown("variable", name, variables, "the baseline")
            if not (name in conditions and is_blank(value)):
                design[name] = one_value(variables[name], value)
                require_possible(variables[name], design[name])
    unused = [name for name, when in conditions.items() if any(design.get(key) in when[key] for key in when)]
    if missing := [name for name in variables if name not in design and name not in unused]:
        raise InputError(f"The baseline has no value for {join_names(missing)}. Give every variable one.")
    return {name: design.get(name, middle(item)) for name, item in variables.items()}
