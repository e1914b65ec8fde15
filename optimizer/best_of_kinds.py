"""The best design of each kind, at the chosen design's value of one output, such as its productivity.

Each kind gets a search of its own. The run's designs would not do, as a search spends little on a kind that lags.
"""

import contextlib
import logging
import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer.analysis.run_data import DesignId
from drawbar.optimizer.decisions import gain_wording
from drawbar.optimizer.decisions.decision import with_decided_uncertainties
from drawbar.optimizer.decisions.gain import Draws, nominal_spec
from drawbar.optimizer.decisions.wording import label
from drawbar.optimizer.definition.limits import Limit
from drawbar.optimizer.definition.objectives import Minimize, Objective, sign
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.run import Run
from drawbar.optimizer.solve import solve
from drawbar.optimizer.storage.annotations import Gain
from drawbar.optimizer.units import format_value, titled

_EVALUATIONS, _STARTS, _DRAWS = 6000, 200, 64  # for each kind
_LEAST_LEAD = 0.01  # of the chosen design's value


@dataclass(frozen=True)
class BestOfKinds:
    """The comparison, in words."""

    title: str
    verdicts: list[str]
    rows: list[list[str]]
    """A column for each kind, under a header."""


def best_of_kinds(run: Run, problem: Problem, design: DesignId) -> BestOfKinds | None:
    """Compare the problem's kinds under the run's limits, or return None if it has none or its model may be slow."""
    definition, row = run.definition, run.data.design(design)
    equal = definition.at_equal
    if equal is None or not equal.kinds or row["reason"] or not problem.model.vectorized:
        return None
    held = next((goal for goal in definition.objectives if goal.name == equal.name), None)
    goal = next((goal for goal in definition.objectives if goal is not held and goal.name in definition.units), None)
    if held is None or goal is None:
        return None
    problem = with_decided_uncertainties(run, problem)
    side = "max" if isinstance(held, Minimize) else "min"
    nominal = problem.replaced(nominal_spec(problem)).with_objectives(goal)
    nominal = nominal.with_limits(Limit(held.name, **{side: row[held.name]}))
    best = {title: _best(run, nominal, choices, held, row[held.name]) for title, choices in equal.kinds.items()}

    (first, reference), *others = best.items()
    draws = Draws([problem], ExecutionOptions(progress=False), _DRAWS)
    found = {title: own for title, own in best.items() if own is not None}
    outcomes: Any = draws.outputs(problem, pd.concat(found.values()))[goal.name] if found else []
    drawn = dict(zip(found, outcomes, strict=True))
    at = f"At {format_value(row[held.name], definition.units[held.name])}"
    verdicts = [f"{at}, no {title} was found within the limits." for title, own in best.items() if own is None]
    for title, own in others:
        if own is not None and reference is not None:
            before = float(reference[goal.name].iloc[0])
            gain = draws.compared(goal, float(own[goal.name].iloc[0]) - before, drawn[title], drawn[first])
            verdicts.append(f"{at}, {title} against the best {first}: {_words(run, goal, gain, before)}.")
    verdicts += _beating(run, row, goal, found)
    return BestOfKinds(f"The best of each kind, at equal {held.name}", verdicts, _rows(run, best, [held, goal]))


def _beating(run: Run, chosen: Mapping[str, Any], goal: Objective, best: Mapping[str, pd.DataFrame]) -> list[str]:
    """Return a sentence on the best kind, if it beats the chosen design by more than the model can tell."""
    values = {title: float(own[goal.name].iloc[0]) for title, own in best.items()}
    title = min(values, key=lambda title: sign(goal) * values[title], default=None)
    least = max(run.definition.resolution(goal.name), _LEAST_LEAD) * abs(chosen[goal.name])
    if title is None or sign(goal) * (chosen[goal.name] - values[title]) <= least:
        return []
    better, own = (format_value(value, run.definition.units[goal.name]) for value in (values[title], chosen[goal.name]))
    return [f"The best {title} beats the chosen design, with {better} against {own}. Search further before you choose."]


def _words(run: Run, goal: Objective, gain: Gain, before: float) -> str:
    change = gain_wording.change_text(gain, run.definition.units[goal.name])
    share = f", or {100 * abs(gain.change / before):.1f} %" if before and gain.change else ""
    words = gain_wording.with_interval(f"{change} {label(goal.name)}", gain)
    return f"{words}{share}, which is {gain_wording.verdict(goal, gain)}"


def _best(run: Run, problem: Problem, choices: Mapping[str, Sequence[Any]], held: Objective, value: float) -> Any:
    """Return a kind's best design as a table of one row, or None. It keeps to the run's choices, if it has any."""
    designs, narrowed = run.data.designs, {}
    is_of_kind = run.data.feasible.copy()
    for name, values in choices.items():
        searched = [own for own in getattr(run.definition.variable(name), "values", ()) if own in values]
        narrowed[name] = searched or list(values)
        is_of_kind &= designs[name].isin(narrowed[name]).to_numpy()
    own = np.flatnonzero(is_of_kind)
    goal = problem.definition.objectives[0]
    shortfall = np.maximum(sign(held) * (designs[held.name].to_numpy()[own] - value), 0)
    nearest = own[np.lexsort((sign(goal) * designs[goal.name].to_numpy()[own], shortfall))[:_STARTS]]
    start = designs.iloc[nearest][run.definition.variable_names] if nearest.size else None
    with _without_notices():
        front = solve(problem.with_values(**narrowed), _EVALUATIONS, start=start, progress=False).front
    return problem.design_table(front.iloc[0][run.definition.variable_names].dropna().to_dict()) if len(front) else None


@contextlib.contextmanager
def _without_notices() -> Iterator[None]:
    """The run has given them already."""
    log, thread = logging.getLogger("drawbar"), threading.get_ident()

    def is_anothers(record: logging.LogRecord) -> bool:
        return record.thread != thread

    log.addFilter(is_anothers)
    try:
        yield
    finally:
        log.removeFilter(is_anothers)


def _rows(run: Run, best: Mapping[str, Any], goals: Sequence[Objective]) -> list[list[str]]:
    definition = run.definition
    found = {title: definition.displayed(own.iloc[0].to_dict()) for title, own in best.items() if own is not None}
    names = [*(goal.name for goal in goals), *definition.variable_names, *definition.as_built]
    rows = [
        [titled(name, definition.units.get(name, "")), *(format_value(own.get(name)) for own in found.values())]
        for name in dict.fromkeys(names)
    ]
    marks = [["marked", *(own["flags"] or "–" for own in found.values())]]
    return [["", *found], *rows, *(marks if any(own["flags"] for own in found.values()) else [])] if found else []
