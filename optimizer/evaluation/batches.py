"""Cutting batches into slices for an executor, with the same results in the same order whichever it is."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future

from drawbar.optimizer.arrays import Columns, count, joined, rows
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.executors.interface import Executor, Timed

_LONGEST_SLICE = 0.5  # seconds; results come back this often, to be stored
_SHORTEST_SLICE = 0.02  # seconds; below this, sending a slice costs more than evaluating it
_LEAST_SECONDS = 1e-7  # for a design, as a clock may show none
_LONGEST_CAUSE = 300  # letters


class Evaluator:
    """Call it with a batch of designs, and it yields their outputs slice by slice."""

    def __init__(self, executor: Executor, vectorized: bool) -> None:
        self._executor, self._vectorized = executor, vectorized
        self._seconds_each = math.inf

    def __call__(self, designs: Columns) -> Iterator[Columns]:
        total, submitted = count(designs), 0
        running: deque[Future[Timed]] = deque()
        try:
            while submitted < total or running:
                while submitted < total and len(running) < self._executor.capacity:
                    size = self._slice_size(total, total - submitted)
                    piece = designs if size == total else rows(designs, slice(submitted, submitted + size))
                    running.append(self._executor.submit(piece))
                    submitted += size
                outputs, seconds = _result(running.popleft())
                self._seconds_each = seconds / count(outputs)
                yield outputs
        finally:
            for future in running:
                future.cancel()

    def whole(self, designs: Columns, most: int, advance: Callable[[float], None]) -> Columns:
        """All the outputs at once. `advance` is told the share that is done, at least after each `most` designs."""
        total, parts, done = count(designs), [], 0
        for start in range(0, total, most):
            for outputs in self(rows(designs, slice(start, start + most))):
                parts.append(outputs)
                done += count(outputs)
                advance(done / total)
        return joined(parts)

    def _slice_size(self, total: int, left: int) -> int:
        workers = self._executor.workers
        fair_share = math.ceil(total / workers)
        if self._vectorized:
            return min(fair_share, left)
        seconds = max(self._seconds_each, _LEAST_SECONDS)
        shrinking = math.ceil(left / (2 * workers))  # towards the end of a batch, so that the workers finish together
        worth_sending = min(int(_SHORTEST_SLICE / seconds), fair_share)
        return max(1, min(int(_LONGEST_SLICE / seconds), max(shrinking, worth_sending), left))


def _result(future: Future[Timed]) -> Timed:
    try:
        return future.result()
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:_LONGEST_CAUSE]
        raise InputError(
            f"A worker failed ({type(error).__name__}: {cause}). Check that the model does not crash its process, "
            "and that each worker has Drawbar and the model's libraries."
        ) from error
