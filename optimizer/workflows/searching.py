"""Carrying out a search, new or resumed, and recording how it ended."""

import contextlib
import functools
import logging
import math
import time
from typing import Any

import numpy as np

from drawbar.optimizer import fronts
from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.arrays import Array, Columns
from drawbar.optimizer.definition.flags import marks_of
from drawbar.optimizer.definition.goals import sign
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.batches import Evaluator
from drawbar.optimizer.problem import Problem, workings_of
from drawbar.optimizer.run import Run, data_for, result_warnings
from drawbar.optimizer.search.algorithms import StrategyMaker, search, strategy_maker
from drawbar.optimizer.search.ledger import Ledger
from drawbar.optimizer.storage.manifest import Confirmation, Ending, Manifest
from drawbar.optimizer.storage.writer import Writer
from drawbar.optimizer.workflows.confirming import Confirmer, nominal_problem, shared_tolerances
from drawbar.optimizer.workflows.means import Means
from drawbar.optimizer.workflows.progress import Progress
from drawbar.optimizer.workflows.recorder import Recorder
from drawbar.optimizer.workflows.trials import findings_of_run

log = logging.getLogger("drawbar")

_SEARCH_SHARE = 0.6  # of a time limit, if pass rates are still to be confirmed
_NOMINAL_KEPT = 200


def carry_out(
    problem: Problem,
    manifest: Manifest,
    make_strategy: StrategyMaker,
    stored: Columns,
    writer: Writer | None,
    evaluator: Evaluator,
    means: Means,
) -> Run:
    bar = Progress(problem.name, manifest.budget) if means.shows_progress else None
    recorder = Recorder(manifest, workings_of(problem).model, writer, bar)
    start, seconds = time.monotonic(), means.seconds
    for_search = seconds * (_SEARCH_SHARE if problem.definition.is_robust else 1)
    ledger = Ledger(problem.definition, evaluator, recorder, manifest.budget, start + for_search)
    manifest.status, manifest.ending, manifest.error, manifest.front = "running", None, "", None
    manifest.findings, manifest.confirmation = None, None
    try:
        if stored:
            ledger.restore(stored)
        recorder.save()
        search(make_strategy, ledger)
        ledger.release()
        recorder.check_model()
        manifest.ending = _ending(ledger, manifest.budget)
        recorder.save()
        if problem.definition.is_robust and recorder.columns:
            estimated = RunData(manifest.problem, recorder.columns, {})
            if bar:
                bar.close(len(estimated.front_ids))
            with contextlib.suppress(_OutOfTime):
                manifest.confirmation = _confirmation(problem, estimated, manifest, recorder, means, start + seconds)
            manifest.ending = manifest.ending if manifest.confirmation else Ending.TIME_LIMIT
        run = _finished(problem, manifest, recorder.columns, writer)
        recorder.save()
    except BaseException as error:
        _record_failure(manifest, error)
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
    if bar or writer:
        for warning in result_warnings(run):
            log.warning(warning)
    return run


class _OutOfTime(Exception):
    pass


def _confirmation(
    problem: Problem, data: RunData, manifest: Manifest, recorder: Recorder, means: Means, deadline: float
) -> Confirmation:
    builder = workings_of(problem).builder()
    with means.evaluator(builder) as evaluator, means.watched("confirming pass rates") as show:

        def advance(share: float) -> None:
            show(share)
            recorder.keep_up()
            if time.monotonic() > deadline:
                raise _OutOfTime

        confirmer = Confirmer(data, builder, evaluator, shared_tolerances(problem, builder), manifest.seed, advance)
        designs, rates, builds = confirmer.confirmed()
    front, calls = _nominal_front(problem, manifest, recorder, means, deadline)
    return Confirmation(designs, rates, builds, confirmer.calls + calls, front)


def _nominal_front(
    problem: Problem, manifest: Manifest, recorder: Recorder, means: Means, deadline: float
) -> tuple[dict[str, list[float]], int]:
    """By a search of its own, as the run's designs keep away from the limits. It is empty if the time runs out."""
    nominal = nominal_problem(problem)
    if nominal is None:
        return {}, 0
    definition, budget, passing = nominal.definition, recorder.count, []
    with means.evaluator(workings_of(nominal).model) as evaluator, means.watched("the nominal front") as show:

        def record(_: Columns, costs: Array, excess: Array) -> None:
            passing.append(costs[(excess <= 0).all(axis=1)])
            show(ledger.spent / budget)
            recorder.keep_up()

        ledger = Ledger(definition, evaluator, record, budget, deadline)
        search(strategy_maker("auto", definition, manifest.seed), ledger)
    if ledger.is_out_of_time:
        return {}, ledger.spent
    costs = np.vstack(passing)
    costs = costs[fronts.nondominated(costs)]
    costs = costs[fronts.spanning(costs, _NOMINAL_KEPT)]
    return {
        goal.name: (sign(goal) * own).tolist() for goal, own in zip(definition.objectives, costs.T, strict=True)
    }, ledger.spent


def _ending(ledger: Ledger, budget: int) -> Ending:
    if ledger.spent >= budget:
        return Ending.BUDGET
    if ledger.spent >= ledger.space.size:
        return Ending.EXHAUSTED
    return Ending.TIME_LIMIT if ledger.is_out_of_time else Ending.SETTLED


def _finished(problem: Problem, manifest: Manifest, columns: Columns, writer: Writer | None) -> Run:
    data = data_for(manifest, columns, writer.folder if writer else None)
    manifest.status, manifest.front = "finished", len(data.front_ids)
    if manifest.confirmation:
        best = data.costs[data.front_ids].min(axis=0, initial=np.inf).tolist()
        pairs = zip(manifest.problem.objectives, best, strict=True)
        manifest.best = {goal.name: sign(goal) * cost for goal, cost in pairs if manifest.front}
        manifest.feasible = int(data.feasible.sum())
    if writer is None:
        return Run(manifest, data, find=functools.partial(findings_of_run, problem, data))
    manifest.findings = findings_of_run(problem, data)
    manifest.marks = marks_of(data.designs["flags"].iloc[data.front_ids])
    writer.save_front(data.front_ids)
    return Run(manifest, data, writer.folder)


def _record_failure(manifest: Manifest, error: BaseException) -> None:
    if isinstance(error, Exception):
        manifest.status, manifest.ending, manifest.error = "failed", Ending.ERROR, str(error)
    else:
        manifest.status, manifest.ending = "interrupted", Ending.STOPPED


def baseline_row(problem: Problem) -> dict[str, Any]:
    """The baseline's results, with None for what JSON cannot hold."""
    if not problem.definition.baseline:
        return {}
    row = problem.evaluate(**problem.definition.baseline).to_dict("records")[0]
    return {
        name: None if isinstance(value, float) and not math.isfinite(value) else value for name, value in row.items()
    }
