"""The main loop of a worker process, its messages, and how it is ended together with all that it has started."""

import contextlib
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.definition.introspection import fault
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.executors.isolation import FileGuard
from drawbar.optimizer.evaluation.executors.pickling import PickledModel
from drawbar.optimizer.evaluation.executors.serial import in_pieces
from drawbar.optimizer.evaluation.model import Evaluable
from drawbar.optimizer.evaluation.options import WorkerContext, worker_context

_EXTENDED_LIMITS, _KILL_ON_JOB_CLOSE = 9, 0x2000  # JobObjectExtendedLimitInformation, and its flag

CALLING, RETURNED, OUTPUTS, DONE, REFUSED = "calling", "returned", "outputs", "done", "refused"
"""The kinds of reply."""
_LONGEST_SLICE = 0.02  # seconds


def end_tree(pid: int) -> None:
    """End a worker and every process that it has started."""
    import psutil

    with contextlib.suppress(psutil.Error):
        for process in psutil.Process(pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                process.kill()
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            os.kill(pid, signal.SIGTERM)
        else:
            os.killpg(pid, signal.SIGKILL)  # this also finds those whose parent has died


def keep_descendants_in_a_job() -> None:
    """On Windows, have all that this process starts end with it, even a solver whose launcher has exited."""
    if sys.platform != "win32":
        return
    import ctypes
    from ctypes import wintypes

    class Limits(ctypes.Structure):
        """JOBOBJECT_EXTENDED_LIMIT_INFORMATION."""

        _fields_ = (
            ("time_limits", ctypes.c_int64 * 2),
            ("flags", wintypes.DWORD),
            ("working_sets", ctypes.c_size_t * 2),
            ("process_limit", wintypes.DWORD),
            ("affinity", ctypes.c_size_t),
            ("priorities", wintypes.DWORD * 2),
            ("io_counters", ctypes.c_uint64 * 6),
            ("memory_limits", ctypes.c_size_t * 4),
        )

    kernel = ctypes.WinDLL("kernel32")
    kernel.CreateJobObjectW.restype = kernel.GetCurrentProcess.restype = wintypes.HANDLE
    job = wintypes.HANDLE(kernel.CreateJobObjectW(None, None))
    limits = Limits(flags=_KILL_ON_JOB_CLOSE)
    kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, ctypes.byref(limits), ctypes.sizeof(limits))
    kernel.AssignProcessToJobObject(job, wintypes.HANDLE(kernel.GetCurrentProcess()))


def send(stream: IO[bytes], message: Any) -> None:
    """Write a message to a stream.

    It is pickled twice, so that the thread which reads it runs none of the model's code.
    """
    pickle.dump(pickle.dumps(message), stream)
    stream.flush()


def listen(stream: IO[bytes], messages: "queue.SimpleQueue[bytes | None]") -> None:
    """Pass messages on until the stream ends, which None marks."""
    with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(stream))
    messages.put(None)


def serve() -> None:
    """Run a worker: load the model, then answer requests from standard input until that closes."""
    keep_descendants_in_a_job()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what the model prints goes to stderr
    sys.stdout = sys.stderr
    messages: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()

    def listen_and_end() -> None:
        listen(requests, messages)
        end_tree(os.getpid())

    threading.Thread(target=listen_and_end, daemon=True).start()
    with contextlib.suppress(BrokenPipeError):
        _answer(messages, replies)
    end_tree(os.getpid())


def _answer(messages: "queue.SimpleQueue[bytes | None]", replies: IO[bytes]) -> None:
    model = None
    while message := messages.get():
        try:
            if model is None:
                model = _set_up(replies, *pickle.loads(message))
            else:
                designs, folder = pickle.loads(message)
                _evaluate(model, designs, folder, replies)
            send(replies, (DONE, None))
        except BrokenPipeError:
            raise
        except Exception as error:
            refusal = error if isinstance(error, InputError) else InputError(f"A worker failed at {fault(error)}")
            send(replies, (REFUSED, refusal))


def _set_up(
    replies: IO[bytes], pickled: PickledModel, own: Path, working: Path | None, locks: Path | None
) -> Evaluable:
    worker_context.set(WorkerContext(folder=own))
    model = pickled.opened()
    pickled.register_modules()
    home = Path.cwd()
    if working:
        os.chdir(working)
    return FileGuard(model, locks, own, home, lambda: send(replies, (RETURNED, None))) if locks else model


def _evaluate(model: Evaluable, designs: Columns, folder: Path | None, replies: IO[bytes]) -> None:
    @contextlib.contextmanager
    def timed() -> Iterator[None]:
        send(replies, (CALLING, None))
        outer = worker_context.set(WorkerContext(folder=folder))  # a Program inside a Python model is part of that call
        try:
            yield
        finally:
            worker_context.reset(outer)
            send(replies, (RETURNED, None))

    worker_context.set(WorkerContext(timed if model.info.failure_policy.timeout else contextlib.nullcontext, folder))
    for outputs in in_pieces(model, designs, _LONGEST_SLICE):
        send(replies, (OUTPUTS, outputs))
