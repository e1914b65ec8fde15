"""Inspecting users' code: calling it by argument name, locating its errors, and finding its origin and fingerprint."""

import ast
import functools
import hashlib
import inspect
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from drawbar.optimizer.definition.scripts import is_script
from drawbar.optimizer.errors import InputError, unknown

_PATHS = sysconfig.get_paths()
_LIBRARIES = [Path(_PATHS[key]).resolve() for key in ("stdlib", "platstdlib", "purelib", "platlib")]
_LIBRARIES.append(Path(np.__file__).resolve().parents[1])  # pip install --target puts them elsewhere
_PRODUCT = [Path(__file__).resolve().parents[2] / name for name in ("models", "optimizer", "problems", "cli")]


@functools.cache
def is_users(file: str) -> bool:
    """Tell whether a source file is the user's own, and not Python's, a library's or Drawbar's."""
    path = Path(file).resolve()
    if file.startswith("<frozen") or {"site-packages", "dist-packages"} & set(path.parts):
        return False
    return not any(path.is_relative_to(folder) for folder in (*_LIBRARIES, *_PRODUCT))


def fault(error: BaseException) -> str:
    """Describe an exception in one line, at the last place in the user's own code that it passed."""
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
    """Return a callable's signature, from a cache if it is a plain function."""
    # A study of tolerances asks thousands of times. Other callables may not be hashable.
    return _signature(function) if inspect.isfunction(function) else inspect.signature(function)


_signature = functools.lru_cache(maxsize=256)(inspect.signature)


def wanted(function: Callable[..., Any], available: Mapping[str, Any], role: str) -> list[str]:
    """Return the available names that the function takes, or raise if it needs another. `role` names it in errors."""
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
    """Call the function with the values that it names. Any exception becomes an InputError that names its `role`."""
    arguments = {name: available[name] for name in wanted(function, available, role)}
    try:
        return function(**arguments)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"The {role} failed at {fault(error)}") from error


@dataclass(frozen=True)
class Origin:
    """Where a problem was defined: in Drawbar, or in a script. One that was typed into a console has neither."""

    built_in: bool = False
    script: str | None = None
    variable: str = ""
    """Its name in the script, which may hold several problems with one title."""
    key: str = ""
    """The key under which this computer remembers the script's folder, which a stored run does not name."""


class Wrapper:
    """The base of Drawbar's models that wrap an object of the user's, which is `inner`."""

    inner: Any


def origin_of(namespace: Mapping[str, Any]) -> Origin:
    """Return the origin of a problem that was made in the module with these globals."""
    if namespace.get("__name__", "").startswith("drawbar.problems."):
        return Origin(built_in=True)
    file = namespace.get("__file__")
    return Origin(script=str(Path(file).resolve()) if file and Path(file).is_file() else None)


def _is_model_code(module: ModuleType) -> bool:
    file = getattr(module, "__file__", None) or ""
    is_drawbars = module.__name__.startswith("drawbar.") and not is_script(module.__name__)
    return file.endswith(".py") and not is_drawbars and is_users(file)


def model_modules(functions: Iterable[Any]) -> list[ModuleType]:
    """Return the user's modules that the functions can reach through their imports."""
    found: dict[str, ModuleType] = {}
    waiting = list(functions)
    while waiting:
        item = waiting.pop()
        if isinstance(item, functools.partial):
            waiting += [item.func, *item.args, *item.keywords.values()]
            continue
        if isinstance(item, Wrapper):
            item = item.inner
        name = item.__name__ if isinstance(item, ModuleType) else getattr(item, "__module__", None)
        module = sys.modules.get(name) if isinstance(name, str) else None
        if module is not None and module.__name__ not in found and _is_model_code(module):
            found[module.__name__] = module
            waiting += vars(module).values()
            waiting += _imported(module)
    return list(found.values())


def _imported(module: ModuleType) -> list[ModuleType]:
    """Return the modules named in `from x import y`, which leaves no trace of x when y is a plain number."""
    nodes = ast.walk(ast.parse(_module_code(module)))
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module and not node.level]
    return [sys.modules[name] for name in names if name in sys.modules]


def _module_code(module: ModuleType) -> str:
    path = Path(str(module.__file__))
    return _without_comments(path.read_bytes()) if path.is_file() else ""


@functools.lru_cache(maxsize=256)
def _without_comments(source: bytes) -> str:
    """Return the source without comments, layout and `__main__` block, none of which alter a model."""
    tree = ast.parse(source)
    tree.body = [node for node in tree.body if not (isinstance(node, ast.If) and "__main__" in ast.unparse(node.test))]
    return ast.unparse(tree)


def _bound_values(function: Any) -> list[Any]:
    """Return the values that a closure or a partial has bound into the function."""
    if isinstance(function, functools.partial):
        return [*function.args, *function.keywords.values()]
    return [cell.cell_contents for cell in getattr(function, "__closure__", None) or ()]


def fingerprint(functions: Iterable[Any]) -> str:
    """Return a hash that changes when the code behind these functions does."""
    functions = [function for function in functions if function is not None]
    texts = sorted(_module_code(module) for module in model_modules(functions))
    texts += [function.state for function in functions if isinstance(getattr(function, "state", None), str)]
    for function in functions:  # tells apart two models in one file, and covers those typed into a console
        try:
            texts.append(_without_comments(inspect.cleandoc("\n" + inspect.getsource(function)).encode()))
        except (OSError, TypeError, SyntaxError):
            code = getattr(function, "__code__", None)
            constants = [item for item in code.co_consts if not inspect.iscode(item)] if code else []
            texts.append(code.co_code.hex() + repr(constants) if code else "")
        texts.append(repr([value for value in _bound_values(function) if isinstance(value, int | float | str)]))
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()
