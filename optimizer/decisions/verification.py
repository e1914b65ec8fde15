"""A tolerance study of one design."""

from typing import Any

import numpy as np
import pandas as pd

from drawbar.optimizer.definition.uncertainty import NO_TOLERANCES
from drawbar.optimizer.errors import InputError
from drawbar.optimizer.evaluation.evaluator import ExecutionOptions
from drawbar.optimizer.evaluation.external import preflight
from drawbar.optimizer.evaluation.options import whole
from drawbar.optimizer.problem import Problem, shared_tolerances
from drawbar.optimizer.robust.monte_carlo import SCRAMBLES, ToleranceStudy, studied
from drawbar.optimizer.run import one_design

SAMPLES = 4096
_MOST_SAMPLES = 2**21
_BATCH = 2048


def evaluated(problem: Problem, design: Any) -> pd.DataFrame:
    """One design's row, from its variables alone. Raises if it has no result."""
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
    """Build the design `samples` times within the problem's tolerances, at scrambled Sobol points.

    What the problem declares `as_built` is worked out once, at nominal, and held.
    """
    return study_of(problem, design, samples, seed, ExecutionOptions(workers, scheduler, None, progress))


def study_of(problem: Problem, design: Any, samples: int, seed: int, execution: ExecutionOptions) -> ToleranceStudy:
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
        return studied(
            perturbed,
            lambda builds: evaluator.whole(builds, _BATCH, show),
            columns,
            int(samples),
            whole(seed, "seed", 0),
            is_shared,
        )
