"""Evaluate a model on local worker processes, which are restarted when they crash or hang."""

import contextlib
import logging
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from drawbar.optimizer.arrays import Columns, concat, count, rows
from drawbar.optimizer.definition.definition import FOLDER, REPEATS
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.executors import worker_main
from drawbar.optimizer.evaluation.executors.isolation import FolderCopy, read_record
from drawbar.optimizer.evaluation.executors.pickling import PickledModel
from drawbar.optimizer.evaluation.executors.serial import Executor, Retrying, Timed
from drawbar.optimizer.evaluation.executors.worker_main import end_tree
from drawbar.optimizer.evaluation.external.base import LOG, ending_text, stopping_if_full
from drawbar.optimizer.evaluation.model import Evaluable, failed, raised
from drawbar.optimizer.evaluation.options import ModelInfo
from drawbar.optimizer.units import format_value

log = logging.getLogger("drawbar")
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {worker_main.__name__} import serve; serve()"
_GIVE_UP_AFTER = 10  # designs that hang or crash before any has been answered
_OWN_WORK = 60  # seconds, beyond the timeout, for loading libraries and reading results between calls
_PIECES = 8  # that a batch is cut into, to find the design that hangs; each cut costs one more timeout

SLICES_EACH = 2  # one at work and one waiting, so that no worker stands idle


class _Lost(Exception):
    """The process has hung or crashed. The message is the design's reason."""


class Worker:
    """One process that evaluates a model, and is restarted after a crash or a timeout.

    Args:
        pickled: The model.
        vectorized: Whether the model takes a whole batch in one call.
        info: The model's origin and failure policy.
        failures: Where an outside program's folders are made. Only those of failed designs stay.
        locks: A folder that it shares with the other workers on this machine, if there are any.
    """

    def __init__(
        self, pickled: PickledModel, vectorized: bool, info: ModelInfo, failures: Path | None, locks: Path | None
    ) -> None:
        self._pickled, self._vectorized, self._info, self._failures = pickled, vectorized, info, failures
        may_write_anywhere = not info.origin.built_in and not info.is_outside
        self._locks = locks if may_write_anywhere and info.failure_policy.scratch is not False else None
        self._own = Path(tempfile.mkdtemp(prefix="drawbar-")).resolve()
        self._working: Path | None = None
        self._copy: FolderCopy | None = None
        if info.failure_policy.scratch:
            self._working = Path(tempfile.mkdtemp(dir=self._own))
        elif self._locks:
            self._copy = FolderCopy(Path.cwd().resolve(), self._own / "copy")
            self._working = self._copy.path
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._folder: Path | None = None
        self._has_answered = False
        self._lost = 0
        self.evaluate = Retrying(self._attempt, info.failure_policy.retries, self._closed.wait)

    def start(self) -> None:
        """Start the process, and wait until it has loaded the model, so that no timeout counts the loading."""
        with self._lock:
            if self._closed.is_set():
                raise InputError("The workers have been stopped.")
            command = [sys.executable, "-c", _START, *map(str, sys.path)]
            # In a session of its own, Ctrl-C is left to Drawbar.
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
        self._replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        threading.Thread(target=worker_main.listen, args=(self._process.stdout, self._replies), daemon=True).start()
        try:
            list(self._exchange((self._pickled, self._own, self._working, self._locks), None))
        except _Lost as error:
            raise InputError(f"A worker could not load the model: {error}.") from None

    def close(self) -> None:
        """End the process, bring back the model's files and remove the temporary folders. Any thread may call this."""
        self._closed.set()
        self._kill()
        copy, self._copy = self._copy, None
        if copy:
            try:
                copy.bring_back(read_record(self._own))
            except OSError as error:
                log.warning(f"The model's files cannot be put in the working folder ({error}). They are in {copy.path}")
                return
        for folder in filter(None, [self._own, self._folder]):
            shutil.rmtree(folder, ignore_errors=True)

    def _kill(self) -> int | None:
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return None
        end_tree(process.pid)
        with contextlib.suppress(OSError):
            assert process.stdin
            process.stdin.close()
        return process.wait()

    def _exchange(self, request: Any, timeout: float | None) -> Iterator[Columns]:
        """Send a request, and yield the outputs that come back. Raise _Lost if the process hangs or dies."""
        with contextlib.suppress(OSError, ValueError):  # it has just died, as the replies will show
            if (process := self._process) and process.stdin:
                worker_main.send(process.stdin, request)
        kind = None
        while True:
            allowance = 0 if kind == worker_main.CALLING else _OWN_WORK
            try:
                reply = self._replies.get(timeout=None if timeout is None else timeout + allowance)
            except queue.Empty:
                self._kill()
                raise _Lost(f"the model gave no answer within the timeout of {format_value(timeout, 's')}") from None
            if reply is None:
                raise _Lost(f"the model's process {ending_text(self._kill() or 0)}")
            kind, content = pickle.loads(reply)
            if kind == worker_main.REFUSED:
                raise content
            if kind == worker_main.DONE:
                return
            if kind == worker_main.OUTPUTS:
                yield content

    def _attempt(self, designs: Columns) -> Timed:
        if self._process is None or self._process.poll() is not None:
            self._kill()
            self.start()
        start = time.perf_counter()
        outputs = self._in_a_folder(rows(designs, slice(1))) if self._info.is_outside else self._outputs(designs, None)
        return Timed(outputs, time.perf_counter() - start)

    def _outputs(self, designs: Columns, folder: Path | None) -> Columns:
        parts = []
        size = count(designs)
        try:
            for outputs in self._exchange((designs, folder), self._info.failure_policy.timeout):
                parts.append(outputs)
                self._has_answered = True
        except _Lost as error:
            self._lost += size == 1 or not self._vectorized
            if self._lost >= _GIVE_UP_AFTER and not self._has_answered:
                raise InputError(f"For every design ({self._lost} tried), {error}.") from None
            if self._vectorized and size > 1:
                return self._piece_by_piece(designs)
            if sum(map(count, parts)) < size:
                parts.append(failed(str(error)))
        return concat(parts)

    def _piece_by_piece(self, designs: Columns) -> Columns:
        """Evaluate a batch that hung or crashed again in pieces, to find the design that caused it."""
        size = count(designs)
        pieces = np.array_split(np.arange(size), min(_PIECES, size))
        outputs = concat([self._attempt(rows(designs, piece)).outputs for piece in pieces])
        return outputs | {REPEATS: np.nan_to_num(outputs.get(REPEATS, np.zeros(size))) + 1}

    def _in_a_folder(self, design: Columns) -> Columns:
        """Run an outside model on one design in a new folder, which is kept if the design fails."""
        # On another machine the run's folder may not be there.
        is_kept_with_run = self._failures is not None and self._failures.parent.is_dir()
        prefix = time.strftime("%H%M%S-") if is_kept_with_run else "drawbar-"
        parent = self._failures if self._failures and is_kept_with_run else Path(tempfile.gettempdir())
        with stopping_if_full(parent):
            parent.mkdir(exist_ok=True)
            folder = self._folder = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
        outputs = self._outputs(design, folder)
        if not raised(outputs, 1)[0] or self._closed.is_set():
            shutil.rmtree(folder, ignore_errors=True)
            return outputs
        self._folder = None
        with contextlib.suppress(OSError), (folder / LOG).open("a", encoding="utf-8") as file:
            file.write(f"\n[Drawbar] This design failed: {outputs['reason'][0]}\n")
        return outputs | {FOLDER: np.array([folder.name if is_kept_with_run else str(folder)], dtype=object)}


