"""The built-in problems. Each is imported when it is first asked for."""

import importlib

from drawbar.optimizer import InputError, Problem
from drawbar.optimizer.errors import unknown

_BUILT_IN = ("converter", "hmt", "cvt", "cab-mount", "traction", "gear-ratio", "tractor", "powertrain", "work-cycle")


def names() -> list[str]:
    """List the built-in problems.

    Returns:
        Their names, as `get` takes them.
    """
    return list(_BUILT_IN)


def built_in(name: str) -> Problem:
    if name not in _BUILT_IN:
        raise InputError(f"{unknown('problem', name, _BUILT_IN)} A script ends in .py, and a study file in .toml.")
    problem: Problem = importlib.import_module(f"drawbar.problems.{name.replace('-', '_')}.problem").problem
    return problem
