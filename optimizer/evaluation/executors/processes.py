"""Evaluating on local processes."""

import contextlib
import queue
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.evaluation.executors.interface import Executor, Timed
from drawbar.optimizer.evaluation.executors.parcel import Parcel
from drawbar.optimizer.evaluation.executors.worker import Worker
from drawbar.optimizer.evaluation.model import Evaluable

SLICES_EACH = 2  # one at work and one waiting, so that no worker stands idle


class _Processes:
    """A thread attends to each."""

    def __init__(self, workers: Sequence[Worker], threads: ThreadPoolExecutor) -> None:
        self.workers, self.capacity, self._threads = len(workers), SLICES_EACH * len(workers), threads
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
def on_processes(model: Evaluable, parcel: Parcel, count: int, failures: Path | None) -> Iterator[Executor]:
    with contextlib.ExitStack() as stack:
        locks = stack.enter_context(tempfile.TemporaryDirectory(prefix="drawbar-", ignore_cleanup_errors=True))
        threads, workers = stack.enter_context(ThreadPoolExecutor(count)), []
        for _ in range(count):
            workers.append(Worker(parcel, model.vectorized, model.nature, failures, Path(locks) if count > 1 else None))
            stack.callback(workers[-1].close)
        stack.callback(threads.shutdown, wait=False, cancel_futures=True)
        list(threads.map(Worker.start, workers))
        yield _Processes(workers, threads)
