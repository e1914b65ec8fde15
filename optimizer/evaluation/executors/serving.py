"""Inside a worker process. It ends, with all that it has started, when its input closes: when Drawbar has gone."""

import contextlib
import os
import pickle
import queue
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.definition.calling import fault
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.attendant import Attendant, attendant
from drawbar.optimizer.evaluation.executors.file_guard import FileGuard
from drawbar.optimizer.evaluation.executors.interface import in_pieces
from drawbar.optimizer.evaluation.executors.parcel import Parcel
from drawbar.optimizer.evaluation.executors.process_tree import end_tree, keep_descendants_in_a_job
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


def serve() -> None:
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


def _set_up(replies: IO[bytes], parcel: Parcel, own: Path, working: Path | None, locks: Path | None) -> Evaluable:
    attendant.set(Attendant(folder=own))
    model = parcel.opened()
    parcel.register_modules()
    if working:
        os.chdir(working)
    return FileGuard(model, locks, own, lambda: send(replies, (RETURNED, None))) if locks else model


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
