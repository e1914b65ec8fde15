"""Choose a stored design, then round, edit, verify and price it, keeping the results with the run.

`Decision` gathers those results for the report.
"""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from drawbar.optimizer.analysis import ranking
from drawbar.optimizer.analysis.investigation import free
from drawbar.optimizer.analysis.run_data import DesignId
from drawbar.optimizer.arrays import Array
from drawbar.optimizer.decisions.gain import NO_BASELINE_RESULT, gains_of
from drawbar.optimizer.decisions.limit_prices import RELAX, prices_of
from drawbar.optimizer.decisions.rounding import rounded
from drawbar.optimizer.decisions.verification import SAMPLES, evaluated, study_of
from drawbar.optimizer.definition.definition import Definition
from drawbar.optimizer.definition.designs import with_range_flag
from drawbar.optimizer.definition.overrides import one_value
from drawbar.optimizer.definition.variables import Real, require_possible
from drawbar.optimizer.errors import InputError, join_names
from drawbar.optimizer.evaluation.design_table import margins
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions
from drawbar.optimizer.evaluation.resume_checks import changed_result
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.robust.monte_carlo import ToleranceStudy, rate_text
from drawbar.optimizer.run import Run, decisions_of, is_baseline_the_users, one_design, recommended
from drawbar.optimizer.storage.annotations import Gain, Price
from drawbar.optimizer.storage.manifest import IMPORTED

T = TypeVar("T")
ROUNDED, EDITED = "rounded", "edited"
_TYPED_DIGITS = 8  # a value with more was not typed
_ROUNDING_LOSS = 0.01  # of an objective; a rounded design nearly always lies a little behind the front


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
    """Return the design of the stored decision, or None if there is none, and the reason for it."""
    if run.pins:
        return pinned_design(run)
    choice = decisions_of(run).choice
    return leading_design(run, run.data.front_ids, run.data.front_ids, choice.method, choice.wishes)


def pinned_design(run: Run) -> tuple[DesignId, str]:
    """Return the pin that was chosen, and the reason for it. That is the latest rounded or edited one, or the first."""
    pins, chosen = list(run.pins), decisions_of(run).choice.design
    made = [design for design in pins if isinstance(design, str)]
    design = chosen if chosen is not None and chosen in pins else (made[-1:] or pins)[0]
    if isinstance(design, str) or design != pins[0]:
        return design, "It is the latest that was rounded or edited."
    return design, "It is the first that was pinned."


def preference_scores(run: Run, front: Array, method: str, wishes: Mapping[str, str]) -> Array | None:
    """Return the front's scores by the typed weights or targets, where less is better, or None if none is typed."""
    goals = run.definition.objective_names
    entries = {name: wishes.get(f"{method}:{name}", "").strip() for name in goals}
    typed = {name: text for name, text in entries.items() if text}
    if not typed:
        return None
    if method == "weights":
        return ranking.scores(run.data.costs[front], run.definition, dict.fromkeys(goals, 1) | typed, None)
    return ranking.scores(run.data.costs[front], run.definition, None, typed)


def leading_design(
    run: Run, front: Array, among: Array, method: str, wishes: Mapping[str, str]
) -> tuple[int | None, str]:
    """Return the design to take when none is pinned, from `among` the front, and the reason for it."""
    with contextlib.suppress(InputError):  # the page shows what is wrong with a typed value
        scores = preference_scores(run, front, method, wishes)
        if scores is not None and len(among):
            inside = np.isin(front, among)
            return int(
                front[inside][scores[inside].argmin()]
            ), f"None was pinned, so this leads the ranking by your {method}."
    design = recommended(run, front, among)
    return design, why_recommended(run, design)


def keep_criteria(run: Run) -> None:
    """Store the run's limits and objectives as those of its decision."""
    decisions_of(run).keep_criteria(run.data.searched.definition)


def with_decided_tolerances(run: Run, problem: Problem) -> Problem:
    """Return the problem with the decision's tolerances, if there are any, in place of its own."""
    tolerances = decisions_of(run).tolerances
    return (
        problem.with_tolerances(defaults=False, **{item.name: item for item in tolerances}) if tolerances else problem
    )


def with_decided_uncertainties(run: Run, problem: Problem) -> Problem:
    """Return the problem with the decision's uncertainties in place of its own."""
    uncertainties = decisions_of(run).uncertainties
    if uncertainties == problem.definition.uncertainties:
        return problem
    return problem.with_uncertainty(defaults=False, **{item.name: item for item in uncertainties})


