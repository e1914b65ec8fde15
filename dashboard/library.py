"""The runs folder as the dashboard sees it, and the only code that it may run."""

import contextlib
import functools
import logging
import threading
import time
from collections.abc import MutableMapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cachetools import LRUCache

from drawbar import problems
from drawbar.dashboard.review import Review, judged
from drawbar.dashboard.view import View
from drawbar.optimizer import InputError, Problem, Run, load
from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.evaluation.care import Care
from drawbar.optimizer.problem import as_in_run, workings_of
from drawbar.optimizer.run import data_of, manifest_of
from drawbar.optimizer.storage.folder import MANIFEST, read_manifest
from drawbar.optimizer.tables.files import user_path
from drawbar.problems.loading.catalogue import built_in
from drawbar.problems.loading.scripts import problems_in, split_script
from drawbar.problems.loading.sources import command_notice, outside_problem
from drawbar.problems.loading.study import split_study

_PROBLEMS_KEPT, _RUNS_KEPT, _VIEWS_KEPT = 2, 4, 6
_FRESH_SECONDS = 2
_FRESH_FACTOR = 12  # times as long as the reading took, so that a large live run does not keep the server busy


class Code:
    """The built-in problems, and those of the scripts that were named on the command line."""

    def __init__(self, scripts: Sequence[str] = (), own: Problem | None = None) -> None:
        self._scripted: dict[str, tuple[str, Problem]] = {}
        self._titles: dict[str, tuple[str, Problem]] = {}
        if own:
            self._titles[own.name] = "", own
        for script in scripts:
            if split_study(script):
                problem = outside_problem(script)
                logging.getLogger("drawbar").warning(command_notice(problem))
                self._titles[problem.name] = str(workings_of(problem).origin.script), problem
                continue
            path, chosen = split_script(script) or (user_path(script), "")
            for name, problem in ({chosen: problems.get(script)} if chosen else problems_in(path)).items():
                entry = self._scripted[f"{problem.name}:{name}"] = (f"{path.resolve()}:{name}", problem)
                if problem.name not in self._titles or name == "problem":
                    self._titles[problem.name] = entry
        self._lock = threading.Lock()  # two threads must not import one problem at once
        self._restored = functools.lru_cache(maxsize=_PROBLEMS_KEPT)(self._restore)

    @property
    def keys(self) -> list[str]:
        return [*problems.names(), *(f"script:{name}" for name in self._titles)]

    def get(self, key: str) -> tuple[str, Problem]:
        """A problem with its source, as a study file names it."""
        if not key.startswith("script:"):
            with self._lock:
                return key, built_in(key)
        name = key.removeprefix("script:")
        if name not in self._titles and name not in self._scripted:
            raise InputError(f'"{name}" is a scripted problem. To run its model, give its script with --script.')
        return self._titles.get(name) or self._scripted[name]

    def key(self, run: Run) -> str:
        name, origin = run.definition.name, manifest_of(run).origin
        exact = f"{name}:{origin.variable}"
        return name if origin.built_in else f"script:{exact if exact in self._scripted else name}"

    def of_run(self, run: Run) -> Problem:
        """Today's code, with the run's inputs, limits and objectives."""
        return self._restored(self.key(run), data_of(run), manifest_of(run).care)

    def _restore(self, key: str, data: RunData, care: Care) -> Problem:
        return as_in_run(self.get(key)[1], data.definition, care)


@dataclass
class _Opened:
    run: Run
    stamp: tuple[Any, ...]
    fresh_until: float


class Library:
    def __init__(self, folder: Path, scripts: Sequence[str] = ()) -> None:
        self.folder, self.code = folder.resolve(), Code(scripts)
        self._lock = threading.Lock()
        self._opened: MutableMapping[str, _Opened] = LRUCache(_RUNS_KEPT)
        self._judged: MutableMapping[tuple[Run, str], Run] = LRUCache(_VIEWS_KEPT)
        self._background = ThreadPoolExecutor(1)
        self._finding: tuple[Run, Future[Any]] | None = None

    def names(self) -> list[str]:
        """The runs in the folder and one level below it, newest first."""
        found = [path for pattern in ("*", "*/*") for path in self.folder.glob(f"{pattern}/{MANIFEST}")]
        times = {}
        for path in filter(self.is_inside, found):
            with contextlib.suppress(OSError):  # it has just been deleted
                times[path.parent.relative_to(self.folder).as_posix()] = path.stat().st_mtime
        return sorted(times, key=lambda name: -times[name])

    def is_inside(self, path: Path) -> bool:
        return path.resolve().is_relative_to(self.folder)

    def path(self, name: str) -> Path:
        """A run's folder. Only a listed name is accepted, so no request can lead anywhere else."""
        if name not in self.names():
            raise InputError(f'There is no run "{name}" in this folder. Choose one from the list of runs.')
        if not all(self.is_inside(path) for path in (self.folder / name).rglob("*") if path.is_symlink()):
            raise InputError(f'The run "{name}" has a link to a file outside the runs folder. Replace it with a copy.')
        return self.folder / name

    def open(self, name: str) -> Run:
        """The run as it was a moment ago. A large run that is still growing is read again less often."""
        path = self.path(name)
        status = read_manifest(path).status
        stamp = (status, (path / MANIFEST).stat().st_mtime_ns)
        with self._lock:  # several panels ask for the same run at once
            opened = self._opened.get(name)
            if opened:
                can_wait = status == "running" and time.monotonic() <= opened.fresh_until
                if opened.stamp == stamp or can_wait:
                    return opened.run
                for key in [key for key in self._judged if key[0] is opened.run]:
                    del self._judged[key]
            start = time.monotonic()
            run = load(path)
            self._opened[name] = _Opened(
                run, stamp, start + _FRESH_SECONDS + _FRESH_FACTOR * (time.monotonic() - start)
            )
            return run

    def review(self, view: View, exact: bool = False) -> Review:
        """The run under the view's limits and objectives. A slow front is provisional until it has been found."""
        stored = self.open(view.run)
        with self._lock:
            key = (stored, view.criteria)
            if key not in self._judged:
                self._judged[key] = judged(stored, view)
            run = self._judged[key]
            is_ready = exact or data_of(run).is_front_quick
            if not is_ready and run.status != "running":
                self._find_front(run)
        return Review(run, view, provisional=not is_ready)

    def _find_front(self, run: Run) -> None:
        """In the background, in place of any other front that is still waiting its turn."""
        if self._finding and self._finding[0] is run:
            return
        if self._finding:
            self._finding[1].cancel()
        self._finding = run, self._background.submit(lambda: data_of(run).front_ids)
