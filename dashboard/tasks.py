"""Work on one design that takes long enough to need progress and a way to stop. A run has one such task at a time."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from drawbar.optimizer import InputError
from drawbar.optimizer.analysis.run_data import DesignId
from drawbar.optimizer.definition.introspection import fault
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions


class _Stopped(BaseException):
    """Not an Exception, so that nothing on the way takes it for a faulty design."""


@dataclass
class Task:
    doing: str = "starting"
    share: float = 0.0
    is_asked_to_stop: bool = False
    is_done: bool = False
    message: str = ""
    """Why it has no result, if it has none."""
    design: DesignId | None = None
    """The one to show when it is done."""

    def watch(self, doing: str, share: float) -> None:
        self.doing, self.share = doing, share
        if self.is_asked_to_stop:
            raise _Stopped


class Tasks:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: dict[str, Task] = {}

    def of(self, run: str) -> Task | None:
        return self._latest.get(run)

    def start(self, run: str, work: Callable[[ExecutionOptions], DesignId]) -> None:
        with self._lock:
            if (earlier := self.of(run)) and not earlier.is_done:
                raise InputError(f"This run is still busy {earlier.doing}. Wait for that, or stop it.")
            task = self._latest[run] = Task()
        threading.Thread(target=_carry_out, args=(task, work), daemon=True).start()


def _carry_out(task: Task, work: Callable[[ExecutionOptions], DesignId]) -> None:
    try:
        task.design = work(ExecutionOptions(watcher=task.watch))
    except _Stopped:
        task.message = "Stopped. Nothing was stored."
    except Exception as error:  # the page must hear of it, whatever it is
        task.message = str(error) if isinstance(error, InputError) else fault(error)
    finally:
        task.is_done = True
