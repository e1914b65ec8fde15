"""Evaluating in this process."""

import time
from concurrent.futures import Future

from drawbar.optimizer.arrays import Columns, joined
from drawbar.optimizer.evaluation.executors.interface import Timed, in_pieces
from drawbar.optimizer.evaluation.executors.retries import Retrying
from drawbar.optimizer.evaluation.model import Evaluable

_LONGEST_SLICE = 0.002  # seconds; this much work is lost if the model takes the process down


class Here:
    workers = 1
    capacity = 1

    def __init__(self, model: Evaluable) -> None:
        self._model = model
        self._evaluate = Retrying(self._attempt, model.nature.care.retries)

    def submit(self, designs: Columns) -> Future[Timed]:
        future: Future[Timed] = Future()
        future.set_result(self._evaluate(designs))
        return future

    def _attempt(self, designs: Columns) -> Timed:
        start = time.perf_counter()
        outputs = joined(list(in_pieces(self._model, designs, _LONGEST_SLICE)))
        return Timed(outputs, time.perf_counter() - start)
