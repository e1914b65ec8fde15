"""A rough model of how the costs and limits change with each gene, learnt from children beside their parents.

Each gene has a slope and a bend. Only changes are fitted, so it is exact at the parent, and all niches teach it.
"""

import numpy as np

from drawbar.optimizer.arrays import Array
from drawbar.optimizer.search.strategies.evolution.candidates import Candidates

MEMORY = 0.7  # the share of what has been learnt that outlasts a generation
RIDGE = 1e-3  # keeps the slopes small where there is little to go by
STEEPEST = 20  # times the slope that three in four stay below; more is taken for a jump, and cut
LARGEST_MISS = 0.85  # of the changes themselves; a limit that is foreseen less well is left to breeding
FEWEST_LESSONS = 4

CORRECTIONS = 2  # each is for the limit that is then the worst
OVERSHOOT = 1.1  # aims just inside the limit
BALANCE = 1e-3  # keeps the costs' weights finite where their slopes are opposed
_TINY = 1e-30


class Slopes:
    def __init__(self, dimensions: int) -> None:
        self._products = np.zeros((2 * dimensions, 2 * dimensions))
        self._moments: Array | float = 0.0
        self._merit: Array = np.zeros(1)
        self._trusted = np.empty(0, dtype=int)
        self._fitted = self._of_costs = self._of_limits = np.empty((2 * dimensions, 0))
        """All the slopes at the middle of the cube and then all the bends, for each cost or limit."""

    @property
    def are_known(self) -> bool:
        return self._of_costs.size > 0

    def learn(self, parents: Candidates, children: Candidates) -> None:
        """Each child stands beside its parent. Those that were not bred are passed over."""
        terms = _terms(parents.points, children.points)
        length = _lengths(children.points - parents.points)
        is_lesson = parents.defined & children.defined & (parents.niche == children.niche) & (length[:, 0] > 0)
        is_lesson &= children.operator >= 0
        if (lessons := int(is_lesson.sum())) < FEWEST_LESSONS:
            return
        changes = np.concatenate([children.costs - parents.costs, children.excess - parents.excess], axis=1)
        terms, rates = (values[is_lesson] / length[is_lesson] for values in (terms, changes))
        steepest = STEEPEST * np.sort(np.abs(rates), axis=0)[lessons * 3 // 4]
        rates = np.minimum(np.maximum(rates, -steepest), steepest)
        misses = rates - terms @ self._fitted if self.are_known else 0 * rates
        self._merit = MEMORY * self._merit + (LARGEST_MISS * np.abs(rates) - np.abs(misses)).sum(axis=0)
        self._products = MEMORY * self._products + terms.T @ terms
        self._moments = MEMORY * self._moments + terms.T @ rates
        ridge = RIDGE * self._products.trace() / len(self._products) * np.eye(len(self._products))
        self._fitted, costs = np.linalg.solve(self._products + ridge, self._moments), parents.costs.shape[1]
        self._trusted = np.flatnonzero(self._merit[costs:] > 0)
        self._of_costs, self._of_limits = self._fitted[:, :costs], self._fitted[:, costs + self._trusted]

    def downhill(self, points: Array, span: Array) -> Array:
        """Unit steps that lower all the costs alike, as shares of their span. Genes on a bound stay there."""
        slopes = _slopes_at(points[:, None], (self._of_costs / span).T) * ((points > 0) & (points < 1))[:, None]
        overlaps = slopes @ slopes.swapaxes(1, 2)
        overlaps += (BALANCE * overlaps.trace(axis1=1, axis2=2) + _TINY)[:, None, None] * np.eye(len(span))
        weights = np.maximum(np.linalg.solve(overlaps, np.ones(len(span))), 0)
        steps = -np.einsum("pc,pcg->pg", weights, slopes)
        return np.asarray(steps / (_lengths(steps) + _TINY))

    def hold_within_limits(self, children: Array, origin: Array, excess: Array, rows: Array) -> None:
        """Move those of these children that would break a limit back onto it, by at most their own step's length."""
        for _ in range(CORRECTIONS if self._of_limits.size else 0):
            forecast = excess[rows[:, None], self._trusted] + _terms(origin[rows], children[rows]) @ self._of_limits
            worst, broken = forecast.argmax(axis=1), forecast.max(axis=1, keepdims=True)
            is_broken = broken[:, 0] > 0
            rows, worst, broken = rows[is_broken], worst[is_broken], broken[is_broken]
            points = children[rows]
            slope = _slopes_at(points, self._of_limits.T[worst])
            slope[np.where(slope > 0, points <= 0, points >= 1)] = 0  # these genes can go no further
            steepness = _lengths(slope) + _TINY
            distance = np.minimum(OVERSHOOT * broken / steepness, _lengths(points - origin[rows]))
            children[rows] = (points - distance / steepness * slope).clip(0, 1)


def _terms(start: Array, end: Array) -> Array:
    """What the slopes and the bends are multiplied by, to give the change from one point to another."""
    step = end - start
    return np.concatenate([step, step * (start + end - 1)], axis=1)


def _slopes_at(points: Array, fitted: Array) -> Array:
    genes = points.shape[-1]
    return np.asarray(fitted[..., :genes] + fitted[..., genes:] * (2 * points - 1))


def _lengths(steps: Array) -> Array:
    return np.asarray(np.sqrt(np.einsum("pg,pg->p", steps, steps))[:, None])
