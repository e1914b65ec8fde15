"""Evaluating batches here, on local processes or on a Dask cluster, with the same results in the same order."""

import contextlib
import functools
import math
import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Executor, Future
from typing import Any

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.definition.origin import model_modules
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.model import Model, count, rows

_SLICE_SECONDS = 0.5  # results come back this often, to be stored


class Evaluator:
    """Cuts a batch into slices and yields their outputs in order."""

    def __init__(self, model: Model, executor: Executor | None = None, workers: int = 1) -> None:
        self._model, self._executor, self._workers = model, executor, workers
        self._payload = _packed(model) if executor else b""
        self._seconds_each = math.inf

    def __call__(self, designs: Columns) -> Iterator[Columns]:
        total, start = count(designs), 0
        if self._executor is None and self._model.vectorized:
            yield self._model(designs)
            return
        running: deque[Future[tuple[Columns, float]]] = deque()
        try:
            while start < total or running:
                while start < total and len(running) < (2 * self._workers if self._executor else 1):
                    size = self._slice_size(total, total - start)
                    running.append(self._submit(rows(designs, slice(start, start + size))))
                    start += size
                outputs, seconds = _result(running.popleft())
                self._seconds_each = seconds / count(outputs)
                yield outputs
        finally:
            for future in running:
                future.cancel()

    def _slice_size(self, total: int, left: int) -> int:
        if self._model.vectorized:
            return math.ceil(total / self._workers)
        seconds = max(self._seconds_each, 1e-7)
        # Slices shrink towards the end of a batch, so that the workers finish together.
        even = max(math.ceil(left / (2 * self._workers)), min(int(0.02 / seconds), math.ceil(total / self._workers)))
        return max(1, min(int(_SLICE_SECONDS / seconds), even))

    def _submit(self, designs: Columns) -> Future[tuple[Columns, float]]:
        if self._executor:
            return self._executor.submit(_remote, self._payload, designs)
        future: Future[tuple[Columns, float]] = Future()
        future.set_result(_timed(self._model, designs))
        return future


def _result(future: Future[tuple[Columns, float]]) -> tuple[Columns, float]:
    try:
        return future.result()
    except InputError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300]
        raise InputError(
            f"A worker failed ({type(error).__name__}: {cause}). Check that the model does not crash its process, "
            "and that each worker has Drawbar and the model's libraries."
        ) from error


def _timed(model: Model, designs: Columns) -> tuple[Columns, float]:
    start = time.perf_counter()
    return model(designs), time.perf_counter() - start


def _remote(payload: bytes, designs: Columns) -> tuple[Columns, float]:
    return _timed(_unpacked(payload), designs)


@functools.lru_cache(maxsize=2)
def _unpacked(payload: bytes) -> Model:
    model: Model = pickle.loads(payload)
    return model


def _packed(model: Model) -> bytes:
    """The model with its tables and the user's own modules, for workers that have none of the files."""
    import cloudpickle

    own = model_modules([model.function, *model.constants.values()])
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(model))
    except Exception as error:
        raise InputError(
            f"The model cannot be sent to workers: {error}. Open files and connections inside it, or use one worker."
        ) from error
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.getppid() == parent:  # not so behind the launcher of a Windows virtual environment
        threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def evaluator(model: Model, workers: int, scheduler: str | None) -> Iterator[Evaluator]:
    if scheduler:
        with _client(scheduler) as client:
            yield Evaluator(model, client.get_executor(pure=False), sum(client.nthreads().values()))
    elif workers > 1:
        from loky import ProcessPoolExecutor

        pool = ProcessPoolExecutor(workers, timeout=300, initializer=_serve, initargs=(os.getpid(),))
        try:
            yield Evaluator(model, pool, workers)
        finally:
            pool.shutdown(kill_workers=True)
    else:
        yield Evaluator(model)


@contextlib.contextmanager
def _client(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. In Drawbar\'s folder, run: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f'No Dask scheduler answers at "{address}" ({error}). Start one: dask scheduler') from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError(f"The scheduler has no workers. Start some: dask worker {address}") from None
        yield client
