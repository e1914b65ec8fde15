"""Fit a problem's parameters to tests, and say how far the result can be trusted."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.calibration import least_squares
from drawbar.optimizer.calibration.errors_of_fit import errors_text, mean_error
from drawbar.optimizer.calibration.least_squares import Fitter, Observations
from drawbar.optimizer.calibration.measurements import Tests, plain_tests
from drawbar.optimizer.calibration.settings import fitted_parameters, observations
from drawbar.optimizer.definition.parameters import Parameter
from drawbar.optimizer.definition.tolerances import SIGMAS, Tolerance
from drawbar.optimizer.definition.uncertainties import FittedValue, calibration_text
from drawbar.optimizer.errors import InputError, Notice, Weight, counted, join_names, ranked
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions
from drawbar.optimizer.problem import Problem
from drawbar.optimizer.storage.files import save
from drawbar.optimizer.tables.files import user_path
from drawbar.optimizer.units import format_value

_AT_BOUND = 1e-6  # of a value's size
_LEAST_FREEDOM = 0.9


@dataclass(frozen=True, eq=False)
class Calibration:
    """Fitted values with their uncertainty, as `calibrate` returns them. All are in their declared units.

    Args:
        values: Each fitted value, by name.
        errors: Each one's standard error. It is infinite for a value that the tests do not settle.
        intervals: Each one's 95 % interval, by Student's t. For a value that is not settled it is its whole range.
        correlation: The correlations of the fitted values.
        undetermined: The names that these tests cannot tell apart, or that change nothing in them.
        residuals: A row for each measured value, with its `row` from 0, its `line` in the file and its `output`. It has
            the value as `measured`, and as predicted `before` the fit, `after` it, and `held_out` of it.
        held_out_error: For each output, the mean relative error on rows that were left out of the fit.
        error_before: For each output, the mean relative error before the fit.
        error_after: The same after it, on the rows that were fitted.
        warnings: What to know before relying on the values, the most serious first.
        problem: The problem with the fitted values, and their joint uncertainty.
        tests: The rows as they were read.
    """

    values: dict[str, float]
    errors: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    correlation: pd.DataFrame
    undetermined: list[str]
    residuals: pd.DataFrame
    held_out_error: dict[str, float]
    error_before: dict[str, float]
    error_after: dict[str, float]
    warnings: list[str]
    problem: Problem
    tests: Tests

    def __repr__(self) -> str:
        return f"<Calibration: {join_names(f'{name} {value:.4g}' for name, value in self.values.items())}>"

    def save(self, file: str | Path) -> None:
        """Write the values for `Problem.with_calibration`, with those of any calibration that the problem had before.

        Args:
            file: The file, which is TOML.
        """
        units = {item.name: getattr(item, "unit", "") for item in self.problem.definition.parameters}
        fitted = {
            name: replace(item, value=f"{item.value!r} {units[name]}" if units[name] else item.value)
            for name, item in self.problem.spec.fitted_in_force.items()
        }
        save(user_path(file), calibration_text(fitted).encode())


def calibrate(
    problem: Problem,
    tests: Any,
    fit: Sequence[str] | Mapping[str, Any] | None = None,
    *,
    errors: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    workers: int = 1,
) -> Calibration:
    """Fit some parameters to tests of the present machine, by weighted least squares.

    Args:
        problem: The problem. Its baseline is the machine that was tested.
        tests: A file, a DataFrame or a dict of columns, with a row for each test. Columns that are named like variables
            or parameters are its conditions. Those named like outputs are measurements, and may have blanks.
        fit: The parameters to fit, each as "name" or with bounds as "name=0..500". A dict of bounds will do too.
            `powertrain` chooses its own by default.
        errors: The standard deviation of some measurements, by name: a number in its unit, or text such as "3 %". By
            default it is estimated from the residuals.
        columns: The header or the place of any column that is not to be guessed, such as {"force": "2 [kN]"}.
        workers: The number of local processes that evaluate the model.

    Returns:
        The fitted values, with their intervals and the errors of the fit.

    Raises:
        InputError: If there are too few rows, the model has no result for some, or the fit does not converge.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"The problem is needed here, not {problem!r}.")
    named = {name: str(header) for name, header in (columns or {}).items()}
    read = problem.own_tests(problem, tests, named) if problem.own_tests else None
    read = read or plain_tests(problem, tests, named, ExecutionOptions(workers))
    parameters = fitted_parameters(problem.present_machine, read, fit)
    observed = observations(read, errors or {})
    if len(observed.values) <= len(parameters):
        raise InputError(
            f"{read.table.name} has {counted(len(observed.values), 'measured value')}, which is too few to fit "
            f"{join_names(item.name for item in parameters)} and to test that fit. Add rows, or fit less."
        )
    fitter = _fitter(problem, read, observed, parameters)
    solution = fitter.best()
    _require_sound(fitter, solution, read, parameters)
    found = _result(problem, read, parameters, fitter, solution.values)
    for warning in found.warnings:
        logging.getLogger("drawbar").warning(warning)
    return found


