"""What an executor must do."""

import time
from concurrent.futures import Future
from typing import NamedTuple, Protocol

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.evaluation.model import Evaluable


class Timed(NamedTuple):
    outputs: Columns
    seconds: float


class Executor(Protocol):
    """Evaluates one model. A context manager makes it, and ends its workers."""

    workers: int
    capacity: int
    """How many slices may be under way at once."""

    def submit(self, designs: Columns) -> Future[Timed]:
        """Start on the designs. The future gives their outputs, or can be cancelled."""


def timed(model: Evaluable, designs: Columns) -> Timed:
    start = time.perf_counter()
    outputs = model(designs)
    return Timed(outputs, time.perf_counter() - start)
