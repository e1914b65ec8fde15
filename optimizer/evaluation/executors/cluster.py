"""Evaluating on a Dask cluster."""

import contextlib
from collections.abc import Iterator
from typing import Any

from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.executors.interface import Executor
from drawbar.optimizer.evaluation.executors.remote import Remote
from drawbar.optimizer.evaluation.model import Evaluable

_SCHEDULER_WAIT, _WORKER_WAIT = 10, 60  # seconds


@contextlib.contextmanager
def on_cluster(model: Evaluable, address: str) -> Iterator[Executor]:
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
        cluster: Any = client
        yield Remote(model, cluster.get_executor(pure=False), sum(cluster.nthreads().values()))
