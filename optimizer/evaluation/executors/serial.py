"""The interface of executors, the retrying that they share, and the executor that evaluates in this process."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import NamedTuple, Protocol

import numpy as np

from drawbar.optimizer.arrays import Columns, concat, count, rows, with_rows
from drawbar.optimizer.definition.definition import REPEATS
from drawbar.optimizer.evaluation.model import Evaluable, raised

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.05, 60.0  # seconds
_DOUBLINGS = 4

_LONGEST_SLICE = 0.002  # seconds; this much work is lost if the model takes the process down


class Timed(NamedTuple):
    """The outputs of a slice of designs, and the time that they took."""

    outputs: Columns
    seconds: float


class Executor(Protocol):
    """Something that evaluates one model. A context manager makes it, and ends its workers."""

    @property
    def workers(self) -> int:
        """The number of workers."""

    @property
    def capacity(self) -> int:
        """How many slices may be under way at once."""

    def submit(self, designs: Columns) -> Future[Timed]:
        """Start on the designs. The future can be cancelled.

        It gives the outputs of the first design or more. By leaving the rest, a slow model's results are soon safe.
        """


def in_pieces(model: Evaluable, designs: Columns, seconds: float) -> Iterator[Columns]:
    """Yield a vectorized model's outputs for all the designs, or another's one by one for about `seconds`."""
    if model.vectorized:
        yield model(designs)
        return
    end = time.perf_counter() + seconds
    for row in range(count(designs)):
        yield model(rows(designs, slice(row, row + 1)))
        if time.perf_counter() >= end:
            return


def timed_slice(model: Evaluable, designs: Columns, seconds: float) -> Timed:
    """Return the outputs that `in_pieces` yields, joined, with the time that they took."""
    start = time.perf_counter()
    outputs = concat(list(in_pieces(model, designs, seconds)))
    return Timed(outputs, time.perf_counter() - start)


def first_pause(usual_seconds: float) -> float:
    """Return the seconds to wait before a first retry: half of what a design takes, as a slow model is worth more."""
    return min(max(usual_seconds / 2, _SHORTEST_PAUSE), _LONGEST_PAUSE)


class Retrying:
    """A wrapper around `attempt` that evaluates failed designs up to `retries` more times, with exponential backoff."""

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
            failing = np.flatnonzero(raised(outputs, size))
            if not failing.size:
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
        return concat(parts)


class SerialExecutor:
    """An executor that evaluates in the calling thread."""

    workers = 1
    capacity = 1

    def __init__(self, model: Evaluable) -> None:
        self._evaluate = Retrying(
            lambda designs: timed_slice(model, designs, _LONGEST_SLICE), model.info.failure_policy.retries
        )

    def submit(self, designs: Columns) -> Future[Timed]:
        """Evaluate the first design or more, and return a future that is already done."""
        future: Future[Timed] = Future()
        future.set_result(self._evaluate(designs))
        return future
