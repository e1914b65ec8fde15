"""Going on with a stored run."""

import logging
from pathlib import Path
from typing import Any

from drawbar.optimizer.arrays import Columns, joined, rows
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation import sameness
from drawbar.optimizer.evaluation.batches import Evaluator
from drawbar.optimizer.problem import Problem, workings_of
from drawbar.optimizer.run import Run
from drawbar.optimizer.search.algorithms import ALGORITHMS, algorithm_name, strategy_maker
from drawbar.optimizer.search.space import Space
from drawbar.optimizer.storage.folder import run_folder
from drawbar.optimizer.storage.writer import continuing
from drawbar.optimizer.workflows.confirming import with_pass_rate
from drawbar.optimizer.workflows.means import Means, whole
from drawbar.optimizer.workflows.searching import baseline_row, carry_out

log = logging.getLogger("drawbar")

_WITNESSES = 6  # stored designs that resume evaluates again; few, as a user's model may take minutes for each
_BUILT_IN_WITNESSES = 2000  # these are quick, and a correction may touch few of their designs
_NOT_COMPARABLE = "Its designs would not be comparable. Undo the change, or start a new run."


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
    means, folder = Means(workers, scheduler, time_limit, progress), run_folder(path)
    with continuing(folder) as (writer, sound):
        manifest = writer.manifest
        if manifest.problem.least_pass_rate and problem.definition.least_pass_rate is None:
            problem = with_pass_rate(problem, manifest.problem.least_pass_rate)  # as it was given to solve
        if changed := sameness.changed_setting(manifest.problem, problem.definition):
            raise InputError(f"The problem has changed since {folder}, in {changed}. {_NOT_COMPARABLE}")
        if not _can_continue(manifest.algorithm, given=algorithm):
            raise InputError(f"{folder} used {manifest.algorithm}. Resume it from Python, and pass that algorithm.")
        if evaluations is not None:
            manifest.budget = whole(evaluations, "evaluations", 1)
        if manifest.budget < sound.count:
            raise InputError(f"{folder} already has {sound.count:,} designs. Give the total wanted, above that.")
        if manifest.budget == sound.count:
            log.warning(f"{folder} already has its {sound.count:,} designs. To extend it, give more evaluations.")
        make_strategy = strategy_maker(algorithm or manifest.algorithm, problem.definition, manifest.seed)

        with means.evaluator(workings_of(problem).judge) as evaluator:
            if not sound.count:
                manifest.baseline = baseline_row(problem)
            elif check_model:
                _require_same_model(problem, sound.columns, evaluator, folder)
            elif sound.count < manifest.budget:
                manifest.unchecked.append(sound.count)
            if sound.damage:
                log.warning(f"{sound.damage} The designs from {sound.count:,} on are evaluated again.")
                writer.set_aside_all_but(sound)
                manifest.evaluations = sound.count
            manifest.problem = problem.definition  # with any outputs that a later release has added
            return carry_out(problem, manifest, make_strategy, sound.columns, writer, evaluator, means)


def _can_continue(used: str, given: Any) -> bool:
    """A pymoo object is not stored, so it must be given again."""
    return used == algorithm_name(given) if given else used in ALGORITHMS


def _require_same_model(problem: Problem, stored: Columns, evaluator: Evaluator, folder: Path) -> None:
    is_built_in = workings_of(problem).origin.built_in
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
