"""Check that a problem is still the one that a run solved, by its settings and by what its model returns."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from drawbar.optimizer.arrays import Array, Columns, count
from drawbar.optimizer.definition.baseline import BASELINE
from drawbar.optimizer.definition.definition import PASS_RATE, RESERVED, SAMPLED_BUILDS, Definition
from drawbar.optimizer.definition.objectives import costs
from drawbar.optimizer.definition.variables import Choice, Variable
from drawbar.optimizer.evaluation.design_table import feasible, judged_values
from drawbar.optimizer.evaluation.model import defined, raised
from drawbar.optimizer.units import format_value

# Another processor or library version moves the last digits, and an iteration may stop one step sooner.
_AGREEMENT = 1e-5
_NOISE = 1e-6  # of an output's largest value, for those that are small differences, or zero but for rounding


def changed_setting(old: Definition, new: Definition) -> str | None:
    """Return the name of a setting that differs. Wording does not count, nor do added parameters and outputs."""
    if old.name != new.name:
        return "its name"
    if old.variable_names != new.variable_names:
        return "its variables"
    for before, now in zip(old.variables, new.variables, strict=True):
        if _without_wording(before) != _without_wording(now):
            return before.name
    parameters = {item.name: item for item in new.parameters}
    for item in old.parameters:
        if item.name not in parameters or _value_and_unit(item) != _value_and_unit(parameters[item.name]):
            return item.name
    for name in old.conditional:
        if old.idle[name] != new.idle.get(name):
            return f"the when of {name}"
    if old.vectors != new.vectors:
        return "the order of its variables"
    for name, columns in old.catalogues.items():
        if columns != new.catalogues.get(name):
            return f"the catalogue of {name}"
    for output in old.outputs:
        if new.units.get(output.name, output.unit) != output.unit:
            return f"the unit of {output.name}"
    if old.objectives != new.objectives:
        return "its objectives"
    limits = [{(bound.name, bound.side, bound.value) for bound in item.bounds} for item in (old, new)]
    if moved := limits[0] ^ limits[1]:
        return f"the limit on {min(moved)[0]}"
    if old.is_robust and set(old.tolerances) != set(new.tolerances):
        return "its tolerances"
    present = {item.name: item.value for item in (*new.parameters, *new.present_parameters)}
    has_other_parameters = any(item.value != present.get(item.name) for item in old.present_parameters)
    is_given = old.baseline_is_given or new.baseline_is_given or old.yardstick == BASELINE
    has_moved = is_given and (old.baseline, old.present_variables) != (new.baseline, new.present_variables)
    return "its baseline" if has_moved or has_other_parameters else None


def _without_wording(variable: Variable) -> Variable:
    return replace(variable, about="", labels=()) if isinstance(variable, Choice) else replace(variable, about="")


def _value_and_unit(parameter: Any) -> tuple[Any, str]:
    return parameter.value, getattr(parameter, "unit", "")


def designs_to_recheck(definition: Definition, stored: Columns, most: int) -> Array:
    """Return the ids of up to `most` designs that would show a change: the best, one of each choice, and a spread."""
    size = count(stored)
    answered = defined(stored, size)
    values = judged_values(definition, stored, size)
    passing = np.flatnonzero(feasible(definition, values, answered))
    with_outputs = np.flatnonzero(answered)
    # A model that raised may have lacked a licence or a file, which says nothing of its results.
    refused = np.flatnonzero(~answered & ~raised(stored, size))

    groups = [_spread(passing, most), _spread(with_outputs, most), refused[:1]]
    if passing.size:
        groups.insert(0, passing[costs(values, definition.objectives)[passing].argmin(axis=0)])
    for variable in definition.variables:
        if isinstance(variable, Choice):
            early = with_outputs[: 10 * most]
            groups.insert(1, early[np.unique(stored[variable.name][early], return_index=True)[1]])
    if not with_outputs.size:
        groups.append(_spread(refused, most))
    in_turn = [int(design) for turn in itertools.zip_longest(*groups) for design in turn if design is not None]
    return np.sort(np.array(list(dict.fromkeys(in_turn))[:most], dtype=int))


def _spread(ids: Array, most: int) -> Array:
    """Return up to `most` evenly spaced ids, from the last backwards, as late designs are nearest to the front."""
    return ids[:: -max(1, len(ids) // most)][:most]


def changed_result(definition: Definition, stored: Mapping[str, Any], now: Mapping[str, Any]) -> tuple[int, str] | None:
    """Return the row of a design whose outputs are no longer as stored, and the difference in words, or None."""
    size = len(stored[definition.variable_names[0]])
    was_defined, is_defined = defined(stored, size), defined(now, size)
    lost = np.flatnonzero(was_defined & ~is_defined)
    if lost.size:
        return int(lost[0]), f"it is now undefined: {now['reason'][lost[0]]}"
    gained = np.flatnonzero(is_defined & ~was_defined)
    if gained.size:
        return int(gained[0]), "it was undefined, and now is not"
    skipped = [*RESERVED, *definition.variable_names, *([PASS_RATE, SAMPLED_BUILDS] if definition.is_robust else [])]
    for name in [name for name in stored if name not in skipped]:
        before = np.asarray(stored[name])
        is_text = before.dtype.kind in "OU"
        after = np.asarray(now[name]) if name in now else np.full(size, "" if is_text else np.nan)
        differing = np.flatnonzero(_differs(before, after))
        if differing.size:
            row = int(differing[0])
            unit = definition.units.get(name, "")
            old, new = (format_value(values.tolist()[row], unit, digits=7) for values in (before, after))
            return row, f"{name} was {old}, and is now {new}"
    return None


def _differs(before: Array, after: Array) -> Array:
    if before.dtype.kind in "OU" or after.dtype.kind in "OU":
        pairs = zip(before.tolist(), after.tolist(), strict=True)
        return np.array([format_value(old) != format_value(new) for old, new in pairs])
    largest = np.abs(before[np.isfinite(before)]).max(initial=0)
    agrees = np.isclose(before, after, rtol=_AGREEMENT, atol=_NOISE * largest, equal_nan=True)
    # A blank in the store is an output that the model did not have then.
    return np.asarray(~agrees & ~np.isnan(before))
