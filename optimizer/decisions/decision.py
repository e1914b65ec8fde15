"""Choose a stored design, then round, edit, verify and price it, keeping the results with the run.

`Decision` gathers those results for the report.
"""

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
    """Raise if the model's outputs `now` differ from the `stored` ones, as new results would not fit the run."""
    before, after = ({name: np.array([value]) for name, value in row.items()} for row in (stored, now))
    if change := changed_result(run.definition, before, after):
        raise InputError(
            f"The model has changed since this run, and no longer gives this design's numbers: {change[1]}. "
            "Start a new run."
        )


def stored_design(run: Run, problem: Problem, design: DesignId) -> dict[str, Any]:
    """Return a stored design's variables, after checking that the model still gives its stored outputs."""
    row = run.data.design(design)
    variables = {name: row[name] for name in run.definition.variable_names}
    require_unchanged(run, row, one_design(problem.evaluate(**variables)))
    return variables


def chosen_design(run: Run) -> tuple[DesignId | None, str]:
    """Return the design to use when the user names none, or None if there is none, and the reason for it."""
    if run.pins:
        return pinned_design(list(run.pins))
    design = recommended(run)
    return design, why_recommended(run, design)


def pinned_design(pins: Sequence[DesignId]) -> tuple[DesignId, str]:
    """Return the latest rounded or edited pin, or else the first pin, and the reason for it."""
    if made := [design for design in pins if isinstance(design, str)]:
        return made[-1], "It is the latest that was rounded or edited."
    return pins[0], "It is the first that was pinned."


def why_recommended(run: Run, design: int | None) -> str:
    """Return the sentence that explains why a design is recommended when none is pinned."""
    if design is not None and run.baseline is not None and is_baseline_the_users(run):
        values = run.data.designs.loc[[design]]
        if ranking.beating(values, run.baseline, run.definition.objectives).all():
            return "None was pinned, so this is the most balanced of those that beat the baseline."
    return "None was pinned, so this is the most balanced: nearest to the best of every objective."


def with_only(problem: Problem, tolerances: Sequence[Tolerance]) -> Problem:
    """Return the problem with these tolerances in place of its default ones."""
    return problem.with_tolerances(defaults=False, **{item.name: item for item in tolerances})


def verify(
    run: Run, problem: Problem, design: DesignId, samples: int, seed: int, execution: ExecutionOptions
) -> ToleranceStudy:
    """Run a tolerance study of a stored design, keep it with the run, and return it."""
    study = study_of(problem, stored_design(run, problem, design), samples, seed, execution)
    decisions_of(run).keep_study(design, study)
    return study


def falls_short(study: ToleranceStudy, wanted: float | None) -> bool:
    """Tell whether the pass rate is below the `wanted` one by more than the sampling error."""
    return wanted is not None and study.interval[1] < wanted


def price(run: Run, problem: Problem, design: DesignId, relax: float | str, execution: ExecutionOptions) -> list[Price]:
    """Price the limits that bind a stored design, keep the prices with the run, and return them."""
    prices = prices_of(problem, stored_design(run, problem, design), relax, execution)
    decisions_of(run).keep_prices(design, prices)
    return prices


def round_and_pin(
    run: Run, problem: Problem, design: DesignId, steps: Mapping[str, Any], execution: ExecutionOptions
) -> DesignId:
    """Round a stored design, pin the result, and return its id."""
    found = one_design(rounded(problem, stored_design(run, problem, design), steps, execution))
    return _add_and_pin(run, found, ROUNDED, design, f"Rounded from design {design}.")


def require_possible_edits(problem: Problem, edits: Mapping[str, Any]) -> None:
    """Raise if an edited value is one that its variable cannot physically take."""
    declared = problem.spec.declared
    for name, value in edits.items():
        require_possible(declared[name], one_value(declared[name], value))


def edit_and_pin(run: Run, problem: Problem, design: DesignId, values: Mapping[str, Any], note: str = "") -> DesignId:
    """Change some variables of a stored design, evaluate and pin the result, and return its id."""
    if others := [name for name in values if name not in run.definition.variable_names]:
        raise InputError(f"Only variables can be edited in a design of this run, and not {join_names(others)}.")
    found = one_design(evaluated(problem, stored_design(run, problem, design) | dict(values)))
    return _add_and_pin(run, found, EDITED, design, note or f"Edited from design {design}.")


def _add_and_pin(run: Run, found: Mapping[str, Any], origin: str, source: DesignId, note: str) -> DesignId:
    before = run.data.design(source)
    is_same = all(found[name] == before[name] for name in run.definition.variable_names)
    design = source if is_same else decisions_of(run).add(with_range_flag(run.definition, found), origin, source)
    return run.pin(design, run.pins.get(design) or ("" if is_same else note))


@dataclass
class Decision:
    """What the report says of one design. A part that could not be computed is None, and `gaps` says why."""

    design: DesignId
    """The id of the chosen design."""
    row: dict[str, Any]
    """The design as it is to be built: rounded, unless that has failed."""
    source: DesignId
    """The design before any rounding, which is the one that presses against its limits."""
    is_rounded: bool = False
    study: ToleranceStudy | None = None
    prices: list[Price] | None = None
    gaps: dict[str, str] = field(default_factory=dict)


def stored_decision(run: Run, design: DesignId) -> Decision:
    """Return what is stored about a design, without calling the model."""
    stored = decisions_of(run)
    origin, source = stored.origin(design)
    source = source if origin == ROUNDED and source is not None else design
    prices = stored.prices(source)
    return Decision(design, run.data.design(design), source, bool(origin), run.studies.get(design), prices)


def decision(run: Run, design: DesignId, get_problem: Callable[[], Problem]) -> Decision:
    """Return what is stored about a design, and compute the missing parts without storing them.

    A model that is not vectorised may be slow, so it is not run, and `gaps` names the command to use.
    """
    found = stored_decision(run, design)
    execution = ExecutionOptions(progress=False)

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

    def round_row(problem: Problem) -> dict[str, Any]:
        return one_design(rounded(problem, found.row, None, execution))

    def study_row(problem: Problem) -> ToleranceStudy:
        return study_of(with_only(problem, tolerances) if tolerances else problem, found.row, SAMPLES, 1, execution)

    def price_source(problem: Problem) -> list[Price]:
        return prices_of(problem, run.data.design(found.source), RELAX, execution)

    tolerances = found.study.tolerances if found.study else decisions_of(run).tolerances
    row = None if found.is_rounded else attempt("rounding", "round", round_row)
    if row is not None:
        found.is_rounded = True
        if any(row[name] != found.row[name] for name in run.definition.variable_names):
            found.row = row
            found.study = None
    if found.study is None:
        found.study = attempt("study", "verify", study_row)
    if found.prices is None:
        found.prices = attempt("prices", "prices", price_source)
    return found
