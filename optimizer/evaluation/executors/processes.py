"""Evaluating on local processes."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Iterator

from drawbar.optimizer.evaluation.executors.interface import Executor
from drawbar.optimizer.evaluation.executors.remote import Remote
from drawbar.optimizer.evaluation.model import Evaluable

_IDLE_LIFE = 300  # seconds
_WATCH_PAUSE = 0.5  # seconds


@contextlib.contextmanager
def on_processes(model: Evaluable, workers: int) -> Iterator[Executor]:
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, timeout=_IDLE_LIFE, initializer=_serve, initargs=(os.getpid(),))
    try:
        yield Remote(model, pool, workers)
    finally:
        pool.shutdown(kill_workers=True)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    # Not by os.getppid, which on Windows stays the same when the parent dies.
    import psutil

    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_PAUSE)
    os._exit(1)
