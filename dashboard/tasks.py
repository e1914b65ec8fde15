"""Background tasks on one design, with progress and a way to stop. A run has one such task at a time."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from drawbar.optimizer import InputError
from drawbar.optimizer.analysis.run_data import DesignId
from drawbar.optimizer.definition.introspection import fault
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions


class _Stopped(BaseException):
    """The user's request to stop. It is not an Exception, so that no handler takes it for a failed design."""


@dataclass
class Task:
    """The progress and the outcome of one background task."""

    doing: str = "working"
    share: float = 0.0
    is_asked_to_stop: bool = False
    is_done: bool = False
    is_shown: bool = False
    """Whether a page has shown its outcome."""
    message: str = ""
    """The reason why the task has no result, if it has none."""
    design: DesignId | None = None
    """The design to open when the task is done."""

    def watch(self, doing: str, share: float) -> None:
        """Record the current step and the share done, from 0 to 1. Raise if the user has asked to stop."""
        self.doing, self.share = doing, share
        if self.is_asked_to_stop:
            raise _Stopped


class Tasks:
    """The latest task of each run."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._latest: dict[str, Task] = {}

    def of(self, run: str) -> Task | None:
        """Return a run's latest task, or None if it has had none."""
        return self._latest.get(run)

    def start(self, run: str, work: Callable[[ExecutionOptions], DesignId]) -> None:
        """Start `work` in a thread, or raise if the run's previous task is not done."""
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
