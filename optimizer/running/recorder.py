"""Keeping a search's results as they arrive: in memory, in the run's folder, and in its counts."""

import logging
import time
from pathlib import Path

import numpy as np

from drawbar.optimizer.arrays import Array, Columns, concat, count, ensure_capacity, rows
from drawbar.optimizer.definition.definition import FOLDER, RESERVED
from drawbar.optimizer.definition.objectives import sign
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.evaluator import Evaluator
from drawbar.optimizer.evaluation.model import Model, defined, raised
from drawbar.optimizer.evaluation.progress import Progress
from drawbar.optimizer.storage.manifest import Manifest
from drawbar.optimizer.storage.run_folder import FAILURES, JOURNAL, Writer

_SAVE_SECONDS = 2.0
_FIRST_ROOM = 1024  # designs
_TRIAL = 256  # designs; a model that raises for all of them has a bug
_EXPENSIVE_TRIAL, _LONG_TRIAL = 16, 30  # as few designs suffice for an outside program, or after so many seconds
_SLOW, _VERY_SLOW = 0.05, 5  # seconds for a design
_SMALL_BUDGET = 500


class Recorder:
    """The record of a search. Call it with each batch of designs and outputs, and their costs and violations.

    It also saves the run now and then, updates the progress bar, and raises if the model proves faulty.

    Args:
        manifest: The run's manifest, whose counts it keeps up to date.
        model: The model that is searched.
        writer: The writer of the run's folder, or None for a run in memory.
        progress: The progress bar, if there is one.
        evaluator: The model's evaluator.
    """

    def __init__(
        self, manifest: Manifest, model: Model, writer: Writer | None, progress: Progress | None, evaluator: Evaluator
    ) -> None:
        self._evaluator = evaluator
        self._started_at = time.monotonic()
        self._may_suggest = manifest.algorithm == "auto" and not model.info.origin.built_in
        if writer and evaluator.journal:
            evaluator.journal.keep_in(writer.folder / JOURNAL)
        self._manifest, self._model, self._writer, self._progress = manifest, model, writer, progress
        self._buffers: Columns = {}
        """Columns with room to spare. Joining batches at the end would hold every design twice."""
        self.count = self._feasible = self._saved = 0
        self._best = np.full(len(manifest.problem.objectives), np.inf)
        self._is_model_checked = False
        self.restored = 0
        """Designs that come from the store. They lack any output that the model has gained since."""
        self._saved_at = time.monotonic()

    @property
    def columns(self) -> Columns:
        """All the designs so far, with their outputs."""
        return rows(self._buffers, slice(self.count)) if self.count else {}

    def __call__(self, batch: Columns, costs: Array, violation: Array) -> None:
        self._append(batch, len(costs))
        passed = costs[(violation <= 0).all(axis=1)]
        if len(passed):
            self._feasible += len(passed)
            self._best = np.minimum(self._best, passed.min(axis=0))
            self._is_model_checked = self._is_model_checked or all(name in batch for name in self._model.expected)
        is_expensive = self._model.info.is_outside or time.monotonic() - self._started_at > _LONG_TRIAL
        if not self._is_model_checked and self.count - self.restored >= (_EXPENSIVE_TRIAL if is_expensive else _TRIAL):
            self.check_model()
        if self._may_suggest and self.count >= _EXPENSIVE_TRIAL:
            self._suggest_the_surrogate()
        if self._progress:
            self._progress.update(self.count, passed)
        self.keep_up()

    def _suggest_the_surrogate(self) -> None:
        """Suggest the surrogate search, once, if the model is slow enough for it to pay."""
        self._may_suggest = False
        seconds = self._evaluator.usual_seconds
        affordable = min(self._manifest.budget, (self._evaluator.deadline - self._started_at) / max(seconds, _SLOW))
        if seconds >= _SLOW and (affordable <= _SMALL_BUDGET or seconds >= _VERY_SLOW):
            logging.getLogger("drawbar").warning(
                f"The model takes {seconds:.2g} s for a design. With few evaluations, --algorithm surrogate "
                '(in Python, algorithm="surrogate") finds a much better front.'
            )

    def keep_up(self) -> None:
        """Save the run if that is due, and raise KeyboardInterrupt if it has been asked to stop."""
        if time.monotonic() - self._saved_at >= _SAVE_SECONDS:
            self.save()
            if self._writer and self._writer.is_asked_to_stop:
                raise KeyboardInterrupt

    def _append(self, batch: Columns, size: int) -> None:
        """Add a batch to the buffers, which are rebuilt if it brings a new column or type."""
        buffers = self._buffers
        start, end = self.count, self.count + size
        is_alike = _alike(batch, buffers)
        if start and not is_alike:
            batch = concat([rows(buffers, slice(0)), batch])  # fills in what this batch lacks
            is_alike = _alike(batch, buffers)
        if not is_alike:  # it brings something new
            everything = concat([self.columns, batch]) if start else batch
            buffers = self._buffers = {name: values.copy() for name, values in everything.items()}
        if end > count(buffers):
            for name in buffers:
                buffers[name] = ensure_capacity(buffers[name], max(end, _FIRST_ROOM))
        for name, values in batch.items():
            buffers[name][start:end] = values
        self.count = end

    def check_model(self) -> None:
        """Raise, once, if the designs so far show a faulty model and not just bad designs."""
        if self._is_model_checked or not self.count:
            return
        self._is_model_checked = True
        columns = self.columns
        if raised(columns, self.count).all():
            message = f"For every design ({self.count} tried), {columns['reason'][0]}"
            designs = {name: columns[name] for name in self._manifest.problem.variable_names}
            if self._model.vectorized and self._evaluator.is_in_this_process and self._model.takes_single(designs):
                message += ". If it takes one design at a time, pass vectorized=False to Problem."
            if FOLDER in columns:
                place = self._writer.path / FAILURES if self._writer else Path()
                message += f". The first one's files and log are in {place / columns[FOLDER][0]}"
            raise InputError(message)
        if defined(columns, self.count)[self.restored :].any():
            self._model.require_outputs([name for name in columns if name not in RESERVED])

    def save(self) -> None:
        """Bring the manifest up to date, and the folder if there is one. Designs go first, so it never overcounts."""
        manifest, now = self._manifest, time.monotonic()
        if self._writer and self._writer.stored < self.count:
            self._writer.append(rows(self._buffers, slice(self._writer.stored, self.count)))
        if self._evaluator.journal and self._saved < self.count:
            self._evaluator.journal.forget(rows(self._buffers, slice(self._saved, self.count)))
        self._saved = self.count
        manifest.seconds += now - self._saved_at
        self._saved_at = now
        # There are fewer, if a resumed run is stopped before it has read them all.
        if self.count >= manifest.evaluations and manifest.front is None:
            manifest.evaluations, manifest.feasible = self.count, self._feasible
            pairs = zip(manifest.problem.objectives, self._best.tolist(), strict=True)
            manifest.best = {goal.name: sign(goal) * cost for goal, cost in pairs if self._feasible}
        if self._writer:
            self._writer.save_manifest()


def _alike(batch: Columns, buffers: Columns) -> bool:
    """Tell whether a batch has the same columns and types as the buffers."""
    return batch.keys() == buffers.keys() and all(values.dtype == buffers[name].dtype for name, values in batch.items())
