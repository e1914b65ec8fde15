"""Where a model is evaluated. `interface.py` says what an executor must do."""

import contextlib

from drawbar.optimizer.evaluation.executors.cluster import on_cluster
from drawbar.optimizer.evaluation.executors.here import Here
from drawbar.optimizer.evaluation.executors.interface import Executor
from drawbar.optimizer.evaluation.executors.processes import on_processes
from drawbar.optimizer.evaluation.model import Evaluable


def executor_for(model: Evaluable, workers: int, scheduler: str | None) -> contextlib.AbstractContextManager[Executor]:
    if scheduler:
        return on_cluster(model, scheduler)
    if workers > 1:
        return on_processes(model, workers)
    return contextlib.nullcontext(Here(model))