class _Processes:
    """A pool of worker processes, each driven by one thread."""

    def __init__(self, workers: Sequence[Worker], threads: ThreadPoolExecutor) -> None:
        self.workers = len(workers)
        self.capacity = SLICES_EACH * len(workers)
        self._threads = threads
        self._idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()
        for worker in workers:
            self._idle.put(worker)

    def submit(self, designs: Columns) -> Future[Timed]:
        return self._threads.submit(self._evaluate, designs)

    def _evaluate(self, designs: Columns) -> Timed:
        worker = self._idle.get()
        try:
            return worker.evaluate(designs)
        finally:
            self._idle.put(worker)


@contextlib.contextmanager
def on_processes(model: Evaluable, pickled: PickledModel, count: int, failures: Path | None) -> Iterator[Executor]:
    """Yield an executor with `count` worker processes, and end them afterwards."""
    with contextlib.ExitStack() as stack:
        locks = stack.enter_context(tempfile.TemporaryDirectory(prefix="drawbar-", ignore_cleanup_errors=True))
        threads = stack.enter_context(ThreadPoolExecutor(count))
        workers = []
        for _ in range(count):
            workers.append(Worker(pickled, model.vectorized, model.info, failures, Path(locks) if count > 1 else None))
            stack.callback(workers[-1].close)
        stack.callback(threads.shutdown, wait=False, cancel_futures=True)
        list(threads.map(Worker.start, workers))
        yield _Processes(workers, threads)
