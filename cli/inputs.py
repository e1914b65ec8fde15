"""Turn the command line's arguments into settings, problems, design ids and folders."""

from collections.abc import Sequence
from pathlib import Path

from drawbar.cli.terminal import notify, printing_aside
from drawbar.optimizer import InputError, Problem, Run, load
from drawbar.optimizer.definition.parsing import split_setting
from drawbar.optimizer.errors import join_names
from drawbar.optimizer.storage.annotations import as_id
from drawbar.optimizer.storage.manifest import Manifest, script_of
from drawbar.optimizer.storage.run_folder import MANIFEST, run_folder
from drawbar.optimizer.storage.sources import kept_script
from drawbar.problems.loading.catalogue import names
from drawbar.problems.loading.sources import command_notice, configured, restored
from drawbar.problems.loading.study import calibrated, split_study

_EXAMPLES = {
    "--set": "scheme=1",
    "--tolerance": '"diameter=0.3 mm"',
    "--step": "diameter=0.5",
    "--where": "tractor=A",
    "--uncertainty": '"draft_scale=30 %"',
    "--error": '"fuel=3 %"',
}


def values(settings: Sequence[str] | None, option: str = "--set") -> dict[str, str]:
    """Parse an option's NAME=VALUE arguments into a dictionary. Raise if one is malformed or contradicts another."""
    found: dict[str, str] = {}
    for setting in settings or ():
        if not (sides := split_setting(setting)):
            raise InputError(f'{option} "{setting}" is not NAME=VALUE. Write, say, {option} {_EXAMPLES[option]}')
        name, value = sides
        if found.setdefault(name, value) != value:
            raise InputError(f'{option} gives {name} twice, as "{found[name]}" and "{value}". Give it once.')
    return found


def problem(
    source: str,
    settings: Sequence[str] | None,
    limits: Sequence[str] | None = None,
    tolerances: Sequence[str] | None = None,
    calibration: Path | None = None,
) -> Problem:
    """Load a built-in problem, study or script, and apply --set, --limit, --tolerance and --calibration to it."""
    with printing_aside():  # a script's own printing is not a result
        found = configured(source, values(settings), values(tolerances, "--tolerance"))
        return with_calibration(found, calibration, settings).with_limits(*limits or ())


def with_calibration(found: Problem, calibration: Path | None, settings: Sequence[str] | None) -> Problem:
    """Apply --calibration, which yields to --set."""
    return calibrated(found, calibration, values(settings)) if calibration else found


def with_uncertainties(found: Problem, uncertainties: Sequence[str] | None) -> Problem:
    """Apply --uncertainty."""
    return found.with_uncertainty(**values(uncertainties, "--uncertainty")) if uncertainties else found


def problem_of_run(manifest: Manifest, folder: Path, script: str | None) -> Problem:
    """Rebuild a stored run's problem, saying which script is imported for it.

    This runs the script, so it is only for commands that the user gives in order to run the model.
    """
    if script is None:
        script = script_of(manifest.origin)
        if script and not Path(script).is_file() and kept_script(script, folder).is_file():
            script = str(kept_script(script, folder))
        if script and not Path(script).is_file():
            raise InputError(f"This run's script, {script}, is not found. Give its place with --script.")
    if script and not manifest.origin.built_in and not split_study(script):
        notify(f"Importing {script}, the script of this run.")
    with printing_aside():
        found = restored(manifest, script)
    notify(command_notice(found))
    return found


def is_run(source: str) -> bool:
    """Tell a run's folder from a problem's name or file."""
    return source not in names() and (run_folder(source) / MANIFEST).is_file()


def refuse_calibration(calibration: Path | None) -> None:
    """Raise if a calibration is given for a run, whose designs were found under other values."""
    if calibration:
        raise InputError("A run keeps the values that it was searched with. Give --calibration to a new drawbar run.")


def refuse_settings(settings: Sequence[str] | None) -> None:
    """Raise if --set is given for a stored design."""
    if settings:
        raise InputError("--set does not change a run's design. Edit it first, with: drawbar evaluate RUN --pin")


def require_empty(folder: Path) -> None:
    """Raise unless the folder for several runs is new or empty."""
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder} already exists. Choose another name.")


def design_id(text: str) -> int | str:
    """Parse the value of --design: a row number, or a name such as E1."""
    try:
        return as_id(text.strip())
    except ValueError:
        raise InputError(
            f'--design "{text}" is not an id. Give a number from the shortlist, or a name such as E1.'
        ) from None


def decided_run(folder: Path | str, limits: Sequence[str] | None = None) -> Run:
    """Load a run under the limits and objectives of its stored decision, with any further limits on top."""
    run = load(folder).as_decided()
    if run.data.is_judged_anew:
        searched = run.data.searched.definition
        changed = [str(bound) for bound in run.definition.bounds if bound not in searched.bounds]
        kept = {(bound.name, bound.side) for bound in run.definition.bounds}
        changed += [f"{bound} is lifted" for bound in searched.bounds if (bound.name, bound.side) not in kept]
        if run.definition.objectives != searched.objectives:
            changed += [f"{goal.kind} {goal.name}" for goal in run.definition.objectives]
        notify(f"Under the criteria of the stored decision: {join_names(changed)}.")
    return run.with_limits(*limits) if limits else run
