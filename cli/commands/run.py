"""Starting and resuming runs."""

import contextlib
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import typer

from drawbar.cli import inputs
from drawbar.cli.commands import summary
from drawbar.cli.commands.cases import run_all
from drawbar.cli.terminal import NOTHING_FEASIBLE, notify
from drawbar.optimizer import Run, resume, solve
from drawbar.optimizer.storage.folder import MANIFEST, new_folder, read_manifest, run_folder
from drawbar.optimizer.storage.parts import stored_count
from drawbar.optimizer.tables.files import user_path
from drawbar.problems.loading.study import Case, read_cases, split_study

RUNS = Path("runs")


def start(
    source: str,
    settings: Sequence[str] | None,
    limits: Sequence[str] | None,
    tolerances: Sequence[str] | None,
    out: Path | None,
    options: dict[str, Any],
    as_json: bool,
) -> int:
    out = user_path(out) if out else None
    given = {name: value for name, value in options.items() if value is not None}

    def search(case: Case | None, folder: Path | None) -> Run:
        with contextlib.redirect_stdout(sys.stderr):
            if case:
                problem = case.problem(inputs.values(settings), inputs.values(tolerances, "--tolerance"))
            else:
                problem = inputs.problem(source, settings, tolerances=tolerances)
            problem = problem.with_limits(*limits or ())
        folder = folder or new_folder(RUNS, problem.name)
        if tolerances and not problem.definition.is_robust and "pass_rate" not in given:
            notify(
                "Without --pass-rate the search is nominal. The tolerances are kept with the run, for drawbar verify."
            )
        chosen = (case.options if case else {}) | given
        return attended(folder, lambda: solve(problem, out=folder, progress=True, **chosen))

    if not (study := split_study(source)):
        return _report(search(None, out), as_json)
    cases = read_cases(*study)
    if cases[0].name and not study[1]:
        return run_all(cases, out or new_folder(RUNS, study[0].stem), search, as_json)
    return _report(search(cases[0], out or new_folder(RUNS, f"{study[0].stem} {study[1]}")), as_json)


def go_on(folder: Path, script: str | None, options: dict[str, Any], as_json: bool) -> int:
    folder = run_folder(folder)
    problem = inputs.problem_of_run(read_manifest(folder), script)
    notify(*problem.definition.warnings)
    return _report(attended(folder, lambda: resume(folder, problem, progress=True, **options)), as_json)


def attended(folder: Path, search: Callable[[], Run]) -> Run:
    """Search, with a model's own printing kept out of the results, and Ctrl-C answered with the way to go on."""
    try:
        with contextlib.redirect_stdout(sys.stderr):
            return search()
    except KeyboardInterrupt:
        if (folder / MANIFEST).exists():
            notify(f'Stopped, with {stored_count(folder):,} designs stored. Go on with: drawbar resume "{folder}"')
        raise typer.Exit(130) from None


def _report(run: Run, as_json: bool) -> int:
    summary.show(run, 10, as_json)
    return 0 if len(run.front) else NOTHING_FEASIBLE
