"""Designs that a user gives: completing their columns, and marking impossible or out-of-range values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from drawbar.optimizer.arrays import Columns, count
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.flags import OUTSIDE_RANGE, joined_flags, split_flags
from drawbar.optimizer.definition.overrides import column_of
from drawbar.optimizer.definition.spec import Spec
from drawbar.optimizer.definition.variables import (
    Choice,
    by_element,
    impossibility,
    is_blank,
    is_text,
    is_within,
    middle,
    plain,
    possible_ends,
)
from drawbar.optimizer.errors import InputError, join_names, unknown


def given_designs(spec: Spec, variables: Mapping[str, Any], needs_all: bool = True) -> Columns:
    """Return a full column for each variable, from the values that a user gives.

    Args:
        spec: The problem.
        variables: One value or a list for each variable. Those left out take their fixed value, or else the baseline's.
            A variable that the design does not have may be blank.
        needs_all: If false, any variable with a `when` may be blank, even in a design that has it.
    """
    definition = spec.definition
    declared = spec.declared
    variables = by_element(definition.vectors, variables, is_design=True)
    for name in variables:
        if name not in declared:
            raise unknown("variable", name, declared, "evaluate (parameters are set by with_values)")
    baseline = definition.baseline
    if definition.present_variables:  # for a variable that the present machine lacks, the baseline has only a stand-in
        baseline = {name: value for name, value in baseline.items() if name in definition.present_units}
    given = dict.fromkeys(definition.conditional) | baseline | spec.fixed_for_evaluation | variables
    if missing := [name for name in declared if name not in given]:
        cause = "which the present machine does not have" if definition.baseline else "and no baseline to take it from"
        raise InputError(f"No value for {join_names(missing)}, {cause}. Set each one.")

    blanks = {}
    for name in definition.conditional:
        cells = np.asarray(plain(given[name]), dtype=object).ravel().tolist()
        blanks[name] = np.array([is_blank(cell) or (cell == "" and is_text(declared[name])) for cell in cells])
        if blanks[name].any():
            stand_in = middle(definition.variable(name))
            given[name] = [stand_in if blank else cell for cell, blank in zip(cells, blanks[name], strict=True)]
    columns = {name: column_of(variable, given[name]) for name, variable in declared.items()}
    sizes = {name: len(values) for name, values in columns.items() if len(values) != 1}
    if len(set(sizes.values())) > 1 or 0 in sizes.values():
        lengths = join_names(f"{name} has {size}" for name, size in sizes.items())
        raise InputError(f"Give each variable one value, or lists of one length: {lengths}.")
    designs = {name: np.resize(values, max(sizes.values(), default=1)) for name, values in columns.items()}
    for name, is_missing in blanks.items():
        if needs_all and is_missing.any() and (is_missing & ~definition.is_idle(name, designs)).any():
            raise InputError(f"No value for {name}, which this design has. Set it.")
    return designs


def with_impossible_undefined(spec: Spec, designs: Columns, outputs: Columns) -> Columns:
    """Give a reason to each design with a value that no machine can have, unless the model has given one."""
    for name, variable in spec.declared.items():
        if isinstance(variable, Choice):
            continue
        low, high = possible_ends(variable)
        for row in np.flatnonzero((designs[name] < low) | (designs[name] > high)):
            reasons = outputs.setdefault("reason", np.full(count(designs), "", dtype=object))
            reasons[row] = reasons[row] or impossibility(variable, designs[name][row].item())
    return outputs


def with_range_flag(definition: Definition, design: Mapping[str, Any]) -> dict[str, Any]:
    """Return the design, with a flag if it lies outside the ranges that were searched."""
    used = definition.displayed(design)
    variables = [item for item in definition.variables if not is_blank(used[item.name])]
    if all(is_within(item, design[item.name]) for item in variables):
        return dict(design)
    flags = dict.fromkeys([OUTSIDE_RANGE, *split_flags(design["flags"])])
    return {**design, "flags": joined_flags(flags)}
