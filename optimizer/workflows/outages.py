"""Telling a model that has stopped answering, as when its licence server is down, from a run of bad designs."""

import logging
import time
from collections.abc import Iterator

import numpy as np

from drawbar.optimizer.arrays import Columns, count, joined, rows
from drawbar.optimizer.evaluation.batches import Evaluator
from drawbar.optimizer.evaluation.executors.retries import first_pause
from drawbar.optimizer.evaluation.model import raised

log = logging.getLogger("drawbar")

_LONG_STREAK = 12  # failures in a row; doubled each time that the model proves sound after all
_PAUSES = 80  # the run waits for so many before it stops


class Paused(Exception):
    """The message is why the last design failed."""


class Sentry:
    """Stands before an evaluator. After a long streak of failures it tries a design that has worked before."""

    def __init__(self, evaluator: Evaluator, stored: Columns) -> None:
        self._evaluator, self._stored = evaluator, stored
        self._streak, self._long_streak = 0, _LONG_STREAK
        self._sound: Columns = {}

    def __call__(self, designs: Columns) -> Iterator[Columns]:
        if self._stored and (sound := np.flatnonzero(~raised(self._stored, count(self._stored)))).size:
            self._sound = {name: np.array(self._stored[name][sound[-1:]].tolist()) for name in designs}
        self._stored, done = {}, 0
        for outputs in self._evaluator(designs):
            size = count(outputs)
            if (sound := np.flatnonzero(~raised(outputs, size))).size:
                self._sound, self._streak = rows(designs, done + sound[-1:]), size - 1 - int(sound[-1])
            else:
                self._streak += size
            done += size
            yield outputs
            if self._streak >= self._long_streak and self._sound:
                self._wait_for_an_answer()

    def _wait_for_an_answer(self) -> None:
        if not self._failure():
            self._streak, self._long_streak = 0, 2 * self._long_streak
            return
        pause = first_pause(self._evaluator.usual_seconds)
        end = min(time.monotonic() + _PAUSES * pause, self._evaluator.deadline)
        log.warning(
            f"{self._streak} designs in a row have failed, and so has one that worked before. "
            f"Waiting up to {end - time.monotonic():.0f} s for the model."
        )
        while failure := self._failure():
            if time.monotonic() >= end:
                raise Paused(failure)
            time.sleep(pause)
            self._evaluator.while_waiting()
        self._streak = 0

    def _failure(self) -> str:
        outputs = joined(list(self._evaluator(self._sound, is_noted=False)))
        return str(outputs["reason"][0]) if raised(outputs, 1)[0] else ""
