"""Inside a worker process. It ends, with all that it has started, when its input closes: when Drawbar has gone."""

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
from drawbar.optimizer.definition.calling import fault
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.attendant import Attendant, attendant
from drawbar.optimizer.evaluation.executors.interface import in_pieces
from drawbar.optimizer.evaluation.model import Evaluable

CALLING, RETURNED, OUTPUTS, DONE, REFUSED = "calling", "returned", "outputs", "done", "refused"
"""The kinds of reply."""
_LONGEST_SLICE = 0.02  # seconds


def send(stream: IO[bytes], message: Any) -> None:
    """Wrapped twice, so that the thread which reads it runs none of the model's code."""
    pickle.dump(pickle.dumps(message), stream)
    stream.flush()


def listen(stream: IO[bytes], messages: "queue.SimpleQueue[bytes | None]") -> None:
    """Pass messages on until the stream ends, which None marks."""
    with contextlib.suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(stream))
    messages.put(None)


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


def serve() -> None:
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
                parcel, scratch = pickle.loads(message)
                model = parcel.opened()
                if scratch:
                    os.chdir(scratch)
            else:
                designs, folder = pickle.loads(message)
                _evaluate(model, designs, folder, replies)
            send(replies, (DONE, None))
        except BrokenPipeError:
            raise
        except Exception as error:
            send(
                replies,
                (REFUSED, str(error) if isinstance(error, InputError) else f"A worker failed at {fault(error)}"),
            )


def _evaluate(model: Evaluable, designs: Columns, folder: Path | None, replies: IO[bytes]) -> None:
    @contextlib.contextmanager
    def timed() -> Iterator[None]:
        send(replies, (CALLING, None))
        outer = attendant.set(Attendant(folder=folder))  # a Program inside a Python model is part of that call
        try:
            yield
        finally:
            attendant.reset(outer)
            send(replies, (RETURNED, None))

    attendant.set(Attendant(timed if model.nature.care.timeout else contextlib.nullcontext, folder))
    for outputs in in_pieces(model, designs, _LONGEST_SLICE):
        send(replies, (OUTPUTS, outputs))
