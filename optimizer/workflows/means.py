"""How a run is carried out, as opposed to what it solves."""

import contextlib
import contextvars
import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from drawbar.optimizer.definition.variables import plain
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.batches import Evaluator
from drawbar.optimizer.evaluation.executors import executor_for
from drawbar.optimizer.problem import Problem, workings_of
from drawbar.optimizer.units import number

importing_script = contextvars.ContextVar("importing_script", default=False)


@dataclass(frozen=True)
class Means:
    """None of this changes which designs are tried."""

    workers: int
    scheduler: str | None
    time_limit: float | str | None
    progress: bool | None

    def __post_init__(self) -> None:
        if importing_script.get():
            raise InputError('the script solves as soon as it is imported. Put that under if __name__ == "__main__":')
        if whole(self.workers, "workers", 1) > 1 and self.scheduler:
            raise InputError("Give workers or a scheduler, not both: the scheduler has workers of its own.")
        if self.seconds <= 0:
            raise InputError(f'The time limit {self.time_limit} is not positive. Give seconds, or text like "10 min".')

    @property
    def seconds(self) -> float:
        return math.inf if self.time_limit is None else number(self.time_limit, "s", "time limit")

    @property
    def shows_progress(self) -> bool:
        if self.progress is None:
            return sys.stderr is not None and sys.stderr.isatty()
        return self.progress

    @contextlib.contextmanager
    def evaluator(self, problem: Problem) -> Iterator[Evaluator]:
        model = workings_of(problem).model
        with executor_for(model, self.workers, self.scheduler) as executor:
            yield Evaluator(executor, model.vectorized)


def whole(value: Any, name: str, least: int) -> int:
    value = plain(value)
    if type(value) not in (int, float) or value % 1 != 0 or value < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, at least {least}.")
    return int(value)
