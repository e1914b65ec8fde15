"""Finding a problem: by name, in a study file or script, or again for a stored run."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from drawbar.optimizer import InputError, Problem
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.evaluation.external.base import OutsideModel
from drawbar.optimizer.evaluation.options import FailurePolicy
from drawbar.optimizer.problem import as_in_run
from drawbar.optimizer.storage.manifest import IMPORTED, Manifest
from drawbar.optimizer.tables.files import user_path
from drawbar.problems.loading.catalogue import built_in
from drawbar.problems.loading.scripts import from_script, split_script
from drawbar.problems.loading.study import one_case, outside_base, split_study

_BEFORE_IT_EXISTED = {"band_points": "1", "wet_clutch_loss": 0}
"""For a run that was stored without one of these parameters, the value that gives its results."""


def get(source: str | Path) -> Problem:
    """Return a built-in problem, or load one from a study file or a script.

    Args:
        source: A built-in problem's name, or `study.toml`, `study.toml:case`, `file.py` or `file.py:name`.

    Returns:
        The problem.
    """
    return configured(source, {})


def configured(source: str | Path, values: Mapping[str, Any], tolerances: Mapping[str, Any] | None = None) -> Problem:
    """The same with further values, which a study may need before it makes sense."""
    if study := split_study(str(source)):
        return one_case(*study).problem(values, tolerances)
    script = split_script(str(source))
    problem = from_script(*script) if script else built_in(str(source))
    problem = problem.with_values(**values) if values else problem
    return problem.with_tolerances(**tolerances) if tolerances else problem


def with_inputs_of_run(problem: Problem, stored: Definition, failure_policy: FailurePolicy) -> Problem:
    """Return the problem as a run had it. A built-in parameter that is newer than the run is set to have no effect."""
    problem = as_in_run(problem, stored, failure_policy)
    lacking = {item.name for item in problem.definition.parameters} - {item.name for item in stored.parameters}
    earlier = {name: value for name, value in _BEFORE_IT_EXISTED.items() if name in lacking}
    return problem.with_values(**earlier) if earlier and problem.origin.built_in else problem


def restored(manifest: Manifest, script: str | Path | None = None) -> Problem:
    """The problem of a stored run, with the run's own inputs. Only a script that the caller names is imported."""
    stored = manifest.problem
    if manifest.origin.built_in:
        return with_inputs_of_run(built_in(stored.name), stored, manifest.failure_policy)
    if manifest.algorithm == IMPORTED:
        raise InputError(f'"{stored.name}" was imported from a table, so it has no model to run.')
    if script is None:
        raise InputError(f'"{stored.name}" is a scripted problem. Give its script with --script.')
    if split_study(str(script)):
        return as_in_run(outside_problem(script), stored, manifest.failure_policy)
    path, name = split_script(str(script)) or (user_path(script), "")
    return as_in_run(
        from_script(path, name or manifest.origin.variable, titled=stored.name), stored, manifest.failure_policy
    )


def outside_problem(source: str | Path) -> Problem:
    """The problem that a study defines, whichever of its cases is named."""
    study = split_study(str(source))
    return outside_base(user_path(study[0] if study else source))


def command_notice(problem: Problem) -> str:
    """Empty unless the problem runs another program."""
    model = problem.model.function
    return f"For each design, {problem.name} runs: {model.description}" if isinstance(model, OutsideModel) else ""
