"""Solving a problem, and going on with a stored run."""

import contextlib
import contextvars
import logging
import math
import sys
import time
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.definition.origin import fingerprint
from drawbar.optimizer.definition.variables import plain
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation import batches as workers
from drawbar.optimizer.evaluation import sameness
from drawbar.optimizer.evaluation.designs import marks_of
from drawbar.optimizer.evaluation.model import joined, rows
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.run import Run
from drawbar.optimizer.storage.folder import run_folder
from drawbar.optimizer.storage.manifest import ALGORITHMS, Ending, Manifest, versions
from drawbar.optimizer.storage.writer import Writer, continuing, creating
from drawbar.optimizer.units import number
from drawbar.optimizer.workflows.command_line import settings_of
from drawbar.optimizer.workflows.progress import Progress
from drawbar.optimizer.workflows.recorder import Recorder

log = logging.getLogger("drawbar")
importing_script = contextvars.ContextVar("importing_script", default=False)

_WITNESSES = 6  # stored designs that resume evaluates again; few, as a user's model may take minutes for each
_BUILT_IN_WITNESSES = 2000  # these are quick, and a correction may touch few of their designs
_NOT_COMPARABLE = "Its designs would not be comparable. Undo the change, or start a new run."


@dataclass(frozen=True)
class _Means:
    """How a run is carried out. None of it changes which designs are tried."""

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


def solve(
    problem: Problem,
    evaluations: int | None = None,
    seed: int = 1,
    out: str | Path | None = None,
    *,
    algorithm: Any = "auto",
    time_limit: float | str | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Run:
    """Search for the Pareto front. The same problem, seed and budget give the same run.

    The run is stored as it goes in the new folder `out`; without one it lives in memory only. It ends after
    `evaluations` designs (by default the problem's own budget) or `time_limit`, whichever comes first.
    `algorithm` is auto, lptau, nsga2, nsga3, smsemoa or a pymoo algorithm object.
    `progress` shows a bar, by default only on a terminal.
    """
    from drawbar.optimizer.search.algorithms import algorithm_name, prepared

    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a Problem, not {problem!r}. Get a built-in one from drawbar.problems.get.")
    means = _Means(workers, scheduler, time_limit, progress)
    manifest = Manifest(
        problem=problem.definition,
        seed=whole(seed, "seed", 0),
        budget=whole(problem.evaluations if evaluations is None else evaluations, "evaluations", 1),
        algorithm=algorithm_name(algorithm),
        origin=problem._origin,
        started=datetime.now().astimezone().isoformat(timespec="seconds"),
        settings=settings_of(problem),
        versions=versions(),
        baseline=_baseline(problem),
    )
    search = prepared(algorithm, len(problem.definition.objectives))
    for notice in problem.definition.warnings:
        log.warning(notice)
    with contextlib.ExitStack() as stack:
        evaluator = stack.enter_context(_evaluator(problem, means))
        writer = None
        if out is not None:
            manifest.fingerprint = _fingerprint(problem)
            writer = stack.enter_context(creating(Path(out).expanduser(), manifest))
        return _search(problem, manifest, search, {}, writer, evaluator, means)


def resume(
    path: str | Path,
    problem: Problem,
    evaluations: int | None = None,
    *,
    algorithm: Any = None,
    time_limit: float | str | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool | None = None,
    check_model: bool = True,
) -> Run:
    """Finish a stored run, or extend it to `evaluations` in all.

    `problem` must be the one that the run solved. A few stored designs are evaluated again, to check that its model
    still gives the same; for a slow or noisy model, `check_model=False` leaves that out. No other design is repeated.
    Give `algorithm` only if the run used a pymoo object.
    """
    from drawbar.optimizer.search.algorithms import algorithm_name, prepared

    means, folder = _Means(workers, scheduler, time_limit, progress), run_folder(path)
    with continuing(folder) as (writer, sound):
        manifest = writer.manifest
        if changed := sameness.changed_setting(manifest.problem, problem.definition):
            raise InputError(f"The problem has changed since {folder}, in {changed}. {_NOT_COMPARABLE}")
        if (manifest.algorithm != algorithm_name(algorithm)) if algorithm else (manifest.algorithm not in ALGORITHMS):
            raise InputError(f"{folder} used {manifest.algorithm}. Resume it from Python, and pass that algorithm.")
        manifest.budget = manifest.budget if evaluations is None else whole(evaluations, "evaluations", 1)
        if manifest.budget < writer.stored:
            raise InputError(f"{folder} already has {writer.stored:,} designs. Give the total wanted, above that.")
        if manifest.budget == writer.stored:
            log.warning(f"{folder} already has its {writer.stored:,} designs. To extend it, give more evaluations.")
        search = prepared(algorithm or manifest.algorithm, len(problem.definition.objectives))
        with _evaluator(problem, means) as evaluator:
            if sound.count and check_model:
                _require_same_model(problem, sound.columns, evaluator, folder)
            elif 0 < sound.count < manifest.budget:
                manifest.unchecked.append(sound.count)
            if sound.damage:
                log.warning(f"{sound.damage} The designs from {sound.count:,} on are evaluated again.")
                writer.set_aside_all_but(sound)
                manifest.evaluations = sound.count
            if not sound.count:
                manifest.baseline = _baseline(problem)
            manifest.problem = problem.definition  # with any outputs that a later release has added
            return _search(problem, manifest, search, sound.columns, writer, evaluator, means)


def whole(value: Any, name: str, least: int) -> int:
    value = plain(value)
    if type(value) not in (int, float) or value % 1 != 0 or value < least:
        raise InputError(f"{name} is {value!r}. Give a whole number, at least {least}.")
    return int(value)


def _evaluator(problem: Problem, means: _Means) -> contextlib.AbstractContextManager[workers.Evaluator]:
    return workers.evaluator(problem._model, means.workers, means.scheduler)


def _fingerprint(problem: Problem) -> str:
    if problem._origin.built_in:
        return versions()["drawbar"]
    return fingerprint([problem._function, problem._prepare])


def _baseline(problem: Problem) -> dict[str, Any]:
    if not problem.definition.baseline:
        return {}
    row = problem.evaluate(**problem.definition.baseline).to_dict("records")[0]
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value for name, value in row.items()
    }


