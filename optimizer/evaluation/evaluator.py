"""Ending work at a time limit, even in the middle of a model that hangs."""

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
_WORTH_A_NOTE = 1e-4  # seconds for a design; in a whole batch, noting a quicker one would cost too much
_GRACE = 1.0  # seconds past the deadline, in which the slices under way may finish
_LOOK_UP = 0.25  # seconds
_LONGEST_CAUSE = 300  # letters

importing_script = contextvars.ContextVar("importing_script", default=False)


class OutOfTime(BaseException):
    """Not an Exception, so that nothing on the way takes it for a faulty design."""


@contextlib.contextmanager
def interrupted_at(deadline: float) -> Iterator[None]:
    """Raises OutOfTime in the way of Ctrl-C, which also wakes a model that waits. That needs the main thread."""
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
    """Call it with a batch of designs, and it yields their outputs slice by slice."""

    def __init__(self, executor: Executor, model: Evaluable) -> None:
        self._executor, self._vectorized = executor, model.vectorized
        self._is_built_in = model.info.origin.built_in
        self.is_in_this_process = isinstance(executor, SerialExecutor)
        self._seconds_each = math.inf
        self.usual_seconds = 0.0
        """For one design, in the last slice that did not fail."""
        self.deadline = math.inf
        """A user's model is cut off soon after this, by OutOfTime."""
        self.journal: Journal | None = None
        self.while_waiting: Callable[[], None] = lambda: None

    def __call__(self, designs: Columns, is_noted: bool = True) -> Iterator[Columns]:
        journal = self.journal if is_noted and not self._is_built_in else None
        finished = journal.recalled(designs) if journal else {}
        total, given = count(designs), 0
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
                    running[self._submit(designs if len(span) == total else _within(designs, span))] = span
                for future in self._those_done(running):
                    span, (outputs, seconds) = running.pop(future), _result(future)
                    size = count(outputs)
                    self._seconds_each = seconds / size
                    if not raised(outputs, size).any():
                        self.usual_seconds = self._seconds_each
                    if journal and (not self._vectorized or self._seconds_each >= _WORTH_A_NOTE):
                        journal.note(_within(designs, span), outputs, seconds)
                    finished[span.start] = outputs
                    if size < len(span):
                        waiting = deque(_merged(sorted([span[size:], *waiting], key=lambda left: left.start)))
        finally:
            for future in running:
                future.cancel()

    def whole(self, designs: Columns, most: int, advance: Callable[[float], None]) -> Columns:
        """All the outputs at once. `advance` is told the share that is done, at least after each `most` designs."""
        total, parts, done = count(designs), [], 0
        usual, self.while_waiting = self.while_waiting, lambda: advance(done / total)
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
        """A built-in model does not hang, but it may be compiling."""
        return math.inf if self._is_built_in else self.deadline + _GRACE

    def _submit(self, designs: Columns) -> Future[Timed]:
        with interrupted_at(self._cut_off):
            return self._executor.submit(designs)

    def _those_done(self, running: dict[Future[Timed], range]) -> set[Future[Timed]]:
        while not (done := wait(running, _LOOK_UP, FIRST_COMPLETED).done):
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
    with executor_for(model, workers, scheduler, failures, is_better_apart) as executor:
        yield Evaluator(executor, model)


def _within(designs: Columns, span: range) -> Columns:
    return rows(designs, slice(span.start, span.stop))


def _gaps(total: int, known: list[int]) -> list[range]:
    """The stretches between the known positions."""
    spans = [range(before + 1, after) for before, after in zip([-1, *known], [*known, total], strict=True)]
    return [span for span in spans if span]


def _merged(spans: list[range]) -> list[range]:
    merged = spans[:1]
    for span in spans[1:]:
        if merged[-1].stop == span.start:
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
        raise InputError(
            f"A worker failed ({type(error).__name__}: {cause}). Check that each worker has Drawbar and the model's "
            "libraries."
        ) from error


@dataclass(frozen=True)
class ExecutionOptions:
    """None of this changes which designs are tried."""

    workers: int = 1
    scheduler: str | None = None
    time_limit: float | str | None = None
    progress: bool | None = None
    watcher: Callable[[str, float], None] | None = None
    """Is told what is being done and the share of it that is done, in place of a bar. It may raise to stop the work."""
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
        return math.inf if self.time_limit is None else number(self.time_limit, "s", "time limit")

    @property
    def shows_progress(self) -> bool:
        if self.progress is None:
            return is_in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
        return self.progress

    def evaluator(self, model: Evaluable, failures: Path | None = None) -> contextlib.AbstractContextManager[Evaluator]:
        # Only in a process of its own can compiled code be stopped. A model that was not loaded from a file stays
        # here, with the objects that it may share.
        must_be_stoppable = self.time_limit is not None and bool(model.info.origin.variable)
        return evaluating(model, self.workers, self.scheduler, failures, self.has_crashed or must_be_stoppable)

    @contextlib.contextmanager
    def watched(self, task: str) -> Iterator[Callable[[float], None]]:
        """Gives a function that takes the share of the task that is done."""
        if self.watcher:
            yield functools.partial(self.watcher, task)
        elif self.shows_progress:
            with task_bar(task) as advance:
                yield advance
        else:
            yield lambda _: None
