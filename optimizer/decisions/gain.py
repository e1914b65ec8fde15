"""The gain of a design over the present machine, on the same draws of what is uncertain."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer.arrays import Array, Columns, rows
from drawbar.optimizer.decisions.verification import evaluated
from drawbar.optimizer.definition.baseline import NO_YARDSTICK
from drawbar.optimizer.definition.definition import PASS_RATE
from drawbar.optimizer.definition.objectives import AtEqual, Objective, sign
from drawbar.optimizer.definition.spec import Spec
from drawbar.optimizer.definition.tolerances import Tolerance, correlated
from drawbar.optimizer.definition.uncertainties import uncertain_names
from drawbar.optimizer.definition.variables import Real
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions
from drawbar.optimizer.evaluation.external import preflight
from drawbar.optimizer.evaluation.model import defined
from drawbar.optimizer.evaluation.options import whole
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.robust.perturbed_model import PerturbedModel, reference_column, with_scores
from drawbar.optimizer.storage.annotations import TAIL, Gain
from drawbar.optimizer.units import format_value

NO_BASELINE_RESULT = "The baseline has no result, so there is no gain to count: {}."
_IN_ARRAYS, _ONE_BY_ONE, _BUILT_IN, _OUTSIDE = 4096, 512, 128, 32  # draws
_MOST_DRAWS = 2**20
_BATCH = 2048
_WORTH_SAYING = 0.02  # of the draws, without a result
_MOST_UNDEFINED = 0.25  # of the draws; beyond this the others say too little
_ZOOMS, _SETTINGS = 3, 33  # scans of the variable that adjusts the baseline, and their points
_EQUAL = 1e-3  # of the output that is to be equal
_NO_SPREAD = 1e-9  # of an objective's size


def gain(
    problem: Problem,
    design: Any,
    samples: int | None = None,
    seed: int = 1,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Compare a design with the baseline, with both evaluated on the same draws of the problem's uncertainties.

    Args:
        problem: A problem with a baseline. Its uncertainties are its own, a calibration's, and those from
            `Problem.with_uncertainty`.
        design: The design: a mapping of its variables, a row such as `run.front.iloc[0]`, or a one-row table.
        samples: The number of draws, at least 16. By default it is 4,096 where the model takes them as arrays, 128 for
            a built-in problem, 32 for an outside program, and else 512.
        seed: A whole number from 0 up. The same seed gives the same draws.
        workers: The number of local processes that evaluate the model.
        scheduler: The address of a Dask scheduler to evaluate on, in place of local workers.
        progress: Whether to show a progress bar. By default it is shown in a terminal or a notebook.

    Returns:
        A row for each objective that the baseline has. `change` is the design less the baseline at the nominal values,
        in the objective's unit. `low` and `high` are the 5th and 95th percentile of that difference, and `chance` is
        the share of the draws in which the design is the better. The table's `attrs` hold, by objective, the
        uncertainty that `matters_most`, the share of the draws that are `undefined`, and whether the change
        `is_unresolved`. Their `remark` says which machine lacks results, and how the baseline of a problem with
        `at_equal` was adjusted.

    Raises:
        InputError: If the problem has no baseline to count gains against, or either machine has no result.
    """
    found = gains_of(problem, design, ExecutionOptions(workers, scheduler, None, progress), samples, seed)
    columns = ["change", "low", "high", "chance"]
    table = pd.DataFrame([vars(item) for item in found.values()], pd.Index(found, name="objective"), columns)
    table.attrs = {
        key: {name: getattr(item, key) for name, item in found.items()}
        for key in ("matters_most", "undefined", "is_unresolved", "remark")
    }
    return table