def _predictions(tests: Tests, parameters: Sequence[Parameter], values: Array) -> Any:
    try:
        return tests.predict(dict(zip((item.name for item in parameters), values.tolist(), strict=True)))
    except InputError as error:
        if [item.value for item in parameters] == values.tolist():
            raise
        return {"reason": np.full(len(tests.table), str(error), dtype=object)}


def _fitter(problem: Problem, tests: Tests, observed: Observations, parameters: Sequence[Parameter]) -> Fitter:
    def predict(values: Array) -> Array:
        found = _predictions(tests, parameters, values)
        table = np.array([found.get(name, np.full(len(tests.table), np.nan)) for name in tests.measured], dtype=float)
        return np.asarray(np.where(found["reason"] == "", table, np.nan)[observed.output, observed.row])

    start = np.array([item.value for item in parameters], dtype=float)
    bounds = np.array([[item.min, item.max] for item in parameters], dtype=float).T
    bounds = np.where(np.isnan(bounds), [[-np.inf], [np.inf]], bounds)
    effort = least_squares.CHEAP if tests.is_cheap else least_squares.SPARING
    return Fitter(predict, observed, start, bounds, least_squares.OUTSIDE if problem.model.info.is_outside else effort)


def _require_sound(
    fitter: Fitter, solution: least_squares.Solution, tests: Tests, parameters: Sequence[Parameter]
) -> None:
    table, observed = tests.table, fitter.observed
    where = join_names(
        f"{item.name} {format_value(value, item.unit)}" for item, value in zip(parameters, solution.values, strict=True)
    )
    failing = np.unique(observed.row[~np.isfinite(fitter.predicted(solution.values))])
    if failing.size:
        reason = (
            _predictions(tests, parameters, solution.values)["reason"][failing[0]]
            or "a measured output is not a number"
        )
        others = (
            f" Nor has it for line {join_names((table.lines[row] for row in failing[1:]), 6)}."
            if failing.size > 1
            else ""
        )
        raise table.error(
            int(failing[0]),
            f"the model has no result, even at the best values found ({where}): {reason.rstrip('.')}.{others} "
            "Correct or remove such rows.",
        )
    if not solution.has_converged:
        remedy = "Start nearer with --set, narrow the bounds as in --fit NAME=LOW..HIGH, or fit less."
        raise InputError(f"The fit does not converge, so there is no result. It had got to {where}. {remedy}")
    lacks_rows = (fitter.freedom(solution.values) < _LEAST_FREEDOM / 2) & ~observed.is_stated
    if lacks_rows.any():
        name = list(tests.measured)[int(lacks_rows.argmax())]
        remedy = f'Add rows, or state it, as in --error "{name}=3 %".'
        raise InputError(f"{table.name} has too few values of {name} to show their scatter. {remedy}")


