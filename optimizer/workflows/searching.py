"""Carrying out a search, new or resumed, and recording how it ended."""

import contextlib
import functools
import logging
import math
import time
from typing import Any

from drawbar.optimizer.analysis.run_data import RunData
from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.definition.flags import marks_of
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.batches import Evaluator
from drawbar.optimizer.problem import Problem, workings_of
from drawbar.optimizer.run import Run, result_warnings
from drawbar.optimizer.search.algorithms import StrategyMaker, search
from drawbar.optimizer.search.ledger import Ledger
from drawbar.optimizer.storage.manifest import Ending, Manifest
from drawbar.optimizer.storage.writer import Writer
from drawbar.optimizer.workflows.means import Means
from drawbar.optimizer.workflows.progress import Progress
from drawbar.optimizer.workflows.recorder import Recorder
from drawbar.optimizer.workflows.trials import findings_of_run

log = logging.getLogger("drawbar")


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
    ledger = Ledger(problem.definition, evaluator, recorder, manifest.budget, time.monotonic() + means.seconds)
    manifest.status, manifest.ending, manifest.error, manifest.front = "running", None, "", None
    manifest.findings = None
    try:
        if stored:
            ledger.restore(stored)
        recorder.save()
        search(make_strategy, ledger)
        ledger.release()
        recorder.check_model()
        manifest.ending = _ending(ledger, manifest.budget)
        recorder.save()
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


def _ending(ledger: Ledger, budget: int) -> Ending:
    if ledger.spent >= budget:
        return Ending.BUDGET
    if ledger.spent >= ledger.space.size:
        return Ending.EXHAUSTED
    return Ending.TIME_LIMIT if ledger.is_out_of_time else Ending.SETTLED


def _finished(problem: Problem, manifest: Manifest, columns: Columns, writer: Writer | None) -> Run:
    data = RunData(manifest.problem, columns, manifest.baseline)
    manifest.status, manifest.front = "finished", len(data.front_ids)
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
