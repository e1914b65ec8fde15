"""Carrying out a run: the search, the confirmation of pass rates, and the record of how it ended.

A circuit breaker tells a model that has stopped answering, as when its licence server is down, from a streak of bad
designs.
"""

import contextlib
import functools
import logging
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from drawbar.optimizer import pareto
from drawbar.optimizer.algorithms.run_problem import RunProblem
from drawbar.optimizer.algorithms.selection import make_algorithm, search
from drawbar.optimizer.algorithms.termination import Stagnation, fewest_to_stagnate
from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.arrays import Array, Columns, concat, count, rows
from drawbar.optimizer.definition.designs import given_designs
from drawbar.optimizer.definition.flags import ILLUSTRATIVE, marks_of
from drawbar.optimizer.definition.introspection import fingerprint
from drawbar.optimizer.definition.objectives import sign
from drawbar.optimizer.errors import DiskFull, InputError
from drawbar.optimizer.evaluation.design_table import design_table
from drawbar.optimizer.evaluation.evaluator import Evaluator, ExecutionOptions, OutOfTime
from drawbar.optimizer.evaluation.executors.serial import first_pause
from drawbar.optimizer.evaluation.model import raised
from drawbar.optimizer.evaluation.progress import progress_bar
from drawbar.optimizer.problem import Problem, nominal_problem, shared_tolerances
from drawbar.optimizer.robust.confirmation import Confirmer
from drawbar.optimizer.run import Run, data_for, result_warnings
from drawbar.optimizer.running.default_sensitivity import findings_of_run
from drawbar.optimizer.running.recorder import Recorder
from drawbar.optimizer.storage.export import json_ready
from drawbar.optimizer.storage.files import cannot_write
from drawbar.optimizer.storage.manifest import Confirmation, Ending, Manifest, versions
from drawbar.optimizer.storage.run_folder import Writer

log = logging.getLogger("drawbar")

_LONG_STREAK = 12  # failures in a row; doubled each time that the model proves sound after all
_PAUSES = 80  # the run waits for so many before it stops

_SEARCH_SHARE = 0.6  # of a time limit, if pass rates are still to be confirmed
_NOMINAL_KEPT = 200
_ONE_START_IN = 10  # designs of the nominal search
LONGEST_SETTLING = 10  # times the usual budget, unless the user gives another


class Paused(Exception):
    """Raised when the model has stopped answering. The message says why the last design failed."""


class CircuitBreaker:
    """A wrapper of an evaluator that, after a long streak of failures, retries a design that has worked before.

    If that fails too, it waits for the model, and at last raises `Paused`. `stored` holds a resumed run's designs.
    """

    def __init__(self, evaluator: Evaluator, stored: Columns) -> None:
        self._evaluator, self._stored = evaluator, stored
        self._streak, self._long_streak = 0, _LONG_STREAK
        self._sound: Columns = {}

    def __call__(self, designs: Columns) -> Iterator[Columns]:
        if self._stored and (sound := np.flatnonzero(~raised(self._stored, count(self._stored)))).size:
            self._sound = {name: np.array(self._stored[name][sound[-1:]].tolist()) for name in designs}
        self._stored = {}
        done = 0
        for outputs in self._evaluator(designs):
            size = count(outputs)
            if (sound := np.flatnonzero(~raised(outputs, size))).size:
                self._sound = rows(designs, done + sound[-1:])
                self._streak = size - 1 - int(sound[-1])
            else:
                self._streak += size
            done += size
            yield outputs
            if self._streak >= self._long_streak and self._sound:
                self._wait_for_an_answer()

    def _wait_for_an_answer(self) -> None:
        """Return once the design that worked before works again, or raise `Paused` if it does not in time."""
        if not self._failure():
            self._streak, self._long_streak = 0, 2 * self._long_streak
            return
        pause = first_pause(self._evaluator.usual_seconds)
        end = min(time.monotonic() + _PAUSES * pause, self._evaluator.deadline)
        log.warning(
            f"{self._streak} designs in a row have failed, and so has one that worked before. "
            f"Waiting up to {end - time.monotonic():.0f} s for the model."
        )
        while failure := self._failure():
            if time.monotonic() >= end:
                raise Paused(failure)
            time.sleep(pause)
            self._evaluator.while_waiting()
        self._streak = 0

    def _failure(self) -> str:
        """Evaluate the design that worked before, and return why it fails, or "" if it works."""
        outputs = concat(list(self._evaluator(self._sound, is_noted=False)))
        return str(outputs["reason"][0]) if raised(outputs, 1)[0] else ""


