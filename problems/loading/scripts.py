"""Loading problems from users' scripts."""

import importlib
import re
import sys
from pathlib import Path
from types import ModuleType

from drawbar.optimizer import InputError, Problem
from drawbar.optimizer.definition.introspection import Origin, fault, is_users
from drawbar.optimizer.definition.scripts import module_name
from drawbar.optimizer.errors import join_names, unknown
from drawbar.optimizer.evaluation.evaluator import importing_script
from drawbar.optimizer.tables.files import user_path

_folders: list[Path] = []


def split_script(source: str) -> tuple[Path, str] | None:
    """The file and the name in "file.py:name", or None if the source is not a script."""
    match = re.fullmatch(r"(.+\.py)(?::([^:/\\]+))?", source, re.IGNORECASE)
    return (user_path(match[1]), match[2] or "") if match else None


def problems_in(path: Path) -> dict[str, Problem]:
    """The problems at the top level of a script, by the names of their variables."""
    path = path.resolve() if path.is_file() else path  # the script may change the working folder
    found = {name: item for name, item in vars(_imported(path)).items() if isinstance(item, Problem)}
    if not found:
        raise InputError(f"{path.name} has no Problem at its top level. Add one: problem = Problem(...)")
    named = {}
    for name, problem in found.items():
        is_built_in = problem.origin.built_in
        named[problem] = problem if is_built_in else problem.replaced(origin=Origin(script=str(path), variable=name))
    return {name: named[problem] for name, problem in found.items()}


def from_script(path: Path, name: str = "", titled: str = "") -> Problem:
    """The problem with that variable name or title, or else the only one, or else the one called `problem`."""
    found = problems_in(path)
    titles = {problem.name: problem for problem in found.values()}
    if name:
        if name not in found and name not in titles:
            raise unknown("problem", name, found, path.name)
        return found.get(name) or titles[name]
    if titled:
        if titled not in titles:
            raise unknown("problem", titled, titles, path.name)
        return found["problem"] if "problem" in found and found["problem"].name == titled else titles[titled]
    if len(set(found.values())) > 1 and "problem" not in found:
        raise InputError(
            f'{path.name} has several problems: {join_names(found)}. Name one, as in "{path}:{next(iter(found))}".'
        )
    return found.get("problem") or next(iter(found.values()))


def _imported(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError(f"{path}: no such file. Check its name and folder.")
    path = path.resolve()
    _enter_folder(path.parent)
    name = module_name(path)
    sys.modules.pop(name, None)
    token = importing_script.set(True)
    try:
        return importlib.import_module(name)
    except (Exception, SystemExit) as error:
        raise InputError(fault(error)) from error
    finally:
        importing_script.reset(token)


def _enter_folder(folder: Path) -> None:
    """Let a script import its neighbours, and not the like-named neighbours of a script loaded earlier."""
    for name, module in list(sys.modules.items()):
        file, top = getattr(module, "__file__", None), name.partition(".")[0]
        if file and ((folder / f"{top}.py").exists() or (folder / top).is_dir()) and is_users(file):
            home = Path(file).resolve()
            is_neighbour = home.is_relative_to(folder / top) or home.parent == folder
            is_an_earlier_scripts = any(earlier in home.parents for earlier in _folders)
            if is_an_earlier_scripts and not is_neighbour:
                del sys.modules[name]
    _folders.append(folder)
    if str(folder) in sys.path:
        sys.path.remove(str(folder))
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