def compute_gains(
    run: Run, problem: Problem, design: DesignId, execution: ExecutionOptions, samples: int | None = None, seed: int = 1
) -> dict[str, Gain]:
    """Work out a stored design's gains, keep them with the run, and return them."""
    gains = gains_of(problem, stored_design(run, problem, design), execution, samples, seed)
    decisions_of(run).keep_gains(design, gains, problem.definition.uncertainties)
    return gains


def known_gains(run: Run, design: DesignId, get_problem: Callable[[], Problem]) -> tuple[dict[str, Gain], str]:
    """Return a design's gains, and why there are none, or no interval, if that is so.

    They are the stored ones, or else they are worked out, unless the model may be slow.
    """
    stored, row = decisions_of(run), run.data.design(design)
    if run.baseline is None or not run.definition.yardstick or row["reason"]:
        return {}, ""
    if reason := run.baseline["reason"]:
        return {}, NO_BASELINE_RESULT.format(reason)
    if (gains := stored.gains(design)) is not None:
        return gains, ""
    changes = {
        name: float(row[name] - run.baseline[name]) for name in run.definition.objective_names if name in run.baseline
    }
    nominal = {}
    for name, change in changes.items():
        if np.isfinite(change):
            resolution = run.definition.resolution(name) * abs(run.baseline[name])
            nominal[name] = Gain(change, change, change, np.nan, 0.0, "", resolution)
    if not stored.uncertainties and not run.definition.at_equal:
        return nominal, ""

    def worked_out() -> dict[str, Gain]:
        problem = with_decided_uncertainties(run, _require_vectorized(get_problem(), "gain", design))
        return gains_of(problem, stored_design(run, problem, design), ExecutionOptions(progress=False))

    try:
        return run.data.kept(f"gains {design} {stored.uncertainties}", worked_out), ""
    except InputError as error:
        unjudged = {name: replace(gain, low=np.nan, high=np.nan) for name, gain in nominal.items() if gain.change}
        return nominal | unjudged, f"This has no interval. {error}"


def _require_vectorized(problem: Problem, command: str, design: DesignId) -> Problem:
    if not problem.model.vectorized:
        raise InputError(f"Not worked out, as the model may be slow. Use: drawbar {command} RUN --design {design}")
    return problem


def why_recommended(run: Run, design: int | None) -> str:
    """Return the sentence that explains why a design is recommended when none is pinned."""
    if design is not None and run.baseline is not None and is_baseline_the_users(run):
        values = run.data.designs.loc[[design]]
        if ranking.beating(values, run.baseline, run.definition.objectives).all():
            return "None was pinned, so this is the most balanced of those that beat the baseline."
    return "None was pinned, so this is the most balanced: nearest to the best of every objective."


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
    result = _add_and_pin(run, found, ROUNDED, design, f"Rounded from design {design}.")
    stored = decisions_of(run)
    already_round = {*stored.choice.already_round, *([result] if isinstance(result, int) else [])}
    stored.choose(steps={name: str(step) for name, step in steps.items()}, already_round=sorted(already_round))
    return result


def require_possible_edits(problem: Problem, edits: Mapping[str, Any]) -> None:
    """Raise if an edited value is one that its variable cannot physically take."""
    declared = problem.spec.declared
    for name, value in edits.items():
        require_possible(declared[name], one_value(declared[name], value))


def edit_and_pin(run: Run, problem: Problem, design: DesignId, values: Mapping[str, Any]) -> DesignId:
    """Change some variables of a stored design, evaluate and pin the result, and return its id."""
    if others := [name for name in values if name not in run.definition.variable_names]:
        raise InputError(f"Only variables can be edited in a design of this run, and not {join_names(others)}.")
    found = one_design(evaluated(problem, stored_design(run, problem, design) | dict(values)))
    return _add_and_pin(run, found, EDITED, design, f"Edited from design {design}.")


def _add_and_pin(run: Run, found: Mapping[str, Any], origin: str, source: DesignId, note: str) -> DesignId:
    before = run.data.design(source)
    is_same = all(found[name] == before[name] for name in run.definition.variable_names)
    design = source if is_same else decisions_of(run).add(with_range_flag(run.definition, found), origin, source)
    design = run.pin(design, run.pins.get(design) or ("" if is_same else note))
    decisions_of(run).choose(design=design)
    return design