class Search:
    """One session of a run, new or resumed.

    Args:
        problem: The problem to solve.
        manifest: The run's manifest, which is updated in place.
        writer: The writer of the run's folder, or None for a run in memory.
        evaluator: The model's evaluator. Its deadline is that of the whole run.
        execution: The workers, time limit and progress display.
    """

    def __init__(
        self,
        problem: Problem,
        manifest: Manifest,
        writer: Writer | None,
        evaluator: Evaluator,
        execution: ExecutionOptions,
    ) -> None:
        self._problem, self._manifest, self._writer = problem, manifest, writer
        self._evaluator, self._execution, self._deadline = evaluator, execution, evaluator.deadline
        self._bar = progress_bar(problem.name, manifest.budget) if execution.shows_progress else None
        self._recorder = Recorder(manifest, problem.model, writer, self._bar, evaluator)

    def carry_out(self, algorithm: Algorithm, start: Columns, stored: Columns) -> Run:
        """Search, confirm any pass rates, and return the run. After an error or an interrupt, the designs are saved.

        Args:
            algorithm: A new pymoo algorithm.
            start: The designs to evaluate first, if any.
            stored: The designs and outputs of the run that is resumed, if any.
        """
        manifest, writer, recorder = self._manifest, self._writer, self._recorder
        manifest.status, manifest.error = "running", ""
        manifest.ending = manifest.front = manifest.findings = None
        try:
            self._search(algorithm, start, stored)
            if manifest.problem.is_robust and recorder.columns and manifest.ending is not Ending.PAUSED:
                self._confirm()
            run = _finished(self._problem, manifest, recorder.columns, writer)
            recorder.save()
        except BaseException as error:
            _record_failure(manifest, error)
            with contextlib.suppress(OSError, InputError):
                recorder.save()
            if writer and isinstance(error, OSError | DiskFull):
                raise _write_error(error, writer) from None
            raise
        finally:
            if self._bar:
                self._bar.close(manifest.front)
        if manifest.ending is Ending.PAUSED:
            log.warning(manifest.error)
        if self._bar or writer:
            for warning in result_warnings(run):
                log.warning(warning)
        return run

    def _search(self, algorithm: Algorithm, start: Columns, stored: Columns) -> None:
        manifest, recorder, evaluator = self._manifest, self._recorder, self._evaluator
        if manifest.problem.is_robust and math.isfinite(self._deadline):
            evaluator.deadline -= (1 - _SEARCH_SHARE) * self._execution.seconds
        evaluator.while_waiting = recorder.keep_up
        guarded = CircuitBreaker(evaluator, stored)
        problem = RunProblem(manifest.problem, guarded, recorder, manifest.budget, evaluator.deadline, start)
        if manifest.until_settled:
            problem.stagnation = Stagnation(fewest_to_stagnate(problem.space, is_surrogate=bool(manifest.batch)))
        if stored:
            recorder.restored = count(stored)
            problem.restore(stored)
        recorder.save()
        try:
            search(problem, algorithm, manifest.seed, manifest.real_units)
        except Paused as failure:
            manifest.ending = Ending.PAUSED
            remedy = f'go on with: drawbar resume "{self._writer.path}"' if self._writer else "solve again"
            manifest.error = (
                f"The run is paused, as even a design that worked before now fails: {failure}. Mend that, then {remedy}"
            )
        manifest.ending = manifest.ending or _ending(problem, manifest.budget)
        if problem.cache.count > recorder.restored or problem.has_settled:
            manifest.agreement = problem.searches.agreement() if problem.searches else None
        problem.cache.release()
        recorder.check_model()
        recorder.save()

    def _confirm(self) -> None:
        """Confirm the front's pass rates by Monte Carlo, and record them in the manifest with the nominal front."""
        manifest, perturbed = self._manifest, self._problem.perturbed_model()
        data = RunData(manifest.problem, self._recorder.columns, {})
        if self._bar:
            self._bar.close(len(data.front_ids))
        with (
            self._execution.evaluator(perturbed) as evaluator,
            self._execution.watched("confirming pass rates") as show,
        ):

            def advance(share: float) -> None:
                show(share)
                self._recorder.keep_up()
                if time.monotonic() > self._deadline:
                    raise OutOfTime

            evaluator.deadline = self._deadline
            is_shared = shared_tolerances(self._problem, perturbed)
            confirmer = Confirmer(data, perturbed, evaluator, is_shared, manifest.seed, advance)
            try:
                designs, rates, builds = confirmer.confirmed()
            except OutOfTime:
                manifest.ending = Ending.TIME_LIMIT
                return
        front, calls = self._nominal_front(data)
        confirmation = Confirmation(designs, rates, builds, confirmer.calls + calls, front)
        manifest.confirmation = confirmation.after(manifest.confirmation) if manifest.confirmation else confirmation

    def _nominal_front(self, data: RunData) -> tuple[dict[str, list[float]], int]:
        """Return the front without tolerances, which is empty if the time runs out, and the evaluations that it took.

        It needs a search of its own, as the run's designs keep away from the limits. That search starts from the run's
        front. By itself it could miss a corner, and show a pass rate as a gain.
        """
        nominal, manifest = nominal_problem(self._problem), self._manifest
        if nominal is None:
            return {}, 0
        definition, budget = nominal.definition, self._recorder.count
        front = data.front_ids
        most = min(max(budget // _ONE_START_IN, len(data.definition.objectives)), _NOMINAL_KEPT)
        start = rows(self._recorder.columns, front[pareto.spanning(data.costs[front], most)]) if len(front) else None
        algorithm = "surrogate" if manifest.batch else "auto"
        passing = []
        execution = self._execution
        with execution.evaluator(nominal.model) as evaluator, execution.watched("the nominal front") as show:

            def record(_: Columns, costs: Array, violation: Array) -> None:
                passing.append(costs[(violation <= 0).all(axis=1)])
                show(problem.cache.count / budget)
                self._recorder.keep_up()

            evaluator.deadline = self._deadline
            problem = RunProblem(definition, evaluator, record, budget, self._deadline, start)
            search(problem, make_algorithm(algorithm, definition, manifest.batch), manifest.seed)
        if problem.is_out_of_time or not len(costs := np.vstack(passing)):
            return {}, problem.cache.count
        costs = costs[pareto.nondominated(costs)]
        costs = costs[pareto.spanning(costs, _NOMINAL_KEPT)]
        pairs = zip(definition.objectives, costs.T, strict=True)
        return {goal.name: (sign(goal) * own).tolist() for goal, own in pairs}, problem.cache.count


def is_until_settled(until: str | None) -> bool:
    """Tell whether the option `until` is "settled". Raise if it is anything else but None."""
    if until is not None and str(until).lower() != "settled":
        raise InputError(f'until is "{until}". Only "settled" will do. To end at a time, give a time limit.')
    return until is not None


def _ending(problem: RunProblem, budget: int) -> Ending:
    """Return the reason why a search ended."""
    if problem.has_settled:
        return Ending.FRONT_SETTLED if problem.searches else Ending.STAGNANT
    if problem.cache.count >= budget:
        return Ending.BUDGET
    if problem.cache.count >= problem.space.size:
        return Ending.EXHAUSTED
    return Ending.TIME_LIMIT if problem.is_out_of_time else Ending.NO_PROPOSAL


def _finished(problem: Problem, manifest: Manifest, columns: Columns, writer: Writer | None) -> Run:
    """Complete the manifest and return the run. A run in memory computes its findings only when they are asked for."""
    data = data_for(manifest, columns, writer.folder if writer else None)
    manifest.status = "interrupted" if manifest.ending is Ending.PAUSED else "finished"
    note_results(manifest, data)
    if writer is None:
        return Run(manifest, data, None, functools.partial(findings_of_run, problem, data), problem)
    manifest.findings = findings_of_run(problem, data)
    writer.save_front(data.front_ids)
    return Run(manifest, data, writer.path, problem=problem)


def note_results(manifest: Manifest, data: RunData) -> None:
    """Write into the manifest the counts and best values that a list of runs shows without reading their designs."""
    manifest.feasible, manifest.front = int(data.feasible.sum()), len(data.front_ids)
    best = data.costs[data.front_ids].min(axis=0, initial=np.inf).tolist()
    pairs = zip(manifest.problem.objectives, best, strict=True)
    manifest.best = {goal.name: sign(goal) * cost for goal, cost in pairs if manifest.front}
    manifest.marks = marks_of(data.designs["flags"].iloc[data.front_ids])


def _write_error(error: OSError | DiskFull, writer: Writer) -> InputError:
    """Return the error for a failed write, with the command that resumes the run."""
    cause = cannot_write(writer.path, error) if isinstance(error, OSError) else error
    return InputError(
        f'{cause} The {writer.stored:,} stored designs are safe. Then go on with: drawbar resume "{writer.path}"'
    )


def _record_failure(manifest: Manifest, error: BaseException) -> None:
    if isinstance(error, Exception):
        manifest.status, manifest.ending, manifest.error = "failed", Ending.ERROR, str(error)
    else:
        manifest.status, manifest.ending = "interrupted", Ending.STOPPED


def baseline_row(problem: Problem, evaluator: Evaluator) -> dict[str, Any]:
    """Return the baseline's results, with None for what JSON cannot hold. They are empty if the time runs out."""
    definition = problem.definition
    if definition.baseline_reference:
        flags = ILLUSTRATIVE if definition.illustrative else ""
        return {**definition.references[definition.baseline_reference], "reason": "", "flags": flags}
    if not definition.baseline:
        return {}
    design = given_designs(problem.spec, definition.baseline)
    try:
        if definition.is_baseline_a_design:
            table = design_table(definition, design | concat(list(evaluator(design))))
        else:
            table = problem.present_machine.design_table(definition.present_variables)
    except OutOfTime:
        return {}
    values = table.to_numpy(dtype=object)[0]
    return json_ready(dict(zip(map(str, table.columns), values, strict=True)))


def fingerprint_of(problem: Problem) -> str:
    """Return what identifies the model's code: its fingerprint, or Drawbar's version for a built-in problem."""
    if problem.origin.built_in:
        return versions()["drawbar"]
    return fingerprint([problem.model.function, *problem.spec.prepare])
