"""Ending work at a time limit, even in the middle of a model that hangs."""

import contextlib
import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from types import FrameType

_CLOCK_TICK = 0.02  # seconds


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