@dataclass
class Decision:
    """One design, and what is known of it under the present limits and tolerances.

    A part that is not known is None. If it could not be worked out, `gaps` says why.
    """

    design: DesignId
    row: dict[str, Any]
    is_rounded: bool
    study: ToleranceStudy | None
    prices: list[Price] | None
    gains: dict[str, Gain] = field(default_factory=dict)
    gaps: dict[str, str] = field(default_factory=dict)


def stored_decision(run: Run, design: DesignId) -> Decision:
    """Return what is stored about a design, without calling the model."""
    prices = decisions_of(run).prices(design)
    return Decision(design, run.data.design(design), _is_rounded(run, design), run.studies.get(design), prices)


def _is_rounded(run: Run, design: DesignId) -> bool:
    """Tell whether a design can go on a drawing. An edited one keeps the loose digits of what was not edited."""
    stored = decisions_of(run)
    origin, source = stored.origin(design)
    if origin == ROUNDED or design in stored.choice.already_round or run.manifest.algorithm == IMPORTED:
        return True
    loose = [item.name for item in free(run.definition.variables) if isinstance(item, Real) and not item.step]
    if isinstance(design, int):
        return not loose
    if source is None or _is_rounded(run, source):
        return True
    row = run.definition.displayed(run.data.design(design))
    return all(row[name] is None or float(f"{row[name]:.{_TYPED_DIGITS}g}") == row[name] for name in loose)


def decision(run: Run, design: DesignId, get_problem: Callable[[], Problem]) -> Decision:
    """Return what is stored about a design, and work out a missing pass rate or prices for that very design.

    A model that is not vectorised may be slow, so it is not run, and `gaps` names the command to use.
    """
    found = stored_decision(run, design)
    execution = ExecutionOptions(progress=False)

    def attempt(part: str, command: str, work: Callable[[Problem], T]) -> T | None:
        try:
            problem = _require_vectorized(get_problem(), command, design)
            stored_design(run, problem, design)
            return work(problem)
        except InputError as error:
            found.gaps[part] = str(error)
            return None

    def study(problem: Problem) -> ToleranceStudy:
        return study_of(with_decided_tolerances(run, problem), found.row, SAMPLES, 1, execution)

    found.gains, found.gaps["gains"] = known_gains(run, design, get_problem)
    if found.study is None:
        found.study = attempt("study", "verify", study)
    if found.prices is None:
        found.prices = attempt("prices", "prices", lambda problem: prices_of(problem, found.row, RELAX, execution))
    return found


def broken_by_baseline(run: Run) -> list[str]:
    """Return the limits that the baseline breaks."""
    baseline = {} if run.baseline is None else run.baseline.dropna().to_dict()
    limited = [bound for bound in run.definition.bounds if bound.name in baseline]
    return [str(bound) for bound in limited if bound.margin(baseline[bound.name]) < 0]


def infeasibility(definition: Definition, row: Mapping[str, Any]) -> list[str]:
    """Return a phrase that says why a design is not feasible, or nothing if it is."""
    if row["feasible"]:
        return []
    broken = margins(definition, row).query("not met")["limit"]
    return ["has no result" if row["reason"] else f"breaks {join_names(broken)}"]


def faults(run: Run, found: Decision) -> list[str]:
    """Return what speaks against a design: that it breaks a limit, is dominated, or misses the wanted pass rate."""
    admitted = infeasibility(run.definition, found.row)
    loss = _ROUNDING_LOSS if isinstance(found.design, str) else 0
    if not admitted and (rival := _dominating(run, found.row, loss)) is not None:
        admitted.append(f"is dominated by design {rival}")
    if found.study and falls_short(found.study, run.definition.least_pass_rate):
        admitted.append(f"passes in only {rate_text(found.study.pass_rate)} of builds")
    return admitted


def shortcomings(run: Run, found: Decision) -> list[str]:
    """Return what a heading must admit: the design's faults, and that it is not rounded."""
    return [*faults(run, found), *([] if found.is_rounded else ["is not rounded"])]


def _dominating(run: Run, row: Mapping[str, Any], least_gain: float) -> int | None:
    """Return a front design that is no worse in any objective, and better by over `least_gain` of its value in one."""
    front, own = run.data.front_ids, ranking.design_costs(row, run.definition.objectives)
    gains = own - run.data.costs[front]
    rivals = front[(gains >= 0).all(axis=1) & (gains > least_gain * np.abs(own)).any(axis=1)]
    return int(rivals[0]) if len(rivals) else None
