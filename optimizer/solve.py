"""Solving a problem."""

import contextlib
import logging
import time
from datetime import datetime
from pathlib import Path
from typing import Any

from drawbar.optimizer.algorithms.selection import USUAL_BATCH, algorithm_name, make_algorithm, sees_real_units
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions
from drawbar.optimizer.evaluation.external import preflight
from drawbar.optimizer.evaluation.journal import Journal
from drawbar.optimizer.evaluation.options import whole
from drawbar.optimizer.problem import Problem, with_pass_rate
from drawbar.optimizer.run import Run
from drawbar.optimizer.running.command_line import settings_of
from drawbar.optimizer.running.model_check import require_independent_designs
from drawbar.optimizer.running.search import LONGEST_SETTLING, Search, baseline_row, fingerprint_of, is_until_settled
from drawbar.optimizer.running.starting import starting_designs
from drawbar.optimizer.storage.manifest import Manifest, versions
from drawbar.optimizer.storage.run_folder import FAILURES, creating, prepare_folder
from drawbar.optimizer.tables.files import user_path

log = logging.getLogger("drawbar")

SURROGATE_BUDGET = 100
_LARGEST_SURROGATE_BUDGET = 1000  # beyond this, its own work takes seconds for each design


def solve(
    problem: Problem,
    evaluations: int | None = None,
    seed: int = 1,
    out: str | Path | None = None,
    *,
    pass_rate: float | str | None = None,
    algorithm: Any = "auto",
    batch: int | None = None,
    real_units: bool | None = None,
    start: Any = None,
    until: str | None = None,
    time_limit: float | str | None = None,
    timeout: float | str | None = None,
    retries: int | None = None,
    scratch: bool | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Run:
    """Search for the Pareto front. The same problem, seed and budget give the same run.

    The run is stored as it goes in the new folder `out`; without one it lives in memory only. It ends after
    `evaluations` designs (by default the problem's own budget) or `time_limit`, whichever comes first.
    With `until="settled"` it also ends once its front has settled, and its budget is by default ten times as large.
    With a `pass_rate` such as 0.99, the front is of designs that meet every limit in that share of their builds.
    `start` is a run, a DataFrame or a table of designs, which are evaluated first.

    `algorithm` is auto, surrogate, lptau, nsga2, nsga3, smsemoa or a pymoo algorithm object. The surrogate search is
    for slow models: by default it tries 100 designs, in a `batch` of 2 at a time. A pymoo algorithm sees each variable
    from 0 to 1, or with `real_units` as `Problem.to_pymoo` has it.

    A design fails if the model gives no answer within the `timeout`, and is tried again up to `retries` times.
    Several workers each have a copy of the working folder; `scratch` makes that an empty one, or False a shared one.
    `progress` shows a bar, by default only on a terminal
    or in a notebook.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a Problem, not {problem!r}. Get a built-in one from drawbar.problems.get.")
    if pass_rate is not None:
        problem = with_pass_rate(problem, pass_rate)
    problem = problem.replaced(failure_policy=problem.failure_policy.updated(timeout, retries, scratch))
    preflight.check_search(problem.spec, problem.model)
    execution, name, definition = (
        ExecutionOptions(workers, scheduler, time_limit, progress),
        algorithm_name(algorithm),
        problem.definition,
    )
    usual_budget = problem.evaluations
    if name == "surrogate":
        batch = USUAL_BATCH if batch is None else whole(batch, "batch", 1)
        usual_budget = usual_budget if usual_budget <= _LARGEST_SURROGATE_BUDGET else SURROGATE_BUDGET
    default_budget = usual_budget * (LONGEST_SETTLING if is_until_settled(until) else 1)
    manifest = Manifest(
        problem=definition,
        seed=whole(seed, "seed", 0),
        budget=whole(default_budget if evaluations is None else evaluations, "evaluations", 1),
        until_settled=is_until_settled(until),
        algorithm=name,
        batch=batch,
        real_units=sees_real_units(algorithm, real_units),
        failure_policy=problem.failure_policy,
        origin=problem.origin,
        started=datetime.now().astimezone().isoformat(timespec="seconds"),
        settings=settings_of(problem),
        versions=versions(),
        usual_budget=usual_budget,
    )
    searcher = make_algorithm(algorithm, definition, batch)
    first, manifest.started_from = starting_designs(problem, start, name != "lptau", manifest.budget)
    for notice in (*definition.warnings, *_notices(manifest, execution)):
        log.warning(notice)
    folder = None if out is None else user_path(out)
    with contextlib.ExitStack() as stack:
        failures = None if folder is None else stack.enter_context(prepare_folder(folder)) / FAILURES
        evaluator = stack.enter_context(execution.evaluator(problem.search_model, failures))
        evaluator.deadline, evaluator.journal = time.monotonic() + execution.seconds, Journal(definition.variable_names)
        require_independent_designs(problem, evaluator)
        manifest.baseline, writer = baseline_row(problem, evaluator), None
        if folder and failures:
            manifest.fingerprint = fingerprint_of(problem)
            writer = stack.enter_context(creating(failures.parent, manifest, first, shown_as=folder))
        return Search(problem, manifest, writer, evaluator, execution).carry_out(searcher, first, {})


def _notices(manifest: Manifest, execution: ExecutionOptions) -> list[str]:
    notices = []
    if manifest.batch and execution.workers > manifest.batch:
        notices.append(
            f"The search tries {manifest.batch} designs at a time, so some of the {execution.workers} workers "
            f"will stand idle. To use them all, give a batch of {execution.workers}."
        )
    if manifest.batch and manifest.budget > _LARGEST_SURROGATE_BUDGET:
        notices.append(f"The surrogate search is slow beyond {_LARGEST_SURROGATE_BUDGET:,} designs. Try auto.")
    return notices
