"""Writing study files: a template with every default, or the exact inputs of a run."""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import tomlkit

from drawbar.optimizer import Choice, InputError, Parameter, Problem, TableParameter
from drawbar.optimizer.definition.baseline import ILLUSTRATIVE_BASELINE
from drawbar.optimizer.definition.definition import Definition, changes
from drawbar.optimizer.definition.flags import ILLUSTRATIVE
from drawbar.optimizer.definition.limits import Bound, side_text, sides_of
from drawbar.optimizer.definition.parameters import ORIGINAL_FILE, AnyParameter, present_columns
from drawbar.optimizer.definition.tolerances import Tolerance
from drawbar.optimizer.definition.variables import Variable, fixed_value, step_text
from drawbar.optimizer.storage.files import save
from drawbar.optimizer.tables.files import user_path
from drawbar.optimizer.units import pretty
from drawbar.problems.loading.scripts import split_script
from drawbar.problems.loading.study import DEFAULT

_MOST_LISTED = 13  # values of a choice, in a template; more are written as a range
_CASES = """
# Cases run one after another, each with its own settings on top of those above.
# [[case]]
# name = "second seed"
# seed = 2
# parameters = {{ {example} }}
"""


def _assignment(name: str, value: Any) -> str:
    """On one line, even for a table."""
    if isinstance(value, Mapping):
        columns, value = value, tomlkit.inline_table()
        value.update(columns)
    return tomlkit.dumps({name: value}).strip()


def _line(name: str, value: Any, remark: str = "", active: bool = True) -> str:
    setting = _assignment(name, value) if active else f"# {_assignment(name, value)}"
    return f"{setting:42}  # {_remark(remark)}" if remark.strip() else setting


def _remark(text: str) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split())


def with_unit(value: Any, unit: str) -> Any:
    return f"{value!r} {unit}".replace(".0 ", " ") if unit and type(value) in (int, float) else value


def inline(parameter: AnyParameter) -> Any:
    """A parameter's value as a study file can hold it, with a file's data in place of its path."""
    if isinstance(parameter, Parameter):
        return "none" if parameter.value is None else with_unit(parameter.value, parameter.unit)
    if parameter.value is None:
        return "none"
    if isinstance(parameter, TableParameter):
        is_named = not parameter.illustrative and parameter.value.name != parameter.name
        return ({ORIGINAL_FILE: parameter.value.name} if is_named else {}) | {
            f"{item.name} [{item.unit}]".removesuffix(" []"): parameter.value[item.name].tolist()
            for item in present_columns(parameter)
        }
    return {"source": parameter.value.name, "text": parameter.value.text}


def extent_of(variable: Variable) -> Any:
    if (value := fixed_value(variable)) is not None:
        return with_unit(value, variable.unit)
    if isinstance(variable, Choice):
        return list(variable.values)
    return f"{variable.low!r}..{variable.high!r}{step_text(variable)} {variable.unit}".strip()


def _limit_lines(definition: Definition, inherited: Sequence[Bound]) -> list[str]:
    """What is inherited from the problem is a comment, and what differs from that is in force."""
    changed = changes(inherited, definition.bounds)
    kept = changes([], [bound for bound in definition.bounds if bound in inherited])
    lines = []
    for limit, active in [*((limit, False) for limit in kept), *((limit, True) for limit in changed)]:
        unit = definition.units.get(limit.name, "")
        sides = [side_text(side, value, unit) for side, value in sides_of(limit, unit).items()]
        lines.append(_line(limit.name, sides if len(sides) > 1 else sides[0], limit.about, active))
    return lines


def _tolerance_lines(tolerances: Sequence[Tolerance], exact: bool) -> list[str]:
    are_given = exact and bool(tolerances)
    lines = [_line("defaults", "none", "only those below hold")] if are_given else []
    for item in tolerances:
        lines.append(_line(item.name, item.setting, "", are_given))
    return lines


