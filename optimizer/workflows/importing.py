"""Making a run from a table of results, for review with no model."""

import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from drawbar.optimizer.arrays import Array, Columns, count
from drawbar.optimizer.definition.amendments import amended
from drawbar.optimizer.definition.definition import RESERVED, Definition, check
from drawbar.optimizer.definition.goals import Objective, Output
from drawbar.optimizer.definition.limits import as_limit
from drawbar.optimizer.definition.origin import Origin
from drawbar.optimizer.definition.variables import Choice, Integer, Real, Variable
from drawbar.optimizer.errors import InputError, listed, unknown
from drawbar.optimizer.notices import Notice, Weight
from drawbar.optimizer.run import Run, data_for
from drawbar.optimizer.storage.copies import store_whole
from drawbar.optimizer.storage.manifest import IMPORTED, Ending, Manifest, versions
from drawbar.optimizer.tables.table import Column, Table
from drawbar.optimizer.tables.whole import name_and_unit, read_whole
from drawbar.optimizer.workflows.searching import note_results

_REPORTS = ("reason", "flags")
_WORKED_OUT_AGAIN = ("feasible", "lptau")  # in Drawbar's own exports
_STATE = re.compile(r"state|(trial_)?status", re.IGNORECASE)
_BOOKKEEPING = re.compile(rf"{_STATE.pattern}|date(time_\w+)?|timestamp|duration|(system|user)_attrs_.*", re.IGNORECASE)
_UNFINISHED = ("pruned", "fail", "failed", "error", "running", "waiting", "abandoned", "early_stopped", "aborted")
_LARGEST_WHOLE = 1e15


def import_run(
    source: str | Path,
    out: Path,
    objectives: Sequence[Objective],
    limits: Sequence[str] = (),
    outputs: Sequence[str] = (),
) -> Run:
    """Columns that no objective or limit names are variables, unless they are among the `outputs`."""
    table, declared = read_whole(source, "results")
    columns = {item.name: item for item in declared if item.name not in (*_REPORTS, *_WORKED_OUT_AGAIN)}
    if not objectives:
        raise InputError(f"Say what is wanted, with --minimize or --maximize. {table.name} has: {listed(columns)}.")
    objectives = [type(goal)(_column_for(goal.name, columns, table)) for goal in objectives]
    parsed = [as_limit(text) for text in limits]
    named = [*(goal.name for goal in objectives), *(limit.name for limit in parsed), *outputs]
    results = {_column_for(name, columns, table) for name in named}
    results |= {name for name in columns if name in RESERVED or _numbers_the_rows(name, table)}
    results |= {name for name in columns if _BOOKKEEPING.fullmatch(name)}
    gappy = [
        name for name, item in columns.items() if name not in results and not item.text and np.isnan(table[name]).any()
    ]
    results |= set(gappy)
    gaps = [f"{listed(gappy)}: some rows have no value, so this is shown among the outputs."] if gappy else []
    own_names = {name: f"source_{name}" if name in RESERVED else name for name in columns}
    if results >= columns.keys():
        raise InputError(f"{table.name} has no column left to be a variable. Add one that tells the designs apart.")

    variables = tuple(_variable(item, table) for name, item in columns.items() if name not in results)
    remark = f"Imported from {table.name}, with these as variables: {listed(item.name for item in variables)}."
    definition = Definition(
        name=Path(table.name.partition("#")[0]).stem,
        about=f"Results from {table.name}",
        variables=variables,
        parameters=(),
        outputs=tuple(Output(own_names[name], unit=item.unit) for name, item in columns.items() if name in results),
        objectives=tuple(objectives),
        notices=(*table.notices, *gaps, Notice(f"{remark} If one is a result, name it with --output.", Weight.REMARK)),
    )
    definition = amended(definition, parsed, True)
    check(definition)
    designs = {own_names[name]: _stored(table[name]) for name in columns}
    designs |= {item.name: designs[item.name].astype(int) for item in variables if isinstance(item, Integer)}
    designs |= {name: _stored(table[name]) for name in _REPORTS if name in table and table[name].dtype.kind == "U"}
    states = [name for name, item in columns.items() if item.text and _STATE.fullmatch(name)]
    for name in states:
        is_unfinished = np.isin(np.char.lower(table[name]), _UNFINISHED)
        designs["reason"] = np.where(is_unfinished, f"its {name} is " + designs[name], designs.get("reason", ""))
    return _stored_run(definition, designs | {"lptau": np.zeros(len(table), dtype=bool)}, out)


def _column_for(name: str, columns: dict[str, Column], table: Table) -> str:
    """A whole header will do for its name."""
    found = name if name in columns else name_and_unit(name)[0]
    if found not in columns:
        raise unknown("column", name, columns, table.name)
    return found


def _numbers_the_rows(name: str, table: Table) -> bool:
    is_a_counter = name.lower().rstrip(".") in (
        "#",
        "id",
        "no",
        "nr",
        "run",
        "trial",
        "number",
        "index",
        "case",
        "test",
    )
    return is_a_counter and len(set(table[name].tolist())) == len(table)


def _variable(column: Column, table: Table) -> Variable:
    name, values = column.name, table[column.name]
    if column.text:
        return Choice(name, list(dict.fromkeys(values.tolist())))
    is_whole = not column.unit and np.array_equal(values, np.rint(values)) and np.abs(values).max() < _LARGEST_WHOLE
    if is_whole:
        return Integer(name, int(values.min()), int(values.max()))
    return Real(name, float(values.min()), float(values.max()), unit=column.unit)


def _stored(values: Array) -> Array:
    return values.astype(object) if values.dtype.kind == "U" else values


def _stored_run(definition: Definition, designs: Columns, out: Path) -> Run:
    size, started = count(designs), datetime.now().astimezone().isoformat(timespec="seconds")
    manifest = Manifest(definition, 0, size, IMPORTED, Origin(), started, versions=versions())
    data = data_for(manifest, designs, out)
    manifest.status, manifest.ending = "finished", Ending.BUDGET
    manifest.evaluations = size
    note_results(manifest, data)
    store_whole(out, manifest, designs, data.front_ids)
    return Run(manifest, data, out)