def _result(
    problem: Problem, tests: Tests, parameters: Sequence[Parameter], fitter: Fitter, values: Array
) -> Calibration:
    from scipy.special import stdtrit

    names, bounds = [item.name for item in parameters], fitter.bounds
    notices = [*tests.table.notices, *tests.notices, *_widen_stated_errors(fitter, values, tests)]
    is_idle, is_confounded = fitter.identifiability(values)
    is_idle = is_idle | bool(tests.unidentifiable_reason)
    values = np.where(is_idle, fitter.start, values)
    widths = np.minimum(np.ptp(bounds, axis=0) / (2 * SIGMAS), np.maximum(np.abs(values), fitter.sizes))
    covariance, freedom = fitter.covariance(values, np.where(is_idle | is_confounded, widths, np.inf))
    deviations = np.sqrt(np.diag(covariance))
    halves = stdtrit(np.minimum(freedom, 1e9), 0.975) * deviations
    is_vague = (2 * halves > np.ptp(bounds, axis=0)) & ~is_idle & ~is_confounded
    is_on_bound = (np.abs(values - bounds) <= _AT_BOUND * fitter.sizes).any(axis=0) & ~is_idle & ~is_vague
    is_open = is_idle | is_confounded | is_vague | is_on_bound
    doubts = _doubts(tests, parameters, values, is_idle, is_confounded & ~is_idle, is_vague, is_on_bound)

    residuals = _residuals(tests, fitter, values)
    by_output = residuals.groupby("output", sort=False)
    before, after, left_out = (
        {str(name): mean_error(own[column].to_numpy(), own["measured"].to_numpy()) for name, own in by_output}
        for column in ("before", "after", "held_out")
    )
    quality = "; ".join(f"{name}: {errors_text(before[name], after[name], left_out[name])}" for name in before)
    basis = f"fitted to {counted(len(tests.table), 'row')} of {tests.table.name}; {quality}"
    correlation = (covariance / np.outer(deviations, deviations)).clip(-1, 1)
    fitted = {}
    for place in np.flatnonzero(~is_idle).tolist():
        links = tuple((names[other], float(correlation[place, other])) for other in range(place) if not is_idle[other])
        size = SIGMAS * float(max(deviations[place], widths[place]) if is_on_bound[place] else deviations[place])
        own_freedom = (
            None if (is_open[place] and not is_vague[place]) or freedom[place] > 1e6 else float(freedom[place])
        )
        uncertainty = Tolerance(
            names[place], "normal", -size, size, parameters[place].unit, correlations=links, freedom=own_freedom
        )
        fitted[names[place]] = FittedValue(
            float(values[place]), _as_text(uncertainty), basis, doubts.get(names[place], "")
        )

    if not problem.definition.baseline_is_given and problem.origin.built_in and problem.definition.variable_names:
        notices.append(
            Notice("What the tests leave open is illustrative. Describe the tested machine in a machine file.")
        )
    notices += [*(Notice(doubt, Weight.CHANGES) for doubt in doubts.values()), *_outlier_notices(tests, fitter, values)]
    ends = np.where(is_open, bounds, [values - halves, values + halves])
    return Calibration(
        values=dict(zip(names, values.tolist(), strict=True)),
        errors=dict(zip(names, np.where(is_open, np.inf, deviations).tolist(), strict=True)),
        intervals={name: (float(low), float(high)) for name, (low, high) in zip(names, ends.T, strict=True)},
        correlation=pd.DataFrame(correlation, names, names),
        undetermined=[name for name, own in zip(names, is_idle | is_confounded | is_vague, strict=True) if own],
        residuals=residuals,
        held_out_error=left_out,
        error_before=before,
        error_after=after,
        warnings=ranked(notices),
        problem=problem.replaced(problem.spec.with_fitted(fitted)),
        tests=tests,
    )