def study_text(
    definition: Definition,
    source: str,
    options: Mapping[str, Any],
    files: Mapping[str, str] | None = None,
    exact: bool = True,
    of_machine: Collection[str] = (),
) -> str:
    """Tables with no path in `files` are written out. Unless `exact`, the variables and the baseline are comments.

    So is what the machine file among the `files` gives: `of_machine` names those parameters, and perhaps "baseline".

    A built-in problem's own limits always are, so that they go on following the parameters. A script may have changed
    its limits before or after it named the problem, so an exact study of one lists them all.
    """
    listed = exact and (split_script(source) is not None or source.lower().endswith(".toml"))
    own = [bound for bound in definition.own_bounds if bound.set_by or not listed]
    lines = [
        f"# {_remark(definition.about or definition.name)}",
        "# Run it with: drawbar run FILE. Paths are relative to this file.",
        _line("problem", source),
        *(_line(name, value) for name, value in options.items()),
        _line("default_limits", not listed, "false: only the limits below hold, whatever the parameters"),
        f'\n[parameters]  # a value is yours once you change it, or remove its remark "{DEFAULT}" or "{ILLUSTRATIVE}"',
    ]
    for item in definition.parameters:
        unit = pretty(item.unit) if isinstance(item, Parameter) and not isinstance(item.value, int | float) else ""
        choices = ", ".join(item.choices) if isinstance(item, Parameter) else ""
        is_default = isinstance(item, Parameter) and item.name in definition.defaults
        source_of_value = ILLUSTRATIVE if item.illustrative else DEFAULT if is_default else ""
        remark = "; ".join(filter(None, [source_of_value, unit, item.about, choices]))
        absent = item.value is None and not isinstance(item, Parameter)
        lines.append(
            _line(
                item.name,
                (files or {}).get(item.name) or inline(item),
                remark,
                not absent and item.name not in of_machine,
            )
        )
        if isinstance(item, TableParameter) and item.name in (files or {}):
            lines += [_line(f"{item.name}.{column}", name) for column, name in item.named.items()]

    lines.append("\n[variables]  # a range, a list of choices, or one value to fix it")
    for variable in definition.variables:
        value, many = (
            extent_of(variable),
            isinstance(variable, Choice) and len(variable.values) > _MOST_LISTED and not exact,
        )
        lines.append(_line(variable.name, f"{value[0]}..{value[-1]}" if many else value, variable.about, exact))
    lines.append('\n[objectives]  # any output or variable, as "min" or "max"')
    lines += [_line(goal.name, goal.kind[:3]) for goal in definition.objectives]
    lines.append('\n[limits]  # on any output or variable; "<= none" lifts one')
    lines += _limit_lines(definition, own if exact else definition.bounds)
    lines.append("\n[baseline]  # the design to compare with, such as the one in production")
    is_set = listed or (
        exact and definition.baseline_is_given and definition.yardstick not in ("", ILLUSTRATIVE_BASELINE)
    )  # or an illustrative one would pass for the user's
    is_set = is_set and "baseline" not in of_machine
    lines += [_line(item.name, inline(item), "", is_set) for item in definition.present_parameters]
    for name, value in (definition.baseline | definition.present_variables).items():
        is_given = is_set and name not in definition.stand_ins
        lines.append(_line(name, with_unit(value, definition.units.get(name, "")), "", is_given))
    lines.append(
        '\n[tolerances]  # ±3σ, such as "0.3 mm", "10 %", "uniform 0.3 mm" or "-0.1..+0.3 mm"; "none" lifts one'
    )
    lines += _tolerance_lines(definition.tolerances, exact)
    lines.append("\n[uncertainty]  # what the present machine and a design share, but is not known; in the same forms")
    lines += _tolerance_lines(definition.uncertainties, exact)
    plain = [item for item in definition.parameters if isinstance(item, Parameter) and item.value is not None]
    example = _line(plain[0].name, inline(plain[0])) if plain else ""
    return "\n".join(lines) + "\n" + ("" if exact else _CASES.format(example=example))


def write_template(problem: Problem, source: str, path: Path) -> list[Path]:
    """Write a study with every default, and beside it a copy of each table to edit. Returns the files."""
    path = user_path(path)
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path.name} is not a study file's name. End it in .toml.")
    contents, files = {}, {}
    for item in problem.definition.parameters:
        if (
            not isinstance(item, Parameter)
            and item.value is not None
            and (original := Path(item.value.source)).is_file()
        ):
            files[item.name] = f"{path.stem}-{item.name}{original.suffix}"
            contents[path.with_name(files[item.name])] = original.read_bytes()
    if script := split_script(source):
        try:
            source = Path(os.path.relpath(script[0], path.parent)).as_posix()
        except ValueError:  # on another drive
            source = script[0].resolve().as_posix()
        if script[1]:
            source += f":{script[1]}"
    options = {"evaluations": problem.evaluations, "seed": 1, "algorithm": "auto"}
    contents = {path: study_text(problem.definition, source, options, files, exact=False).encode(), **contents}
    for file in contents:
        if file.exists():
            raise InputError(f"{file} already exists. Give the study another name.")
    for file, content in contents.items():
        save(file, content)
    return list(contents)
