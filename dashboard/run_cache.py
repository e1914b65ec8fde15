"""Finding the runs in the runs folder, and caching those that have been opened."""

import contextlib
import threading
import time
from collections.abc import MutableMapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from cachetools import LRUCache

from drawbar.dashboard.problem_loader import ProblemLoader
from drawbar.dashboard.review import Review, judged
from drawbar.dashboard.view import View
from drawbar.optimizer import InputError, Run, load
from drawbar.optimizer.run import for_review
from drawbar.optimizer.storage.designs import spans_in
from drawbar.optimizer.storage.run_folder import MANIFEST, read_manifest

_RUNS_KEPT = 4
_VIEWS_KEPT = 6
_FRESH_SECONDS, _STALEST = 1, 4  # the least and most seconds for which a live run is not read again
_FRESH_FACTOR = 12  # times as long as the reading took, so that a large live run does not keep the server busy
MACHINES = "machines"
"""The folder, among the runs, that holds the machines."""


@dataclass
class _Opened:
    run: Run
    stamp: tuple[Any, ...]
    fresh_until: float


def parts_stamp(folder: Path) -> tuple[tuple[int, int], ...]:
    """Return the size and modification time of each of a run's design files, to detect a change."""
    with contextlib.suppress(OSError):
        states = [span.path(folder).stat() for span in spans_in(folder)]
        return tuple((state.st_size, state.st_mtime_ns) for state in states)
    return ()


class RunCache:
    """The runs of one folder, with a cache of those opened last and the loader of their problems."""

    def __init__(self, folder: Path, scripts: Sequence[str] = ()) -> None:
        self.folder = folder.resolve()
        self.loader = ProblemLoader(scripts)
        self._lock = threading.Lock()
        self._opened: MutableMapping[str, _Opened] = LRUCache(_RUNS_KEPT)
        self._judged: MutableMapping[tuple[Run, str], Run] = LRUCache(_VIEWS_KEPT)
        self._background = ThreadPoolExecutor(1)
        self._finding: tuple[Run, Future[Any]] | None = None

    def names(self) -> list[str]:
        """Return the names of the runs in the folder and one level below it, newest first."""
        times = {}
        for folder in self.folder.glob("*/"):
            for run in [folder] if self._is_run(folder) else filter(self._is_run, folder.glob("*/")):
                with contextlib.suppress(OSError):  # it has just been deleted
                    newest = run / MANIFEST if (run / MANIFEST).exists() else run
                    times[run.relative_to(self.folder).as_posix()] = newest.stat().st_mtime
        return sorted(times, key=lambda name: -times[name])

    def _is_run(self, folder: Path) -> bool:
        """Tell whether a folder holds a run. One that has lost its run.json counts, so that it does not vanish."""
        return ((folder / MANIFEST).exists() or bool(spans_in(folder))) and self.is_inside(folder / MANIFEST)

    def has(self, name: str) -> bool:
        """Tell whether a name is a plain relative path to a run in the folder."""
        parts = PurePosixPath(name).parts
        is_plain = 0 < len(parts) <= 2 and "/".join(parts) == name and ".." not in parts and not set("\\\0") & set(name)
        try:
            return is_plain and self._is_run(self.folder / name)
        except OSError:
            return False

    def is_inside(self, path: Path) -> bool:
        """Tell whether a path lies within the runs folder, once its links are followed."""
        return path.resolve().is_relative_to(self.folder)

    def path(self, name: str) -> Path:
        """Return a run's folder. No name can lead out of the runs folder."""
        if not self.has(name):
            raise InputError(f'There is no run "{name}" in this folder. Choose one from the list of runs.')
        if not all(self.is_inside(path) for path in (self.folder / name).rglob("*") if path.is_symlink()):
            raise InputError(f'The run "{name}" has a link to a file outside the runs folder. Replace it with a copy.')
        return self.folder / name

    def open(self, name: str) -> Run:
        """Return a run as it was a moment ago. A large run that is still growing is read again less often."""
        path = self.path(name)
        status = read_manifest(path).status
        stamp = (status, (path / MANIFEST).stat().st_mtime_ns, () if status == "running" else parts_stamp(path))
        with self._lock:  # several panels ask for the same run at once
            opened = self._opened.get(name)
            if opened:
                can_wait = status == "running" and time.monotonic() <= opened.fresh_until
                if opened.stamp == stamp or can_wait:
                    return opened.run
                for key in [key for key in self._judged if key[0] is opened.run]:
                    del self._judged[key]
            start = time.monotonic()
            run = for_review(load(path))
            now = time.monotonic()
            fresh_for = min(_FRESH_SECONDS + _FRESH_FACTOR * (now - start), _STALEST)
            self._opened[name] = _Opened(run, stamp, now + fresh_for)
            return run

    def open_soon(self, name: str) -> None:
        """Open a run in the background. Any error shows only when the run is asked for."""
        self._background.submit(self.open, name)

    def review(self, view: View, exact: bool = False) -> Review:
        """Return the review of a run under the view's limits and objectives.

        Unless `exact` is set, a front that is slow to compute is provisional until it has been found in the background.
        """
        stored = self.open(view.run)
        with self._lock:
            key = (stored, view.criteria)
            if key not in self._judged:
                self._judged[key] = judged(stored, view)
            run = self._judged[key]
            is_ready = exact or run.data.is_front_quick
            if not is_ready and run.status != "running":
                self._find_front(run)
        return Review(run, view, provisional=not is_ready)

    def _find_front(self, run: Run) -> None:
        """Compute a run's front in the background, in place of any other that is still waiting its turn."""
        if self._finding and self._finding[0] is run:
            return
        if self._finding:
            self._finding[1].cancel()
        self._finding = run, self._background.submit(lambda: run.data.front_ids)
