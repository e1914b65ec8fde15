"""Ending work at a time limit, even in the middle of a model that hangs."""

import contextlib
import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from types import FrameType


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

    timer = threading.Timer(min(deadline - time.monotonic(), threading.TIMEOUT_MAX) + 0.01, _interrupt)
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


def _interrupt() -> None:
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)
    else:
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
