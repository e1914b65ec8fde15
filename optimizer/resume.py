"""Going on with a stored run."""

import contextlib
import logging
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from drawbar.optimizer.algorithms.selection import ALGORITHMS, algorithm_name, make_algorithm
from drawbar.optimizer.algorithms.space import Space
from drawbar.optimizer.arrays import Columns, concat, count, rows, with_rows
from drawbar.optimizer.errors import InputError, counted
from drawbar.optimizer.evaluation import resume_checks
from drawbar.optimizer.evaluation.evaluator import Evaluator, ExecutionOptions, OutOfTime
from drawbar.optimizer.evaluation.external import preflight
from drawbar.optimizer.evaluation.journal import Journal
from drawbar.optimizer.evaluation.model import raised
from drawbar.optimizer.evaluation.options import whole
from drawbar.optimizer.problem import Problem, with_pass_rate
from drawbar.optimizer.run import Run
from drawbar.optimizer.running.search import LONGEST_SETTLING, Search, baseline_row, fingerprint_of, is_until_settled
from drawbar.optimizer.storage.designs import read_start
from drawbar.optimizer.storage.manifest import IMPORTED, Ending, Manifest
from drawbar.optimizer.storage.run_folder import FAILURES, JOURNAL, Writer, continuing, run_folder

log = logging.getLogger("drawbar")

_WITNESSES = 6  # stored designs that resume evaluates again; few, as a user's model may take minutes for each
_SLOW_WITNESSES, _SLOW = 2, 0.25  # fewer still, from so many seconds for each
_BUILT_IN_WITNESSES = 2000  # these are quick, and a correction may touch few of their designs
_NOT_COMPARABLE = "Its designs would not be comparable. Undo the change, or start a new run."


def resume(
    path: str | Path,
    problem: Problem,
    evaluations: int | None = None,
    *,
    algorithm: Any = None,
    until: str | None = None,
    retry_failed: bool = False,
    time_limit: float | str | None = None,
    timeout: float | str | None = None,
    retries: int | None = None,
    scratch: bool | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool | None = None,
    check_model: bool = True,
) -> Run:
    """Finish a stored run, or extend it to `evaluations` in all, or `until` it has "settled".

    `problem` must be the one that the run solved. A few stored designs are evaluated again, to check that its model
    still gives the same; for a slow or noisy model, `check_model=False` leaves that out. No other design is repeated,
    unless `retry_failed` asks for those for which the model raised, crashed or hung. Give `algorithm` only if the run
    used a pymoo object. `timeout`, `retries` and `scratch` stay as they were, unless they are given.
    """
    execution, folder = ExecutionOptions(workers, scheduler, time_limit, progress), run_folder(path)
    with continuing(folder) as (writer, sound):
        manifest = writer.manifest
        if manifest.algorithm == IMPORTED:
            raise InputError(f'{folder} was imported, so it has no search to resume. Start one with --start "{folder}"')
        manifest.failure_policy = manifest.failure_policy.updated(timeout, retries, scratch)
        problem = problem.replaced(failure_policy=manifest.failure_policy)
        if manifest.problem.least_pass_rate and problem.definition.least_pass_rate is None:
            problem = with_pass_rate(problem, manifest.problem.least_pass_rate)  # as it was given to solve
        if changed := resume_checks.changed_setting(manifest.problem, problem.definition):
            raise InputError(f"The problem has changed since {folder}, in {changed}. {_NOT_COMPARABLE}")
        preflight.check_search(problem.spec, problem.model)
        if not _can_continue(manifest.algorithm, given=algorithm):
            raise InputError(f"{folder} used {manifest.algorithm}. Resume it from Python, and pass that algorithm.")
        if evaluations is not None:
            manifest.budget, manifest.until_settled = whole(evaluations, "evaluations", 1), is_until_settled(until)
        elif is_until_settled(until) and not manifest.until_settled:
            manifest.budget = LONGEST_SETTLING * max(manifest.usual_budget, manifest.budget)
            manifest.until_settled = True
        if manifest.budget < sound.count:
            raise InputError(f"{folder} already has {sound.count:,} designs. Give the total wanted, above that.")
        if manifest.budget == sound.count and not retry_failed:
            log.warning(f"{folder} already has its {sound.count:,} designs. To extend it, give more evaluations.")
        searcher = make_algorithm(algorithm or manifest.algorithm, problem.definition, manifest.batch)

        execution = replace(
            execution, has_crashed=manifest.status == "running" or manifest.ending is Ending.PROCESS_ENDED
        )
        with execution.evaluator(problem.search_model, writer.folder / FAILURES) as evaluator:
            evaluator.deadline = time.monotonic() + execution.seconds
            if not sound.count and manifest.fingerprint != fingerprint_of(problem):
                (writer.folder / JOURNAL).unlink(missing_ok=True)
                manifest.baseline, manifest.fingerprint = {}, fingerprint_of(problem)
            elif sound.count and check_model:
                _require_same_model(problem, manifest, sound.columns, evaluator, folder)
            elif 0 < sound.count < manifest.budget:
                manifest.unchecked.append(sound.count)
            evaluator.journal = Journal(problem.definition.variable_names)
            evaluator.journal.keep_in(writer.folder / JOURNAL)
            if sound.damage:
                log.warning(f"{sound.damage} The designs from {sound.count:,} on are evaluated again.")
                writer.set_aside_all_but(sound)
                manifest.evaluations, manifest.confirmation = sound.count, None
            # With any outputs that a later release has added, but with no blank in place of a stored value.
            manifest.problem = replace(problem.definition, conditional=manifest.problem.conditional)
            stored, is_paused = sound.columns, manifest.ending is Ending.PAUSED
            if retry_failed or is_paused:
                evaluator.journal.forget_failures()
                stored = _with_failures_retried(
                    problem, stored, evaluator, writer, execution, only_last=not retry_failed
                )
            if not manifest.baseline or not sound.count or (retry_failed and manifest.baseline.get("reason")):
                manifest.baseline = baseline_row(problem, evaluator)
            start = read_start(writer.folder, manifest)
            return Search(problem, manifest, writer, evaluator, execution).carry_out(searcher, start, stored)


