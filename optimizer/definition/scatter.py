"""What in a problem can vary from one build to the next, and the pass rate as one of its outputs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from drawbar.optimizer.definition.definition import PASS_RATE, SAMPLED_BUILDS, Definition
from drawbar.optimizer.definition.objectives import Output
from drawbar.optimizer.definition.overrides import is_nothing
from drawbar.optimizer.definition.parameters import AnyParameter, Parameter, TableParameter, present_columns
from drawbar.optimizer.definition.tolerances import Tolerance, correlation_matrix, read_tolerance
from drawbar.optimizer.definition.variables import Choice, Real, Variable
from drawbar.optimizer.errors import InputError, Setting, blaming, join_names, unknown

HIGHEST_PASS_RATE = 0.9999
RATE_OUTPUTS = (
    Output(
        PASS_RATE, about="share of builds that meet every limit; 0 if the nominal design does not", possible=(0.5, 1)
    ),
    Output(SAMPLED_BUILDS, about="behind pass_rate; with none it is only an estimate"),
)
NO_TOLERANCES = (
    'This problem has no tolerances. Give some, as in --tolerance "NAME=1 %" or with_tolerances(NAME="1 %").'
)


def resolved_tolerances(
    definition: Definition, own: Mapping[str, Any], given: Mapping[str, Any], illustrative: bool
) -> tuple[Tolerance, ...]:
    """Read the problem's `own` tolerances, overridden by those `given`. `illustrative` marks the former."""
    found = []
    for name, setting in {**own, **given}.items():
        with blaming(Setting("tolerance", name)):
            if is_nothing(setting) and name in own:
                continue
            unit = unit_of_varied(definition, name)
            if not is_nothing(setting):
                tolerance = read_tolerance(name, setting, unit)
                found.append(replace(tolerance, illustrative=True) if illustrative and name not in given else tolerance)
    if any(item.correlations for item in found):
        correlation_matrix(found)
    return tuple(found)


def varying_names(definition: Definition) -> list[str]:
    """Return the names of everything that can have a tolerance."""
    names = [item.name for item in definition.variables if not _why_variable_is_exact(item)]
    for item in definition.parameters:
        if isinstance(item, TableParameter) and item in definition.tables:
            names += [f"{item.name}.{column.name}" for column in present_columns(item) if not column.text]
        elif not _why_parameter_is_exact(item, definition):
            names.append(item.name)
    return [*names, *definition.as_built]


def unit_of_varied(definition: Definition, name: str, place: str = "the tolerances") -> str:
    """Return the unit of something that is to have a tolerance, or raise if it cannot vary."""
    parameters = {item.name: item for item in definition.parameters}
    table, _, column = name.rpartition(".")
    if name in definition.as_built:
        return definition.units.get(name, "")
    unit = ""
    if name in definition.variable_names:
        cause = _why_variable_is_exact(definition.variable(name))
        unit = definition.units[name]
    elif name in parameters:
        cause = _why_parameter_is_exact(parameters[name], definition)
        unit = getattr(parameters[name], "unit", "")
    elif isinstance(owner := parameters.get(table), TableParameter):
        columns = present_columns(owner) if owner in definition.tables else []
        units = {item.name: item.unit for item in columns if not item.text}
        if column in units:
            return units[column]
        cause = f"{table} has no such column of numbers in use. It has: {join_names(units) or 'none'}"
    elif name in definition.units:
        cause = "it is an output, which follows from the rest. Give one to a variable or a parameter"
    else:
        raise unknown("name", name, varying_names(definition), place)
    if cause:
        raise InputError(f'"{name}" cannot vary: {cause}.')
    return unit


def _why_variable_is_exact(variable: Variable) -> str:
    is_size = isinstance(variable, Choice) and variable.ordered and not isinstance(variable.values[0], str | bool)
    if isinstance(variable, Real) or (is_size and (variable.unit or isinstance(variable.values[0], float))):  # type: ignore[union-attr]
        return ""
    return "it is a choice or a count, which is built exactly. Give a tolerance to a size or a load"


def _why_parameter_is_exact(item: AnyParameter, definition: Definition) -> str:
    if isinstance(item, TableParameter):
        return f'it is a table. Name one of its columns, as in "{item.name}.{item.columns[-1].name}"'
    if item.name in definition.unused:
        return "with these settings it is not used"
    if not isinstance(item, Parameter) or isinstance(item.value, bool | str) or item.integer:
        return "it is not a measured number. Give a tolerance to a size or a load"
    return "it has no value. Set one first" if item.value in (None, ()) else ""


def require_sound_pass_rate(definition: Definition) -> None:
    """Raise unless every limit on the pass rate is a lower one, above 0 and up to HIGHEST_PASS_RATE."""
    for bound in definition.bounds:
        if bound.name == PASS_RATE and (bound.side == "max" or not 0 < bound.value <= HIGHEST_PASS_RATE):
            raise InputError(
                f'"{bound}" will not do. Ask for at least a share of the builds up to {HIGHEST_PASS_RATE}, '
                'such as 0.99 or "99 %".'
            )


def without_pass_rate(definition: Definition) -> Definition:
    """Return the definition with only the outputs, limits and objectives that apply to a single build."""
    if not definition.is_robust:
        return definition
    return replace(
        definition,
        outputs=tuple(item for item in definition.outputs if item not in RATE_OUTPUTS),
        objectives=tuple(item for item in definition.objectives if item.name != PASS_RATE),
        bounds=tuple(bound for bound in definition.bounds if bound.name != PASS_RATE),
        is_robust=False,
    )
