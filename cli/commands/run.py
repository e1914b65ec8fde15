"""`drawbar run`, `resume` and `import`: the commands that make or extend a run."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import typer

from drawbar.cli import inputs
from drawbar.cli.commands import summary
from drawbar.cli.commands.cases import run_all
from drawbar.cli.terminal import BAD_INPUT, NOTHING_FEASIBLE, notify, printing_aside
from drawbar.optimizer import Maximize, Minimize, Run, resume, solve
from drawbar.optimizer.definition.objectives import Objective
from drawbar.optimizer.running.importing import import_run
from drawbar.optimizer.storage.designs import stored_count
from drawbar.optimizer.storage.manifest import Ending
from drawbar.optimizer.storage.run_folder import MANIFEST, new_folder, read_manifest, run_folder
from drawbar.optimizer.tables.files import user_path
from drawbar.problems.loading.sources import command_notice
from drawbar.problems.loading.study import Case, read_cases, split_study

RUNS = Path("runs")


def start(
    source: str,
    settings: Sequence[str] | None,
    limits: Sequence[str] | None,
    tolerances: Sequence[str] | None,
    calibration: Path | None,
    uncertainties: Sequence[str] | None,
    out: Path | None,
    options: dict[str, Any],
    as_json: bool,
    details: bool = False,
) -> int:
    """Solve a problem, or each case of a study, print the result, and return the exit status.

    `options` are keywords for `solve`.
    Those that are not None override the study's.
    """
    out = user_path(out) if out else None
    here = Path.cwd()
    given = {name: value for name, value in options.items() if value is not None}

    def search(case: Case | None, folder: Path | None) -> Run:
        with printing_aside():
            if case:
                problem = case.problem(inputs.values(settings), inputs.values(tolerances, "--tolerance"))
            else:
                problem = inputs.problem(source, settings, tolerances=tolerances)
            problem = inputs.with_calibration(problem, calibration, settings)
            problem = inputs.with_uncertainties(problem, uncertainties).with_limits(*limits or ())
        folder = _as_seen_from(here, folder or new_folder(RUNS, problem.name))
        notify(command_notice(problem))
        if tolerances and not problem.definition.is_robust and "pass_rate" not in given:
            notify(
                "Without --pass-rate the search is nominal. The tolerances are kept with the run, for drawbar verify."
            )
        chosen = (case.options if case else {}) | given
        if "until" in given and "evaluations" not in given:
            chosen.pop("evaluations", None)
        if chosen.get("algorithm") != "surrogate" and "batch" not in given:
            chosen.pop("batch", None)
        return run_in_terminal(folder, lambda: solve(problem, out=folder, progress=True, **chosen))

    if not (study := split_study(source)):
        return _report(search(None, out), as_json, details)
    cases = read_cases(*study)
    if cases[0].name and not study[1]:
        return run_all(cases, out or new_folder(RUNS, study[0].stem), search, as_json)
    return _report(search(cases[0], out or new_folder(RUNS, f"{study[0].stem} {study[1]}")), as_json, details)


def resume_run(folder: Path, script: str | None, options: dict[str, Any], as_json: bool) -> int:
    """Resume a stored run with `options` as keywords for `resume`, print it, and return the exit status."""
    folder = run_folder(folder)
    here = Path.cwd()
    problem = inputs.problem_of_run(read_manifest(folder), folder, script)
    folder = _as_seen_from(here, folder)
    notify(*problem.definition.warnings)
    return _report(run_in_terminal(folder, lambda: resume(folder, problem, progress=True, **options)), as_json)


def import_table(
    file: str,
    minimize: Sequence[str],
    maximize: Sequence[str],
    limits: Sequence[str],
    roles: tuple[Sequence[str], Sequence[str], Sequence[str]],
    out: Path | None,
    as_json: bool,
) -> int:
    """Make a run from a table of results, print it, and return the exit status.

    `roles` are the columns that are outputs, those that are variables, and those to leave out.
    """
    objectives: list[Objective] = [*map(Minimize, minimize), *map(Maximize, maximize)]
    run = import_run(file, user_path(out) if out else new_folder(RUNS, Path(file).stem), objectives, limits, *roles)
    notify(*run.warnings)
    return _report(run, as_json)


def _as_seen_from(here: Path, folder: Path) -> Path:
    """Return a path to a folder that was named from `here`, even if a script has changed the working folder."""
    return folder if Path.cwd() == here else here / folder


def run_in_terminal(folder: Path, search: Callable[[], Run]) -> Run:
    """Call `search`, keeping the model's printing out of the results. On Ctrl-C, say how to resume and exit."""
    try:
        with printing_aside():
            return search()
    except KeyboardInterrupt:
        if (folder / MANIFEST).exists():
            notify(f'Stopped, with {stored_count(folder):,} designs stored. Go on with: drawbar resume "{folder}"')
        raise typer.Exit(130) from None


def _report(run: Run, as_json: bool, details: bool = False) -> int:
    summary.show(run, None, as_json, details)
    if run.manifest.ending is Ending.PAUSED:
        return BAD_INPUT
    return 0 if len(run.front) else NOTHING_FEASIBLE
