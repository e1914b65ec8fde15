"""`drawbar check`: show how a table, study, machine file or script is understood."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from drawbar import problems
from drawbar.cli import inputs
from drawbar.cli.commands import describe
from drawbar.cli.terminal import notify, printing_aside, say, say_json, table, wide_table
from drawbar.optimizer import Problem
from drawbar.optimizer.calibration.measurements import TESTS
from drawbar.optimizer.decisions.wording import baseline_parts
from drawbar.optimizer.definition.documents import read_document
from drawbar.optimizer.definition.parameters import present_columns, value_text
from drawbar.optimizer.evaluation.external import preflight
from drawbar.optimizer.running.model_check import check_model
from drawbar.optimizer.units import format_value, pretty
from drawbar.problems.components.machine_file import MachineForm
from drawbar.problems.loading import machines
from drawbar.problems.loading.checking import check_table
from drawbar.problems.loading.scripts import split_script
from drawbar.problems.loading.sources import command_notice
from drawbar.problems.loading.study import is_a_machine, read_cases, split_study
from drawbar.problems.powertrain.log.signals import LOG, opened_log, signals_in
from drawbar.problems.powertrain.measurements import columns_of_tests

_MOST_ROWS, _MOST_FITTED = 60, 12


def check(
    file: str, kind: str | None, source: str | None, settings: Sequence[str] | None, as_json: bool, tries: bool
) -> None:
    """Print how a file is understood. A script's model is tried on a few designs, and a study's only if `tries`."""
    study = split_study(file)
    if study and is_a_machine(read_document(study[0]).text):
        _say_machine(study[0], as_json)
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
    elif not (_say_log(file, kind, source, settings, as_json) or _say_tests(file, kind or source or settings, as_json)):
        _say_table(file, kind, source, settings, as_json)


def _try_model(problem: Problem) -> None:
    with printing_aside():
        verdict = check_model(problem)
    say(f"\n{verdict}")


def _say_log(file: str, kind: str | None, source: str | None, settings: Sequence[str] | None, as_json: bool) -> bool:
    """Print a log's signals and what to do with it. Return whether the file is one."""
    named = {name.removeprefix(f"{LOG}."): header for name, header in inputs.values(settings).items() if "." in name}
    if kind == LOG:
        opened_log(file, named)
    elif kind or source or not all(name.startswith(f"{LOG}.") or "." not in name for name in inputs.values(settings)):
        return False
    if not (signals := signals_in(file, named)):
        return False
    command = f'drawbar duty "{file}" --set machine=MACHINE.toml --out duty.csv'
    _say_columns(file, LOG, "a machine's log", signals, ("To turn it into a duty", command), as_json)
    return True


def _say_tests(file: str, is_named: object, as_json: bool) -> bool:
    """Print the columns of a tractor's tests, and what to do with them. Return whether the file holds such."""
    if is_named or not (columns := columns_of_tests(file)):
        return False
    command = f'drawbar calibrate powertrain "{file}" --set machine=MACHINE.toml --out fitted.toml'
    kind = "a track test" if "pull" in columns and "area" not in columns else "records of work"
    _say_columns(file, TESTS, kind, columns, ("To fit the model to it", command), as_json)
    return True


def _say_columns(
    file: str, name: str, kind: str, headers: Mapping[str, str], next_step: tuple[str, str], as_json: bool
) -> None:
    """Print the header that each column is read from, and `next_step`, which is a purpose and its command."""
    purpose, command = next_step
    if as_json:
        say_json({"table": name, "columns": headers, "command": command})
        return
    say(f"{Path(file).name} is read as {kind}.")
    table("Columns", [(column, f'from "{header}"') for column, header in headers.items()])
    say(f"\n{purpose}, run: {command}")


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
    say(f'{data.name} is read as the table "{reading.parameter.name}", with {len(data):,} rows.')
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


def _say_machine(path: Path, as_json: bool) -> None:
    document = read_document(path)
    found = list(machines.readiness(document))
    yardsticks = {item.name: item.problem.definition.yardstick if item.problem else "" for item in found}
    if as_json:
        say_json(
            {
                item.name: {
                    "enough": not item.missing,
                    "missing": item.missing,
                    "illustrative": item.illustrative,
                    "yardstick": yardsticks[item.name],
                }
                for item in found
            }
        )
        return
    say(f"{path.name} is read as a machine file.")
    _say_values([item.problem for item in found if item.problem], document.parse(MachineForm).present or ())
    for item in found:
        say(f"\n{item.name}: " + (f"still needs {', '.join(item.missing)}." if item.missing else "the file is enough."))
        if item.illustrative:
            say(f"  From illustrative defaults: {', '.join(item.illustrative)}.")
        if not item.missing:
            yardstick = yardsticks[item.name]
            say(
                f"  Gains count against {yardstick}."
                if yardstick
                else "  No gain is claimed: [present] is not of this kind."
            )
    if any(item.problem for item in found if item.name == "cab-mount"):
        _say_ride(path)


def _say_values(readers: Sequence[Problem], present: Collection[str]) -> None:
    """Print the file's values as the problems have read them. `present` has the names under [present]."""
    given = {
        item.name: value_text(item)
        for problem in readers
        for item in problem.definition.parameters
        if item.name in problem.spec.from_file
    }
    table("Values", list(given.items()))
    built = {
        name: f"{name} {text}"
        for problem in readers
        for name, text in baseline_parts(problem.definition).items()
        if name in present and name in problem.spec.given_baseline
    }
    if built:
        say(f"\nIt is built with: {'; '.join(built.values())}.")


def _say_ride(path: Path) -> None:
    from drawbar.problems.cab_mount import read_machine
    from drawbar.problems.cab_mount.ride_model import doubts

    machine = read_machine(path)
    notify(*doubts(path.name, machine))
    say("\nIts bodies and links are read as a planar machine.")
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
