"""Evaluate one design, and find its pass rate within the tolerances by Monte Carlo sampling."""

from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer.arrays import Columns
from drawbar.optimizer.definition.scatter import NO_TOLERANCES
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions
from drawbar.optimizer.evaluation.external import preflight
from drawbar.optimizer.evaluation.options import whole
from drawbar.optimizer.problem import Problem, shared_tolerances
from drawbar.optimizer.robust.monte_carlo import SCRAMBLES, ToleranceStudy, monte_carlo_pass_rate
from drawbar.optimizer.run import one_design

SAMPLES = 4096
_MOST_SAMPLES = 2**21
_BATCH = 2048


def evaluated(problem: Problem, design: Any) -> pd.DataFrame:
    """Evaluate a design from its variables alone, and return its one-row table. Raise if it has no result."""
    if not isinstance(problem, Problem):
        raise InputError(f"The problem is needed here, not {problem!r}: a run holds no model.")
    given = one_design(design)
    names = [*problem.definition.variable_names, *(vector.name for vector in problem.definition.vectors)]
    found = problem.design_table({name: given[name] for name in names if given.get(name) is not None})
    if len(found) > 1:
        raise InputError(f"One design is needed, not {len(found)}. Give each variable one value.")
    if reason := found["reason"].iloc[0]:
        raise InputError(f"This design has no result: {reason}.")
    return found


def tolerance_study(
    problem: Problem,
    design: Any,
    samples: int = SAMPLES,
    seed: int = 1,
    *,
    workers: int = 1,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> ToleranceStudy:
    """Find how many builds of a design meet its limits, by quasi-Monte Carlo sampling within the tolerances.

    The builds lie at scrambled Sobol points. What the problem declares `as_built` is computed once, at the nominal
    values, and held.

    Args:
        problem: A problem with tolerances, its own or from `Problem.with_tolerances`.
        design: The design: a mapping of its variables, a row such as `run.front.iloc[0]`, or a one-row table.
        samples: The number of builds, from 16 to 2,097,152.
        seed: A whole number from 0 up. The same seed gives the same builds.
        workers: The number of local processes that evaluate the model.
        scheduler: The address of a Dask scheduler to evaluate on, in place of local workers.
        progress: Whether to show a progress bar. By default it is shown in a terminal or a notebook.

    Returns:
        The pass rate with its confidence interval, each output's spread, and each tolerance's share of its variance.

    Raises:
        InputError: If the problem has no tolerances, or the design has no result.
    """
    return study_of(problem, design, samples, seed, ExecutionOptions(workers, scheduler, None, progress))


def study_of(problem: Problem, design: Any, samples: int, seed: int, execution: ExecutionOptions) -> ToleranceStudy:
    """Return a design's tolerance study. See `tolerance_study`."""
    nominal = evaluated(problem, design)
    if not problem.definition.tolerances:
        raise InputError(NO_TOLERANCES)
    if whole(samples, "samples", 2 * SCRAMBLES) > _MOST_SAMPLES:
        raise InputError(f"samples is {samples:,}. Give at most {_MOST_SAMPLES:,}.")
    perturbed = problem.perturbed_model(with_outputs=True)
    columns = {name: np.array(values.tolist()) for name, values in nominal.items()}
    preflight.check_builds(problem.spec, problem.model, columns)
    is_shared = shared_tolerances(problem, perturbed)
    with execution.evaluator(perturbed) as evaluator, execution.watched("sampling builds") as show:

        def evaluate(builds: Columns) -> Columns:
            return evaluator.whole(builds, _BATCH, show)

        return monte_carlo_pass_rate(perturbed, evaluate, columns, int(samples), whole(seed, "seed", 0), is_shared)