def gains_of(
    problem: Problem, design: Any, execution: ExecutionOptions, samples: int | None = None, seed: int = 1
) -> dict[str, Gain]:
    """Return a design's gains, by objective. See `gain`."""
    nominal = evaluated(problem, design)
    definition = problem.definition
    if not definition.yardstick:
        raise InputError(
            NO_YARDSTICK if definition.baseline else "This problem has no baseline to gain against. Give it one."
        )
    draws = Draws([problem], execution, samples, seed)
    basis = remark = ""
    if definition.baseline_reference:
        before = definition.references[definition.baseline_reference]
        found = draws.outputs(problem, nominal)
        after = {name: values[0] for name, values in found.items()}
        drawn_before = {
            name: after.get(reference_column(name), np.full(draws.count, value)) for name, value in before.items()
        }
    else:
        present = problem.present_machine
        baseline = present.design_table(present.definition.baseline)
        if definition.at_equal and not baseline["reason"].iloc[0]:
            baseline, basis, remark = _adjusted(present, definition.at_equal, nominal.iloc[0])
        if reason := baseline["reason"].iloc[0]:
            raise InputError(NO_BASELINE_RESULT.format(reason))
        before = baseline.iloc[0].to_dict()
        if present is problem:  # so each draw is prepared only once
            of_design = of_baseline = draws.outputs(problem, pd.concat([nominal, baseline]))
        else:
            of_design, of_baseline = draws.outputs(problem, nominal), draws.outputs(present, baseline)
        after = {name: values[0] for name, values in of_design.items()}
        drawn_before = {name: values[-1] for name, values in of_baseline.items()}
    gains = {}
    for goal in definition.objectives:
        change = float(nominal[goal.name].iloc[0] - before.get(goal.name, np.nan))
        if np.isfinite(change) and goal.name in after and goal.name != PASS_RATE:
            found_gain = draws.compared(goal, change, after[goal.name], drawn_before[goal.name])
            if basis and definition.at_equal and goal.name == definition.at_equal.name:
                found_gain = Gain(0.0, 0.0, 0.0, 0.0, 0.0, "")
            remarks = [remark]
            if found_gain.undefined >= _WORTH_SAYING:
                remarks += _without_result({"This design": after[goal.name], "The baseline": drawn_before[goal.name]})
            gains[goal.name] = replace(found_gain, basis=basis, remark=" ".join(filter(None, remarks)))
    return gains


def _without_result(drawn: Columns) -> list[str]:
    """Return a sentence for each machine that has no result in some of its draws."""
    shares = {machine: float(np.mean(~np.isfinite(values))) for machine, values in drawn.items()}
    return [
        f"{machine} has no result in {100 * share:.0f} % of the draws."
        for machine, share in shares.items()
        if share >= _WORTH_SAYING / 2
    ]


def _adjusted(present: Problem, equal: AtEqual, design: Any) -> tuple[pd.DataFrame, str, str]:
    """Return the baseline at the design's value of one output, or as near to it as it gets, with words for that."""
    variable, own = present.spec.declared[equal.by], present.definition.baseline
    assert isinstance(variable, Real)
    low, high = min(variable.low, float(own[equal.by])), max(variable.high, float(own[equal.by]))
    for _ in range(_ZOOMS):
        settings = np.linspace(low, high, _SETTINGS)
        tried = present.design_table(own | {equal.by: settings})
        misses = (tried[equal.name] - design[equal.name]).abs().where(tried["reason"] == "", np.inf).to_numpy()
        nearest = int(misses.argmin())
        low, high = settings[max(nearest - 1, 0)], settings[min(nearest + 1, _SETTINGS - 1)]
    setting = f"{equal.by} at {format_value(settings[nearest], variable.unit, 3)}"
    if misses[nearest] <= _EQUAL * abs(design[equal.name]):
        return tried.iloc[[nearest]], f"at equal {equal.name}", f"For that, the baseline has its {setting}."
    return tried.iloc[[nearest]], "", f"The baseline cannot match this {equal.name}. It is nearest with its {setting}."


