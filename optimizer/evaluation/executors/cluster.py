"""Evaluating on a Dask cluster."""

import contextlib
import functools
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from drawbar.optimizer.arrays import Columns, joined
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.care import Nature
from drawbar.optimizer.evaluation.executors.interface import Executor, Timed, in_pieces
from drawbar.optimizer.evaluation.executors.parcel import Parcel, packed
from drawbar.optimizer.evaluation.executors.processes import SLICES_EACH
from drawbar.optimizer.evaluation.executors.retries import Retrying
from drawbar.optimizer.evaluation.executors.worker import Worker
from drawbar.optimizer.evaluation.model import Evaluable

_SCHEDULER_WAIT, _WORKER_WAIT = 10, 60  # seconds
_RECOUNT = 0.5  # seconds between looks for workers that have joined
_LONGEST_SLICE = 0.5  # seconds
_of_this_thread = threading.local()


class _Cluster:
    def __init__(self, client: Any, model: Evaluable, failures: Path | None) -> None:
        self._client, self._pool = client, client.get_executor(pure=False)
        self._job = packed(model, is_local=False), model.vectorized, model.nature, failures
        self._workers, self._counted_at = 1, -_RECOUNT

    @property
    def workers(self) -> int:
        if time.monotonic() - self._counted_at >= _RECOUNT:
            self._workers, self._counted_at = max(sum(self._client.nthreads().values()), 1), time.monotonic()
        return self._workers

    @property
    def capacity(self) -> int:
        return SLICES_EACH * self.workers

    def submit(self, designs: Columns) -> Future[Timed]:
        future: Future[Timed] = self._pool.submit(_evaluate, *self._job, designs)
        return future


def _evaluate(parcel: Parcel, vectorized: bool, nature: Nature, failures: Path | None, designs: Columns) -> Timed:
    """On a Dask worker. A model that needs a process of its own keeps one for each of Dask's threads."""
    if not (nature.care.timeout or nature.care.scratch or nature.is_outside):
        return Retrying(functools.partial(_attempt, parcel), nature.care.retries)(designs)
    job, worker = getattr(_of_this_thread, "kept", (None, None))
    if job != (parcel, failures):
        if worker:
            worker.close()
        worker = Worker(parcel, vectorized, nature, failures)
        _of_this_thread.kept = (parcel, failures), worker
    assert isinstance(worker, Worker)
    return worker.evaluate(designs)


_opened = functools.lru_cache(maxsize=2)(Parcel.opened)


def _attempt(parcel: Parcel, designs: Columns) -> Timed:
    model, start = _opened(parcel), time.perf_counter()
    return Timed(joined(list(in_pieces(model, designs, _LONGEST_SLICE))), time.perf_counter() - start)


@contextlib.contextmanager
def on_cluster(model: Evaluable, address: str, failures: Path | None) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. In Drawbar\'s folder, run: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=_SCHEDULER_WAIT, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f'No Dask scheduler answers at "{address}" ({error}). Start one: dask scheduler') from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_WAIT)
        except TimeoutError:
            raise InputError(f"The scheduler has no workers. Start some: dask worker {address}") from None
        yield _Cluster(client, model, failures)
