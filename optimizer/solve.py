"""The solve function, which sets up a new run and starts its search."""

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

    The search ends after `evaluations` designs or at the `time_limit`, whichever comes first.

    Args:
        problem: The problem to solve.
        evaluations: The budget, in designs. By default it is the problem's own. The surrogate search takes 100 if the
            problem's own is above 1,000.
        seed: The seed of the random numbers, a whole number from 0.
        out: A new folder, in which the run is stored as it goes. Without one, the run lives in memory only.
        pass_rate: The share of its builds, such as 0.99 or "99 %", in which a design must meet every limit. The problem
            must have tolerances.
        algorithm: "auto", "surrogate" (for slow models), "lptau", "nsga2", "nsga3", "smsemoa" or a pymoo algorithm
            object.
        batch: How many designs the surrogate search tries at a time, by default 2. Other algorithms refuse it.
        real_units: Whether a pymoo algorithm sees the variables in their own units, as in `Problem.to_pymoo`. If false,
            it sees each from 0 to 1. By default it is true for an algorithm object, and false for one given by name.
            Drawbar's own algorithms refuse True.
        start: Designs to evaluate first: a run or its folder, a DataFrame, or a file with a table of designs.
        until: "settled" also ends the search once three independent searches agree on its front, and makes the default
            budget ten times as large. An algorithm other than the default ends once it has stopped improving.
        time_limit: The longest time for the search, in seconds or as text such as "10 min".
        timeout: The longest time for one call of the model, in seconds or as text. A design that takes longer fails.
        retries: How many times a failed design is tried again, by default 0.
        scratch: True gives each worker an empty working folder, and False lets them share one. By default, each of
            several workers has a copy of the working folder.
        workers: The number of processes that evaluate designs.
        scheduler: The address of a Dask scheduler, to use in place of `workers`.
        progress: Whether to show a progress bar. By default it shows only on a terminal or in a notebook.

    Returns:
        The run, with every design that was tried and their front.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a Problem, not {problem!r}. Get a built-in one from drawbar.problems.get.")
    if pass_rate is not None:
        problem = with_pass_rate(problem, pass_rate)
    problem = problem.replaced(failure_policy=problem.failure_policy.updated(timeout, retries, scratch))
    preflight.check_search(problem.spec, problem.model)
    execution = ExecutionOptions(workers, scheduler, time_limit, progress)
    name = algorithm_name(algorithm)
    definition = problem.definition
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
        time_limit=None if time_limit is None else execution.seconds,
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
    first, given_count = starting_designs(problem, start, with_baseline=name != "lptau", budget=manifest.budget)
    manifest.started_from = given_count
    for notice in (*definition.warnings, *_notices(manifest, execution)):
        log.warning(notice)
    folder = None if out is None else user_path(out)
    with contextlib.ExitStack() as stack:
        failures = None if folder is None else stack.enter_context(prepare_folder(folder)) / FAILURES
        evaluator = stack.enter_context(execution.evaluator(problem.search_model, failures))
        evaluator.deadline = time.monotonic() + execution.seconds
        evaluator.journal = Journal(definition.variable_names)
        require_independent_designs(problem, evaluator)
        manifest.baseline = baseline_row(problem, evaluator)
        writer = None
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
