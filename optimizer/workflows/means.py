"""How a run is carried out, as opposed to what it solves."""

import contextlib
import contextvars
import functools
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.batches import Evaluator, evaluating
from drawbar.optimizer.evaluation.care import whole
from drawbar.optimizer.evaluation.model import Evaluable
from drawbar.optimizer.units import number
from drawbar.optimizer.workflows.progress import is_in_notebook, task_bar

importing_script = contextvars.ContextVar("importing_script", default=False)


@dataclass(frozen=True)
class Means:
    """None of this changes which designs are tried."""

    workers: int = 1
    scheduler: str | None = None
    time_limit: float | str | None = None
    progress: bool | None = None
    watcher: Callable[[str, float], None] | None = None
    """Is told what is being done and the share of it that is done, in place of a bar. It may raise to stop the work."""
    has_crashed: bool = False
    """Whether the model may have ended the process that ran it before."""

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
            return is_in_notebook() or (sys.stderr is not None and sys.stderr.isatty())
        return self.progress

    def evaluator(self, model: Evaluable, failures: Path | None = None) -> contextlib.AbstractContextManager[Evaluator]:
        # Only in a process of its own can compiled code be stopped. A model that was not loaded from a file stays
        # here, with the objects that it may share.
        must_be_stoppable = self.time_limit is not None and bool(model.nature.origin.variable)
        return evaluating(model, self.workers, self.scheduler, failures, self.has_crashed or must_be_stoppable)

    @contextlib.contextmanager
    def watched(self, task: str) -> Iterator[Callable[[float], None]]:
        """Gives a function that takes the share of the task that is done."""
        if self.watcher:
            yield functools.partial(self.watcher, task)
        elif self.shows_progress:
            with task_bar(task) as advance:
                yield advance
        else:
            yield lambda _: None
