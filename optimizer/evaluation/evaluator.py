"""Evaluate batches of designs in slices on an executor, within a time limit that stops even a model that hangs."""

import contextlib
import contextvars
import functools
import math
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from pathlib import Path
from types import FrameType

from drawbar.optimizer.arrays import Columns, concat, count, rows
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.executors import executor_for
from drawbar.optimizer.evaluation.executors.serial import Executor, SerialExecutor, Timed
from drawbar.optimizer.evaluation.journal import Journal
from drawbar.optimizer.evaluation.model import Evaluable, raised
from drawbar.optimizer.evaluation.options import whole
from drawbar.optimizer.evaluation.progress import is_in_notebook, task_bar
from drawbar.optimizer.units import number

_CLOCK_TICK = 0.02  # seconds

_SHORTEST_SLICE = 0.02  # seconds; below this, sending a slice costs more than evaluating it
_LEAST_SECONDS = 1e-7  # for a design, as a clock may show none
_WORTH_JOURNALLING = 1e-4  # seconds for a design; in a vectorized batch, journalling a quicker one would cost too much
_GRACE = 1.0  # seconds past the deadline, in which the slices under way may finish
_POLL_INTERVAL = 0.25  # seconds
_LONGEST_CAUSE = 300  # letters

importing_script = contextvars.ContextVar("importing_script", default=False)


class OutOfTime(BaseException):
    """The time limit has passed. This is not an Exception, so that no handler takes it for a faulty design."""


@contextlib.contextmanager
def interrupted_at(deadline: float) -> Iterator[None]:
    """Raise OutOfTime in the block at a deadline on the `time.monotonic` clock.

    It arrives as Ctrl-C does, which also wakes a model that waits. That works only in the main thread.
    """
    usual = signal.getsignal(signal.SIGINT) if math.isfinite(deadline) else None
    if usual is None or threading.current_thread() is not threading.main_thread():
        yield
        return

    def handle(number: int, frame: FrameType | None) -> None:
        if time.monotonic() >= deadline:
            raise OutOfTime
        if callable(usual):
            usual(number, frame)

    timer = threading.Timer(min(deadline - time.monotonic(), threading.TIMEOUT_MAX) + 0.01, _interrupt, [time.time()])
    signal.signal(signal.SIGINT, handle)
    try:
        timer.start()
        yield
    finally:
        try:
            timer.cancel()
            timer.join()
        finally:
            signal.signal(signal.SIGINT, usual)


def _interrupt(since: float) -> None:
    if sys.platform == "win32":
        import psutil

        signal.raise_signal(signal.SIGINT)
        # No signal wakes a model that waits for a program here, but that program's end does.
        for child in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):
                if child.create_time() >= since - _CLOCK_TICK:
                    child.kill()
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


class Evaluator:
    """A callable that hands a batch of designs to an executor in slices, and yields their outputs in order."""

    def __init__(self, executor: Executor, model: Evaluable) -> None:
        self._executor = executor
        self._vectorized = model.vectorized
        self._is_built_in = model.info.origin.built_in
        self.is_in_this_process = isinstance(executor, SerialExecutor)
        self._seconds_each = math.inf
        self.usual_seconds = 0.0
        """The time that one design took, in the last slice that did not fail."""
        self.deadline = math.inf
        """A user's model is cut off soon after this, by OutOfTime."""
        self.journal: Journal | None = None
        self.while_waiting: Callable[[], None] = lambda: None

    def __call__(self, designs: Columns, is_noted: bool = True) -> Iterator[Columns]:
        """Yield the outputs slice by slice.

        With `is_noted`, reuse and record a user's model's results in the journal.
        """
        journal = self.journal if is_noted and not self._is_built_in else None
        finished = journal.recalled(designs) if journal else {}
        total = count(designs)
        given = 0
        waiting = deque(_gaps(total, sorted(finished)))
        running: dict[Future[Timed], range] = {}
        try:
            while True:
                while given in finished:
                    outputs = finished.pop(given)
                    given += count(outputs)
                    yield outputs
                if given == total:
                    return
                while waiting and len(running) < self._executor.capacity:
                    span = self._next_slice(waiting, total)
                    batch = designs if len(span) == total else _within(designs, span)
                    with interrupted_at(self._cut_off):
                        running[self._executor.submit(batch)] = span
                for future in self._wait_for_any(running):
                    span = running.pop(future)
                    outputs, seconds = _result(future)
                    size = count(outputs)
                    self._seconds_each = seconds / size
                    if not raised(outputs, size).any():
                        self.usual_seconds = self._seconds_each
                    if journal and (not self._vectorized or self._seconds_each >= _WORTH_JOURNALLING):
                        journal.note(_within(designs, span), outputs, seconds)
                    finished[span.start] = outputs
                    if size < len(span):
                        waiting = _merged([span[size:], *waiting])
        finally:
            for future in running:
                future.cancel()

    def whole(self, designs: Columns, most: int, advance: Callable[[float], None]) -> Columns:
        """Return all the outputs at once. `advance` gets the share that is done, at least after each `most` designs."""
        total = count(designs)
        parts = []
        done = 0
        usual = self.while_waiting
        self.while_waiting = lambda: advance(done / total)
        try:
            for start in range(0, total, most):
                for outputs in self(rows(designs, slice(start, start + most))):
                    parts.append(outputs)
                    done += count(outputs)
                    advance(done / total)
        finally:
            self.while_waiting = usual
        return concat(parts)

    @property
    def _cut_off(self) -> float:
        """The time at which to interrupt the model.

        A built-in one is spared: it does not hang, but may be compiling.
        """
        return math.inf if self._is_built_in else self.deadline + _GRACE

    def _wait_for_any(self, running: dict[Future[Timed], range]) -> set[Future[Timed]]:
        while not (done := wait(running, _POLL_INTERVAL, FIRST_COMPLETED).done):
            if time.monotonic() >= self._cut_off:
                raise OutOfTime
            self.while_waiting()
            if len(running) < self._executor.capacity:  # a worker may have joined
                break
        return done

    def _next_slice(self, waiting: deque[range], total: int) -> range:
        size = math.ceil(total / self._executor.workers)
        if not self._vectorized:
            worth_sending = int(_SHORTEST_SLICE / max(self._seconds_each, _LEAST_SECONDS))
            size = max(1, min(size, worth_sending))
        span = waiting.popleft()
        if size < len(span):
            waiting.appendleft(span[size:])
        return span[:size]


