"""Evaluating in this process."""

from concurrent.futures import Future

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.evaluation.executors.interface import Timed, timed
from drawbar.optimizer.evaluation.model import Evaluable


class Here:
    workers = 1
    capacity = 1

    def __init__(self, model: Evaluable) -> None:
        self._model = model

    def submit(self, designs: Columns) -> Future[Timed]:
        future: Future[Timed] = Future()
        future.set_result(timed(self._model, designs))
        return future
