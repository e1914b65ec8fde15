"""The runs folder as the dashboard sees it, and the only code that it may run."""

import functools
import threading
from collections.abc import Sequence
from pathlib import Path

from drawbar import problems
from drawbar.optimizer import InputError, Problem, Run, load, store
from drawbar.problems.catalogue import built_in
from drawbar.problems.scripts import problems_in, split_script


class Library:
    def __init__(self, folder: Path, scripts: Sequence[str] = ()) -> None:
        self.folder = folder.resolve()
        self.scripted: dict[str, tuple[str, Problem]] = {}
        """The problems of the scripts named on the command line, each with its source, by title."""
        for script in scripts:
            path, chosen = split_script(script) or (Path(script), "")
            found = {chosen: problems.get(script)} if chosen else problems_in(path)
            for name, problem in found.items():
                if problem.name not in self.scripted or name == "problem":
                    self.scripted[problem.name] = (f"{path.resolve()}:{name}", problem)
        self._lock = threading.Lock()
        self._load = functools.lru_cache(maxsize=4)(lambda path, version: load(path))
        self._restore = functools.lru_cache(maxsize=8)(lambda problem, run: problem._restored(run.definition))

    def names(self) -> list[str]:
        """The runs in the folder and one level below it, newest first."""
        found = [path for pattern in ("*", "*/*") for path in self.folder.glob(f"{pattern}/{store.MANIFEST}")]
        inside = [path.parent for path in found if self._is_inside(path)]
        inside.sort(key=lambda path: path.stat().st_mtime, reverse=True)
        return [path.relative_to(self.folder).as_posix() for path in inside]

    def _is_inside(self, path: Path) -> bool:
        return path.resolve().is_relative_to(self.folder)

    def path(self, name: str) -> Path:
        """A run's folder. Only a listed name is accepted, so no request can lead anywhere else."""
        if name not in self.names():
            raise InputError(f'There is no run "{name}" in this folder. Choose one from the list.')
        return self.folder / name

    def open(self, name: str) -> Run:
        path = self.path(name)
        version = (store.read_manifest(path).status, (path / store.MANIFEST).stat().st_mtime_ns)
        with self._lock:  # several views ask for the same run at once
            return self._load(path, version)

    def problem(self, run: Run) -> Problem:
        """The run's problem, for its figures and sweeps."""
        name = run.definition.name
        if run._manifest.origin.built_in:
            return self._restore(built_in(name), run)
        if name not in self.scripted:
            raise InputError(
                f'"{name}" is a scripted problem. For its figures and sweeps, give its script with --script.'
            )
        return self._restore(self.scripted[name][1], run)
