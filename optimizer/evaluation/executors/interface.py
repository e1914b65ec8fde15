"""What an executor must do."""

import time
from collections.abc import Iterator
from concurrent.futures import Future
from typing import NamedTuple, Protocol

from drawbar.optimizer.arrays import Columns, count, rows
from drawbar.optimizer.evaluation.model import Evaluable


class Timed(NamedTuple):
    outputs: Columns
    seconds: float


class Executor(Protocol):
    """Evaluates one model. A context manager makes it, and ends its workers."""

    @property
    def workers(self) -> int: ...

    @property
    def capacity(self) -> int:
        """How many slices may be under way at once."""

    def submit(self, designs: Columns) -> Future[Timed]:
        """Start on the designs. The future can be cancelled.

        It gives the outputs of the first design or more. By leaving the rest, a slow model's results are soon safe.
        """


def in_pieces(model: Evaluable, designs: Columns, seconds: float) -> Iterator[Columns]:
    """The outputs of all the designs at once, or else one by one for about so long."""
    if model.vectorized:
        yield model(designs)
        return
    end = time.perf_counter() + seconds
    for row in range(count(designs)):
        yield model(rows(designs, slice(row, row + 1)))
        if time.perf_counter() >= end:
            return
