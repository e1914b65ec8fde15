"""Progress bars for searches and other tasks, in a terminal or a notebook."""

import contextlib
import functools
import html
import sys
import time
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np
from rich import progress as bars
from rich.console import Console

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.pareto import nondominated

_PAUSE = 0.25  # seconds between counts of the front
_WAIT_FACTOR = 30  # times as long as the last count took, since a large front is slow to count


class Progress(Protocol):
    """The progress display of a search."""

    def update(self, evaluations: int, feasible_costs: Array) -> None:
        """Show the evaluations so far. `feasible_costs` has a row of objectives for each new feasible design."""

    def close(self, front: int | None) -> None:
        """End the display, with the final size of the front if that is known."""


def is_in_notebook() -> bool:
    """Tell whether this code runs in a Jupyter kernel."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def progress_bar(name: str, budget: int) -> Progress:
    """Start a bar, titled `name`, for a search of `budget` evaluations."""
    return _InNotebook(name, budget) if is_in_notebook() else _InTerminal(name, budget)


class _Cell:
    """A bar in a notebook's output. It needs no widgets."""

    def __init__(self) -> None:
        self._display = sys.modules["IPython"].display
        self._handle = self._display.display(self._display.HTML(""), display_id=True)
        self._next_drawing = 0.0

    def show(self, title: str, share: float, text: str = "", is_last: bool = False) -> None:
        if is_last or time.monotonic() >= self._next_drawing:
            bar = f'{html.escape(title)} <progress value="{share:.4f}"></progress> {text}'
            self._handle.update(self._display.HTML(bar))
            self._next_drawing = time.monotonic() + _PAUSE


class _InNotebook:
    def __init__(self, name: str, budget: int) -> None:
        self._name, self._budget = name, budget
        self._cell = _Cell()
        self._evaluations = self._feasible = 0

    def update(self, evaluations: int, feasible_costs: Array) -> None:
        self._evaluations = evaluations
        self._feasible += len(feasible_costs)
        self._cell.show(self._name, evaluations / self._budget, self._counts)

    def close(self, front: int | None) -> None:
        text = self._counts if front is None else f"{self._counts}, {front:,} on the front"
        self._cell.show(self._name, self._evaluations / self._budget, text, is_last=True)

    @property
    def _counts(self) -> str:
        return f"{self._evaluations:,} evaluated, {self._feasible:,} feasible"


class _InTerminal:
    """A bar on stderr that counts evaluations, feasible designs and the size of the front."""

    def __init__(self, name: str, budget: int) -> None:
        self._bar = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(bar_width=12),
            bars.TextColumn("{task.completed:,.0f} evaluated, {task.fields[feasible]:,} feasible,"),
            bars.TextColumn("{task.fields[front]:,} on the front"),
            bars.TimeRemainingColumn(compact=True, elapsed_when_finished=True),
            console=Console(stderr=True),
            refresh_per_second=4,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task(name, total=budget, feasible=0, front=0)
        self._candidates: list[Array] = []
        self._feasible = 0
        self._next_count = 0.0
        self._bar.start()

    def update(self, evaluations: int, feasible_costs: Array) -> None:
        self._feasible += len(feasible_costs)
        self._bar.update(self._task, completed=evaluations, feasible=self._feasible)
        if not self._bar.console.is_terminal:  # a log gets only the last line
            return
        self._candidates.append(feasible_costs)
        if (start := time.monotonic()) >= self._next_count:
            costs = np.vstack(self._candidates)
            self._candidates = [costs[nondominated(costs)]]
            self._bar.update(self._task, front=len(self._candidates[0]))
            self._next_count = start + max(_PAUSE, _WAIT_FACTOR * (time.monotonic() - start))

    def close(self, front: int | None) -> None:
        if not self._bar.live.is_started:
            return
        if front is not None:
            self._bar.update(self._task, front=front)
        self._bar.stop()


@contextlib.contextmanager
def task_bar(task: str) -> Iterator[Callable[[float], None]]:
    """Show a bar while a task runs, and yield a function that takes the share that is done."""
    if is_in_notebook():
        cell = _Cell()
        yield functools.partial(cell.show, task)
        cell.show(task, 1, is_last=True)
        return
    title = bars.TextColumn("{task.description}", markup=False)
    columns = title, bars.BarColumn(bar_width=12), bars.TaskProgressColumn()
    console = Console(stderr=True)
    is_hidden = not console.is_terminal
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False, disable=is_hidden) as bar:
        task_id = bar.add_task(task, total=1)
        yield lambda share: bar.update(task_id, completed=share)
