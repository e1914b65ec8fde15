"""Working out which table a file holds, and what the problems make of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from drawbar.models.quantities import RPM
from drawbar.optimizer import InputError, Problem, TableParameter
from drawbar.optimizer.errors import MissingSetting, listed, unknown
from drawbar.optimizer.tables.reader import likeness
from drawbar.problems.catalogue import built_in, names


@dataclass(frozen=True)
class Reading:
    parameter: TableParameter
    problem: str
    remarks: list[str]


def _tables(problems: list[Problem]) -> dict[str, tuple[Problem, TableParameter]]:
    found: dict[str, tuple[Problem, TableParameter]] = {}
    for problem in problems:
        for item in problem.definition.parameters:
            if isinstance(item, TableParameter):
                found.setdefault(item.name, (problem, item))
    return found


def check_table(file: str, kind: str | None, problem: Problem | None, settings: Mapping[str, Any]) -> Reading:
    """Read the file as the table `kind`, or as the one that its header is most like, and check its physics."""
    tables = _tables([problem] if problem else [built_in(name) for name in names()])
    if not tables:
        raise InputError("This problem reads no tables. Leave out --problem.")
    if kind is None:
        scores = {name: likeness(file, item.columns, item.layouts) for name, (_, item) in tables.items()}
        kind = max(scores, key=lambda name: scores[name])
        if not any(scores[kind]):
            raise InputError(
                f"{file}: no header names a known column. Say which table it is with --as: {listed(tables)}."
            )
    if kind not in tables:
        raise unknown("table", kind, tables, "--as")
    problem, default = tables[kind]
    parameter = default._set(file)
    remarks = list(parameter.value.notices)
    try:
        checked = problem.with_values(**{**settings, kind: parameter.value})
    except MissingSetting as error:
        return Reading(parameter, problem.name, [*remarks, str(error)])
    remarks += [notice for notice in checked.definition.notices if notice not in problem.definition.notices]
    if kind == "engine" and problem._origin.built_in:
        remarks.append(_engine_facts(checked.values["drive"].engine) if "drive" in checked.values else "")
    return Reading(parameter, problem.name, list(filter(None, remarks)))


def _engine_facts(engine: Any) -> str:
    peak = " to ".join(dict.fromkeys(f"{speed / RPM:.0f}" for speed in engine.peak_torque_speeds))
    return (
        f"Rated {engine.rated_torque * engine.rated_speed / 1e3:.1f} kW at {engine.rated_speed / RPM:.0f} rpm; "
        f"peak torque {engine.torque.max():.0f} N·m at {peak} rpm; high idle {engine.high_idle / RPM:.0f} rpm."
    )
