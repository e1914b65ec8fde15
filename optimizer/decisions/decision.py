"""From a stored design to one that can be built: the steps, whose results are kept with the run, and their record."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from drawbar.optimizer.analysis import ranking
from drawbar.optimizer.analysis.run_data import DesignId
from drawbar.optimizer.decisions.limit_prices import RELAX, prices_of
from drawbar.optimizer.decisions.rounding import rounded
from drawbar.optimizer.decisions.verification import SAMPLES, evaluated, study_of
from drawbar.optimizer.definition.designs import with_range_flag
from drawbar.optimizer.definition.overrides import one_value
from drawbar.optimizer.definition.tolerances import Tolerance
from drawbar.optimizer.definition.variables import require_possible
from drawbar.optimizer.errors import InputError, join_names
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions
from drawbar.optimizer.evaluation.resume_checks import changed_result
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.robust.monte_carlo import ToleranceStudy
from drawbar.optimizer.run import Run, decisions_of, is_baseline_the_users, one_design, recommended
from drawbar.optimizer.storage.annotations import Price

T = TypeVar("T")
ROUNDED, EDITED = "rounded", "edited"


def require_unchanged(run: Run, stored: Mapping[str, Any], now: Mapping[str, Any]) -> None:
    """What is worked out now comes from today's model, so that must still give the run's numbers."""
    before, after = ({name: np.array([value]) for name, value in row.items()} for row in (stored, now))
    if change := changed_result(run.definition, before, after):
        raise InputError(
            f"The model has changed since this run, and no longer gives this design's numbers: {change[1]}. "
            "Start a new run."
        )


def stored_design(run: Run, problem: Problem, design: DesignId) -> dict[str, Any]:
    """Its variables, once the model has been seen to agree with the run."""
    row = run.data.design(design)
    variables = {name: row[name] for name in run.definition.variable_names}
    require_unchanged(run, row, one_design(problem.evaluate(**variables)))
    return variables


def chosen_design(run: Run) -> tuple[DesignId | None, str]:
    """The design that a decision is about unless the user names one, and why it is that one."""
    if run.pins:
        return pinned_design(list(run.pins))
    design = recommended(run)
    return design, why_recommended(run, design)


def pinned_design(pins: Sequence[DesignId]) -> tuple[DesignId, str]:
    if made := [design for design in pins if isinstance(design, str)]:
        return made[-1], "It is the latest that was rounded or edited."
    return pins[0], "It is the first that was pinned."


def why_recommended(run: Run, design: int | None) -> str:
    if design is not None and run.baseline is not None and is_baseline_the_users(run):
        values = run.data.designs.loc[[design]]
        if ranking.beating(values, run.baseline, run.definition.objectives).all():
            return "None was pinned, so this is the most balanced of those that beat the baseline."
    return "None was pinned, so this is the most balanced: nearest to the best of every objective."


def with_only(problem: Problem, tolerances: Sequence[Tolerance]) -> Problem:
    return problem.with_tolerances(defaults=False, **{item.name: item for item in tolerances})


def verify(
    run: Run, problem: Problem, design: DesignId, samples: int, seed: int, execution: ExecutionOptions
) -> ToleranceStudy:
    study = study_of(problem, stored_design(run, problem, design), samples, seed, execution)
    decisions_of(run).keep_study(design, study)
    return study


def falls_short(study: ToleranceStudy, wanted: float | None) -> bool:
    """By more than the sample's error."""
    return wanted is not None and study.interval[1] < wanted


def price(run: Run, problem: Problem, design: DesignId, relax: float | str, execution: ExecutionOptions) -> list[Price]:
    prices = prices_of(problem, stored_design(run, problem, design), relax, execution)
    decisions_of(run).keep_prices(design, prices)
    return prices


def round_and_pin(
    run: Run, problem: Problem, design: DesignId, steps: Mapping[str, Any], execution: ExecutionOptions
) -> DesignId:
    found = one_design(rounded(problem, stored_design(run, problem, design), steps, execution))
    return _pinned(run, found, ROUNDED, design, f"Rounded from design {design}.")


def require_possible_edits(problem: Problem, edits: Mapping[str, Any]) -> None:
    declared = problem.spec.declared
    for name, value in edits.items():
        require_possible(declared[name], one_value(declared[name], value))


def edit_and_pin(run: Run, problem: Problem, design: DesignId, values: Mapping[str, Any], note: str = "") -> DesignId:
    if others := [name for name in values if name not in run.definition.variable_names]:
        raise InputError(f"Only variables can be edited in a design of this run, and not {join_names(others)}.")
    found = one_design(evaluated(problem, stored_design(run, problem, design) | dict(values)))
    return _pinned(run, found, EDITED, design, note or f"Edited from design {design}.")


def _pinned(run: Run, found: Mapping[str, Any], origin: str, source: DesignId, note: str) -> DesignId:
    before = run.data.design(source)
    is_same = all(found[name] == before[name] for name in run.definition.variable_names)
    design = source if is_same else decisions_of(run).add(with_range_flag(run.definition, found), origin, source)
    return run.pin(design, run.pins.get(design) or ("" if is_same else note))


@dataclass
class Decision:
    """All that the record says of one design. What is None could not be worked out, and `gaps` says why."""

    design: DesignId
    """As it was chosen."""
    row: dict[str, Any]
    """As it is to be built: rounded, unless that has failed."""
    source: DesignId
    """The design before any rounding, which is the one that presses against its limits."""
    is_rounded: bool = False
    study: ToleranceStudy | None = None
    prices: list[Price] | None = None
    gaps: dict[str, str] = field(default_factory=dict)


def stored_decision(run: Run, design: DesignId) -> Decision:
    stored = decisions_of(run)
    origin, source = stored.origin(design)
    source = source if origin == ROUNDED and source is not None else design
    prices = stored.prices(source)
    return Decision(design, run.data.design(design), source, bool(origin), run.studies.get(design), prices)


def decision(run: Run, design: DesignId, get_problem: Callable[[], Problem]) -> Decision:
    """What is stored, with the rest worked out but not stored. A model that takes designs singly is not run."""
    found, execution = stored_decision(run, design), ExecutionOptions(progress=False)

    def attempt(part: str, command: str, work: Callable[[Problem], T]) -> T | None:
        try:
            problem = get_problem()
            if not problem.model.vectorized:
                raise InputError(
                    f"Not worked out, as the model may be slow. Use: drawbar {command} RUN --design {design}"
                )
            stored_design(run, problem, design)
            return work(problem)
        except InputError as error:
            found.gaps[part] = str(error)
            return None

    tolerances = found.study.tolerances if found.study else decisions_of(run).tolerances
    if (
        not found.is_rounded
        and (drawn := attempt("rounding", "round", lambda own: rounded(own, found.row, None, execution))) is not None
    ):
        has_moved = any(drawn[name].iloc[0] != found.row[name] for name in run.definition.variable_names)
        found.is_rounded = True
        if has_moved:
            found.row, found.study = one_design(drawn), None
    if found.study is None:
        found.study = attempt(
            "study",
            "verify",
            lambda own: study_of(with_only(own, tolerances) if tolerances else own, found.row, SAMPLES, 1, execution),
        )
    if found.prices is None:
        found.prices = attempt(
            "prices", "prices", lambda own: prices_of(own, run.data.design(found.source), RELAX, execution)
        )
    return found