def _require_same_model(problem: Problem, stored: Columns, evaluator: workers.Evaluator, folder: Path) -> None:
    from drawbar.optimizer.search.space import Space

    is_built_in = problem._origin.built_in
    ids = sameness.witnesses(problem.definition, stored, _BUILT_IN_WITNESSES if is_built_in else _WITNESSES)
    if not ids.size:
        return
    before, space = rows(stored, ids), Space(problem.definition.variables)
    now = joined(list(evaluator(space.designs(space.encode(before)))))
    if change := sameness.changed_result(problem.definition, before, now):
        row, difference = change
        if is_built_in:
            remedy = "This release has corrected the model, so start a new run."
        else:
            remedy = (
                f"{_NOT_COMPARABLE} If the model is only noisy, go on with --no-check-model, "
                "or in Python with check_model=False."
            )
        raise InputError(f"The model has changed since {folder}: for design {ids[row]}, {difference}. {remedy}")


def _search(
    problem: Problem,
    manifest: Manifest,
    algorithm: Any,
    stored: Columns,
    writer: Writer | None,
    evaluator: workers.Evaluator,
    means: _Means,
) -> Run:
    from drawbar.optimizer.search.algorithms import search
    from drawbar.optimizer.search.ledger import Ledger

    shown = sys.stderr is not None and sys.stderr.isatty() if means.progress is None else means.progress
    bar = Progress(problem.name, manifest.budget) if shown else None
    recorder = Recorder(manifest, problem._model, writer, bar)
    ledger = Ledger(problem.definition, evaluator, recorder, manifest.budget, time.monotonic() + means.seconds)
    manifest.status, manifest.ending, manifest.error, manifest.front = "running", None, "", None
    try:
        if stored:
            ledger.restore(stored)
        recorder.save()
        search(ledger, algorithm, manifest.seed)
        ledger.release()
        recorder.check_model()
        manifest.ending = Ending.BUDGET
        if ledger.spent < manifest.budget:
            manifest.ending = Ending.TIME_LIMIT if time.monotonic() >= ledger.deadline else Ending.EXHAUSTED
        recorder.save()
        run = Run(manifest, recorder.columns, writer.folder if writer else None)
        manifest.status, manifest.front = "finished", len(run._front_ids)
        if writer:
            manifest.marks = marks_of(run.designs["flags"].iloc[run._front_ids])
            writer.save_front(run._front_ids)
        recorder.save()
    except BaseException as error:
        manifest.status = "failed" if isinstance(error, Exception) else "interrupted"
        manifest.ending = Ending.ERROR if isinstance(error, Exception) else Ending.STOPPED
        manifest.error = str(error)
        with contextlib.suppress(OSError, InputError):
            recorder.save()
        if writer and isinstance(error, OSError):
            raise InputError(
                f"Cannot write to {writer.folder}: {error.strerror}. Its {writer.stored:,} stored designs are safe. "
                f'Make room, then go on with: drawbar resume "{writer.folder}"'
            ) from None
        raise
    finally:
        if bar:
            bar.close(manifest.front)
    for notice in run._search_warnings if shown or writer else []:
        log.warning(notice)
    return run
