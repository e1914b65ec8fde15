"""The command-line settings that turn a problem's defaults into the problem at hand."""

from collections.abc import Iterable
from pathlib import Path

from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.limits import Limit, limit_text, sides_of
from drawbar.optimizer.definition.overrides import choices_text
from drawbar.optimizer.definition.parameters import AnyParameter, Parameter, TableParameter
from drawbar.optimizer.definition.variables import Choice, Variable, by_element, extent, step_text
from drawbar.optimizer.problem import Problem


def _parameter_setting(parameter: AnyParameter) -> str | None:
    """Return a parameter's value as `--set` takes it, or None if it cannot be written so."""
    if isinstance(parameter, Parameter):
        value = parameter.value
        return ",".join(map(repr, value)) if isinstance(value, tuple) else str(value)
    source = getattr(parameter.value, "source", "")
    return source if Path(source).is_absolute() else None  # a table from memory has no file


def variable_setting(variable: Variable) -> str:
    """Return a variable's range or choices as `--set` takes them."""
    if isinstance(variable, Choice):
        return choices_text(variable, variable.values)
    ends = "..".join(dict.fromkeys(map(repr, extent(variable))))
    return ends + step_text(variable) if variable.low < variable.high else ends


def settings_of(problem: Problem) -> list[str] | None:
    """Return the arguments such as `--set` and `--limit`, or None if only a study file can say it all."""
    definition, spec = problem.definition, problem.spec
    changed = [item for item in spec.changed_parameters if item.name not in spec.from_file]
    values = {item.name: _parameter_setting(item) for item in changed}
    for item in changed:
        if isinstance(item, TableParameter):
            values |= {f"{item.name}.{column}": name for column, name in item.named.items()}
    narrowed = by_element(definition.vectors, spec.narrowings)
    values |= {name: variable_setting(definition.variable(name)) for name in narrowed}
    present: dict[str, str | None] = {
        name: str(value) for name, value in (definition.baseline | definition.present_variables).items()
    }
    present |= {item.name: _parameter_setting(item) for item in definition.present_parameters}
    values |= {f"baseline.{name}": present[name] for name in spec.baseline or () if name in present}
    needs_study_file = spec.objectives is not None or not spec.keeps_own_limits
    if needs_study_file or None in values.values():
        return None
    settings = [word for name, value in values.items() for word in ("--set", f"{name}={value}")]
    own = {item.name: item.setting for item in definition.tolerances}
    tolerances = {} if spec.keeps_own_tolerances else {"defaults": "none"}
    tolerances |= {name: str(own.get(name, "none")) for name in by_element(definition.vectors, spec.tolerances)}
    if any(isinstance(setting, dict) for setting in own.values()):
        return None
    settings += [word for name, value in tolerances.items() for word in ("--tolerance", f"{name}={value}")]
    known = {item.name: item.setting for item in definition.uncertainties}
    uncertainties = {} if spec.keeps_own_uncertainties else {"defaults": "none"}
    fitted = [name for name in spec.fitted_in_force if name in known and name not in spec.from_file]
    uncertainties |= {name: str(known.get(name, "none")) for name in (*fitted, *spec.uncertainties)}
    if any(isinstance(setting, dict) for setting in known.values()):
        return None
    settings += [word for name, value in uncertainties.items() for word in ("--uncertainty", f"{name}={value}")]
    return [*settings, *limit_options(spec.limits, definition)]


def limit_options(limits: Iterable[Limit], definition: Definition) -> list[str]:
    """Return a `--limit` argument for each side of each limit."""
    options = []
    for limit in limits:
        for side, value in sides_of(limit, definition.units.get(limit.name, "")).items():
            options += ["--limit", limit_text(limit.name, side, value)]
    return options
