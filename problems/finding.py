"""Finding a problem: by name, in a script, or again for a stored run."""

import importlib
from pathlib import Path

from drawbar.optimizer import InputError, Problem
from drawbar.optimizer.errors import unknown
from drawbar.optimizer.manifest import Manifest
from drawbar.problems.scripts import from_script, split_script

_BUILT_IN = ("converter", "hmt", "cab-mount", "traction", "gear-ratio", "tractor")


def names() -> list[str]:
    """The built-in problems."""
    return list(_BUILT_IN)


def built_in(name: str) -> Problem:
    if name not in _BUILT_IN:
        raise InputError(f"{unknown('problem', name, _BUILT_IN)} A script ends in .py, and a study file in .toml.")
    problem: Problem = importlib.import_module(f"drawbar.problems.{name.replace('-', '_')}.problem").problem
    return problem


def get(source: str | Path) -> Problem:
    """A built-in problem by name, or the problem in `file.py` or `file.py:name`."""
    if script := split_script(str(source)):
        return from_script(*script)
    return built_in(str(source))


def restored(manifest: Manifest, script: str | Path | None = None) -> Problem:
    """The problem of a stored run, with the run's own inputs. Only a script that the caller names is imported."""
    stored = manifest.problem
    if manifest.origin.built_in:
        return built_in(stored.name)._restored(stored)
    if script is None:
        raise InputError(f'"{stored.name}" is a scripted problem. Give its script with --script.')
    path, name = split_script(str(script)) or (Path(script), "")
    return from_script(path, name, titled=stored.name)._restored(stored)
