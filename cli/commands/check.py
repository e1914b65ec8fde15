"""`drawbar check`: show how a table, study, machine file or script is understood."""

import re
from collections.abc import Sequence
from pathlib import Path

from drawbar import problems
from drawbar.cli import inputs
from drawbar.cli.commands import describe
from drawbar.cli.terminal import notify, printing_aside, say, say_json, table, wide_table
from drawbar.optimizer import Problem
from drawbar.optimizer.definition.documents import read_document
from drawbar.optimizer.definition.parameters import present_columns
from drawbar.optimizer.evaluation.external import preflight
from drawbar.optimizer.running.model_check import check_model
from drawbar.optimizer.units import format_value, pretty
from drawbar.problems.loading.checking import check_table
from drawbar.problems.loading.scripts import split_script
from drawbar.problems.loading.sources import command_notice
from drawbar.problems.loading.study import read_cases, split_study

_MOST_ROWS, _MOST_FITTED = 60, 12


def check(
    file: str, kind: str | None, source: str | None, settings: Sequence[str] | None, as_json: bool, tries: bool
) -> None:
    """Print how a file is understood. A script's model is tried on a few designs, and a study's only if `tries`."""
    study = split_study(file)
    if study and re.search(r"^\s*\[\[\s*(body|link)\s*\]\]", read_document(study[0]).text, re.MULTILINE):
        _say_machine(study[0])
    elif study:
        for case in read_cases(*study):
            with printing_aside():
                problem = case.problem(inputs.values(settings))
            preflight.check_search(problem.spec, problem.model)
            definition = problem.definition
            notify(*definition.warnings)
            say(f'\nCase "{case.name}"' if case.name else "")
            describe.problem(definition, brief=True)
        if notice := command_notice(problem):
            hint = "" if tries else f"\nTo try that on a few designs: drawbar check {file} --try"
            say(f"\n{notice}{hint}")
        if tries:
            _try_model(problem)
    elif split_script(file):
        problem = inputs.problem(file, settings)
        describe.problem(problem.definition)
        _try_model(problem)
    else:
        _say_table(file, kind, source, settings, as_json)


def _try_model(problem: Problem) -> None:
    with printing_aside():
        verdict = check_model(problem)
    say(f"\n{verdict}")


def _say_table(file: str, kind: str | None, source: str | None, settings: Sequence[str] | None, as_json: bool) -> None:
    reading = check_table(file, kind, problems.get(source) if source else None, inputs.values(settings))
    data = reading.parameter.value
    columns = present_columns(reading.parameter)
    notify(*reading.remarks)
    if as_json:
        values = {column.name: data[column.name].tolist() for column in columns}
        values = {name: [None if cell != cell else cell for cell in cells] for name, cells in values.items()}
        units = {item.name: item.unit for item in columns}
        fit = {} if reading.fit is None else {"fit": reading.fit.to_dict("list")}
        say_json({"table": reading.parameter.name, "units": units, "columns": values, **fit})
        return
    say(f'{data.name} is read as the table "{reading.parameter.name}" of {reading.problem}, with {len(data):,} rows.')
    table("Columns", [(item.name, pretty(item.unit), f'from "{data.headers[item.name]}"') for item in columns])
    positions = [at for at in range(len(data)) if min(at, len(data) - 1 - at) < _MOST_ROWS // 2]
    rows = [
        [str(data.lines[at]), *(format_value(data[item.name][at].item(), digits=7) for item in columns)]
        for at in positions
    ]
    header = [["line", *(item.name for item in columns)], ["", *(pretty(item.unit) for item in columns)]]
    wide_table("Rows" if len(rows) == len(data) else "The first and last rows", header + rows)
    if reading.fit is not None:
        worst = reading.fit.loc[reading.fit.iloc[:, -1].abs().nlargest(_MOST_FITTED).index].sort_index()
        title = "The fit" if len(worst) == len(reading.fit) else "The rows that lie furthest from the fitted line"
        wide_table(title, [list(worst), *(list(map(format_value, row)) for row in worst.itertuples(index=False))])


def _say_machine(path: Path) -> None:
    from drawbar.problems.cab_mount import read_machine
    from drawbar.problems.cab_mount.machine_file import doubts

    machine = read_machine(path)
    notify(*doubts(path.name, machine))
    say(f"{path.name} is read as a planar machine.")
    masses = [(b.name, format_value(b.mass, "kg"), format_value(b.inertia, "kg*m^2")) for b in machine.bodies]
    table("Bodies", masses, [1])
    links = [
        (f"{link.body} on {link.on}", format_value(link.stiffness / 1e3, "kN/m"), f"carries {format_value(load, 'N')}")
        for link, load in zip(machine.links, machine.link_loads(), strict=True)
    ]
    table("Links", links, [1])
    modes = zip(machine.modes()[0], machine.damping_ratios(), machine.strongest_motions(), strict=True)
    rows = []
    for hertz, damping, (motion, share) in modes:
        rows.append((format_value(hertz, "Hz"), f"{damping:.1%} damping", f"{share:.0%} {motion}"))
    table("Natural frequencies, each with its largest share of kinetic energy", rows, [0, 1])
