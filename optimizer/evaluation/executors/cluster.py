"""Evaluate a model on a Dask cluster, after checking that its workers have the same Drawbar."""

import contextlib
import functools
import hashlib
import pickle
import shutil
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple, cast

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.executors.pickling import PickledModel, pickle_model
from drawbar.optimizer.evaluation.executors.processes import SLICES_EACH, Worker
from drawbar.optimizer.evaluation.executors.serial import Executor, Retrying, Timed, timed_slice
from drawbar.optimizer.evaluation.model import Evaluable
from drawbar.optimizer.evaluation.options import ModelInfo

_SCHEDULER_WAIT, _WORKER_WAIT = 10, 60  # seconds
_RECOUNT = 0.5  # seconds between looks for workers that have joined
_LONGEST_SLICE = 0.5  # seconds
_workers: dict[int, tuple[str, Worker]] = {}
"""On a Dask worker: for each of its threads, the job that it last worked on and its process for that."""
_ended_jobs: set[str] = set()


class _Job(NamedTuple):
    name: str
    pickled: PickledModel
    vectorized: bool
    info: ModelInfo
    failures: Path | None


class _Cluster:
    def __init__(self, client: Any, job: _Job) -> None:
        self._client, self._pool = client, client.get_executor(pure=False)
        self._job = client.submit(bytes, pickle.dumps(job), pure=False)  # so that each worker fetches it once
        self._task = _task_for(release())
        self._workers, self._counted_at = 1, -_RECOUNT

    @property
    def workers(self) -> int:
        if time.monotonic() - self._counted_at >= _RECOUNT:
            self._workers = max(sum(self._client.nthreads().values()), 1)
            self._counted_at = time.monotonic()
        return self._workers

    @property
    def capacity(self) -> int:
        return SLICES_EACH * self.workers

    def submit(self, designs: Columns) -> Future[Timed]:
        return cast("Future[Timed]", self._pool.submit(self._task, self._job, designs))


@functools.cache
def release() -> str:
    """Return Drawbar's version, with a digest of the source that a model's numbers depend on."""
    top = Path(__file__).parents[3]
    digest = hashlib.sha256()
    for folder in ("models", "optimizer", "problems"):
        for path in sorted((top / folder).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return f"{metadata.version('drawbar')} ({digest.hexdigest()[:8]})"


def _task_for(wanted: str) -> Callable[..., Any]:
    """Make a function that travels as code, and so can check a worker whose Drawbar is unlike this one."""
    module = __name__

    def task(job: bytes | None = None, designs: Any = None, dask_worker: Any = None) -> Any:
        import importlib

        from distributed import get_worker

        try:
            theirs = importlib.import_module(module)
            found = f"Drawbar {theirs.release()}"
        except (ImportError, AttributeError):
            found = "another version of Drawbar, or none"
        if found != f"Drawbar {wanted}":
            worker = dask_worker or get_worker()
            name = worker.address if worker.name == worker.address else f"{worker.name} at {worker.address}"
            raise ImportError(
                f"The Dask worker {name} has {found}, and this computer has Drawbar {wanted}. "
                "Install the same on both, and restart the worker."
            )
        return job and theirs.evaluate(job, designs)

    return task


def evaluate(content: bytes, designs: Columns) -> Timed:
    """Evaluate a slice on a Dask worker. A user's model gets a process of its own, where it can crash or be stopped."""
    job = _unpacked(content)
    if job.info.origin.built_in and not job.info.failure_policy.timeout:
        return Retrying(functools.partial(_attempt, job.pickled), job.info.failure_policy.retries)(designs)
    name, worker = _workers.get(threading.get_ident(), ("", None))
    if name != job.name or worker is None:
        if worker:
            worker.close()
        _lock_folder(job.name).mkdir(exist_ok=True)
        worker = Worker(job.pickled, job.vectorized, job.info, job.failures, _lock_folder(job.name))
        _workers[threading.get_ident()] = job.name, worker
    if job.name in _ended_jobs:
        _end_job(job.name)
    return worker.evaluate(designs)


def _end_job(name: str) -> None:
    """End the job's processes on a Dask worker, with any solver that is still running."""
    _ended_jobs.add(name)
    for job, worker in list(_workers.values()):
        if job == name:
            worker.close()
    shutil.rmtree(_lock_folder(name), ignore_errors=True)


def _lock_folder(job: str) -> Path:
    return Path(tempfile.gettempdir(), f"drawbar-{job}")


_unpacked: Callable[[bytes], _Job] = functools.lru_cache(maxsize=2)(pickle.loads)
_opened = functools.lru_cache(maxsize=2)(PickledModel.opened)


def _attempt(pickled: PickledModel, designs: Columns) -> Timed:
    return timed_slice(_opened(pickled), designs, _LONGEST_SLICE)


@contextlib.contextmanager
def on_cluster(model: Evaluable, address: str, failures: Path | None) -> Iterator[Executor]:
    """Yield an executor on the Dask scheduler at `address`, and end the job's processes afterwards."""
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
        try:
            client.run(_task_for(release()))
        except ImportError as error:
            raise InputError(str(error)) from None
        job = _Job(uuid.uuid4().hex, pickle_model(model, is_local=False), model.vectorized, model.info, failures)
        try:
            yield _Cluster(client, job)
        finally:
            with contextlib.suppress(Exception):  # the scheduler may have gone
                client.run(_end_job, job.name, on_error="ignore")
