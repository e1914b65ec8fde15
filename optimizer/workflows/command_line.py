"""The command-line settings that turn a problem's defaults into the problem at hand."""

from pathlib import Path

from drawbar.optimizer.definition.goals import bounds_of
from drawbar.optimizer.definition.parameters import AnyParameter, Parameter
from drawbar.optimizer.definition.variables import Choice, Variable, extent
from drawbar.optimizer.problem import Problem


def _parameter(parameter: AnyParameter) -> str | None:
    if isinstance(parameter, Parameter):
        value = parameter.value
        return ",".join(map(repr, value)) if isinstance(value, tuple) else str(value)
    source = getattr(parameter.value, "source", "")
    return source if Path(source).is_absolute() else None  # a table from memory has no file


def _variable(variable: Variable) -> str:
    if isinstance(variable, Choice):
        return ",".join(map(str, variable.values))
    return "..".join(dict.fromkeys(map(repr, extent(variable))))


def settings_of(problem: Problem) -> list[str] | None:
    """The `--set` and `--limit` arguments, or None if only a study file can say it all."""
    definition = problem.definition
    values = {item.name: _parameter(item) for item in definition.parameters if item not in problem._default_parameters}
    values |= {name: _variable(definition.variable(name)) for name in problem._narrowings}
    if None in values.values() or problem._parts != problem._default_parts or not problem._keeps_own_limits:
        return None
    arguments = [word for name, value in values.items() for word in ("--set", f"{name}={value}")]
    for limit in problem._limits:
        found = {bound.side: repr(bound.value) for bound in bounds_of(limit, definition.units.get(limit.name, ""))}
        for side, sign in (("min", ">="), ("max", "<=")):
            if getattr(limit, side) is not None or limit.equals is not None:
                arguments += ["--limit", f"{limit.name}{sign}{found.get(side, 'none')}"]  # type: ignore[call-overload]
    return arguments