def _with_failures_retried(
    problem: Problem,
    stored: Columns,
    evaluator: Evaluator,
    writer: Writer,
    execution: ExecutionOptions,
    only_last: bool,
) -> Columns:
    """The designs keep their ids. `only_last` takes the streak of failures that the run ended with."""
    is_failed = raised(stored, count(stored)) if stored else np.zeros(0, dtype=bool)
    ids = np.flatnonzero(np.logical_and.accumulate(is_failed[::-1])[::-1] if only_last else is_failed)
    if not ids.size:
        log.warning("No design has failed, so there is none to try again.")
        return stored
    designs, parts = _designs_of(problem, rows(stored, ids)), []
    with execution.watched("the failed designs") as show, contextlib.suppress(OutOfTime):
        for outputs in evaluator(designs):
            parts.append(outputs)
            show(sum(map(count, parts)) / len(ids))
    if not parts:
        return stored
    again = concat(parts)
    ids = ids[: count(again)]
    stored = with_rows(stored, ids, rows(designs, slice(len(ids))) | {"lptau": stored["lptau"][ids]} | again)
    writer.replace_all(stored)
    mended = int((~raised(again, len(ids))).sum())
    log.warning(f"Tried {counted(len(ids), 'failed design')} again, and {mended:,} now gave an answer.")
    return stored


def _designs_of(problem: Problem, stored: Columns) -> Columns:
    """As the model takes them."""
    space = Space(problem.definition.variables)
    return space.designs(space.encode(stored))


def _can_continue(used: str, given: Any) -> bool:
    """A pymoo object is not stored, so it must be given again."""
    return used == algorithm_name(given) if given else used in ALGORITHMS


def _require_same_model(
    problem: Problem, manifest: Manifest, stored: Columns, evaluator: Evaluator, folder: Path
) -> None:
    is_built_in = problem.origin.built_in
    most = _SLOW_WITNESSES if manifest.seconds / count(stored) >= _SLOW else _WITNESSES
    ids = resume_checks.witnesses(problem.definition, stored, _BUILT_IN_WITNESSES if is_built_in else most)
    if not ids.size:
        return
    try:
        now = concat(list(evaluator(_designs_of(problem, rows(stored, ids)))))
    except OutOfTime:
        raise InputError("The time ran out in the check of the model. Give more, or --no-check-model.") from None
    # A model that fails now and then says nothing of its results by that.
    if (has_failed := raised(now, len(ids))).all():
        raise InputError(
            f"The model fails for designs that it answered in {folder}: {now['reason'][0]}. Mend that first."
        )
    ids, now = ids[~has_failed], rows(now, ~has_failed)
    before = rows(stored, ids)
    if change := resume_checks.changed_result(problem.definition, before, now):
        row, difference = change
        if is_built_in:
            remedy = "This release has corrected the model, so start a new run."
        else:
            remedy = (
                f"{_NOT_COMPARABLE} If the model is only noisy, go on with --no-check-model, "
                "or in Python with check_model=False."
            )
        raise InputError(f"The model has changed since {folder}: for design {ids[row]}, {difference}. {remedy}")
