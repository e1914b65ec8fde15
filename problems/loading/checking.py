"""Checking a user's table or script before a run depends on it."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from drawbar.models.quantities import RPM
from drawbar.optimizer import InputError, Problem, TableParameter
from drawbar.optimizer.definition.overrides import with_setting, with_settings
from drawbar.optimizer.definition.parameters import wanted_table
from drawbar.optimizer.errors import MissingSetting, Notice, Weight, join_names, ranked, unknown
from drawbar.optimizer.tables.reader import likeness
from drawbar.problems.components.engine import engine_facts
from drawbar.problems.loading.catalogue import built_in, names

_LEAST_CURVE_ROWS, _LEAST_CURVE_SPAN = 5, 1.5


@dataclass(frozen=True)
class Reading:
    parameter: TableParameter
    remarks: list[str]
    fit: pd.DataFrame | None = None
    """The rows beside what is fitted to them."""


def _tables(problems: list[Problem]) -> dict[str, tuple[Problem, TableParameter]]:
    found: dict[str, tuple[Problem, TableParameter]] = {}
    for problem in sorted(problems, key=lambda problem: len(problem.definition.unused)):  # one that uses it comes first
        for item in problem.definition.parameters:
            if isinstance(item, TableParameter):
                found.setdefault(item.name, (problem, item))
    return found


def check_table(file: str, kind: str | None, problem: Problem | None, settings: Mapping[str, Any]) -> Reading:
    """Read the file as the table `kind`, or as the one that its header is most like, and check its physics."""
    tables = _tables([problem] if problem else [built_in(name) for name in names()])
    if not tables:
        raise InputError("This problem reads no tables. Leave out --problem.")
    kind = kind or next((table for table in tables for name in settings if name.startswith(f"{table}.")), None)
    hints: list[str] = []
    if kind is None:
        scores = {name: likeness(file, wanted_table(item)) for name, (_, item) in tables.items()}
        kind = max(scores, key=lambda name: scores[name])
        if kind == "fuel_table" and "engine" in tables and _is_full_load_curve(file, tables["engine"][1]):
            kind, hints = (
                "engine",
                [Notice("It has fuel figures too. To fit those, add --as fuel_table.", Weight.REMARK)],
            )
        if not any(scores[kind]):
            raise InputError(
                f"{file}: no header names a known column. Say which table it is with --as: {join_names(tables)}. "
                'Or name its columns by header or by place, as in --set engine.speed=1 --set engine.torque="2 [N*m]".'
            )
    if kind not in tables:
        raise unknown("table", kind, tables, "--as")
    problem, default = tables[kind]
    named = {name: value for name, value in settings.items() if name.startswith(f"{kind}.")}
    others = {name: value for name, value in settings.items() if name not in named}
    (parameter,), _ = with_settings([default], {**named, kind: file})
    assert isinstance(parameter, TableParameter)
    remarks = [*parameter.value.notices, *hints]
    try:
        checked = problem.with_values(**{**others, kind: parameter.value})
    except MissingSetting as error:
        return Reading(parameter, [*remarks, str(error)])
    without = problem
    with contextlib.suppress(InputError):  # the other settings may make sense only with this table
        without = problem.with_values(**others)
    remarks += [notice for notice in checked.definition.notices if notice not in without.definition.notices]
    if kind == "engine" and "engine_curve" in checked.values:
        remarks.append(Notice(engine_facts(checked.values["engine_curve"]), Weight.REMARK))
    if kind == "fuel_table" and "fuel_points" in checked.values:
        fuel = checked.values["fuel_model"]
        terms = " + ".join(
            f"{value:.5f} {term}" for value, term in zip(fuel.coefficients, ("n", "n³", "n·t"), strict=True)
        )
        rated = f"{fuel.rated_speed / RPM:.0f} rpm and {fuel.rated_torque:.0f} N·m"
        owner = "the illustrative engine; set engine to yours" if "engine" not in others else "your engine"
        remarks.append(Notice(f"Fuel in g/s = {terms}, where n and t are shares of {rated} ({owner}).", Weight.REMARK))
        return Reading(parameter, ranked(remarks), checked.values["fuel_points"].beside(fuel))
    return Reading(parameter, ranked(remarks))


def _is_full_load_curve(file: str, engine: TableParameter) -> bool:
    """An engine's data sheet often lists its consumption. Unlike a test of fuel, it spans the speeds one by one."""
    try:
        speed = with_setting(engine, file).value["speed"]
    except InputError:
        return False
    return len(speed) >= _LEAST_CURVE_ROWS and bool(speed[-1] >= _LEAST_CURVE_SPAN * speed[0])