@contextlib.contextmanager
def evaluating(
    model: Evaluable,
    workers: int = 1,
    scheduler: str | None = None,
    failures: Path | None = None,
    is_better_apart: bool = False,
) -> Iterator[Evaluator]:
    """Yield an evaluator for the model, and end its workers afterwards. The arguments are those of `executor_for`."""
    with executor_for(model, workers, scheduler, failures, is_better_apart) as executor:
        yield Evaluator(executor, model)


def _within(designs: Columns, span: range) -> Columns:
    return rows(designs, slice(span.start, span.stop))


def _gaps(total: int, known: list[int]) -> list[range]:
    """Return the ranges of positions below `total` that lie between the known ones."""
    spans = [range(before + 1, after) for before, after in zip([-1, *known], [*known, total], strict=True)]
    return [span for span in spans if span]


def _merged(spans: list[range]) -> deque[range]:
    """Sort the ranges, and join those that touch."""
    merged: deque[range] = deque()
    for span in sorted(spans, key=lambda span: span.start):
        if merged and merged[-1].stop == span.start:
            span = range(merged.pop().start, span.stop)
        merged.append(span)
    return merged


def _result(future: Future[Timed]) -> Timed:
    try:
        return future.result()
    except InputError:
        raise
    except ImportError as error:  # a worker that has joined late has another version
        raise InputError(str(error)) from None
    except Exception as error:
        cause = " ".join(str(error).split())[:_LONGEST_CAUSE]
        remedy = "Check that each worker has Drawbar and the model's libraries."
        raise InputError(f"A worker failed ({type(error).__name__}: {cause}). {remedy}") from error


@dataclass(frozen=True)
class ExecutionOptions:
    """Where and for how long a model is run, and how progress is shown.

    None of this changes which designs are tried.
    """

    workers: int = 1
    scheduler: str | None = None
    time_limit: float | str | None = None
    progress: bool | None = None
    watcher: Callable[[str, float], None] | None = None
    """Called with the task's name and the share that is done, in place of a bar. It may raise to stop the work."""
    has_crashed: bool = False
    """Whether the model may have ended the process that ran it before."""

    def __post_init__(self) -> None:
        if importing_script.get():
            raise InputError('the script solves as soon as it is imported. Put that under if __name__ == "__main__":')
        if whole(self.workers, "workers", 1) > 1 and self.scheduler:
            raise InputError("Give workers or a scheduler, not both: the scheduler has workers of its own.")
        if self.seconds <= 0:
            raise InputError(f'The time limit {self.time_limit} is not positive. Give seconds, or text like "10 min".')

    @property
    def seconds(self) -> float:
        """The time limit in seconds, which is infinite if there is none."""
        return math.inf if self.time_limit is None else number(self.time_limit, "s", "time limit")

    @property
    def shows_progress(self) -> bool:
        """Whether to draw a progress bar. By default one is drawn in a terminal or a notebook."""
        if self.progress is None:
            return is_in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
        return self.progress

    def evaluator(self, model: Evaluable, failures: Path | None = None) -> contextlib.AbstractContextManager[Evaluator]:
        """Return a context manager for an evaluator with these options. Failed designs' folders stay in `failures`."""
        # Only in a process of its own can compiled code be stopped. A model that was not loaded from a file stays
        # here, with the objects that it may share.
        must_be_stoppable = self.time_limit is not None and bool(model.info.origin.variable)
        return evaluating(model, self.workers, self.scheduler, failures, self.has_crashed or must_be_stoppable)

    @contextlib.contextmanager
    def watched(self, task: str) -> Iterator[Callable[[float], None]]:
        """Yield a function that reports the share of the task that is done, to the watcher or on a bar."""
        if self.watcher:
            yield functools.partial(self.watcher, task)
        elif self.shows_progress:
            with task_bar(task) as advance:
                yield advance
        else:
            yield lambda _: None
