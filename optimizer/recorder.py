"""Keeping a search's results as they arrive: in memory, in the run's folder, and in its counts."""

import time

import numpy as np

from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.definition import RESERVED
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation import RAISED, Model, all_raised, count, defined, joined, rows
from drawbar.optimizer.goals import sign
from drawbar.optimizer.manifest import Manifest
from drawbar.optimizer.progress import Progress
from drawbar.optimizer.store import Writer

_SAVE_SECONDS = 2.0
_TRIAL = 256  # designs; a model that raises for all of them has a bug


class Recorder:
    def __init__(self, manifest: Manifest, model: Model, writer: Writer | None, progress: Progress | None) -> None:
        self._manifest, self._model, self._writer, self._progress = manifest, model, writer, progress
        self._batches: list[Columns] = []
        self._count = self._feasible = 0
        self._best = np.full(len(manifest.problem.objectives), np.inf)
        self._proven = False
        self._saved_at = self._timed_at = time.monotonic()

    def __call__(self, columns: Columns, costs: Array, excess: Array) -> None:
        self._batches.append(columns)
        self._count += len(costs)
        passed = costs[(excess <= 0).all(axis=1)]
        if len(passed):
            self._feasible += len(passed)
            self._best = np.minimum(self._best, passed.min(axis=0))
            self._proven = self._proven or all(name in columns for name in self._model.expected)
        if not self._proven and self._count >= _TRIAL:
            self.check_model()
        if self._progress:
            self._progress.update(self._count, passed)
        if self._writer and time.monotonic() - self._saved_at >= _SAVE_SECONDS:
            self.save()

    def check_model(self) -> None:
        """Raise, once, if the designs so far show a faulty model and not just bad designs."""
        if self._proven or not self._batches:
            return
        self._proven, columns = True, joined(self._batches)
        if all_raised(columns):
            cause = columns["reason"][0].removeprefix(RAISED)
            raise InputError(f"The model failed for every design ({self._count} tried), at {cause}")
        if defined(columns, self._count).any():
            self._model.require_outputs([name for name in columns if name not in RESERVED])

    def save(self) -> None:
        """Bring the manifest up to date, and the folder if there is one. Designs go first, so it never overcounts."""
        manifest, now = self._manifest, time.monotonic()
        if self._writer and (unsaved := self._unsaved(self._writer.stored)):
            self._writer.append(joined(unsaved))
        manifest.seconds += now - self._timed_at
        manifest.evaluations, manifest.feasible = sum(map(count, self._batches)), self._feasible
        pairs = zip(manifest.problem.objectives, self._best.tolist(), strict=True)
        manifest.best = {goal.name: sign(goal) * cost for goal, cost in pairs if self._feasible}
        self._saved_at = self._timed_at = now
        if self._writer:
            self._writer.save_manifest(manifest)

    def _unsaved(self, stored: int) -> list[Columns]:
        unsaved, start = [], 0
        for batch in self._batches:
            if start + count(batch) > stored:
                unsaved.append(rows(batch, slice(max(stored - start, 0), None)))
            start += count(batch)
        return unsaved

    def columns(self) -> Columns:
        self._batches = [joined(self._batches)] if self._batches else []
        return self._batches[0] if self._batches else {}
