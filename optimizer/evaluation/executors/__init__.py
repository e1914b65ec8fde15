"""Executors, which evaluate a model in this process, on local workers or on a cluster. See `serial.Executor`."""

import contextlib
from pathlib import Path

from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.executors.cluster import on_cluster
from drawbar.optimizer.evaluation.executors.pickling import pickle_model
from drawbar.optimizer.evaluation.executors.processes import on_processes
from drawbar.optimizer.evaluation.executors.serial import Executor, SerialExecutor
from drawbar.optimizer.evaluation.model import Evaluable


def executor_for(
    model: Evaluable, workers: int, scheduler: str | None, failures: Path | None, is_better_apart: bool
) -> contextlib.AbstractContextManager[Executor]:
    """Return a context manager for the executor that suits the model and the options.

    Args:
        model: The model to evaluate.
        workers: The number of local processes.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        failures: Where the folders of an outside program's failed designs are kept.
        is_better_apart: Whether a user's model should get a process of its own, if it can be sent to one.
    """
    info = model.info
    if scheduler:
        return on_cluster(model, scheduler, failures)
    if workers > 1 or info.failure_policy.timeout or info.failure_policy.scratch or info.is_outside:
        return on_processes(model, pickle_model(model, is_local=True), workers, failures)
    if is_better_apart and not info.origin.built_in:
        with contextlib.suppress(InputError):
            return on_processes(model, pickle_model(model, is_local=True), 1, failures)
    return contextlib.nullcontext(SerialExecutor(model))
