"""Resuming a stored run, after checking that its problem and model have not changed."""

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

_CHECKS = 6  # stored designs that resume evaluates again; few, as a user's model may take minutes for each
_SLOW_CHECKS, _SLOW_SECONDS = 2, 0.25  # fewer still, from so many seconds for each
_BUILT_IN_CHECKS = 2000  # these are quick, and a correction may touch few of their designs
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
    """Finish a stored run, or extend it.

    A few stored designs are evaluated again, to check that the model still gives the same results. No other design is
    repeated, unless `retry_failed` asks for that.

    Args:
        path: The run's folder.
        problem: The problem that the run solved, with the same settings.
        evaluations: The total number of designs wanted, including the stored ones. By default it is the run's budget.
        algorithm: The pymoo algorithm object that the run used, if it used one. Otherwise leave it out.
        until: "settled" goes on until the front has settled, by default with ten times the budget.
        retry_failed: Whether to evaluate again the designs for which the model raised, crashed or hung.
        time_limit: The longest time for this call, in seconds or as text such as "10 min".
        timeout: The longest time for one call of the model, in seconds or as text. "none" lifts it. By default it stays
            as it was.
        retries: How many times a failed design is tried again. By default it stays as it was.
        scratch: The workers' working folders, as for `solve`. By default they stay as they were.
        workers: The number of processes that evaluate designs.
        scheduler: The address of a Dask scheduler, to use in place of `workers`.
        progress: Whether to show a progress bar. By default it shows only on a terminal or in a notebook.
        check_model: Whether to check the model on stored designs. Give False for a slow or noisy model.

    Returns:
        The run with its old and new designs, stored in the same folder.
    """
    execution = ExecutionOptions(workers, scheduler, time_limit, progress)
    folder = run_folder(path)
    with continuing(folder) as (writer, intact):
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
            manifest.budget = whole(evaluations, "evaluations", 1)
            manifest.until_settled = is_until_settled(until)
        elif is_until_settled(until) and not manifest.until_settled:
            manifest.budget = LONGEST_SETTLING * max(manifest.usual_budget, manifest.budget)
            manifest.until_settled = True
        if manifest.budget < intact.count:
            raise InputError(f"{folder} already has {intact.count:,} designs. Give the total wanted, above that.")
        if manifest.budget == intact.count and not retry_failed:
            log.warning(f"{folder} already has its {intact.count:,} designs. To extend it, give more evaluations.")
        searcher = make_algorithm(algorithm or manifest.algorithm, problem.definition, manifest.batch)

        has_crashed = manifest.status == "running" or manifest.ending is Ending.PROCESS_ENDED
        execution = replace(execution, has_crashed=has_crashed)
        with execution.evaluator(problem.search_model, writer.folder / FAILURES) as evaluator:
            evaluator.deadline = time.monotonic() + execution.seconds
            if not intact.count and manifest.fingerprint != fingerprint_of(problem):
                (writer.folder / JOURNAL).unlink(missing_ok=True)
                manifest.baseline = {}
                manifest.fingerprint = fingerprint_of(problem)
            elif intact.count and check_model:
                _require_same_model(problem, manifest, intact.columns, evaluator, folder)
            elif 0 < intact.count < manifest.budget:
                manifest.unchecked.append(intact.count)
            evaluator.journal = Journal(problem.definition.variable_names)
            evaluator.journal.keep_in(writer.folder / JOURNAL)
            if intact.damage:
                log.warning(f"{intact.damage} The designs from {intact.count:,} on are evaluated again.")
                writer.set_aside_all_but(intact)
                manifest.evaluations = intact.count
                manifest.confirmation = None
            # With any outputs that a later release has added, but with no blank in place of a stored value.
            manifest.problem = replace(
                problem.definition,
                conditional=manifest.problem.conditional,
                baseline=manifest.problem.baseline,
                yardstick=manifest.problem.yardstick,
            )
            stored = intact.columns
            if retry_failed or manifest.ending is Ending.PAUSED:
                evaluator.journal.forget_failures()
                stored = _with_failures_retried(problem, stored, evaluator, writer, execution, retry_failed)
            if not manifest.baseline or not intact.count or (retry_failed and manifest.baseline.get("reason")):
                manifest.baseline = baseline_row(problem, evaluator)
            start = read_start(writer.folder, manifest)
            return Search(problem, manifest, writer, evaluator, execution).carry_out(searcher, start, stored)


def _with_failures_retried(
    problem: Problem,
    stored: Columns,
    evaluator: Evaluator,
    writer: Writer,
    execution: ExecutionOptions,
    retry_all: bool,
) -> Columns:
    """Evaluate the failed designs again, and return the stored columns with the new results.

    The designs keep their ids. Without `retry_all`, only the streak of failures that the run ended with is retried.
    """
    is_failed = raised(stored, count(stored)) if stored else np.zeros(0, dtype=bool)
    is_in_last_streak = np.logical_and.accumulate(is_failed[::-1])[::-1]
    ids = np.flatnonzero(is_failed if retry_all else is_in_last_streak)
    if not ids.size:
        log.warning("No design has failed, so there is none to try again.")
        return stored
    designs = _designs_of(problem, rows(stored, ids))
    parts = []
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
    """Return the variables of stored designs in the form that the model takes."""
    space = Space(problem.definition.variables)
    return space.designs(space.encode(stored))


def _can_continue(used: str, given: Any) -> bool:
    """Tell whether the run's algorithm is available. A pymoo object is not stored, so it must be given again."""
    return used == algorithm_name(given) if given else used in ALGORITHMS


def _require_same_model(
    problem: Problem, manifest: Manifest, stored: Columns, evaluator: Evaluator, folder: Path
) -> None:
    """Evaluate some stored designs again, and raise if the results have changed."""
    is_built_in = problem.origin.built_in
    most = _SLOW_CHECKS if manifest.seconds / count(stored) >= _SLOW_SECONDS else _CHECKS
    ids = resume_checks.designs_to_recheck(problem.definition, stored, _BUILT_IN_CHECKS if is_built_in else most)
    if not ids.size:
        return
    try:
        now = concat(list(evaluator(_designs_of(problem, rows(stored, ids)))))
    except OutOfTime:
        raise InputError("The time ran out in the check of the model. Give more, or --no-check-model.") from None
    # An occasional failure does not show that the model's results have changed.
    has_failed = raised(now, len(ids))
    if has_failed.all():
        raise InputError(
            f"The model fails for designs that it answered in {folder}: {now['reason'][0]}. Mend that first."
        )
    ids = ids[~has_failed]
    if change := resume_checks.changed_result(problem.definition, rows(stored, ids), rows(now, ~has_failed)):
        row, difference = change
        if is_built_in:
            remedy = "This release has corrected the model, so start a new run."
        else:
            remedy = (
                f"{_NOT_COMPARABLE} If the model is only noisy, go on with --no-check-model, "
                "or in Python with check_model=False."
            )
        raise InputError(f"The model has changed since {folder}: for design {ids[row]}, {difference}. {remedy}")
