"""Solving a problem."""

import contextlib
import logging
from datetime import datetime
from pathlib import Path
from typing import Any

from drawbar.optimizer.definition.origin import fingerprint
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.problem import Problem, workings_of
from drawbar.optimizer.run import Run
from drawbar.optimizer.search.algorithms import algorithm_name, strategy_maker
from drawbar.optimizer.storage.manifest import Manifest, versions
from drawbar.optimizer.storage.writer import creating
from drawbar.optimizer.tables.files import user_path
from drawbar.optimizer.workflows.command_line import settings_of
from drawbar.optimizer.workflows.confirming import with_pass_rate
from drawbar.optimizer.workflows.means import Means, whole
from drawbar.optimizer.workflows.searching import baseline_row, carry_out

log = logging.getLogger("drawbar")


def solve(
    problem: Problem,
    evaluations: int | None = None,
    seed: int = 1,
    out: str | Path | None = None,
    *,
    pass_rate: float | str | None = None,
    algorithm: Any = "auto",
    time_limit: float | str | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Run:
    """Search for the Pareto front. The same problem, seed and budget give the same run.

    The run is stored as it goes in the new folder `out`; without one it lives in memory only. It ends after
    `evaluations` designs (by default the problem's own budget) or `time_limit`, whichever comes first.
    With a `pass_rate` such as 0.99, the front is of designs that meet every limit in that share of their builds.
    `algorithm` is auto, lptau, nsga2, nsga3, smsemoa or a pymoo algorithm object.
    `progress` shows a bar, by default only on a terminal.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a Problem, not {problem!r}. Get a built-in one from drawbar.problems.get.")
    if pass_rate is not None:
        problem = with_pass_rate(problem, pass_rate)
    means = Means(workers, scheduler, time_limit, progress)
    manifest = Manifest(
        problem=problem.definition,
        seed=whole(seed, "seed", 0),
        budget=whole(problem.evaluations if evaluations is None else evaluations, "evaluations", 1),
        algorithm=algorithm_name(algorithm),
        origin=workings_of(problem).origin,
        started=datetime.now().astimezone().isoformat(timespec="seconds"),
        settings=settings_of(problem),
        versions=versions(),
        usual_budget=problem.evaluations,
        baseline=baseline_row(problem),
    )
    make_strategy = strategy_maker(algorithm, problem.definition, manifest.seed)
    for notice in problem.definition.warnings:
        log.warning(notice)
    with contextlib.ExitStack() as stack:
        evaluator = stack.enter_context(means.evaluator(workings_of(problem).judge))
        writer = None
        if out is not None:
            manifest.fingerprint = _fingerprint(problem)
            writer = stack.enter_context(creating(user_path(out), manifest))
        return carry_out(problem, manifest, make_strategy, {}, writer, evaluator, means)


def _fingerprint(problem: Problem) -> str:
    workings = workings_of(problem)
    if workings.origin.built_in:
        return versions()["drawbar"]
    return fingerprint([workings.model.function, *workings.recipe.declaration.prepare])
