"""Loading of the only code that the dashboard may run: built-in problems, and scripts named on its command line."""

import contextlib
import functools
import logging
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from drawbar import problems
from drawbar.optimizer import InputError, Problem, Run
from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.definition.introspection import model_modules
from drawbar.optimizer.evaluation.options import FailurePolicy
from drawbar.optimizer.storage.manifest import IMPORTED, Manifest
from drawbar.optimizer.tables.files import user_path
from drawbar.problems.loading.catalogue import built_in
from drawbar.problems.loading.scripts import problems_in, split_script
from drawbar.problems.loading.sources import command_notice, outside_problem, with_inputs_of_run
from drawbar.problems.loading.study import split_study

_PROBLEMS_KEPT = 2
_SCRIPTED = "script:"
Entry = tuple[str, Problem]
"""A problem with its source, as a study file names it."""


class _Script:
    """A script or a study that was named on the command line. It is loaded again when its files change."""

    def __init__(self, given: str) -> None:
        study = split_study(given)
        path, self._chosen = split_script(given) or study or (user_path(given), "")
        self._path = user_path(path).resolve()
        self._is_study = bool(study)
        self._entries: dict[str, Entry] = {}
        self._stamp: dict[Path, int] | None = None
        for _, problem in self.entries().values():
            if notice := command_notice(problem):
                logging.getLogger("drawbar").warning(notice)

    def entries(self) -> dict[str, Entry]:
        """Return the problems by their names in the script, reloading it first if its files have changed."""
        if self._stamp != self._times():
            self._stamp = None
            self._entries = self._loaded()
            self._stamp = self._times()
        return self._entries

    def _loaded(self) -> dict[str, Entry]:
        if self._is_study:
            return {"": (str(self._path), outside_problem(self._path))}
        for name in self._modules():
            sys.modules.pop(name, None)
        if self._chosen:
            found = {self._chosen: problems.get(f"{self._path}:{self._chosen}")}
        else:
            found = problems_in(self._path)
        return {name: (f"{self._path}:{name}", problem) for name, problem in found.items()}

    def _modules(self) -> dict[str, Path]:
        """Return the file of each module that the models use, by module name."""
        code = [item for _, problem in self._entries.values() for item in problem.model.code]
        with contextlib.suppress(SyntaxError):  # one of them is being edited
            return {
                item.__name__: Path(str(item.__file__)) for item in model_modules(code) if item.__name__ != "__main__"
            }
        return {}

    def _times(self) -> dict[Path, int]:
        """Return the modification time, in ns, of each file that the script may depend on."""
        beside = self._path.parent.glob("*" if self._is_study else "*.py")
        times = {}
        for path in {*beside, *(self._stamp or self._modules().values())}:
            with contextlib.suppress(OSError):
                times[path] = path.stat().st_mtime_ns if path.is_file() else 0
        return times


class ProblemLoader:
    """The built-in problems, those of the scripts named on the command line, and `own`, given from Python."""

    def __init__(self, scripts: Sequence[str] = (), own: Problem | None = None) -> None:
        self._scripts = [_Script(script) for script in scripts]
        self._own = own
        self.faults: list[str] = []
        """Why some scripts could not be loaded, when they were last asked for."""
        self._lock = threading.Lock()  # two threads must not import one problem at once
        self._restored = functools.lru_cache(maxsize=_PROBLEMS_KEPT)(_restore)

    @property
    def keys(self) -> list[str]:
        """The keys of the problems on offer: each built-in name, and "script:TITLE" for each scripted problem."""
        titles = dict.fromkeys(problem.name for _, problem in self._scripted().values())
        return [*problems.names(), *(f"{_SCRIPTED}{title}" for title in titles)]

    def _scripted(self) -> dict[str, Entry]:
        """Return the scripted problems, each under "TITLE:NAME" and, one for each title, under "TITLE"."""
        found = {self._own.name: ("", self._own)} if self._own else {}
        with self._lock:
            self.faults = []
            for script in self._scripts:
                try:
                    entries = script.entries()
                except InputError as error:  # it is being edited, which must not take the other problems away
                    self.faults.append(str(error))
                    continue
                for name, (source, problem) in entries.items():
                    found[f"{problem.name}:{name}"] = source, problem
                    if problem.name not in found or name == "problem":
                        found[problem.name] = source, problem
        return found

    def get(self, key: str) -> Entry:
        """Return the source and the problem that a key names."""
        if not key.startswith(_SCRIPTED):
            with self._lock:
                return key, built_in(key)
        name = key.removeprefix(_SCRIPTED)
        scripted = self._scripted()
        if name not in scripted and self.faults:
            raise InputError(self.faults[0])
        if name not in scripted:
            raise InputError(f'"{name}" is a scripted problem. To run its model, give its script with --script.')
        return scripted[name]

    def key(self, manifest: Manifest) -> str:
        """Return the key of a stored run's problem, or raise if the run was imported."""
        name, origin = manifest.problem.name, manifest.origin
        if manifest.algorithm == IMPORTED:
            raise InputError("These results were imported, so there is no model to run.")
        if origin.built_in:
            return name
        exact = f"{name}:{origin.variable}"
        return f"{_SCRIPTED}{exact if exact in self._scripted() else name}"

    def of_run(self, run: Run) -> Problem:
        """Return a run's problem: the current code, with the run's inputs, limits and objectives."""
        _, problem = self.get(self.key(run.manifest))
        return self._restored(problem, run.data, run.manifest.failure_policy)


def _restore(problem: Problem, data: RunData, failure_policy: FailurePolicy) -> Problem:
    return with_inputs_of_run(problem, data.definition, failure_policy)