class Draws:
    """One sample of all that is uncertain in some problems, on which their designs can be evaluated alike.

    Args:
        problems: The problems. An uncertainty that several have is one unknown value in them all.
        execution: Where the models are run.
        samples: The number of draws, or None for the usual one.
        seed: The seed of the sample.
    """

    def __init__(
        self, problems: Sequence[Problem], execution: ExecutionOptions, samples: int | None, seed: int = 1
    ) -> None:
        self._execution = execution
        self._definitions = [problem.definition for problem in problems]
        self._uncertainties = {item.name: item for own in problems[::-1] for item in own.definition.uncertainties}
        self._models: dict[int, tuple[Problem, PerturbedModel]] = {}
        if samples is None:
            samples = min(map(self._usual_count, problems))
        if whole(samples, "samples", 16) > _MOST_DRAWS:
            raise InputError(f"samples is {samples:,}. Give at most {_MOST_DRAWS:,}.")
        self.count = int(samples) if self._uncertainties else 1
        self.scores = _scores(list(self._uncertainties.values()), self.count, whole(seed, "seed", 0))

    def _usual_count(self, problem: Problem) -> int:
        if problem.model.info.is_outside:
            return _OUTSIDE
        if problem.model.vectorized and not self._model(problem).is_slow.any():
            return _IN_ARRAYS
        return _BUILT_IN if problem.origin.built_in else _ONE_BY_ONE

    def _model(self, problem: Problem) -> PerturbedModel:
        """Return the problem's model with the uncertainties that it uses as its tolerances, which are independent."""
        if id(problem) not in self._models:
            known = self._uncertainties | {item.name: item for item in problem.definition.uncertainties}
            spec = nominal_spec(problem)
            used = uncertain_names(replace(spec, is_present=True).definition)  # by this machine alone
            own = {name: replace(known[name], correlations=()) for name in used if name in known}
            spec = spec.with_tolerances(own, defaults=False)
            self._models[id(problem)] = problem, PerturbedModel(spec, problem.model, with_outputs=True)
        return self._models[id(problem)][1]

    def outputs(self, problem: Problem, designs: pd.DataFrame) -> Columns:
        """Return the numbers that some designs give, each as designs × draws, with NaN where there is no result.

        `designs` holds their nominal outputs too.
        """
        model = self._model(problem)
        columns = {str(name): np.array(values.tolist()) for name, values in designs.items()}
        if not model.tolerances:
            return {
                name: values[:, None].repeat(self.count, axis=1)
                for name, values in columns.items()
                if values.dtype.kind in "if"
            }
        preflight.check_builds(model.spec, problem.model, rows(columns, slice(1)))
        names = list(self._uncertainties)
        scores = self.scores[:, [names.index(item.name) for item in model.tolerances]]
        builds = with_scores(
            rows(model.hardware(columns), np.tile(np.arange(len(designs)), self.count)),
            scores.repeat(len(designs), axis=0),
        )
        with self._execution.evaluator(model) as evaluator, self._execution.watched("drawing") as show:
            found = evaluator.whole(builds, _BATCH, show)
        has_result = defined(found, self.count * len(designs))
        blanks = {goal: np.full(len(has_result), np.nan) for goal in model.definition.objective_names}
        numbers = blanks | {name: values for name, values in found.items() if values.dtype.kind in "if"}
        return {
            name: np.where(has_result, values, np.nan).reshape(self.count, -1).T for name, values in numbers.items()
        }

    def compared(self, goal: Objective, change: float, after: Array, before: Array) -> Gain:
        """Sum up one objective of two machines on these draws. One that has no result where the other has is worse.

        A draw in which neither has a result does not count.
        """
        difference = after - before
        is_known = np.isfinite(difference)
        is_better = np.where(is_known, sign(goal) * difference < 0, np.isfinite(after))
        undefined = float(1 - is_known.mean())
        chance = float(is_better.sum() / max(np.sum(np.isfinite(after) | np.isfinite(before)), 1))
        if undefined > _MOST_UNDEFINED:
            return Gain(change, np.nan, np.nan, chance, undefined, "")
        known, size = difference[is_known], float(np.median(np.abs(before[is_known])))
        resolution = size * max(definition.resolution(goal.name) for definition in self._definitions)
        if np.ptp(known) <= _NO_SPREAD * size:
            return Gain(change, change, change, chance, undefined, "", resolution)
        low, high = np.quantile(known, [TAIL, 1 - TAIL], method="hazen").tolist()
        links = np.abs(np.corrcoef(self.scores[is_known].T, known)[-1, :-1])
        return Gain(change, low, high, chance, undefined, list(self._uncertainties)[int(links.argmax())], resolution)


def nominal_spec(problem: Problem) -> Spec:
    """Return the problem's spec, in a form that can do without tolerances."""
    spec = replace(problem.spec, earlier_calls=problem.spec.prepare_calls)
    if not problem.definition.is_robust:
        return spec
    objectives = tuple(goal for goal in problem.definition.objectives if goal.name != PASS_RATE)
    limits = tuple(limit for limit in spec.limits if limit.name != PASS_RATE)
    return replace(spec, objectives=objectives or spec.objectives, limits=limits)


def _scores(uncertainties: Sequence[Tolerance], count: int, seed: int) -> Array:
    """Return draws × uncertainties of normal scores. Fitted values share a draw of their scatter: Student's t."""
    from scipy.special import chdtri, ndtri
    from scipy.stats import qmc

    points = qmc.Sobol(len(uncertainties) + 1, rng=seed).random_base2((count - 1).bit_length())[:count]
    points = points.clip(1e-9, 1 - 1e-9)
    known = {item.name for item in uncertainties}
    linked = [
        replace(item, correlations=tuple(pair for pair in item.correlations if pair[0] in known))
        for item in uncertainties
    ]
    scores = correlated(ndtri(points[:, :-1]), linked)
    for place, item in enumerate(uncertainties):
        if item.freedom:
            scores[:, place] *= np.sqrt(item.freedom / chdtri(item.freedom, points[:, -1]))
    return scores