def _as_text(uncertainty: Tolerance) -> str:
    """Write it as a number in the parameter's own unit, which a unit of per cent would make a share."""
    return replace(uncertainty, unit="" if uncertainty.unit == "%" else uncertainty.unit).text.replace("±", "")


def _widen_stated_errors(fitter: Fitter, values: Array, tests: Tests) -> list[Notice]:
    """Where the residuals are far larger than a stated error allows, take their own scatter instead."""
    from scipy.special import chdtrc

    squares, freedom = np.bincount(fitter.observed.output, fitter.residuals(values) ** 2), fitter.freedom(values)
    is_exceeded = (
        fitter.observed.is_stated & (freedom > _LEAST_FREEDOM) & (chdtrc(np.maximum(freedom, 1), squares) < 0.01)
    )
    factors = np.sqrt(squares / np.maximum(freedom, 1))
    fitter.scales = fitter.scales * np.where(is_exceeded, factors, 1)
    fitter.observed = replace(fitter.observed, is_stated=fitter.observed.is_stated & ~is_exceeded)
    return [
        Notice(f"{name} scatters {factor:.1f} times as much as you stated, so the intervals are wider.", Weight.CHANGES)
        for name, factor, exceeds in zip(tests.measured, factors, is_exceeded, strict=True)
        if exceeds
    ]


def _residuals(tests: Tests, fitter: Fitter, values: Array) -> pd.DataFrame:
    observed = fitter.observed
    return pd.DataFrame(
        {
            "row": observed.row,
            "line": np.array(tests.table.lines)[observed.row],
            "output": np.array(list(tests.measured))[observed.output],
            "measured": observed.values,
            "before": fitter.predicted(fitter.start),
            "after": fitter.predicted(values),
            "held_out": fitter.predicted(values) if tests.unidentifiable_reason else fitter.held_out(values),
        }
    )


def _doubts(
    tests: Tests,
    parameters: Sequence[Parameter],
    values: Array,
    is_idle: Array,
    is_confounded: Array,
    is_vague: Array,
    is_on_bound: Array,
) -> dict[str, str]:
    """Say, by name, why a value is not settled and what would settle it."""
    together = join_names(item.name for item, own in zip(parameters, is_confounded, strict=True) if own)
    steady = [name for name, cells in tests.conditions.items() if len(set(cells.tolist())) == 1]
    to_vary = join_names(steady, 4) or "a condition that acts on only one of them"
    doubts = {}
    for place, item in enumerate(parameters):
        name = item.name
        if is_idle[place]:
            cause = (
                tests.unidentifiable_reason
                or "It changes nothing in these tests. Measure an output, or test under a condition, that it acts on."
            )
            doubts[name] = f"{name} is undetermined, and stays as it was. {cause}"
        elif is_confounded[place]:
            doubts[name] = (
                f"{together} are undetermined: these tests show only their joint effect. "
                f"Add tests that vary {to_vary}, measure another output, or set one of them."
            )
        elif is_vague[place]:
            doubts[name] = (
                f"{name} is undetermined: any value in its range suits these tests. Add tests in which it acts more."
            )
        elif is_on_bound[place]:
            doubts[name] = (
                f"{name} ends on its bound, {format_value(values[place], item.unit)}, so it has no interval. "
                "The model cannot meet these tests within it. Check the other inputs and the units, or widen it."
            )
    return doubts


def _outlier_notices(tests: Tests, fitter: Fitter, values: Array) -> list[Notice]:
    observed, notices = fitter.observed, []
    for place in least_squares.outliers(fitter, values):
        name = list(tests.measured)[observed.output[place]]
        measured, fitted = (
            format_value(own[place], tests.units[name]) for own in (observed.values, fitter.predicted(values))
        )
        text = f"{name} looks like an outlier: it is {measured}, and the fit has {fitted}. It is kept, so check it."
        notices.append(Notice(f"{tests.table.place(observed.row[place])}: {text}"))
    return notices
