"""A design's scores, which are all that a search sees of it: its costs and its constraint violations."""

from typing import Any

import numpy as np

from drawbar.optimizer.arrays import Array, Columns, count
from drawbar.optimizer.definition.definition import PASS_RATE, Definition
from drawbar.optimizer.definition.objectives import costs
from drawbar.optimizer.evaluation.design_table import judged_values
from drawbar.optimizer.evaluation.model import defined

_LEAST_RATE = 1e-6
_WORST = 1e12  # stands for NaN, which would upset the sorting in pymoo's algorithms


def scores(definition: Definition, columns: Columns) -> tuple[Array, Array]:
    """Return finite costs and violations in pymoo's sense: less is better, and a constraint holds at or below 0.

    There is a constraint for each bound, and a last one for being defined at all. That one lies from 1 to 2 for an
    undefined design, rising with the `violation` that the model reported.
    """
    size = count(columns)
    values = judged_values(definition, columns, size)
    cost = costs(values, definition.objectives)
    violation = np.zeros((size, len(definition.bounds) + 1))
    for place, bound in enumerate(definition.bounds):
        violation[:, place] = -bound.margin(values[bound.name])
        if definition.is_robust and bound.name == PASS_RATE:
            violation[:, place] = normal_score(bound.value) - normal_score(values[bound.name])
    return finite_scores(cost, violation, defined(columns, size), columns.get("violation", np.inf))


def finite_scores(cost: Array, violation: Array, is_defined: Array, reported: Any = np.inf) -> tuple[Array, Array]:
    """Replace NaN and infinity in scores, and fill in the last constraint.

    Args:
        cost: Designs × objectives. It may be changed in place.
        violation: Designs × constraints, with a last column of zeros.
        is_defined: Which designs have a result.
        reported: How far the model says that each undefined design is from having one.

    Returns:
        The costs and the violations.
    """
    if is_defined.all() and np.isfinite(cost.sum() + violation.sum()):  # the usual case, and quick to tell
        return cost, violation
    undefined = ~is_defined | ~np.isfinite(cost).all(axis=1) | np.isnan(violation).any(axis=1)
    distance = np.broadcast_to(np.abs(reported), len(cost))[undefined]
    violation = np.where(np.isinf(violation), np.copysign(_WORST, violation), violation)
    cost[undefined] = _WORST
    violation[undefined] = 0
    violation[undefined, -1] = 2 - 1 / (1 + np.fmin(distance, _WORST))
    return cost, violation


def normal_score(rate: Any) -> Array:
    """Return a pass rate in standard deviations, which unlike the rate change evenly with a design's margins."""
    from scipy.special import ndtri

    return np.asarray(ndtri(np.clip(rate, _LEAST_RATE, 1 - _LEAST_RATE)))


def typical_violation(violation: Array) -> Array:
    """Return each constraint's usual size, or 0 if unknown. Scaling by it makes a search the same in any units."""
    known = np.abs(violation[violation[:, -1] == 0, :-1])
    if not len(known):
        return np.zeros(violation.shape[1] - 1)
    median = np.median(known, axis=0)
    return np.where(median > 0, median, known.max(axis=0))


def infeasibility(relative_violation: Array, undefined: Array) -> Array:
    """Return 0 for a feasible design, below 1 for one that breaks limits, and from 1 to 2 for an undefined one."""
    broken = np.minimum(np.maximum(relative_violation, 0).sum(axis=1), _WORST)
    return np.asarray(broken / (1 + broken) + undefined)
