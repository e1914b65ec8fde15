"""Calling users' functions by argument name, and finding their own line when they fail."""

import functools
import inspect
import sysconfig
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from drawbar.optimizer.errors import InputError, unknown

_PATHS = sysconfig.get_paths()
_LIBRARIES = [Path(_PATHS[key]).resolve() for key in ("stdlib", "platstdlib", "purelib", "platlib")]
_PRODUCT = [Path(__file__).resolve().parents[2] / name for name in ("models", "optimizer", "problems", "cli")]


@functools.cache
def is_users(file: str) -> bool:
    """Whether a source file is the user's own, and not Python's, a library's or Drawbar's."""
    path = Path(file).resolve()
    if file.startswith("<frozen") or {"site-packages", "dist-packages"} & set(path.parts):
        return False
    return not any(path.is_relative_to(folder) for folder in (*_LIBRARIES, *_PRODUCT))


def fault(error: BaseException) -> str:
    """An exception in one line, at the last place in the user's own code that it passed."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{Path(error.filename).name}, line {error.lineno}: SyntaxError: {error.msg}"
    frames = [
        (frame.f_globals.get("__file__") or frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    own = [frame for frame in frames if frame[0].endswith(".py") and is_users(frame[0])] or frames
    place = f"{Path(own[-1][0]).name}, line {own[-1][1]}: " if own else ""
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return f"{place}{kind}{' '.join(str(error).split())}".removesuffix(": ")


def signature(function: Callable[..., Any]) -> inspect.Signature:
    # A study of tolerances asks thousands of times. Other callables may not be hashable.
    return _signature(function) if inspect.isfunction(function) else inspect.signature(function)


_signature = functools.lru_cache(maxsize=256)(inspect.signature)


def wanted(function: Callable[..., Any], available: Mapping[str, Any], role: str) -> list[str]:
    """The available names that the function takes. Raises if it needs another."""
    if not callable(function):
        raise InputError(f"The {role} must be a function, not {function!r}.")
    arguments = signature(function).parameters.values()
    named = [item for item in arguments if item.kind not in (item.VAR_POSITIONAL, item.VAR_KEYWORD)]
    for argument in named:
        if argument.default is argument.empty and argument.name not in available:
            raise unknown("argument", argument.name, available, f"the {role}")
    if any(argument.kind is argument.VAR_KEYWORD for argument in arguments):
        return list(available)
    return [argument.name for argument in named if argument.name in available]


def call(function: Callable[..., Any], available: Mapping[str, Any], role: str) -> Any:
    """Call the function with the values that it names."""
    arguments = {name: available[name] for name in wanted(function, available, role)}
    try:
        return function(**arguments)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"The {role} failed at {fault(error)}") from error
