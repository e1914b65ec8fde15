"""Trying failed designs again, after pauses that grow."""

import time
from collections.abc import Callable

import numpy as np

from drawbar.optimizer.arrays import Columns, count, joined, rows, with_rows
from drawbar.optimizer.definition.definition import REPEATS
from drawbar.optimizer.evaluation.executors.interface import Timed
from drawbar.optimizer.evaluation.model import raised

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.05, 60.0  # seconds
_DOUBLINGS = 4


def first_pause(usual_seconds: float) -> float:
    """A slow model is worth a longer wait: half of what a design takes."""
    return min(max(usual_seconds / 2, _SHORTEST_PAUSE), _LONGEST_PAUSE)


class Retrying:
    def __init__(
        self, attempt: Callable[[Columns], Timed], retries: int, wait: Callable[[float], object] = time.sleep
    ) -> None:
        self._attempt, self._retries, self._wait = attempt, retries, wait
        self._usual_seconds = 0.0

    def __call__(self, designs: Columns) -> Timed:
        outputs, seconds = self._attempt(designs)
        size = count(outputs)
        if not raised(outputs, size).any():
            self._usual_seconds = seconds / size
        for retry in range(self._retries):
            if not (failing := np.flatnonzero(raised(outputs, size))).size:
                break
            self._wait(first_pause(self._usual_seconds) * 2 ** min(retry, _DOUBLINGS))
            again = self._all_of(rows(designs, failing))
            earlier = np.nan_to_num(outputs.get(REPEATS, np.zeros(size))[failing])
            again[REPEATS] = earlier + np.nan_to_num(again.get(REPEATS, 0.0)) + 1
            outputs = with_rows(outputs, failing, again)
        return Timed(outputs, seconds)

    def _all_of(self, designs: Columns) -> Columns:
        parts: list[Columns] = []
        while (done := sum(map(count, parts))) < count(designs):
            parts.append(self._attempt(rows(designs, slice(done, None))).outputs)
        return joined(parts)
